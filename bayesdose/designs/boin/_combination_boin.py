"""The Bayesian optimal interval design for two drugs (Lin and Yin 2017)."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import betainc

from bayesdose._values import Bools, Floats, Ints, Probability
from bayesdose.designs._eliminating import EliminatingDesign
from bayesdose.designs._grid_design import GridDesign
from bayesdose.designs.boin._boin import BOIN, BoinRule
from bayesdose.designs.boin._isotonic_grid import closest_cell, grid_rates
from bayesdose.rules import (
    TIE,
    EliminatesDoses,
    Moves,
    PoolsEstimates,
    States,
    Stop,
    first_level,
    last_level,
    rule_of,
)
from bayesdose.trial import Grid

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class CombinationBOIN(GridDesign, EliminatingDesign):
    """BOIN's boundaries say whether to go up or down, and a score says with which drug.

    Of the two neighbours, the next cohort gets the one with the higher Pr(λe < p < λd) under
    Beta(y + 0.5, n - y + 0.5), plus 0.0005 n. Equal scores are split at random. A combination is
    eliminated with all that are at least as high in both drugs.

    Attributes:
        doses: Each drug's number of doses, such as `(2, 3)`, or each drug's amounts or labels.
        start: The first cohort's pair of levels; by default the lowest that may be given.
        phi1: φ1, the highest rate deemed too low; 0.6 times the target by default.
        phi2: φ2, the lowest rate deemed too high; 1.4 times the target by default.
        bound_mtd: Never select a combination whose isotonic estimate is above λd.
        bar_escalation: Do not raise a drug to a dose at which the observed rate is λd or more
            with as much of the other drug, or less. R's `next.comb` has this bar, and its
            simulator does not.
    """

    doses: Any = (2, 3)
    start: Any = 1
    _: KW_ONLY
    phi1: Probability | None = None
    phi2: Probability | None = None
    bound_mtd: bool = False
    bar_escalation: bool = False

    def _check(self) -> None:
        super()._check()
        self._rule.one_drug  # noqa: B018  (BOIN checks the settings that they share)

    @property
    def boundaries(self) -> tuple[float, float]:
        """(λe, λd), as for one drug."""
        return self._rule.one_drug.lambdas

    def decision_table(self) -> "pd.DataFrame":
        """BOIN's table, which here is read at the current combination."""
        return self._rule.one_drug.complete_table(None)


