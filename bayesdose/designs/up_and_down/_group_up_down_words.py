"""The reasons and protocol text of the group up-and-down design."""

from bayesdose._wording import plural
from bayesdose.designs._eliminating_words import ISOTONIC_SELECTION, EliminatingWords
from bayesdose.designs.up_and_down._group_up_down import GroupUpDown
from bayesdose.rules import Moves, Prose, States, blocked
from bayesdose.trial import Trial


class GroupUpDownWords(EliminatingWords):
    """What the group up-and-down design says."""

    design: GroupUpDown

    title = "Group up-and-down"
    citation = "gezmu2006"

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        return self.elimination_reason(states, moves, trial) or (
            f"{states.last_dlts[0]} of the last cohort's "
            f"{plural(int(states.last_patients[0]), 'evaluable patient')} had a DLT. The design "
            f"escalates at {self.design.escalate_at} or fewer and de-escalates at "
            f"{self.design.deescalate_at} or "
            f"more.{blocked(moves.detail['wanted'][0], states, moves, self.design.levels)}"
        )

    def prose(self) -> Prose:
        return Prose(
            f"the last cohort had {self.design.escalate_at} or fewer DLTs",
            "it had a number in between, or no evaluable patient",
            f"it had {self.design.deescalate_at} or more",
            *self.elimination_prose(),
            ISOTONIC_SELECTION,
        )
