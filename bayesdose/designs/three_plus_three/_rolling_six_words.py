"""The reasons and protocol text of rolling six."""

from bayesdose.designs.three_plus_three._three_plus_three_words import RULED_OUT, SixAtMostWords
from bayesdose.rules import Moves, Prose, States, Stop, observed
from bayesdose.trial import Trial, dose_name


class RollingSixWords(SixAtMostWords):
    """What rolling six says."""

    title = "Rolling six"
    citation = "skolnik2008"

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.stop[0] == Stop.WAIT:
            return (
                f"{observed(states, trial)} so far. Six patients are enrolled at "
                f"{dose_name(trial, int(moves.level[0]) + 1)} and some are pending. Wait for them."
            )
        return self.verdict(states, moves, trial)

    def prose(self) -> Prose:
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
            self.selection_prose(),
        )
