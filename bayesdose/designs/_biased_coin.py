"""The biased coin design (Stylianou and Flournoy 2002)."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import Bools, Floats, Probability
from bayesdose._wording import percent
from bayesdose.designs._decision import Prose
from bayesdose.designs._design import CohortSize, blocked
from bayesdose.designs._safety import EliminatingDesign
from bayesdose.designs._states import Moves, States
from bayesdose.models._isotonic import isotonic
from bayesdose.trial._trial import Trial


@dataclass(frozen=True)
class BiasedCoin(EliminatingDesign):
    """After a DLT step down; after none, step up with probability φ / (1 - φ).

    For a target above one half it is the step down that is left to the coin. As published, the
    design eliminates no dose; set `elimination_cutoff` to add BOIN's rule.
    """

    cohort_size: CohortSize = 1
    _: KW_ONLY
    elimination_cutoff: Probability | None = None

    _title = "Biased coin"
    _citation = "stylianou2002"

    def _check(self) -> None:
        super()._check()
        if self.cohort_size != 1:
            raise InputError("cohort_size must be 1: the biased coin follows single patients.")

    @property
    def _chances(self) -> tuple[float, float]:
        """Of a step up after no DLT, and of a step down after a DLT."""
        odds = self.target / (1 - self.target)
        return min(1, odds), min(1, 1 / odds)

    @property
    def _uses_last_cohort(self) -> bool:
        return True

    def _rule(self, states: States) -> Moves:
        toxic = states.last_dlts > 0
        moves = self._move(states, np.where(toxic, -1, states.last_patients > 0))
        up, down = self._chances
        certain = (moves.level == states.current) | (moves.detail["ceiling"] <= states.current)
        moves.chance = np.where(certain, 1, np.where(toxic, down, up))
        return moves

    def _pool(self, states: States, used: Bools) -> Floats:
        # Interpolating the level at φ and rounding it picks the closer of the two estimates.
        return isotonic(states.dlts / np.maximum(states.patients, 1), 1.0 * states.patients * used)

    def _explain(self, states: States, moves: Moves, trial: Trial) -> str:
        wanted = int(moves.detail["wanted"][0])
        seen = ("was not evaluable", "had no DLT", "had a DLT")[wanted]
        text = f"The last patient {seen}.{blocked(wanted, states, moves, self.levels)}"
        if moves.chance is not None and moves.chance[0] < 1:
            text += f" The dose moves if a uniform draw is below {moves.chance[0]:.3f}."
        return self._elimination_reason(states, moves, trial) or text

    def _prose(self) -> Prose:
        up, down = (
            "" if chance == 1 else f" and a coin with chance {percent(chance)} comes up"
            for chance in self._chances
        )
        return Prose(
            f"the last patient had no DLT{up}",
            "the coin does not come up",
            f"the last patient had a DLT{down}",
            *self._elimination_prose(),
            "The observed DLT rates of the tried doses are made to increase by isotonic "
            "regression, weighted by patients, and the dose closest to the target is the MTD.",
        )
