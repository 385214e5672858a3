"""The group up-and-down design (Gezmu and Flournoy 2006)."""

from dataclasses import KW_ONLY, dataclass

from bayesdose._errors import InputError
from bayesdose._values import Count, Size
from bayesdose._wording import plural
from bayesdose.designs._decision import Prose
from bayesdose.designs._design import blocked
from bayesdose.designs._safety import ISOTONIC_SELECTION, EliminatingDesign
from bayesdose.designs._states import Moves, States
from bayesdose.trial._trial import Trial


@dataclass(frozen=True)
class GroupUpDown(EliminatingDesign):
    """Move on the last cohort's DLTs alone. The default is the (3, 0, 1) design.

    Attributes:
        escalate_at: Escalate at this many DLTs in the cohort, or fewer.
        deescalate_at: De-escalate at this many, or more.
    """

    _: KW_ONLY
    escalate_at: Count = 0
    deescalate_at: Size = 1

    _title = "Group up-and-down"
    _citation = "gezmu2006"

    def _check(self) -> None:
        super()._check()
        if not self.escalate_at < self.deescalate_at <= self._sizes.max():
            raise InputError("deescalate_at must be above escalate_at and at most cohort_size.")

    @property
    def _uses_last_cohort(self) -> bool:
        return True

    def _rule(self, states: States) -> Moves:
        up = (states.last_dlts <= self.escalate_at) & (states.last_patients > 0)
        return self._move(states, up.astype(int) - (states.last_dlts >= self.deescalate_at))

    def _explain(self, states: States, moves: Moves, trial: Trial) -> str:
        return self._elimination_reason(states, moves, trial) or (
            f"{states.last_dlts[0]} of the last cohort's "
            f"{plural(int(states.last_patients[0]), 'evaluable patient')} had a DLT. The design "
            f"escalates at {self.escalate_at} or fewer and de-escalates at {self.deescalate_at} "
            f"or more.{blocked(moves.detail['wanted'][0], states, moves, self.levels)}"
        )

    def _prose(self) -> Prose:
        return Prose(
            f"the last cohort had {self.escalate_at} or fewer DLTs",
            "it had a number in between, or no evaluable patient",
            f"it had {self.deescalate_at} or more",
            *self._elimination_prose(),
            ISOTONIC_SELECTION,
        )
