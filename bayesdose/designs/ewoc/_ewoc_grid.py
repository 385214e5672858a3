"""Overdose control for two drugs, raising one at a time."""

from functools import cached_property
from itertools import product

import numpy as np

from bayesdose._errors import InputError, refusal
from bayesdose._values import Bools, Floats, Ints
from bayesdose.designs._unordered import best_tried, first_and_last, leaders, one_level_up
from bayesdose.designs.ewoc._clauses import FromDose
from bayesdose.designs.ewoc._ewoc_rule import EwocRule
from bayesdose.rules import States
from bayesdose.trial import Grid, parse_dose


class GridEwocRule(EwocRule):
    """The rule of EWOC on a grid. `amounts` has a row for each drug."""

    doses: Grid

    @cached_property
    def amounts(self) -> Floats:
        if self.doses.amounts is None:
            return np.ones((2, self.doses.levels))
        return np.array(list(product(*self.doses.amounts))).T

    def label(self, amount: FromDose) -> str:
        grid, parts = self.doses, []
        for drug, labels, least in zip(grid.drugs, (grid.a, grid.b), np.ravel(amount), strict=True):
            if least:
                parts.append(f"{drug} {least:.12g} {parse_dose(labels[-1]).unit or ''}".strip())
        return " + ".join(parts)

    def check_amounts(self) -> None:
        if self.design.backfill:
            raise refusal("backfill", "backfill is for one drug. Leave it out.")
        for name, rows in {"max_increase": self.increases, "cohort_rules": self.cohorts}.items():
            stated = [row.from_dose for row in rows if np.any(row.from_dose)]
            if (stated or (name == "max_increase" and rows)) and self.doses.amounts is None:
                raise refusal("doses", f"{name} needs each drug's amounts. List them under doses.")
            for amounts in stated:
                if not isinstance(amounts, tuple):
                    raise InputError(
                        f"{name}: from_dose needs an amount for each drug, such as "
                        f"[{amounts:g}, 0] for that much of {self.doses.drugs[0]}."
                    )
                if (amounts > self.amounts[:, -1]).any():
                    raise refusal(
                        "doses",
                        f"{name}: from_dose = {list(amounts)} is above the highest doses, "
                        f"{self.ladder.labels[-1]}.",
                    )
        given = self.amounts[:, self.doses.open]
        if self.increases and np.isinf(self.limit_at(given, np.zeros(1, int))).any():
            raise InputError(
                "max_increase: no row applies at the lowest doses before any DLT. Add one with "
                "only an increase."
            )

    def combined(self, counts: Ints) -> Ints:
        return counts[~self.doses.single_agent].sum(axis=0)

    @cached_property
    def follows(self) -> Bools:
        return one_level_up(self.doses.at_most)

    @cached_property
    def drugs_raised(self) -> Ints:
        """`[m, l]`: how many drugs rise from level l to m."""
        cells = np.array(self.doses.cells)
        return np.asarray((cells[:, None] > cells).sum(axis=-1))

    def within_reach(self, states: States) -> Bools:
        raised = self.drugs_raised[:, states.current]
        near = self.follows[:, states.current]
        if self.increases:
            highest = self.amounts[:, states.current] * (1 + self.limit(states)) * (1 + 1e-9)
            near = (raised <= 1) & (self.amounts[:, :, None] <= highest[:, None]).all(axis=0)
        tried = states.at(states.patients) > 0
        return np.where(tried, near, raised == 0) & self.doses.open[:, None]

    def best(self, among: Bools, mean: Floats, on_target: Floats) -> tuple[Ints, Ints | None]:
        return first_and_last(leaders(on_target if self.design.band else mean, among))

    def best_tried(self, among: Bools, states: States, mean: Floats, on_target: Floats) -> Ints:
        scores = on_target if self.design.band else mean
        return best_tried(scores, among & self.doses.open[:, None], states.patients)
