"""The reasons and protocol text of the CRM."""

from typing import Any

from bayesdose._wording import percent, setting
from bayesdose.designs.crm._crm import CRM
from bayesdose.models import form_of
from bayesdose.rules import Column, Moves, Prose, States, Stop, Words, by_level, observed
from bayesdose.trial import Trial, dose_name


class CrmWords(Words):
    """What the CRM says."""

    design: CRM

    title = "CRM"
    citation = "oquigley1990"

    def details(self, moves: Moves) -> dict[str, Any]:
        return {
            "estimates": by_level(moves.detail["estimates"]),
            "closest_level": int(moves.detail["best"][0]) + 1,
            "p_lowest_too_toxic": float(moves.detail["risk"][0]),
        }

    def columns(self, moves: Moves) -> list[Column]:
        return [Column("Estimate", by_level(moves.detail["estimates"]))]

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.stop[0] == Stop.TOO_TOXIC:
            return (
                f"The chance that the lowest dose's DLT rate exceeds "
                f"{setting(self.design.stop_threshold or self.design.target)} is "
                f"{percent(moves.detail['risk'][0])}, over {setting(self.design.stop_cutoff or 1)}."
            )
        best, level = int(moves.detail["best"][0]), int(moves.level[0])
        text = (
            f"{observed(states, trial)}. The estimate closest to the target is "
            f"{percent(moves.detail['estimates'][best, 0])}, at {dose_name(trial, best + 1)}."
        )
        if best > level == states.current[0]:
            if self.design.coherence == "cohort" and not states.last_patients[0]:
                return f"{text} The last cohort had no evaluable patient, which forbids escalation."
            which = (
                "at this dose is above"
                if self.design.coherence == "dose"
                else "in the last cohort reached"
            )
            return f"{text} The observed rate {which} the target, which forbids escalation."
        return text if best == level else f"{text} The design moves one level at a time."

    def backfill_risk(self, known: States, trial: Trial, level: int) -> str:
        moves = self.rule.moves(known)
        if moves.stop[0] == Stop.TOO_TOXIC:
            return "the outcomes so far meet the safety stop"
        best = dose_name(trial, int(moves.detail["best"][0]) + 1)
        return f"it is above {best}, whose estimate is now the closest to the target"

    def backfill_safety(self) -> str:
        stop = ", and the safety stop is not met" if self.design.stop_cutoff else ""
        return f"It is not above the dose whose estimate is closest to the target{stop}."

    def prose(self) -> Prose:
        estimate = "posterior mean" if self.design.estimate == "mean" else "plug-in estimate"
        down = "may pass over doses" if self.design.skip_down else "is also by one level"
        rules = [
            "After each cohort the model is fitted to all the data, and the dose whose "
            f"{estimate} of the DLT rate is closest to the target is found. The model is "
            f"{form_of(self.design.model).formula()}.",
            f"Escalation is by one level at a time; de-escalation {down}.",
        ]
        if self.design.coherence:
            when = {
                "dose": "the observed DLT rate at the current dose exceeds",
                "cohort": "the last cohort's DLT rate is at least",
            }
            rules.append(f"Do not escalate if {when[self.design.coherence]} the target.")
        stopping = (
            f"the chance that the lowest dose's DLT rate exceeds "
            f"{setting(self.design.stop_threshold or self.design.target)} is over "
            f"{setting(self.design.stop_cutoff or 1)}, in which case there is no MTD",
        )
        return Prose(
            "the dose closest to the target is above the current one",
            "it is the current one",
            "it is below the current one",
            tuple(rules),
            stopping if self.design.stop_cutoff else (),
            f"The MTD is the tried dose whose {estimate} is closest to the target.",
        )
