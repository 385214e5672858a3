"""The reasons and protocol text of BOIN for two drugs."""

import numpy as np

from bayesdose._wording import listed, percent, sentence, setting
from bayesdose.designs.boin._boin_words import BoinWords
from bayesdose.designs.boin._combination_boin import CombinationBOIN, CombinationBoinRule
from bayesdose.rules import Moves, Prose, States, Stop, Words
from bayesdose.trial import Trial, dose_name, doses_of

_SELECTION = (
    "The DLT rates (y + 0.05) / (n + 0.1) are made to increase with each drug by isotonic "
    "regression over the whole grid, with weights n + 0.1. Among the combinations that were tried "
    "and are neither eliminated nor forbidden, the one closest to the target is the MTD. Of tied "
    "combinations, that with the largest sum of levels is taken if they are below the target, and "
    "the smallest otherwise. A further tie goes to the lower dose of the second drug."
)


class CombinationBoinWords(Words):
    """What BOIN for two drugs says."""

    design: CombinationBOIN
    rule: CombinationBoinRule

    title = "Combination BOIN"
    citation = "lin2017"

    @property
    def _one_drug(self) -> BoinWords:
        return BoinWords(self.rule.one_drug)

    @property
    def selection_name(self) -> str:
        return self._one_drug.selection_name

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        here, wanted = int(states.current[0]), int(moves.detail["wanted"][0])
        if self.rule.eliminated(states)[here, 0]:
            reason = self._elimination(states, trial)
        elif not self.rule.doses.open[here]:
            reason = f"{sentence(dose_name(trial, here + 1))} is forbidden."
        else:
            reason = self._one_drug.comparison(states, wanted, trial)
        if moves.stop[0] == Stop.TOO_TOXIC:
            return f"{reason} No combination is left."
        return " ".join([reason, *self._choice(states, moves, trial)])

    def _elimination(self, states: States, trial: Trial) -> str:
        here = int(states.current[0])
        causes = np.flatnonzero(
            self.rule.too_toxic(states)[:, 0] & self.rule.doses.at_most[:, here]
        )
        if not causes.size:
            return f"Earlier cohorts eliminated {dose_name(trial, here + 1)}."
        level = int(causes[0])
        n, y = trial.patients[level], trial.dlts[level]
        ground = self._one_drug.elimination_ground(0 if self.rule.lowest[level] else 1, n, y)
        return (
            f"With {y} of {n} patients having had a DLT, {dose_name(trial, level + 1)} is "
            f"eliminated, with all combinations at least as high in both drugs: {ground}."
        )

    def _choice(self, states: States, moves: Moves, trial: Trial) -> list[str]:
        """Why this drug is moved and not the other, or why neither is."""
        levels = sorted({int(level[0]) for level in moves.detail["candidates"]})
        names, wanted = [dose_name(trial, k + 1) for k in levels], moves.detail["wanted"][0]
        drugs = doses_of(trial).keywords["drugs"]
        said = [
            f"Raising {drug} is barred: its next dose has already reached the de-escalation "
            "boundary with no more of the other drug."
            for drug, barred in zip(drugs, moves.detail["barred"][:, 0], strict=True)
            if barred
        ]
        if wanted and levels == [states.current[0]]:
            way = "higher neighbour" if wanted > 0 else "lower combination"
            said.append(f"There is no {way} that may be given.")
        elif len(levels) > 1 and moves.other is not None and moves.other[0] != moves.level[0]:
            said.append(f"There is a tie between {listed(names)}: the design allows either.")
        elif len(levels) > 1:
            scores = self.rule.scores(trial.patients[levels], trial.dlts[levels])
            shown = (f"{score:.4f} for {name}" for name, score in zip(names, scores, strict=True))
            said.append(f"The scores for lying between the boundaries are {listed(shown)}.")
        return said

    def selection_note(self, states: States, level: int, trial: Trial) -> str:
        """A selection that only the order of the drugs settles names its rival."""
        chosen, estimates = level - 1, self.rule.pooled_estimates(states)[:, 0]
        height = np.array(self.rule.doses.cells).sum(axis=1)
        tied = np.flatnonzero((estimates == estimates[chosen]) & (height == height[chosen]))
        if not (names := [dose_name(trial, int(k) + 1) for k in tied if k != chosen]):
            return ""
        return (
            f" It ties with {listed(names)} at an estimate of {percent(estimates[chosen])}, and "
            "is taken for having less of the second drug."
        )

    def principle(self) -> str:
        return self._one_drug.principle()

    def prose(self) -> Prose:
        low, high = (f"{boundary:.2%}" for boundary in self.design.boundaries)
        eliminating, stopping = self.elimination_prose()
        rules = [
            self.principle(),
            "A move raises or lowers one drug by one level. If both drugs can move, take the "
            f"combination with the higher score: the chance that its DLT rate is between {low} "
            f"and {high} under a Beta(0.5, 0.5) prior, plus 0.0005 for each of its patients. "
            "Equal scores, as of two untried combinations, are split at random.",
            *eliminating,
        ]
        if self.design.bar_escalation:
            rules.append(
                f"A drug is not raised to a dose at which the observed DLT rate is {high} or more "
                "with the current dose of the other drug, or with a lower one."
            )
        if self.design.forbidden:
            rules.append(
                "If neither lower neighbour may be given, de-escalate to the highest combination "
                "below that may. If there is none and the current one is eliminated, go to the "
                "lowest that is left."
            )
        bound = f" One whose estimate is above {high} is not selected."
        return Prose(
            f"the observed DLT rate at the current combination is {low} or less",
            f"it is above {low} and at most {high}",
            f"it is above {high}",
            tuple(rules),
            stopping,
            _SELECTION + bound if self.design.bound_mtd else _SELECTION,
        )

    def elimination_prose(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        if not self.rule.eliminates:
            return (), ()
        usual, first = self.design.elimination_cutoff, self.design.first_dose_cutoff
        cutoffs = [setting(usual)] if usual else []
        if first:
            cutoffs.append(f"{setting(first)} for the lowest combination")
        rule = (
            "A combination with at least 3 patients is eliminated, with all that are at least as "
            "high in both drugs, if the chance that its DLT rate exceeds the target is over "
            f"{', or '.join(cutoffs)} (uniform prior)."
        )
        return (rule,), ("every combination is eliminated, in which case there is no MTD",)
