"""A live trial as its design's rule sees it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import Floats, Ints
from bayesdose.conduct._responses import response_counts
from bayesdose.rules import Rule, SeeksObd, States
from bayesdose.trial import (
    AnyTrial,
    Patient,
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
    if trial.grid and (trial.grid.open != rule.doses.open).any():
        raise InputError(
            "The data rule out combinations that the design may give. Give the design the "
            f"data's doses, and forbidden = {list(trial.grid.forbidden)}."
        )
    return trial


def escalation_of(trial: Trial) -> Trial:
    """The patients whom the design placed. Single-agent data of two drugs come from elsewhere."""
    trial = escalation_only(trial)
    if not (alone := doses_of(trial).single_agent).any():
        return trial
    return replace(trial, records=tuple(p for p in trial.records if not alone[p.level - 1]))


def live_states(rule: Rule, trial: Trial, current: int | None = None) -> States:
    """A live trial as a batch of one. `current` is the last cohort's level, from 1."""
    design, escalation = rule.design, escalation_of(trial)
    latest = escalation.records[-1].level if escalation.records else rule.start
    unflagged = escalation_only(trial)
    who = "patient" if unflagged is trial else "escalation patient"
    level = latest if current is None else current
    given = f"current = {doses_of(trial).outer(level)}"
    if trial.ordered and level != latest:
        raise InputError(
            f"{given}, but the last {who} was at level {doses_of(trial).outer(latest)}."
        )
    if current is not None and not any(patient.level == level for patient in escalation.records):
        raise InputError(f"{given}, but no {who} was treated at that level.")
    last, past = last_cohort(rule, trial, level), history(trial, dated=rule.uses_pending)
    enrolled = escalation.patients.sum() if design.replace_unevaluable else len(escalation.records)
    flagged: dict[str, Any] = {}
    if past is not None:
        flagged["eliminated"] = rule.eliminated(past).any(axis=1, keepdims=True)
    if unflagged is not trial:
        flagged["added"] = (trial.patients - unflagged.patients)[:, None]
        flagged["added_pending"] = (trial.pending - unflagged.pending)[:, None]
    return States.of(
        trial,
        current=np.array([level - 1]),
        last_patients=np.array([sum(patient.evaluable for patient in last)]),
        last_dlts=np.array([sum(patient.evaluable and patient.dlt for patient in last)]),
        enrolled=np.array([enrolled]),
        memory=np.array([0 if past is None else _memory(rule, past)]),
        **flagged,
        **(response_counts(trial) if isinstance(rule, SeeksObd) else {}),
    )


def _memory(rule: Rule, past: States) -> int:
    memory = rule.moves(past).memory if getattr(rule.design, "expand", False) else None
    return 0 if memory is None else int(memory[(memory > 0).argmax()])


def last_planned_size(rule: Rule, states: States) -> int:
    """The size that the last cohort of a batch of one was to have."""
    here = np.arange(rule.design.levels)[:, None] == states.current
    before = replace(
        states,
        patients=states.patients - here * states.last_patients,
        dlts=states.dlts - here * states.last_dlts,
        enrolled=states.enrolled - states.last_patients,
        current=np.maximum(
            states.current - (states.at(states.escalated) == states.last_patients), 0
        ),
    )
    return int(rule.cohort_size(before, states.current)[0])


def deciding_data(rule: Rule, trial: Trial) -> Trial:
    """The trial without its pending backfill and expansion patients, unless a model weighs them."""
    if rule.weighs_pending or not trial.pending.any():
        return trial
    records = tuple(p for p in trial.records if p.stage == "escalation" or not p.pending)
    return trial if len(records) == len(trial.records) else replace(trial, records=records)


def last_cohort(rule: Rule, trial: Trial, level: int) -> Sequence[Patient]:
    """The escalation's last cohort, which was at `level`, as far as the data show it."""
    trial = escalation_of(trial)
    if trial.cohorts:
        return trial.cohorts[-1]
    if not trial.ordered:  # the counts at the dose are all that is known of its last cohort
        return [patient for patient in trial.records if patient.level == level]
    tail = trial.records[: -int(rule.sizes[-1]) - 1 : -1]
    return list(takewhile(lambda patient: patient.level == level, tail))


def live_selection(rule: Rule, trial: Trial) -> int | None:
    """The level, from 1, that the rule selects now. Most rules leave pending patients out."""
    trial = trial if rule.weighs_pending else without_pending(trial)
    if not trial.patients.any():
        return None
    return int(rule.select(live_states(rule, trial))[0]) + 1 or None


def history(trial: Trial, dated: bool) -> States | None:
    """The trial after each cohort but the last, if its cohorts are known.

    With `dated`, a DLT counts only from the first decision that came after it. The data do not
    say when a patient became unevaluable, so each moment is then given twice: without such
    patients, and with those still inside their window as pending.
    """
    cohorts = trial.cohorts
    if not cohorts or len(cohorts) < 2:
        return None
    patients, dlts, dropouts = np.zeros((3, trial.levels, len(cohorts)), int)
    decided = [cohort[0].start for cohort in cohorts[1:]]
    timed = dated and None not in decided
    times = np.maximum.accumulate(np.array(decided, float))
    for index, cohort in enumerate(cohorts):
        for patient in cohort:
            known, level = index, patient.level - 1
            onset = patient.onset if patient.dlt else None
            wait = onset if patient.evaluable else 1
            if timed and patient.start is not None and wait is not None:
                known = max(index, int(np.searchsorted(times, patient.start + wait - 1e-9)))
            if patient.evaluable:
                patients[level, index] += 1
                dlts[level, known] += patient.dlt
            else:
                dropouts[level, index:known] += 1
    flagged, flagged_dlts = _flagged_by_decision(trial, cohorts, times)
    moments = np.tile(np.arange(len(cohorts) - 1), 1 + dropouts.any())
    undecided = dropouts[:, moments] * (np.arange(len(moments)) >= len(cohorts) - 1)
    return States(
        patients=(patients + flagged).cumsum(axis=1)[:, moments] + undecided,
        dlts=(dlts + flagged_dlts).cumsum(axis=1)[:, moments],
        current=np.array([cohort[0].level - 1 for cohort in cohorts])[moments],
        last_patients=patients.sum(axis=0)[moments],
        last_dlts=dlts.sum(axis=0)[moments],
        enrolled=patients.sum(axis=0).cumsum()[moments],
        memory=np.zeros(len(moments), int),
        added=flagged.cumsum(axis=1)[:, moments] if flagged.any() else None,
    )


def _flagged_by_decision(
    trial: Trial, cohorts: Sequence[Sequence[Patient]], times: Floats
) -> tuple[Ints, Ints]:
    """Backfill and expansion patients and their DLTs, by level and the first decision to see them.

    `times` are those of the decisions. Without them, or a patient's date, the rows' order decides.
    """
    patients, dlts = np.zeros((2, trial.levels, len(cohorts)), int)
    begun, dated = 0, not np.isnan(times).any()
    for patient in trial.records:
        begun += begun < len(cohorts) and patient is cohorts[begun][0]
        if patient.stage == "escalation" or patient.pending or not patient.evaluable:
            continue
        known = max(begun - 1, 0)
        if dated and patient.start is not None:
            wait = patient.onset if patient.dlt and patient.onset is not None else 1
            known = int(np.searchsorted(times, patient.start + wait - 1e-9))
        patients[patient.level - 1, known] += 1
        dlts[patient.level - 1, known] += patient.dlt
    return patients, dlts
