"""What a decision adds when the last cohort is under its planned size."""

from dataclasses import replace

import numpy as np

from bayesdose._wording import plural
from bayesdose.conduct._cohorts import planned_size
from bayesdose.conduct._decision import Decision
from bayesdose.rules import Rule, States, Stop, step
from bayesdose.trial import Trial, course_of, dose_name, escalation_only


def with_open_cohort(rule: Rule, decision: Decision, states: States, trial: Trial) -> Decision:
    """Places left in the cohort come first, unless the design already calls for a lower dose.

    Where the design has an answer on that cohort's own outcomes, it is given too, as the cohort may
    have been closed short. The trial must have its cohorts.
    """
    cohorts, level = course_of(trial).decided_cohorts, decision.current_level
    if not cohorts or level is None or decision.action in ("stop", "deescalate"):
        return decision
    planned, own = planned_size(rule, trial, cohorts[-1]), escalation_only(trial)
    pending = [trial.records[row].pending for row in cohorts[-1]]
    # A short cohort may only have filled an earlier one.
    treated = int(own.patients[level - 1] + own.unevaluable[level - 1])
    replaced = own.patients[level - 1] and not own.patients[level - 1] % planned
    places = planned - len(pending) if treated % planned and not replaced else 0
    if places > 0 and len(cohorts) > 1 and len(cohorts[-2]) <= len(pending):
        # If the one before was closed as short as this, the trial's cohorts are not the plan's.
        # One that ended in a step down was cut short by its DLTs, and shows no such thing.
        cut_short = rule.doses.side(level, trial.records[cohorts[-2][0]].level) == "lower"
        places *= cut_short or len(cohorts[-2]) >= planned_size(rule, trial, cohorts[-2])
    if places <= 0 or level in decision.eliminated or not _may_fill(rule, states, places):
        places = 0
    if places and (all(pending) or (any(pending) and decision.action == "suspend")):
        reason = (
            f"The cohort at {dose_name(trial, level)} has {len(pending)} of its "
            f"{plural(planned, 'patient')}. Fill it, and then decide on the next dose."
        )
        waiting = replace(decision, action="suspend", next_level=None, cohort_size=None)
        return replace(waiting, reason=reason, caution=None, probabilities={}, places_left=places)
    decision = replace(decision, places_left=places if decision.next_level else 0)
    size = int(states.last_patients[0])
    filled = any(states.at(n)[0] % planned == 0 for n in (states.patients, states.escalated))
    if decision.action not in ("escalate", "switch") or size >= planned or filled:
        return decision
    if states.at(states.patients)[0] < planned:  # an alert says so
        return decision
    short = (
        f"The last cohort has only {plural(size, 'evaluable patient')} of the {planned} "
        "planned. If it is still being filled, finish it and decide again."
    )
    return replace(decision, caution=f"{short} {decision.caution or ''}".strip())


def _may_fill(rule: Rule, states: States, places: int) -> bool:
    """False if the design would go down or stop even if the rest of the cohort all did well."""
    if states.enrolled[0] + places > rule.design.max_patients:
        return False
    here = np.arange(rule.design.levels)[:, None] == states.current
    best = replace(
        states.free_of_dlt(),
        patients=states.patients + here * places,
        last_patients=states.last_patients + places,
    )
    if states.responses is not None and states.unassessed is not None:
        responses = states.responses + states.unassessed + here * places
        best = replace(best, responses=responses, unassessed=None)
    moves = step(rule, best)
    lower = rule.doses.side(int(moves.level[0]) + 1, int(states.current[0]) + 1) == "lower"
    return bool(moves.stop[0] != Stop.TOO_TOXIC and not lower)
