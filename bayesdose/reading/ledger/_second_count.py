"""An unused count in a table of doses: of pending or evaluable patients, or of DLTs."""

from dataclasses import replace

from bayesdose.reading.cells._spare import Spare, Suspicion
from bayesdose.reading.cells._table import InputTable, quoted
from bayesdose.reading.columns._per_dose import row_patients
from bayesdose.trial import Patient


def judge_count(table: InputTable, column: Spare, cohorts: list[list[Patient]]) -> Suspicion | None:
    """A count is suspect if it could be some of each row's patients, which are in `cohorts`."""
    numbers = [column.number(row) if column.cell(row) else 0.0 for row in table.rows]
    counts = [int(number) for number in numbers if number is not None and number.is_integer()]
    if len(counts) < len(cohorts) or not any(counts) or "%" in column.header:
        return None
    sizes = [len(cohort) for cohort in cohorts]
    dlts = [sum(patient.dlt for patient in cohort) for cohort in cohorts]
    rows = list(zip(cohorts, counts, sizes, dlts, strict=True))
    serial = len(counts) > 1 and counts == list(range(1, len(counts) + 1))
    if serial or counts in (sizes, dlts) or any(count > size for _, count, size, _ in rows):
        return None
    name = quoted(column.header)
    if all(count >= toxic for _, count, _, toxic in rows) and 2 * sum(counts) > sum(sizes):
        records = [p for cohort, count, _, _ in rows for p in cohort[:count]]
        finding = "is a second count, which may be of the evaluable patients"
        mend, supposing = f"use it with {column.use('patients')}", "the evaluable patients"
    elif all(count <= size - toxic for _, count, size, toxic in rows):
        records = [
            patient
            for cohort, count, size, toxic in rows
            if cohort
            for patient in row_patients(cohort[0].level, size, toxic, count, cohort[0].stage)
        ]
        finding = "is a second count, which may be of patients who are pending or not evaluable"
        mend = f"use it with {column.use('pending')}, or take the unevaluable off the patients"
        supposing = "pending patients"
    else:
        records = [
            replace(patient, dlt=place < count)
            for cohort, count, _, _ in rows
            for place, patient in enumerate(cohort)
        ]
        finding = "is a second count, which may be of the patients with a DLT"
        mend, supposing = f"use it with {column.use('dlts')}", "the DLTs"
    return column.doubt(finding, mend, f"{name} counts {supposing}", records)
