"""The reasons and protocol text of BOIN."""

import numpy as np

from bayesdose._wording import percent, setting
from bayesdose.designs.boin._boin import BOIN, BoinRule
from bayesdose.designs.interval._interval_words import IntervalWords
from bayesdose.rules import Prose, States, observed
from bayesdose.trial import Trial


class BoinWords(IntervalWords):
    """What BOIN says."""

    design: BOIN
    rule: BoinRule

    title = "BOIN"
    citation = "liu2015"

    @property
    def selection_name(self) -> str:
        return "BOIN's isotonic selection" if type(self) is BoinWords else super().selection_name

    def comparison(self, states: States, wanted: int, trial: Trial) -> str:
        patients, dlts = states.at(states.patients), states.at(states.dlts)
        if not self.rule.has_boundaries or not patients[0]:
            return super().comparison(states, wanted, trial)
        if wanted == 0 and self.rule.optimal_direction(patients, dlts)[0] < 0:
            return f"{observed(states, trial)}, and in this design 1 of 3 means stay."
        low, high = (percent(boundary) for boundary in self.rule.lambdas)
        rate = percent(dlts[0] / patients[0], certain=True)
        where = {
            1: f"at or below the escalation boundary of {low}",
            0: f"between the boundaries of {low} and {high}",
            -1: f"above the de-escalation boundary of {high}",
        }
        return f"{observed(states, trial)} ({rate}), which is {where[wanted]}."

    def principle(self) -> str:
        if self._stays_on_one:
            return f"{self._derivation()} As an exception, 1 DLT in 3 patients means stay."
        return self._derivation()

    @property
    def _stays_on_one(self) -> bool:
        """Whether `stay_on_1_of_3` changes the table."""
        leaves = self.rule.optimal_direction(np.array([[3]]), np.array([[1]])) < 0
        return self.design.stay_on_1_of_3 and bool(leaves.any())

    def _derivation(self) -> str:
        if self.design.lambda_e:
            return "The boundaries were set directly."
        phi1, phi2 = (setting(phi) for phi in self.rule.phis)
        rates = (
            f"is {phi1} (too low), {setting(self.design.target)} or {phi2} (too high)"
            if self.design.variant == "local"
            else f"is below {phi1}, from {phi1} to {phi2}, or above {phi2}"
        )
        text = f"The rule minimises the chance of a wrong move when the dose's DLT rate {rates}."
        if self.design.hypothesis_priors:
            text += f" These cases have prior weights {list(self.design.hypothesis_priors)}."
        if self.design.error_weights:
            text += (
                f" Wrongly escalating, staying and de-escalating cost {self.design.error_weights}."
            )
        return text

    def prose(self) -> Prose:
        prose = super().prose()
        low, high = (f"{boundary:.2%}" for boundary in self.rule.lambdas)
        if self.design.bound_mtd:
            bound = f" A dose whose estimate is above {high} is not selected."
            prose = prose._replace(selection=prose.selection + bound)
        if not self.rule.has_boundaries:
            return prose
        also = ", or exactly 1 of 3 had a DLT" if self._stays_on_one else ""
        but = ", except at 1 of 3" if self._stays_on_one else ""
        return prose._replace(
            escalate=f"the observed DLT rate at the current dose is {low} or less",
            stay=f"it is above {low} and at most {high}{also}",
            deescalate=f"it is above {high}{but}",
        )
