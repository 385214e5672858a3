"""Text whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from bayesdose._errors import InputError
from bayesdose.trial._reading._grid import SPARE_ROWS, Grid, text_rows
from bayesdose.trial._reading._headers import Chosen, find_header

#: Two spaces stand for columns that are lined up with spaces, whose cells may hold single ones.
_SEPARATORS = (",", ";", "\t", "|", "  ", " ")
_FILLED_LINE = re.compile(r"[^\s,;|][^\n]{0,20000}")
_RULE = re.compile(r"[-=_+|:\s]*|```[a-z]*\s*")


def delimited_grid(text: str, chosen: Chosen) -> Grid:
    """The cells of `text`, parted by the separator that shows the most known headers."""
    lines = [line[0] for line in islice(_FILLED_LINE.finditer(text), SPARE_ROWS)]
    separator = max(_SEPARATORS, key=lambda mark: _fit("\n".join(lines), mark, chosen))
    return Grid(text_rows(_split(text, separator, strict=True)), separator)


def _fit(sample: str, separator: str, chosen: Chosen) -> tuple[bool, bool, int, int]:
    with suppress(InputError):
        rows = text_rows(_split(sample, separator, strict=False))
        if header := find_header(rows, chosen):
            width = len(rows[header.position].cells)
            marked = width > 1 and " " not in separator
            return header.complete, marked, header.known, -width
    return False, False, 0, 0


def _split(text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text.rstrip())
    if separator == "  ":
        for number, line in enumerate(lines, start=1):
            if not _RULE.fullmatch(line):
                yield number, re.split(r"\s{2,}", line.strip())
        return
    # Spaces after a closing quote are harmless, but strict parsing would refuse them.
    padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
    trimmed = (line.strip(" \n") + "\n" if separator == " " else line for line in lines)
    unpadded = (padding.sub('"', line) if '" ' in line else line for line in trimmed)
    reader = csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for cells in reader:
            if strict and reader.line_num > number:
                _refuse_swallowed_rows(cells, separator, number)
            if cells and not _RULE.fullmatch("".join(cells)):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise _open_quote(number) from None


def _refuse_swallowed_rows(cells: list[str], separator: str, number: int) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    for cell in cells:
        if "\n" in cell and cell.partition("\n")[2].count(separator) >= max(len(cells) - 1, 1):
            raise _open_quote(number)


def _open_quote(number: int) -> InputError:
    return InputError(
        f"Row {number} has a quotation mark that is not closed at the end of its cell, "
        "or a cell that is far too long. Close or remove the mark."
    )