class CombinationBoinRule(EliminatesDoses, PoolsEstimates):
    """The rule of BOIN for two drugs."""

    design: CombinationBOIN
    doses: Grid

    @cached_property
    def one_drug(self) -> BoinRule:
        """BOIN with the same settings, which has the boundaries and the counts that eliminate."""
        names = ["target", "cohort_size", "max_patients", "phi1", "phi2"]
        names += ["elimination_cutoff", "first_dose_cutoff"]
        rule: Any = rule_of(BOIN(**{name: getattr(self.design, name) for name in names}))
        return rule

    @cached_property
    def lowest(self) -> Bools:
        """By level: whether it may be given, and nothing lower may."""
        return self.doses.open & (self.doses.at_most[self.doses.open].sum(axis=0) == 1)

    @cached_property
    def neighbours(self) -> Ints:
        """By drug, step (stay, up, down) and level: the level reached. Off the grid, its own."""
        cells = np.array(self.doses.cells).T - 1
        steps = np.eye(2, dtype=int)[:, :, None, None] * np.array([0, 1, -1])[:, None]
        return np.ravel_multi_index(tuple(cells[:, None, None] + steps), self.doses.shape, "clip")

    def too_toxic(self, states: States) -> Bools:
        """By level and trial: whether the cell's own counts eliminate it."""
        first, other = self.one_drug.lookup(self.one_drug.eliminate_from, states.patients)
        toxic = states.dlts >= other.astype(states.dlts.dtype).take(states.patients)
        if self.design.first_dose_cutoff:
            toxic[self.lowest] = states.dlts[self.lowest] >= first.take(
                states.patients[self.lowest]
            )
        return toxic

    def eliminated(self, states: States) -> Bools:
        toxic = self.too_toxic(states)
        if states.eliminated is not None:
            toxic |= states.eliminated
        return self._upwards(self._upwards(toxic, 0), 1)

    def _upwards(self, flags: Bools, drug: int) -> Bools:
        """The flagged cells, and those that differ from one only by having more of this drug."""
        table = flags.reshape(*self.doses.shape, -1).copy()
        doses = table.swapaxes(0, drug)
        for dose in range(1, len(doses)):
            doses[dose] |= doses[dose - 1]
        return table.reshape(flags.shape)

    def moves(self, states: States) -> Moves:
        here = states.current.astype(np.intp)
        allowed = ~self.eliminated(states) & self.doses.open[:, None]
        leaving = ~states.at(allowed)
        wanted = np.where(leaving, -1, self.one_drug.wanted(states))
        reached = self.neighbours.reshape(2, -1).take(wanted % 3 * self.doses.levels + here, axis=1)
        possible = (reached != here) & states.at(allowed, reached)
        barred = np.zeros_like(possible)
        if self.design.bar_escalation:
            barred = possible & (wanted > 0) & self._barred(states, reached)
            possible &= ~barred
        # Where only one drug can move, both candidates are that move.
        first = np.where(possible[0], reached[0], np.where(possible[1], reached[1], here))
        second = np.where(possible[1], reached[1], first)
        left = allowed.any(axis=0)
        stuck = np.flatnonzero((wanted < 0) & (first == here) & left)
        if (stuck := stuck[leaving[stuck] | ~self.lowest[here[stuck]]]).size:
            first[stuck], second[stuck] = self._way_down(states.take(stuck), allowed[:, stuck])
        lead = np.zeros(len(states))
        if (rivals := np.flatnonzero(first != second)).size:
            places = np.array([first[rivals], second[rivals]]) * len(states) + rivals
            scores = self.scores(states.patients.take(places), states.dlts.take(places))
            lead[rivals] = scores[0] - scores[1]
        level = np.where(lead < -TIE, second, first)
        other = np.where(lead > TIE, first, second)
        return Moves(
            level,
            np.where(left, Stop.GO, Stop.TOO_TOXIC),
            chance=np.where(level == other, 1.0, 0.5),
            other=other,
            detail={"wanted": wanted, "candidates": (first, second), "barred": barred},
        )

    def _barred(self, states: States, reached: Ints) -> Bools:
        """By drug and trial: whether `bar_escalation` rules out raising that drug."""
        high = (states.patients > 0) & (states.dlts >= states.patients * self.one_drug.lambdas[1])
        return np.array([states.at(self._upwards(high, 1 - k), reached[k]) for k in (0, 1)])

    def _way_down(self, states: States, allowed: Bools) -> tuple[Ints, Ints]:
        """The two best candidates when neither lower neighbour may be given.

        They are the highest allowed cells below the current one. With none, the trial stays if it
        may, and otherwise goes to the lowest allowed cells.
        """
        height = np.array(self.doses.cells).sum(axis=1, keepdims=True)
        below = self.doses.at_most[:, states.current]
        same = np.arange(self.doses.levels)[:, None] == states.current
        rank = np.where(same, 0, np.where(below, height, -height))
        merit = np.where(allowed, 100 * rank + self.scores(states.patients, states.dlts), -np.inf)
        best = merit >= merit.max(axis=0) - TIE
        return first_level(best), last_level(best)

    def scores(self, patients: Ints, dlts: Ints) -> Floats:
        """Pr(λe < p < λd) under Jeffreys's prior, plus 0.0005 a patient."""
        radix = int(dlts.max()) + 1
        keys, inverse = np.unique(patients.astype(np.int64) * radix + dlts, return_inverse=True)
        n, y = np.divmod(keys, radix)
        low, high = (betainc(y + 0.5, n - y + 0.5, bound) for bound in self.one_drug.lambdas)
        return (high - low + 0.0005 * n)[inverse].reshape(patients.shape)

    def pooled_estimates(self, states: States) -> Floats:
        used = (states.patients > 0) & self.doses.open[:, None] & ~self.eliminated(states)
        return grid_rates(self.doses, states.patients, states.dlts, used)

    def select(self, states: States) -> Ints:
        estimates = self.pooled_estimates(states)
        if self.design.bound_mtd:
            estimates[estimates > self.one_drug.lambdas[1]] = np.nan
        return closest_cell(self.doses, estimates, self.design.target)

    @property
    def eliminates(self) -> bool:
        return self.one_drug.eliminates

    @property
    def budget(self) -> int:
        return 200_000
