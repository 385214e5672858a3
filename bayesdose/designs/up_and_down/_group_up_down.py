"""The group up-and-down design (Gezmu and Flournoy 2006)."""

from dataclasses import KW_ONLY, dataclass

from bayesdose._errors import refusal
from bayesdose._values import Count, Size
from bayesdose.designs._eliminating import EliminatingDesign, EliminatingRule
from bayesdose.rules import Moves, States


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

    def _check(self) -> None:
        super()._check()
        if not self.escalate_at < self.deescalate_at <= self._rule.sizes.max():
            raise refusal(
                "cohort_size", "deescalate_at must be above escalate_at and at most cohort_size."
            )


class GroupUpDownRule(EliminatingRule):
    """The rule of the group up-and-down design."""

    design: GroupUpDown

    uses_last_cohort = True

    def moves(self, states: States) -> Moves:
        up = (states.last_dlts <= self.design.escalate_at) & (states.last_patients > 0)
        return self.take_step(
            states, up.astype(int) - (states.last_dlts >= self.design.deescalate_at)
        )
