"""`read_trial`: from a user's table to a Trial."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import IO, TYPE_CHECKING, Any

from bayesdose._errors import InputError, located
from bayesdose._limits import MAX_PATIENTS
from bayesdose._values import Positive, checked
from bayesdose._wording import plural
from bayesdose.trial._labels import Doses
from bayesdose.trial._reading._dates import checked_cut_off, checked_format
from bayesdose.trial._reading._entries import drop_undosed, one_row_each, read_entries
from bayesdose.trial._reading._headers import checked_choices
from bayesdose.trial._reading._ladder import read_ladder
from bayesdose.trial._reading._layout import find_table
from bayesdose.trial._reading._per_dose import check_totals, read_counts, split_unlabelled_total
from bayesdose.trial._reading._sequence import in_treatment_order
from bayesdose.trial._reading._source import open_source
from bayesdose.trial._reading._table import Table, quoted, some
from bayesdose.trial._reading._timing import timed_patients
from bayesdose.trial._reading._unused import check_unused_columns
from bayesdose.trial._trial import Trial

if TYPE_CHECKING:
    import pandas as pd


def read_trial(
    source: "str | os.PathLike[str] | IO[Any] | pd.DataFrame",
    doses: int | Sequence[float | str] | None = None,
    *,
    unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    window: float | None = None,
    as_of: date | str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
) -> Trial:
    """Read a table with one row a dose or one row a patient. `Trial.notes` says how it was read.

    Args:
        source: A path or an open file (delimited text, Excel or SAS), or a DataFrame.
        doses: The planned amounts or labels, lowest first, or the number of levels.
        unit: The unit of bare amounts, such as "mg".
        columns: The header of each role that is not recognised, such as {"dlt": "AVALC"}.
            An empty header leaves that role's column out.
        sheet: A workbook's sheet, by name or by position from 1.
        window: The length of the DLT assessment window, in days.
        as_of: The date of the data cut-off.
        date_format: "dmy", "mdy", "ymd" or a strptime pattern.
        encoding: The encoding of text that has no byte-order mark.

    Raises:
        InputError: If the table is wrong, or could be read in more than one way.
    """
    doses = None if doses is None else checked("doses", Doses, doses)
    unit = checked("unit", str | None, unit)
    encoding = checked("encoding", str | None, encoding)
    window = None if window is None else checked("window", Positive, window)
    cut_off, date_format = checked_cut_off(as_of), checked_format(date_format)
    chosen = checked_choices(columns)
    opened = open_source(source, chosen, sheet, encoding)
    with located(opened.place):
        table = find_table(opened.grid, chosen)
        if "dlts" in table:
            trial = _per_dose(table, doses, unit, cut_off)
        else:
            trial = _per_patient(table, doses, unit, window, cut_off, date_format)
    notes = (_columns_note(table), _counts_note(trial), *table.notes)
    return replace(trial, notes=notes, source=opened.name, sha256=opened.sha256)


def _per_dose(
    table: Table, doses: int | Sequence[float | str] | None, unit: str | None, as_of: date | None
) -> Trial:
    if not table.rows:
        raise InputError("The table has a header but no rows. Add one row a dose.")
    if as_of:
        raise InputError("--as-of needs one row a patient with dates, not counts per dose.")
    split_unlabelled_total(table)
    ladder = read_ladder(table, doses, unit)
    patients, dlts = read_counts(table, ladder)
    if (total := sum(patients)) > MAX_PATIENTS:
        raise InputError(f"The table has {total:,} patients; the limit is {MAX_PATIENTS:,}.")
    return replace(Trial.from_counts(patients, dlts, ladder.labels), named=ladder.named)


def _per_patient(
    table: Table,
    doses: int | Sequence[float | str] | None,
    unit: str | None,
    window: float | None,
    as_of: date | None,
    date_format: str | None,
) -> Trial:
    drop_undosed(table)
    if not table.rows and doses is None:
        raise InputError(
            "The table has a header but no patients. For a trial that has not started, "
            "give its doses with --doses or in the plan."
        )
    if "dlt" not in table:
        table.notes.append(
            f"A patient with no date in {quoted(table.name('dlt_date'))} has no DLT."
        )
    ladder = read_ladder(table, doses, unit)
    entries = one_row_each(table, read_entries(table, ladder.levels, window, date_format))
    counted = [entry for entry in entries if entry.evaluable]
    sizes = {len(entries), len(counted)}
    dlts = {sum(entry.outcome == "yes" for entry in group) for group in (entries, counted)}
    check_totals(table, {"id": sizes, "dlt": dlts})
    pairs = timed_patients(table, entries, window, as_of)
    if entries and not pairs:
        raise InputError(
            f"Every patient was first dosed after the cut-off, {as_of}. Check --as-of."
        )
    records, ordered = in_treatment_order(table, pairs)
    check_unused_columns(table, pairs, window, timed=as_of is not None and "start" in table)
    return Trial(ladder.labels, records, named=ladder.named, ordered=ordered)


def _columns_note(table: Table) -> str:
    roles = sorted(table.columns, key=table.columns.__getitem__)
    used = ", ".join(f"{role} = {quoted(table.name(role))}" for role in roles)
    taken = set(table.columns.values())
    unused = [quoted(name) for k, name in enumerate(table.header) if name and k not in taken]
    note = f"One row a {'dose' if 'dlts' in table else 'patient'}, with {used}"
    return f"{note}; not used: {some(unused, 6)}." if unused else f"{note}."


def _counts_note(trial: Trial) -> str:
    note = (
        f"Read {plural(int(trial.patients.sum()), 'evaluable patient')} with "
        f"{plural(int(trial.dlts.sum()), 'DLT')} at {int((trial.patients > 0).sum())} of "
        f"{plural(trial.levels, 'dose')}"
    )
    pending = [patient.id for patient in trial.records if patient.pending]
    return f"{note}, {len(pending):,} of them pending ({some(pending)})." if pending else f"{note}."
