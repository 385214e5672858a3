"""The reasons and protocol text of BOIN with backfill."""

from bayesdose._wording import percent
from bayesdose.designs.boin._bf_boin import BackfillBoinRule
from bayesdose.designs.boin._boin_words import BoinWords
from bayesdose.rules import Moves, States, blocked, first_level
from bayesdose.trial import Trial, dose_name


def _pooled(states: States, lowest: int, highest: int) -> str:
    """`3 of 12 (25.0%)`, over those levels from 0."""
    patients, dlts = (
        int(counts[lowest : highest + 1].sum()) for counts in (states.patients, states.dlts)
    )
    return f"{dlts} of {patients} ({percent(dlts / patients, certain=True)})"


class BackfillBoinWords(BoinWords):
    """What BF-BOIN says."""

    rule: BackfillBoinRule

    title = "BF-BOIN"
    citation = "zhao2024"

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        conflict, step = int(moves.detail["conflict"][0]), int(moves.detail["wanted"][0])
        here, eliminated = int(states.current[0]), self.elimination_reason(states, moves, trial)
        if conflict < 0 or (eliminated and here + step >= moves.detail["ceiling"][0] - 1):
            return super().explain(states, moves, trial)
        directions = self.rule.directions(states)[:, 0]
        low, high = (percent(boundary) for boundary in self.rule.lambdas)
        first, last = dose_name(trial, conflict + 1), dose_name(trial, here + 1)
        text = eliminated or self.comparison(states, int(directions[here]), trial)
        text += (
            f" At {first}, with backfill, {_pooled(states, conflict, conflict)} had a DLT, which "
            f"says {'de-escalate' if directions[conflict] < 0 else 'stay'}. So the doses from "
            f"{first} to {last} are pooled: {_pooled(states, conflict, here)} is "
        )
        if step > 0:
            return f"{text}at or below {low}.{blocked(step, states, moves, self.design.levels)}"
        if step == 0:
            return f"{text}between {low} and {high}."
        text += f"above {high}."
        level = here + step
        lowest_too = states.dlts[0, 0] > self.rule.lambdas[1] * states.patients[0, 0]
        if level < conflict or (level == 0 and lowest_too):
            return f"{text} Leaving out the higher doses does not bring it within that."
        return (
            f"{text} The rate is within that once the pool is cut back to "
            f"{dose_name(trial, level + 1)}, with {_pooled(states, conflict, level)}."
        )

    def cautions(self, states: States, moves: Moves, trial: Trial) -> list[str]:
        here = int(states.current[0])
        if moves.detail["conflict"][0] < 0 or moves.level[0] < here:
            return []
        if self.rule.directions(states)[here, 0] >= 0:
            return []
        return [
            f"Alone, the DLTs at {dose_name(trial, here + 1)} say de-escalate. Only pooling with "
            "lower doses says otherwise, so review them before going on."
        ]

    def backfill_risk(self, known: States, trial: Trial, level: int) -> str:
        source = int(first_level(self.rule.too_toxic_for_backfill(known))[0])
        return (
            f"DLTs at {dose_name(trial, source + 1)} are {_pooled(known, source, source)} alone "
            f"and {_pooled(known, source, source + 1)} with the next dose, both above "
            f"{percent(self.rule.lambdas[1])}"
        )

    def backfill_safety(self) -> str:
        return (
            "It is not eliminated, and neither it nor any lower dose has a DLT rate above "
            f"{self.rule.lambdas[1]:.2%} both alone and pooled with the next dose up. A dose "
            "closed by these rates reopens if they fall."
        )

    def backfill_decisions(self) -> list[str]:
        low, high = (f"{boundary:.2%}" for boundary in self.rule.lambdas)
        return [
            "Check elimination at every dose. Then read the decision table at the current dose, "
            "and at each lower dose that has a backfill patient with an outcome.",
            "A lower dose conflicts if it says de-escalate, or if it says stay while the current "
            "dose says escalate. With no conflict, follow the current dose.",
            "Otherwise pool the patients of all doses from the highest conflicting dose to the "
            f"current one. Escalate if their DLT rate is {low} or less, and stay if it is above "
            f"that and at most {high}.",
            f"If it is above {high}, drop the top dose from the pool until the rate is at most "
            f"{high}, and go to the highest dose left. If none is left, go to the dose below the "
            "conflicting one, or to the lowest dose. This can be several levels down.",
        ]
