"""The rolling six design (Skolnik, Barrett, Jayaraman, Patel and Adamson 2008)."""

from dataclasses import dataclass

import numpy as np

from bayesdose._errors import refusal
from bayesdose.designs.three_plus_three._three_plus_three import (
    SixAtMost,
    SixAtMostRule,
    ThreePlusThree,
)
from bayesdose.rules import CohortSize, DecidesWhilePending, Moves, States, Stop


@dataclass(frozen=True)
class RollingSix(SixAtMost):
    """3+3 that enrols up to six patients on a dose without waiting for their outcomes."""

    cohort_size: CohortSize = 1

    def _check(self) -> None:
        super()._check()
        if self.cohort_size != 1:
            raise refusal(
                "cohort_size", "cohort_size must be 1: rolling six decides for each patient."
            )


class RollingSixRule(SixAtMostRule, DecidesWhilePending):
    """The rule of rolling six."""

    design: RollingSix

    def on_complete_data(self) -> ThreePlusThree:
        return ThreePlusThree(self.design.target, self.design.doses, start=self.design.start)

    def moves(self, states: States) -> Moves:
        ceiling = self.ceiling(states)
        level = np.maximum(np.minimum(states.current, ceiling - 1), 0)
        n, y = states.at(states.patients, level), states.at(states.dlts, level)
        c, full = states.waiting(level), n >= 6
        # With six enrolled, one pending patient can at worst make it 1 of 6.
        tolerated = ((n >= 3) & (y + c == 0)) | (full & ((y + c <= 1) | (c == 0)))
        up = tolerated & (y < 2) & (level + 1 < ceiling)
        stop = np.where(full & ~up, np.where(c == 0, Stop.MTD_FOUND, Stop.WAIT), Stop.GO)
        return Moves(level + up, np.where(ceiling == 0, Stop.TOO_TOXIC, stop))
