"""What a decision adds when the last cohort is under its planned size."""

from dataclasses import replace

from bayesdose._wording import plural
from bayesdose.conduct._cohorts import planned_size
from bayesdose.conduct._decision import Decision
from bayesdose.rules import Rule, States, Stop, step
from bayesdose.trial import Trial, course_of, dose_name, escalation_only


def with_open_cohort(rule: Rule, decision: Decision, states: States, trial: Trial) -> Decision:
    """Places left in the cohort come first, unless its DLTs already call for a lower dose.

    Where the design has an answer on that cohort's own outcomes, it is given too, as the cohort may
    have been closed short. The trial must have its cohorts.
    """
    cohorts, level = course_of(trial).decided_cohorts, decision.current_level
    if not cohorts or level is None or decision.action == "stop":
        return decision
    members = [trial.records[row] for row in cohorts[-1]]
    planned, own = planned_size(rule, trial, cohorts[-1]), escalation_only(trial)
    # A short cohort may only have filled an earlier one.
    treated = int(own.patients[level - 1] + own.unevaluable[level - 1])
    places = 0 if treated % planned == 0 else max(planned - len(members), 0)
    places = max(min(places, rule.design.max_patients - int(states.enrolled[0])), 0)
    leaving = decision.action == "deescalate" or level in decision.eliminated
    if places and (leaving or not _may_fill(rule, states, places)):
        places = 0
    waiting = [patient.pending for patient in members]
    if places and (all(waiting) or (any(waiting) and decision.action == "suspend")):
        reason = (
            f"The cohort at {dose_name(trial, level)} has {len(members)} of its "
            f"{plural(planned, 'patient')}. Fill it, and then decide on the next dose."
        )
        return replace(
            decision,
            action="suspend",
            next_level=None,
            reason=reason,
            caution=None,
            cohort_size=None,
            probabilities={},
            places_left=places,
        )
    decision = replace(decision, places_left=places if decision.next_level else 0)
    size = int(states.last_patients[0])
    filled = any(states.at(n)[0] % planned == 0 for n in (states.patients, states.escalated))
    if decision.action not in ("escalate", "switch") or size >= planned or filled:
        return decision
    short = (
        f"The last cohort has only {plural(size, 'evaluable patient')} of the {planned} "
        "planned. If it is still being filled, finish it and decide again."
    )
    caution = f"{short} {decision.caution or ''}".strip()
    return replace(decision, caution=caution)


def _may_fill(rule: Rule, states: States, places: int) -> bool:
    """False if the design would go down or stop even if nobody else in the cohort had a DLT."""
    if not states.dlts.any():
        return True
    patients = states.patients.copy()
    patients[states.current[0]] += places
    best = replace(
        states.free_of_dlt(),
        patients=patients,
        last_patients=states.last_patients + places,
        unassessed=None,
    )
    moves = step(rule, best)
    lower = rule.doses.side(int(moves.level[0]) + 1, int(states.current[0]) + 1) == "lower"
    return bool(moves.stop[0] != Stop.TOO_TOXIC and not lower)
