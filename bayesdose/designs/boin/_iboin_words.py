"""The reasons and protocol text of iBOIN."""

import numpy as np

from bayesdose._wording import listed, plural, setting
from bayesdose.designs.boin._iboin import IBOIN, IboinRule
from bayesdose.designs.interval._interval_words import IntervalWords
from bayesdose.rules import Prose, States
from bayesdose.trial import Trial, dose_name

_COST = (
    "The skeleton keeps its weight when the data disagree. Where it overstates toxicity, the "
    "design is slow to escalate; where it understates it, the design is quicker to reach toxic "
    "doses and slower to leave them. In one published scenario, with a skeleton worth 3 patients "
    "a dose whose MTD was two levels too low, the right dose was selected in 52% of trials, "
    "against 70% for BOIN and 68% for the robust form. Elimination ignores the skeleton."
)
_SELECTION = (
    "Among the doses that were tried and not eliminated, the DLT rates (y + mq + 0.05) / "
    "(n + m + 0.1), where q is the dose's skeleton value and m its prior sample size, are made to "
    "increase by isotonic regression, weighted by inverse variance, and the dose closest to the "
    "target is the MTD. Of tied doses, the highest is taken if they are below the target and the "
    "lowest otherwise."
)


class IboinWords(IntervalWords):
    """What iBOIN says."""

    design: IBOIN
    rule: IboinRule

    title = "iBOIN"
    citation = "zhou2021"

    def comparison(self, states: States, wanted: int, trial: Trial) -> str:
        text, level = super().comparison(states, wanted, trial), int(states.current[0])
        if not (worth := int(self.rule.prior_patients[level])):
            return text
        rate = setting(self.design.skeleton[level])
        text += f" This allows for the skeleton's {rate} there, worth {plural(worth, 'patient')}"
        patients, dlts = states.at(states.patients), states.at(states.dlts)
        plain = int(self.rule.boin(None).direction(patients, dlts)[0])
        if plain == wanted:
            return f"{text}."
        move = {1: "escalate", 0: "stay", -1: "de-escalate"}[plain]
        return f"{text}; without it the table would say {move}."

    def principle(self) -> str:
        phi1, phi2 = (setting(phi) for phi in self.rule.phis)
        text = (
            f"The rule minimises the chance of a wrong move when the dose's DLT rate is {phi1} "
            f"(too low), {setting(self.design.target)} or {phi2} (too high)."
        )
        if not self.rule.prior_patients.any():
            return f"{text} The skeleton has a prior sample size of 0, so the design is plain BOIN."
        rates = listed(map(setting, self.design.skeleton))
        return (
            f"{text} The prior chances of these cases come from a skeleton of expected DLT rates, "
            f"{rates}, so each dose has its own table. {self._worth()}"
        )

    def _worth(self) -> str:
        patients = self.rule.prior_patients
        text = f"Its prior sample size is {plural(int(patients[0]), 'patient')} at each dose."
        if np.ptp(patients):
            text = f"Its prior sample sizes are {listed(map(str, patients))} patients."
        if (patients != self.design.prior_patients).any():
            top = dose_name(self.rule.ladder, self.rule.prior_mtd)
            text += f" In this robust form, the skeleton is ignored above its own MTD, {top}."
        return text

    def prose(self) -> Prose:
        prose = super().prose()
        if not self.rule.prior_patients.any():
            return prose
        principle, *rules = prose.rules
        selection = f"{prose.selection} The skeleton plays no part in this."
        return prose._replace(
            rules=(principle, _COST, *rules),
            selection=_SELECTION if self.rule.selects_by_skeleton else selection,
        )
