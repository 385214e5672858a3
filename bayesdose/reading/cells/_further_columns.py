"""Trying the columns of response and stage: an error if the user named one, else a note."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from bayesdose._errors import InputError
from bayesdose.reading.cells._further_headers import further_role
from bayesdose.reading.cells._table import InputTable, flag, quoted, some

T = TypeVar("T")


def free_columns(table: InputTable) -> list[int]:
    """The positions of the columns that have no role and are not ignored."""
    taken = {*table.columns.values(), *table.ignored}
    return [k for k, header in enumerate(table.header) if header and k not in taken]


def suggested_columns(table: InputTable, role: str) -> list[int]:
    """The free columns whose headers suggest a role."""
    return [k for k in free_columns(table) if further_role(table.header[k]) == role]


def with_column(table: InputTable, role: str, position: int) -> InputTable:
    """A copy of the table to try a column in, with notes of its own."""
    return replace(table, columns={**table.columns, role: position}, notes=[])


def read_optional(
    table: InputTable,
    role: str,
    positions: list[int],
    read: Callable[[InputTable], T],
    otherwise: str,
) -> T | None:
    """What `read` makes of the column named for `role`, or else of those at `positions`.

    A column that is read takes the role. `otherwise` says what follows if none can be.
    """
    if role in table:
        return read(table)
    if role in table.chosen:
        return None
    readings, problems = [], []
    for position in positions:
        tried = with_column(table, role, position)
        try:
            readings.append((tried, read(tried)))
        except InputError as error:
            problems.append(str(error))
    if not readings:
        table.notes += [f"{otherwise} {problem}" for problem in problems]
        return None
    first, values = readings[0]
    if any(other != values for _, other in readings):
        names = [tried.name(role) for tried, _ in readings]
        table.notes.append(
            f"{otherwise} The columns {some(map(quoted, names))} differ. "
            f"Choose one, as in {flag(role, names[0])}."
        )
        return None
    table.columns.update(first.columns)
    table.notes += first.notes + [f"A second column was not used. {text}" for text in problems]
    return values
