"""Replaying a design against what was done."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from bayesdose._errors import InputError
from bayesdose._json import plain
from bayesdose._progress import Stage, silent
from bayesdose.analysis._selection import known_steps
from bayesdose.conduct import Decision, inner_decision, on_design_doses
from bayesdose.designs import Design
from bayesdose.rules import rule_of
from bayesdose.trial import (
    AnyTrial,
    DoseSpace,
    Patient,
    Trial,
    added_patients,
    before_cohort,
    decided_runs,
    dose_name,
    doses_of,
    escalation_only,
)

if TYPE_CHECKING:
    import pandas as pd

#: Each kind of departure in words, gravest first.
DEPARTURES = {
    "eliminated": "was treated at an eliminated dose",
    "forbidden": "was treated at a forbidden combination",
    "after_safety_stop": "was treated after the design had stopped for toxicity",
    "both_raised": "was treated with both drugs raised at once",
    "higher": "was treated above the recommended dose",
    "did_not_wait": "was treated while the design called for waiting",
    "after_stop": "was treated after the design had stopped",
    "other": "was treated at another dose than the one recommended, neither higher nor lower",
    "lower": "was treated below the recommended dose",
    "unverifiable": "differs from the replay, which lacks the dates or responses to be sure",
}
GRAVE = ("eliminated", "forbidden", "after_safety_stop", "both_raised", "higher")
#: Replaying takes time in the square of the cohorts, and no real trial comes near this.
MOST_AUDITED_COHORTS = 300
#: Undated backfill outcomes are let in one at a time, up to this many.
_MOST_READINGS = 60


@dataclass(frozen=True)
class AuditStep:
    """One cohort, beside what the design recommended for it."""

    cohort: int
    first_patient: str
    level: int
    patients: int
    dlts: int
    action: str
    recommended: int | None
    departure: str | None
    reason: str


def audit(trial: AnyTrial, design: Design) -> "pd.DataFrame":
    """Each cohort's dose beside the one that `design` recommended, indexed by cohort.

    `departure` is missing, or one of "eliminated", "after_safety_stop", "higher", "did_not_wait",
    "after_stop", "lower" and "unverifiable". With dates, each decision sees only what was known
    on the day. Under a randomised rule, any dose that the coin could give is no departure.
    Nor is a dose above the recommended one that EWOC's overdose bound and `max_increase` allow.
    Backfill and expansion patients are not cohorts; see `audit_backfill`.

    For two drugs, levels are pairs, either combination of a tie is no departure, and patients who
    had one drug alone are left out. There are three more departures: "forbidden", "both_raised",
    and "other" for a dose that is neither above nor below the one recommended.
    """
    import pandas as pd

    trial = on_design_doses(rule_of(design), trial)
    if trial.cohorts is None:
        raise InputError("An audit needs the cohorts in order: add a cohort column to the data.")
    names = ["cohort", "level", "patients", "dlts", "action", "recommended", "departure", "reason"]
    steps = replay(trial, design)
    table = pd.DataFrame(plain(steps), columns=names).set_index("cohort")
    table["level"] = [doses_of(trial).outer(step.level) for step in steps]
    table["recommended"] = doses_of(trial).column([step.recommended for step in steps])
    return table


def replay(trial: Trial, design: Design, stage: Stage = silent) -> list[AuditStep]:
    """The audit's rows."""
    steps, doses = [], doses_of(trial).with_steps(known_steps(design, trial))
    for position, cohort in enumerate(decided_runs(trial)):
        stage(f"Auditing cohort {position + 1} of {len(decided_runs(trial))}")
        before, level = before_cohort(trial, position), cohort[0].level
        if doses.single_agent[level - 1]:
            continue
        decision = inner_decision(design, before)
        departure = _departure(decision, level, doses)
        if rule_of(design).uses_pending and departure not in (None, "eliminated", "forbidden"):
            departure = "unverifiable" if _unsure(before, cohort[0].start) else departure
        if departure and _backfill_could_explain(trial, design, position):
            departure = "unverifiable"
        if departure == "did_not_wait" and _awaited_in_vain(decision, before, trial):
            departure = "higher" if level > decision.details["highest_level"] else "unverifiable"
        recommended, reason = level if departure is None else decision.next_level, decision.reason
        allowed = decision.details.get("allowed_levels", ())
        if departure in ("higher", "other") and doses_of(trial).outer(level) in allowed:
            how = "higher but also allowed" if departure == "higher" else "also allowed"
            departure = None
            reason += f" The dose given, {dose_name(trial, level)}, was {how}."
        steps.append(
            AuditStep(
                cohort=position + 1,
                first_patient=cohort[0].id,
                level=level,
                patients=sum(patient.evaluable for patient in cohort),
                dlts=sum(patient.evaluable and patient.dlt for patient in cohort),
                action=decision.action,
                recommended=recommended,
                departure=departure,
                reason=reason,
            )
        )
    return steps


def _backfill_could_explain(trial: Trial, design: Design, position: int) -> bool:
    """Whether the cohort's dose is right under another reading of undated backfill outcomes."""
    if not added_patients(trial):
        return False
    first = decided_runs(trial)[position][0]
    before, late = before_cohort(trial, position), before_cohort(trial, position, late=True)
    if escalation_only(late).pending.any() and not escalation_only(before).pending.any():
        escalation = escalation_only(before).records
        late = replace(late, records=(*escalation, *added_patients(late)))

    def undated(patient: Patient) -> bool:
        return patient.stage != "escalation" and None in (patient.start, first.start)

    sure = tuple(patient for patient in before.records if not undated(patient))
    highest = max((patient.level for patient in sure), default=0)
    unsure = [patient for patient in trial.records if undated(patient) and patient.level <= highest]
    readings = [late] if late != before else []
    for known in range(min(len(unsure), _MOST_READINGS) + 1 if unsure else 0):
        readings.append(replace(before, records=(*sure, *unsure[:known])))
    return any(first.level in inner_decision(design, data).probabilities for data in readings)


def _awaited_in_vain(decision: Decision, before: Trial, trial: Trial) -> bool:
    """Whether the design waited only for responses that the data never give."""
    if "unassessed" not in decision.details or before.pending.any():
        return False
    recorded = {patient.id for patient in trial.records if patient.response is not None}
    return not any(p.response is None and p.id in recorded for p in before.records if p.evaluable)


def _unsure(before: Trial, now: float | None) -> bool:
    """Whether the data leave open who was pending: dates are missing, or a dropout's is."""
    return any(
        now is None or patient.start is None or (not patient.evaluable and now < patient.start + 1)
        for patient in before.records
    )


def _departure(decision: Decision, level: int, doses: DoseSpace) -> str | None:
    if level in decision.probabilities:
        return None
    if level in decision.eliminated:
        return "eliminated"
    if not doses.open[level - 1]:
        return "forbidden"
    if decision.action == "suspend":
        return "did_not_wait"
    if decision.action == "stop":
        return "after_safety_stop" if decision.stop_reason == "too_toxic" else "after_stop"
    if decision.current_level and doses.drugs_raised(level, decision.current_level) > 1:
        return "both_raised"
    sides = {doses.side(level, recommended) for recommended in decision.probabilities}
    return next(side for side in ("higher", "lower", "other") if side in sides)
