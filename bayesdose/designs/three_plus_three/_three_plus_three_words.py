"""The reasons and protocol text of 3+3."""

from bayesdose.designs.three_plus_three._three_plus_three import (
    SixAtMost,
    SixAtMostRule,
    ThreePlusThree,
)
from bayesdose.rules import Moves, Prose, States, Stop, Words, observed
from bayesdose.trial import Trial, dose_name

RULED_OUT = (
    "A dose with 2 or more DLTs is ruled out, with all higher doses. If it has had more than 6 "
    "patients, that takes a third of them, but 2 DLTs still end escalation."
)


class SixAtMostWords(Words):
    """What 3+3 and rolling six both say."""

    design: SixAtMost
    rule: SixAtMostRule

    def verdict(self, states: States, moves: Moves, trial: Trial) -> str:
        """The counts at the current dose, and what follows if it is ruled out or is the end."""
        text, ceiling = f"{observed(states, trial)}.", int(self.rule.ceiling(states)[0])
        if ceiling <= states.current[0]:
            return (
                f"{text} Two or more DLTs rule out {dose_name(trial, ceiling + 1)} and all above "
                "it."
            )
        if moves.level[0] > states.current[0]:
            return f"{text} The dose is tolerated."
        if states.at(states.dlts)[0] >= 2:
            text += " That does not rule it out, but two DLTs allow no escalation."
        elif ceiling == states.current[0] + 1 and states.at(self.rule.cleared(states))[0]:
            text += " It is the highest dose left."
        return text if moves.stop[0] != Stop.GO else f"{text} It needs more patients."

    def selection_prose(self) -> str:
        top = "" if self.design.select_top else " If the top dose is tolerated, no MTD is declared."
        return f"The MTD is the highest dose that was tolerated and not ruled out.{top}"


class ThreePlusThreeWords(SixAtMostWords):
    """What 3+3 says."""

    design: ThreePlusThree

    title = "3+3"
    citation = "storer1989"

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.memory is not None and moves.memory[0]:
            return (
                f"{observed(states, trial)}. The MTD is "
                f"{dose_name(trial, int(moves.level[0]) + 1)}, and the remaining patients expand "
                "it. The design does not monitor their toxicity."
            )
        return self.verdict(states, moves, trial)

    def prose(self) -> Prose:
        need = "6 patients" if self.design.deescalate else "0 of 3 or at most 1 of 6 DLTs"
        rules = (RULED_OUT,)
        stopping = [
            "the lowest dose is ruled out, in which case there is no MTD",
            f"the highest dose left has {need}",
        ]
        if self.design.accept_two_of_six:
            stopping.append("a dose has exactly 2 DLTs in 6 patients; that dose is the MTD")
        expansion = " The remaining patients are then treated at it." if self.design.expand else ""
        return Prose(
            "0 of 3 or at most 1 of 6 patients at the current dose had a DLT",
            "1 of 3 had a DLT; add 3 patients",
            "2 or more had a DLT",
            rules,
            tuple(stopping),
            self.selection_prose() + expansion,
        )
