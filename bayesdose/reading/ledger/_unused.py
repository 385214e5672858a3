"""Columns with no role that may yet say who is pending, not evaluable or in another arm."""

import re

from bayesdose._errors import InputError
from bayesdose.reading.cells._flags import answer
from bayesdose.reading.cells._grid import Row
from bayesdose.reading.cells._headers import squashed
from bayesdose.reading.cells._table import InputTable, flag, quoted, some
from bayesdose.reading.columns._entries import Entry
from bayesdose.trial import Patient

_OTHER_ENDPOINT = re.compile(r"respons|efficacy|recist|pk|surviv|tumou?r|reason")
_FOLLOW_UP = re.compile(r"follow|^fu|(?:days|weeks|time)(?:since|observ|inwindow|atrisk)")
_ONSET = re.compile(r"(?:days?(?:to|of)|timeto)dlt(?:onset)?(?:days)?|(?:dlt|onset)+days?")
_ARM = re.compile(r"(?:study|treatment|trt|act)?(?:arm|part|stratum|population)(?:cd|id)?")
_COMPLETED = re.compile(r"(?=.*complete).*(?:dlt|window|period|follow|cycle1|assess|observ)")


def check_unused_columns(
    table: InputTable, pairs: list[tuple[Entry, Patient]], window: float | None, timed: bool
) -> None:
    """Refuse a column that bears on who counts, or note one that only might.

    `timed` says that each patient's follow-up is known from another source.
    """
    free = [e.row for e, p in pairs if p.evaluable and not p.dlt and not p.pending]
    settled = table.settled()
    for position, header in enumerate(table.header):
        word = squashed(header)
        if position in settled or _OTHER_ENDPOINT.search(word):
            continue
        if window and _ONSET.fullmatch(word):
            _require_inside(header, position, [e.row for e, p in pairs if p.dlt], window)
        if _ARM.fullmatch(word):
            _note_pooling(table, position, pairs)
        said = {text: answer(text) for text in sorted({row.cells[position] for row in free})}
        if _COMPLETED.match(word) and "no" in said.values():
            row = next(row for row in free if said[row.cells[position]] == "no")
            raise InputError(
                f"Row {row.number}, column {quoted(header)}: the patient has no DLT but has not "
                "completed. Write pending or NE as the outcome, or leave the column out with "
                f"{flag('ignore', header)}."
            )
        numeric = any(re.fullmatch(r"[0-9][0-9.,]* ?[a-z%]*", text) for text in said)
        suspects = {
            "follow_up": _FOLLOW_UP.search(word) and numeric and not timed,
            "evaluable": "evaluab" in word and {"yes", "no"} & set(said.values()),
        }
        for role, suspect in suspects.items():
            if suspect and role not in table and role not in table.chosen:
                raise InputError(
                    f"Column {quoted(header)} may bear on who counts as free of DLT. Use it with "
                    f"{flag(role, header)}, or leave it out: --column {role}="
                )
        if words := [text for text, kind in said.items() if kind in ("pending", "unevaluable")]:
            table.notes.append(
                f"Column {quoted(header)} holds {some(map(quoted, words), 3)} but was not used. "
                "If it is about DLT assessment, put that in the outcome column."
            )


def _note_pooling(table: InputTable, position: int, pairs: list[tuple[Entry, Patient]]) -> None:
    """Said even of the escalation and expansion of one treatment, which raise no doubt."""
    cells = {(patient.level, entry.row.cells[position]) for entry, patient in pairs}
    if len(cells) > len({level for level, _ in cells}):
        arms = some(map(quoted, sorted({arm for _, arm in cells})), 4)
        table.notes.append(
            f"Patients at one dose were pooled across {arms} in column "
            f"{quoted(table.header[position])}. If these have their own MTDs, split the file."
        )


def _require_inside(header: str, position: int, toxic: list[Row], window: float) -> None:
    for row in toxic:
        if (day := row.cells[position]).isdecimal() and float(day) > window:
            raise InputError(
                f"Row {row.number}, column {quoted(header)}: day {day} is after the {window:g}-day "
                "window. Write N as the outcome, or give dates of first dose and DLT instead."
            )
