"""What the models, designs and analysis take from a trial."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from bayesdose._values import Floats, Ints
from bayesdose.trial._trial import Patient, Trial


def completed_counts(trial: Trial) -> Ints:
    """Evaluable patients per level whose outcome is known."""
    return trial.patients - trial.pending


def pending_follow_up(trial: Trial) -> tuple[Ints, Floats]:
    """Each pending patient's level, from 0, and follow-up."""
    waiting = [p for p in trial.records if p.pending] if trial.pending.any() else []
    return (
        np.array([patient.level - 1 for patient in waiting], int),
        np.array([patient.follow_up for patient in waiting], float),
    )


def decided_runs(trial: Trial) -> tuple[tuple[Patient, ...], ...]:
    """The cohorts or, failing those, the runs at one dose. Each began with a decision."""
    records = escalation_only(trial).records if trial.ordered else ()
    runs = groupby(records, lambda patient: patient.level)
    return trial.cohorts or tuple(tuple(run) for _, run in runs)


def before_cohort(trial: Trial, cohort: int, *, late: bool = False) -> Trial:
    """The trial as it was known when the cohort at this position, from 0, began.

    Backfill and expansion patients are placed by their dates or, without those, by their rows.
    A DLT with no date is known at once or, with `late`, only at the end of its window.
    """
    cohorts = decided_runs(trial)
    now = min((p.start for p in cohorts[cohort] if p.start is not None), default=None)
    row = next(row for row, patient in enumerate(trial.records) if patient is cohorts[cohort][0])

    def earlier(place: int, patient: Patient) -> bool:
        if patient.stage == "escalation" or now is None or patient.start is None:
            return place < row
        return (patient.start, place) < (now, row)

    records = (p for place, p in enumerate(trial.records) if earlier(place, p))
    return replace(trial, records=tuple(_as_known(p, now, late) for p in records))


def before_patient(trial: Trial, row: int, *, late: bool = False) -> Trial:
    """The same when the patient in this row, from 0, was dosed. Undated patients are left out."""
    now = trial.records[row].start or 0.0
    records = (
        patient
        for place, patient in enumerate(trial.records)
        if patient.start is not None and (patient.start, place) < (now, row)
    )
    return replace(trial, records=tuple(_as_known(p, now, late) for p in records))


def _as_known(patient: Patient, now: float | None, late: bool) -> Patient:
    if now is None or patient.start is None:
        return patient
    since = max(now - patient.start, 0) + 1e-9
    if (patient.response_time or 0) > since:
        patient = replace(patient, response=None, response_time=None)
    elapsed, undated_onset = min(since, 1), 1 if late else 0
    if patient.dlt and (undated_onset if patient.onset is None else patient.onset) <= elapsed:
        return patient
    seen = elapsed if patient.dlt else min(elapsed, patient.follow_up)
    return replace(patient, dlt=False, onset=None, follow_up=seen)


def with_cohort(trial: Trial, level: int, patients: int, dlts: int) -> Trial:
    """This trial with one more cohort, whose outcomes are complete."""
    treated, cohort = len(trial.records), len(trial.cohorts or ()) + 1
    added = (
        Patient(str(treated + place + 1), level, place >= patients - dlts, cohort=cohort)
        for place in range(patients)
    )
    return replace(trial, records=(*trial.records, *added))


def added_patients(trial: Trial) -> tuple[Patient, ...]:
    """The backfill and expansion patients."""
    return tuple(patient for patient in trial.records if patient.stage != "escalation")


def without_pending(trial: Trial) -> Trial:
    """This trial without its pending patients."""
    if not trial.pending.any():
        return trial
    return replace(trial, records=tuple(p for p in trial.records if not p.pending))


def escalation_only(trial: Trial) -> Trial:
    """This trial without its backfill and expansion patients."""
    records = tuple(patient for patient in trial.records if patient.stage == "escalation")
    if len(records) == len(trial.records):
        return trial
    # Totals by dose do not say which of the responses were the escalation's.
    return replace(trial, records=records, response_totals=None)


def with_stated_responses(trial: Trial) -> Trial:
    """For a design that needs responses: in an outcome string, N and T then mean no response."""
    if not trial.lettered:
        return trial
    records = tuple(replace(p, response=False) if p.evaluable else p for p in trial.records)
    return replace(trial, records=records, lettered=False)
