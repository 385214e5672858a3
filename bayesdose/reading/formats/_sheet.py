"""A sheet's cells as Excel shows them, which is not always as it stores them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

from bayesdose._errors import InputError
from bayesdose.reading.cells._further_headers import further_role
from bayesdose.reading.cells._grid import Row, TextSheet
from bayesdose.reading.cells._headers import Chosen, find_header
from bayesdose.reading.cells._table import some
from bayesdose.reading.shape._across import role_of
from bayesdose.reading.shape._layout import find_table

#: A row from 1 and a column from 0.
Place = tuple[int, int]

_LITERAL = re.compile(r'"[^"]*"|\\.')
_UNSEEN = re.compile(r"\[[^\]]*\]|[_*].")
_RECALCULATE = "Open the workbook in Excel and save it, so that its formulas are calculated."
_DATE_ROLES = ("start", "dlt_date", "response_date")


@dataclass
class SheetDetails:
    """What a sheet holds beside its values.

    Attributes:
        from_1904: Whether days are counted from 1904, not 1900.
        percent_formats: The number formats that have a percent sign.
        uncalculated: The formulas that have no saved value.
        errors: The text of each cell that holds an error, such as #REF!.
        empty_results: The rows of an xls sheet that hold only empty text. That is also how the
            format stores formulas that were never calculated.
    """

    from_1904: bool
    percent_formats: dict[Place, str] = field(default_factory=dict)
    uncalculated: list[Place] = field(default_factory=list)
    errors: dict[Place, str] = field(default_factory=dict)
    empty_results: list[int] = field(default_factory=list)


def as_shown(
    rows: Iterable[tuple[int, list[Any]]], details: SheetDetails
) -> Iterator[tuple[int, list[Any]]]:
    """The rows with 0.5 as `50%` where it shows so, and no stand-ins for formulas' values."""
    uncalculated = set(details.uncalculated)
    for number, values in rows:
        for column, value in enumerate(values):
            if (number, column) in uncalculated:
                values[column] = ""
            elif (number, column) in details.errors:
                values[column] = details.errors[number, column]
            elif type(value) in (int, float):
                values[column] = _percent(value, details.percent_formats.get((number, column)))
        yield number, values


def _percent(value: float, form: str | None) -> float | str:
    """A percent sign multiplies by 100, unless it is quoted."""
    if form is None:
        return value
    positive = _UNSEEN.sub("", form).split(";")[0]
    if "%" in _LITERAL.sub("", positive):
        return f"{100 * value:.12g}%"
    return f"{value:.12g}%" if "%" in positive else value


def with_formulas_checked(grid: TextSheet, details: SheetDetails, chosen: Chosen) -> TextSheet:
    """Refuse a formula with no value where the trial's data stand, and note any other."""
    notes = list(grid.notes)
    if details.empty_results:
        notes.append(
            f"Rows that hold only empty text or formulas with no result were passed over: "
            f"{some(details.empty_results)}. If they should hold data, open and save the workbook."
        )
    if details.uncalculated:
        if needed := _needed(details.uncalculated, grid, chosen):
            raise InputError(
                f"Cell {_address(needed[0])} holds a formula with no saved value. {_RECALCULATE}"
            )
        notes.append(
            "Formulas with no saved value, in no cell that is counted, were read as blank: "
            f"{some(map(_address, details.uncalculated), 4)}. {_RECALCULATE}"
        )
    return replace(grid, notes=tuple(notes))


def _needed(places: list[Place], grid: TextSheet, chosen: Chosen) -> list[Place]:
    """Those that are not in a title, a Total row or a column with no role."""
    header = find_header(grid.rows, chosen)
    if not (header and header.complete):
        return places
    try:
        table = find_table(grid, chosen)
    except InputError:
        return places
    top, totals = grid.rows[header.position].number, {row.number for row in table.totals}
    used = set(table.columns.values())
    return [
        (number, column)
        for number, column in places
        if number == top or (number > top and column in used and number not in totals)
    ]


def _address(place: Place) -> str:
    number, column = place
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{letters}{number}"


def with_dates_from_1904(grid: TextSheet, chosen: Chosen) -> TextSheet:
    """Write out the dates that are bare numbers, which would later be counted from 1900."""
    header = find_header(grid.rows, chosen)
    names = grid.rows[header.position].cells if header else []
    columns = {
        k
        for k, name in enumerate(names)
        if (role_of(name, chosen) or further_role(name)) in _DATE_ROLES
    }
    rows = [
        Row(number, [_day(cell) if k in columns else cell for k, cell in enumerate(cells)])
        for number, cells in grid.rows
    ]
    if rows == grid.rows:
        return grid
    note = "Dates that are bare numbers were counted from 1904, as the workbook is set to do."
    return replace(grid, rows=rows, notes=(*grid.notes, note))


def _day(text: str) -> str:
    """The date of a number from 1995 to 2068."""
    if re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", text) and 33_538 <= int(text[:5]) < 60_000:
        return (date(1904, 1, 1) + timedelta(int(text[:5]))).isoformat()
    return text
