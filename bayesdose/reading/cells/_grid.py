"""The form that every file format is brought to: numbered rows of text."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bayesdose._errors import InputError
from bayesdose._limits import MAX_PATIENTS
from bayesdose.trial import tidy

#: Rows allowed beside the patients, for titles, the header and footnotes.
SPARE_ROWS = 200
MAX_COLUMNS = 2_000


class Row(NamedTuple):
    """A row that is not empty, with the number that the user's editor shows for it."""

    number: int
    cells: list[str]


@dataclass(frozen=True)
class TextSheet:
    """A sheet of text.

    Attributes:
        separator: What parts the cells of a text file; None where cells have types.
        merged: The text of a merged cell, by each further row number and column that it covers.
        notes: What was chosen or assumed on the way here.
        turned: Whether the rows were the source's columns, and are numbered as those.
    """

    rows: list[Row]
    separator: str | None = None
    merged: Mapping[tuple[int, int], str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    turned: bool = False


def cell_text(value: Any) -> str:
    """A cell of any type as text."""
    if isinstance(value, str):
        text = tidy(value)
        # Exports write ="007" to stop a spreadsheet from dropping the zeros.
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 86_400:.12g} days"
    return tidy(str(value))


def text_rows(rows: Iterable[tuple[int, Sequence[Any]]]) -> list[Row]:
    """The numbered rows that hold anything, refused as soon as they pass a limit."""
    kept: list[Row] = []
    for number, values in rows:
        if len(values) > MAX_COLUMNS:
            if any(values[MAX_COLUMNS:]):
                raise InputError(f"Row {number} passes the limit of {MAX_COLUMNS:,} columns.")
            values = values[:MAX_COLUMNS]
        if values.count("") < len(values) and any(cells := [cell_text(v) for v in values]):
            kept.append(Row(number, cells))
            require_rows(len(kept))
    return kept


def require_rows(count: int) -> None:
    """Refuse more rows than the largest trial can fill."""
    if count > MAX_PATIENTS + SPARE_ROWS:
        raise InputError(f"The table has more rows than the limit of {MAX_PATIENTS:,} patients.")
