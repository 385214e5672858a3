"""A trial's cohorts as its design planned them, whether or not the data name them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from bayesdose.rules import FitsModel, Rule, States, Stop
from bayesdose.trial import Patient, Trial, as_of, course_of


def with_cohorts(rule: Rule, trial: Trial) -> Trial:
    """The trial with cohorts, if its order is known.

    Where the data name none, a cohort ends when the dose changes or when it has its planned size.
    Patients who had one dose on one day are never parted.
    """
    if not trial.ordered:
        return trial
    if course_of(trial).cohort_rows is not None:
        return _parted_at_safety_rules(rule, trial)
    tally, records = _Tally(rule), []
    cohort = places = 0
    last: Patient | None = None
    for patient in trial.records:
        if patient.stage == "escalation":
            same_day = last is not None and last.start is not None and last.start == patient.start
            if not (last and last.level == patient.level and (places > 0 or same_day)):
                cohort, places = cohort + 1, tally.planned_size(patient.level)
            places, last = places - 1, patient
            patient = replace(patient, cohort=cohort)
        tally.add(patient)
        records.append(patient)
    return replace(trial, records=tuple(records))


def _parted_at_safety_rules(rule: Rule, trial: Trial) -> Trial:
    """A label cannot keep a full cohort open once the design has eliminated its dose or stopped.

    Whoever the dates show to have been dosed after that begins another cohort.
    """
    course, records, parts = course_of(trial), trial.records, set()
    for rows in course.decided_cohorts if course.dated else ():
        if len(rows) <= rule.sizes.min() or not any(records[row].dlt for row in rows):
            continue
        evaluable = [row for row in rows if records[row].evaluable]
        for before, row in pairwise(evaluable[planned_size(rule, trial, rows) - 1 :]):
            if records[before].start != records[row].start and _barred(rule, trial, row):
                parts.add(row)
                break
    if not parts:
        return trial
    later = accumulate(row in parts for row in range(len(records)))
    renumbered = (
        replace(p, cohort=p.cohort and p.cohort + k) for p, k in zip(records, later, strict=True)
    )
    return replace(trial, records=tuple(renumbered))


def _barred(rule: Rule, trial: Trial, row: int) -> bool:
    """Whether the DLTs known when that patient was dosed ruled the dose out, come what might."""
    known = as_of(trial, course_of(trial).before(row), late=True)
    states = States.empty(trial.levels, trial.records[row].level - 1)
    states = replace(states, patients=known.patients[:, None], dlts=known.dlts[:, None])
    if isinstance(rule, FitsModel) and rule.moves(states).stop[0] == Stop.TOO_TOXIC:
        return True
    return bool(states.at(rule.eliminated(states))[0])


def last_cohort(trial: Trial, level: int) -> Sequence[Patient]:
    """The escalation's last cohort, at `level`. With no order, all at that dose stand in for it."""
    if cohorts := course_of(trial).decided_cohorts:
        return [trial.records[row] for row in cohorts[-1]]
    return [p for p in trial.records if p.stage == "escalation" and p.level == level]


def planned_size(rule: Rule, trial: Trial, rows: Sequence[int]) -> int:
    """The size that the cohort in these rows was to have."""
    tally = _Tally(rule)
    for patient in trial.records[: rows[0]]:
        tally.add(patient)
    return tally.planned_size(trial.records[rows[0]].level)


class _Tally:
    """The patients so far, as far as the size of the next cohort can depend on them."""

    def __init__(self, rule: Rule) -> None:
        self.rule, empty = rule, States.empty(rule.design.levels, rule.start - 1)
        self.added = np.zeros_like(empty.patients)
        self.states = replace(empty, added=self.added)

    def add(self, patient: Patient) -> None:
        states, level = self.states, patient.level - 1
        if patient.evaluable:
            states.patients[level, 0] += 1
            states.dlts[level, 0] += patient.dlt
            self.added[level, 0] += patient.stage != "escalation"
        if patient.stage == "escalation" and not self.rule.doses.single_agent[level]:
            states.current[0] = level
            states.enrolled[0] += patient.evaluable or not self.rule.design.replace_unevaluable

    def planned_size(self, level: int) -> int:
        size = int(self.rule.cohort_size(self.states, np.array([level - 1]))[0])
        room = self.rule.design.max_patients - int(self.states.enrolled[0])
        return max(min(size, room) if room > 0 else size, 1)
