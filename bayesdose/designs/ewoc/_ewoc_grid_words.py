"""The reasons and protocol text of overdose control for two drugs."""

from itertools import pairwise
from typing import Any

import numpy as np

from bayesdose._wording import a_chance, percent, setting
from bayesdose.designs.ewoc._ewoc_grid import GridEwocRule
from bayesdose.designs.ewoc._ewoc_words import EwocWords
from bayesdose.rules import Moves, Prose, States, Stop, observed
from bayesdose.trial import Trial, dose_name


class GridEwocWords(EwocWords):
    """What EWOC says of two drugs."""

    rule: GridEwocRule

    def details(self, moves: Moves) -> dict[str, Any]:
        grid = self.rule.doses
        return {
            "p_overdose": moves.detail["risk"].reshape(grid.shape).tolist(),
            "allowed_levels": [grid.cells[k] for k in np.flatnonzero(moves.detail["allowed"])],
        }

    @property
    def best_words(self) -> str:
        if self.design.band is None:
            return "the one with the highest estimated DLT rate"
        return super().best_words

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        assert moves.other is not None
        level, other, risks = int(moves.level[0]), int(moves.other[0]), moves.detail["risk"][:, 0]
        limit, rate = setting(self.design.overdose_cutoff), setting(self.rule.rates[-1])
        if moves.stop[0] == Stop.TOO_TOXIC:
            least = risks[self.rule.within_reach(states)[:, 0]].min(initial=1)
            text = (
                f"Even the safest combination within reach has {a_chance(percent(least))} of a DLT "
                f"rate above {rate}, over the limit of {limit}."
            )
            prior = " No DLT has been seen, so it is the prior that rules it out."
            return text if trial.dlts.any() else text + prior
        step = setting(self.rule.limit(states)[0]) if self.rule.increases else "one level"
        text = (
            f"{observed(states, trial)}. Of the admissible combinations that raise at most one "
            f"drug by at most {step}, {dose_name(trial, level + 1)} is {self.best_words}. It has "
            f"{a_chance(percent(risks[level]))} of a DLT rate above {rate} (limit {limit})."
        )
        if other != level:
            text += f" It ties with {dose_name(trial, other + 1)}, so either may be given."
        return text + self.declaration_note(states, moves)

    def _rises(self) -> list[tuple[int, int]]:
        """The levels, from 0, of each drug's every step, the other drug at its lowest dose."""
        grid = self.rule.doses
        cells = np.arange(grid.levels).reshape(grid.shape)
        given = ~grid.single_agent.reshape(grid.shape)
        cells = cells[given.any(axis=1)][:, given.any(axis=0)]
        return [*pairwise(cells[:, 0].tolist()), *pairwise(cells[0].tolist())]

    def _rise(self, low: int, high: int) -> float:
        before, after = self.rule.amounts[:, low], self.rule.amounts[:, high]
        return float((after / before).max() - 1) if before.all() else 0.0

    def _stuck(self, level: int, dlts: int) -> str | None:
        return None  # Either drug may be the way up, so `_blocked` judges each step instead.

    def _blocked(self, low: int, high: int, dlts: int) -> bool:
        """Whether a limit on an increase, other than one of 0, bars this step."""
        if not self.rule.increases:
            return False
        limit = self.rule.limit_at(self.rule.amounts[:, [low]], np.array([dlts]))[0]
        return bool(limit > 0 and self._rise(low, high) > limit + 1e-9)

    def blocking_caution(self) -> str | None:
        for dlts in sorted({row.dlts for row in self.rule.increases}):
            for low, high in (step for step in self._rises() if self._blocked(*step, dlts)):
                return (
                    f"max_increase can block a drug's escalation: {self._step(low, high)}. Add a "
                    "dose in between."
                )
        return None

    def branches(self) -> tuple[str, str, str]:
        return (
            "ESCALATE or SWITCH if\nthe best admissible combination has more of one drug",
            *super().branches()[1:],
        )

    def _limit_prose(self) -> tuple[str, ...]:
        one_drug = (
            "Only one drug may rise at a time, while the other stays or falls. A tie between "
            "combinations is settled at random."
        )
        return (one_drug, *super()._limit_prose())

    def prose(self) -> Prose:
        rising = (
            "the best admissible combination has more of one drug (a switch, if less of the other)"
        )
        return super().prose()._replace(escalate=rising)
