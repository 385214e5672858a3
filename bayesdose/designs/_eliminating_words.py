"""The reasons and protocol text of a design with BOIN's elimination rule."""

from bayesdose._wording import percent, setting
from bayesdose.designs._eliminating import EliminatingDesign, EliminatingRule
from bayesdose.rules import Moves, States, Words, chance_above
from bayesdose.trial import Trial, dose_name

ISOTONIC_SELECTION = (
    "Among the doses that were tried and not eliminated, the DLT rates (y + 0.05) / (n + 0.1) are "
    "made to increase by isotonic regression, weighted by inverse variance, and the dose closest "
    "to the target is the MTD. Of tied doses, the highest is taken if they are below the target "
    "and the lowest otherwise."
)


class EliminatingWords(Words):
    """What a design with BOIN's elimination rule says."""

    design: EliminatingDesign
    rule: EliminatingRule

    def elimination_reason(self, states: States, moves: Moves, trial: Trial) -> str:
        """Why the current dose is eliminated, or nothing if it is not."""
        level = int(moves.detail["ceiling"][0])
        if level > states.current[0]:
            return ""
        name, n, y = dose_name(trial, level + 1), trial.patients[level], trial.dlts[level]
        if y < self.rule.lookup(self.rule.eliminate_from, trial.patients)[level > 0][n]:
            return f"Earlier cohorts eliminated {name} and all higher doses."
        return (
            f"With {y} of {n} patients having had a DLT, {name} and all higher doses are "
            f"eliminated: {self.elimination_ground(level, n, y)}."
        )

    def elimination_ground(self, level: int, patients: int, dlts: int) -> str:
        cutoff = (
            (level == 0 and self.design.first_dose_cutoff) or self.design.elimination_cutoff or 1
        )
        chance = percent(float(chance_above(self.design.target, patients, dlts)))
        return (
            f"the chance that its DLT rate exceeds the target is {chance}, over {setting(cutoff)}"
        )

    def elimination_prose(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The rule, and the stopping rule that follows from it."""
        if self.design.elimination_cutoff is None and self.design.first_dose_cutoff is None:
            return (), ()
        cutoffs = (
            [f"{setting(self.design.elimination_cutoff)}"] if self.design.elimination_cutoff else []
        )
        if self.design.first_dose_cutoff:
            cutoffs.append(f"{setting(self.design.first_dose_cutoff)} for the lowest dose")
        rule = (
            "A dose with at least 3 patients is eliminated, with all higher doses, if the chance "
            f"that its DLT rate exceeds the target is over {', or '.join(cutoffs)} (uniform prior)."
        )
        return (rule,), ("the lowest dose is eliminated, in which case there is no MTD",)
