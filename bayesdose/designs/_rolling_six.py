"""The rolling six design (Skolnik, Barrett, Jayaraman, Patel and Adamson 2008)."""

from dataclasses import dataclass

import numpy as np

from bayesdose._errors import InputError
from bayesdose.designs._decision import Prose
from bayesdose.designs._design import CohortSize, observed
from bayesdose.designs._states import Moves, States, Stop
from bayesdose.designs._three_plus_three import RULED_OUT, SixAtMost
from bayesdose.trial._trial import Trial


@dataclass(frozen=True)
class RollingSix(SixAtMost):
    """3+3 that enrols up to six patients on a dose without waiting for their outcomes."""

    cohort_size: CohortSize = 1

    _title = "Rolling six"
    _citation = "skolnik2008"
    _uses_pending = True

    def _check(self) -> None:
        super()._check()
        if self.cohort_size != 1:
            raise InputError("cohort_size must be 1: rolling six decides for each patient.")

    def _rule(self, states: States) -> Moves:
        ceiling = self._ceiling(states)
        level = np.maximum(np.minimum(states.current, ceiling - 1), 0)
        n, y = states.at(states.patients, level), states.at(states.dlts, level)
        c, full = states.waiting(level), n >= 6
        # With six enrolled, one pending patient can at worst make it 1 of 6.
        tolerated = ((n >= 3) & (y + c == 0)) | (full & ((y + c <= 1) | (c == 0)))
        up = tolerated & (y < 2) & (level + 1 < ceiling)
        stop = np.where(full & ~up, np.where(c == 0, Stop.MTD_FOUND, Stop.WAIT), Stop.GO)
        return Moves(level + up, np.where(ceiling == 0, Stop.TOO_TOXIC, stop))

    def _explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.stop[0] == Stop.WAIT:
            return (
                f"{observed(states, trial)} so far. Six patients are enrolled at "
                f"{trial._name(int(moves.level[0]) + 1)} and some are pending. Wait for them."
            )
        return self._verdict(states, moves, trial)

    def _prose(self) -> Prose:
        return Prose(
            "3 or more at the current dose are all complete with no DLT, or 6 are enrolled and "
            "at most 1 has had a DLT or is pending",
            "fewer than 6 are enrolled and neither other rule applies",
            "2 or more had a DLT",
            (
                RULED_OUT,
                "Suspend accrual while a dose has 6 patients and its outcome is still open.",
            ),
            (
                "the lowest dose is ruled out, in which case there is no MTD",
                "the highest dose left has 6 complete patients",
            ),
            self._selection_prose(),
        )
