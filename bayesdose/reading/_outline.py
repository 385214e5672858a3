"""A file's sheets and headers, to choose from even when its trial cannot be read."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bayesdose._errors import InputError
from bayesdose.reading.cells._headers import find_header
from bayesdose.reading.formats._source import open_source
from bayesdose.reading.formats._text import read_bytes
from bayesdose.reading.formats._workbook import OLE, ZIP, sheet_names


@dataclass(frozen=True)
class Outline:
    sheets: tuple[str, ...] = ()
    headers: tuple[str, ...] = ()


def outline_of(path: Path, sheet: str | int | None, encoding: str | None) -> Outline:
    """As much as can be told. It is for `read_trial` to say what is wrong."""
    sheets: list[str] = []
    headers: list[str] = []
    with suppress(InputError):
        if (data := read_bytes(path)).startswith((ZIP, OLE)):
            sheets = sheet_names(data)
        rows = open_source(path, {}, sheet, encoding).grid.rows
        if header := find_header(rows, {}):
            # Where no header is known, a title above the table would be taken for one.
            wide = (row for row in rows[header.position :] if sum(map(bool, row.cells)) > 1)
            headers = next(wide, rows[header.position]).cells
    return Outline(tuple(sheets), tuple(dict.fromkeys(filter(None, headers))))
