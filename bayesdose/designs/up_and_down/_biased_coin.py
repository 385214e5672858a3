"""The biased coin design (Stylianou and Flournoy 2002)."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayesdose._errors import refusal
from bayesdose._values import Bools, Floats, Probability
from bayesdose.designs._eliminating import EliminatingDesign, EliminatingRule
from bayesdose.inference import isotonic
from bayesdose.rules import CohortSize, Moves, States


@dataclass(frozen=True)
class BiasedCoin(EliminatingDesign):
    """After a DLT step down; after none, step up with probability φ / (1 - φ).

    For a target above one half it is the step down that is left to the coin. As published, the
    design eliminates no dose; set `elimination_cutoff` to add BOIN's rule.
    """

    cohort_size: CohortSize = 1
    _: KW_ONLY
    elimination_cutoff: Probability | None = None

    def _check(self) -> None:
        super()._check()
        if self.cohort_size != 1:
            raise refusal(
                "cohort_size", "cohort_size must be 1: the biased coin follows single patients."
            )


class BiasedCoinRule(EliminatingRule):
    """The rule of the biased coin."""

    design: BiasedCoin

    @property
    def chances(self) -> tuple[float, float]:
        """Of a step up after no DLT, and of a step down after a DLT."""
        odds = self.design.target / (1 - self.design.target)
        return min(1, odds), min(1, 1 / odds)

    uses_last_cohort = True

    def moves(self, states: States) -> Moves:
        toxic = states.last_dlts > 0
        moves = self.take_step(states, np.where(toxic, -1, states.last_patients > 0))
        up, down = self.chances
        certain = (moves.level == states.current) | (moves.detail["ceiling"] <= states.current)
        moves.chance = np.where(certain, 1, np.where(toxic, down, up))
        return moves

    def pool(self, states: States, used: Bools) -> Floats:
        # Interpolating the level at φ and rounding it picks the closer of the two estimates.
        return isotonic(states.dlts / np.maximum(states.patients, 1), 1.0 * states.patients * used)
