"""A live trial as its design's rule sees it."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesdose._errors import InputError, refusal
from bayesdose._wording import plural
from bayesdose.conduct._cohorts import last_cohort, with_cohorts
from bayesdose.conduct._past import Past, with_ending
from bayesdose.conduct._responses import require_matched, response_counts
from bayesdose.rules import Rule, SeeksObd, States, Stop, completed_only
from bayesdose.trial import (
    AnyTrial,
    Trial,
    doses_of,
    escalation_only,
    inner_trial,
    on_doses,
    without_pending,
)


def on_design_doses(rule: Rule, trial: AnyTrial) -> Trial:
    """The trial, with every dose of the design."""
    trial = on_doses(inner_trial(trial), rule.doses, "the design")
    if (doses_of(trial).open != rule.doses.open).any():
        raise InputError(
            "The data rule out combinations that the design may give. Give the design the "
            f"data's doses, and forbidden = {list(doses_of(trial).keywords['forbidden'])}."
        )
    return trial


def escalation_of(trial: Trial) -> Trial:
    """The patients whom the design placed. Single-agent data of two drugs come from elsewhere."""
    trial = escalation_only(trial)
    if not (alone := doses_of(trial).single_agent).any():
        return trial
    return replace(trial, records=tuple(p for p in trial.records if not alone[p.level - 1]))


def live_states(
    rule: Rule, trial: Trial, current: int | None = None, past: Past | None = None
) -> States:
    """A live trial as a batch of one. `current` is the last cohort's level, from 1."""
    trial = with_cohorts(rule, trial)
    design, escalation = rule.design, escalation_of(trial)
    latest = escalation.records[-1].level if escalation.records else rule.start
    own = escalation_only(trial)
    who = "patient" if own is trial else "escalation patient"
    level = latest if current is None else current
    given = f"current = {doses_of(trial).outer(level)}"
    if trial.ordered and level != latest:
        raise refusal(
            "current", f"{given}, but the last {who} was at level {doses_of(trial).outer(latest)}."
        )
    if current is not None and not any(patient.level == level for patient in escalation.records):
        raise refusal("current", f"{given}, but no {who} was treated at that level.")
    last = last_cohort(trial, level)
    enrolled = escalation.patients.sum() if design.replace_unevaluable else len(escalation.records)
    further: dict[str, Any] = {"memory": np.zeros(1, int)} | (past or Past(rule, trial)).ruled_out
    if own is not trial:
        further["added"] = (trial.patients - own.patients)[:, None]
        further["added_pending"] = (trial.pending - own.pending)[:, None]
    if isinstance(rule, SeeksObd):
        further |= response_counts(trial)
    return States.of(
        trial,
        current=np.array([level - 1]),
        last_patients=np.array([sum(patient.evaluable for patient in last)]),
        last_dlts=np.array([sum(patient.evaluable and patient.dlt for patient in last)]),
        enrolled=np.array([enrolled]),
        **further,
    )


def deciding_data(rule: Rule, trial: Trial) -> Trial:
    """The trial without its pending backfill and expansion patients, unless a model weighs them."""
    if rule.weighs_pending or not trial.pending.any():
        return trial
    records = tuple(p for p in trial.records if p.stage == "escalation" or not p.pending)
    return trial if len(records) == len(trial.records) else replace(trial, records=records)


def live_selection(rule: Rule, trial: Trial) -> int | None:
    """The level, from 1, that the rule selects now. Most rules leave pending patients out."""
    trial = with_cohorts(rule, trial)
    past = Past(rule, trial)
    if past.ending and past.ending.stop is Stop.TOO_TOXIC:
        return None
    states = live_states(rule, trial, past=past)
    states = states if rule.weighs_pending else completed_only(states)
    return (int(rule.select(states)[0]) + 1 or None) if states.patients.any() else None


def live_obd(
    rule: SeeksObd, trial: Trial, stop: Stop | None = None
) -> tuple[int | None, list[str]]:
    """The level of the design's own OBD, and a sentence for each reason that it is provisional.

    `stop` is why the trial ends. By default that is worked out, if the data have an order.
    """
    require_matched(trial, rule.needs_pairs)
    trial = with_cohorts(rule, trial)
    if not (complete := without_pending(trial)).patients.any():
        return None, []
    states = live_states(rule, complete, past=(past := Past(rule, trial)))
    assert states.unassessed is not None
    moves, unknown = rule.moves(states), int(states.unassessed.sum())
    if unknown == complete.patients.sum():
        raise InputError("The data give no patient's response, so there is no OBD to select.")
    provisos = []
    if pending := int(trial.pending.sum()):
        provisos.append(
            f"The OBD is provisional: it leaves out {plural(pending, 'pending patient')}."
        )
    if moves.stop[0] == Stop.WAIT:
        provisos.append(
            f"The OBD is provisional: it counts {plural(unknown, 'unknown response')} as none."
        )
    if stop is None:
        stop = with_ending(moves, past.ending).stop[0] if trial.ordered else Stop.GO
    return int(rule.select_obd(states, np.array([stop]))[0]) + 1 or None, provisos
