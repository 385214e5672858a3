"""Text whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

from bayesdose._errors import InputError
from bayesdose.reading.cells._flags import answer
from bayesdose.reading.cells._grid import MAX_COLUMNS, SPARE_ROWS, TextSheet, text_rows
from bayesdose.reading.formats._markdown import is_markdown, markdown_rows

#: Two spaces stand for columns that are lined up with spaces, whose cells may hold single ones.
_SEPARATORS = (",", ";", "\t", "|", "  ", " ")
_PUNCTUATION = (",", ";", ":", "|")
_FILLED_LINE = re.compile(r"[^\s,;|][^\n]{0,20000}")
_RULE = re.compile(r"[-=_+|:\s]*|```[a-z]*\s*")
#: A number, a count such as 1/6 (17%), a date, or an amount with its unit.
_VALUE = re.compile(r"-?[0-9]+(?:[-./,][0-9]+){0,2}(?: ?[^\W\d][\w/]*){0,2}(?: ?\([0-9.,% ]+\))?")


def delimited_grid(text: str) -> TextSheet:
    """The cells of `text`, parted by the separator that makes the best table of its values."""
    lines = [line[0] for line in islice(_FILLED_LINE.finditer(text), SPARE_ROWS)]
    sample = "\n".join(lines)
    if is_markdown(sample):
        return TextSheet(text_rows(markdown_rows(text)), "|")
    separator = max(_SEPARATORS, key=lambda mark: _fit(sample, mark))
    return TextSheet(text_rows(_split(text, separator, strict=True)), separator)


def _fit(sample: str, separator: str) -> tuple[int, int, bool, bool, int]:
    """How many rows of data a separator shows, then what settles a tie.

    A row of data holds a value and stands under a row that is parted too. It counts twice if the
    two line up. What the headers say plays no part, so an unknown one cannot change the split.
    """
    rows: list[list[str]] = []
    with suppress(InputError):  # A row that is too wide is refused later, by naming the limit.
        split = ((n, cells[:MAX_COLUMNS]) for n, cells in _split(sample, separator, strict=False))
        rows = [row.cells for row in text_rows(split)]
    spaced, data_rows, with_several = " " in separator, 0, 0
    for above, cells in pairwise(rows):
        # Empty cells at the end of a row are often left off.
        lined_up = len(cells) == len(above) or (len(cells) < len(above) and not spaced)
        # Any prose has spaces, so they must line up, and leave no punctuation between cells.
        if spaced and (not lined_up or any(cell.endswith(_PUNCTUATION) for cell in above + cells)):
            continue
        if len(above) > 1 and len(cells) > 1 and (values := sum(map(_is_value, cells))):
            data_rows += 2 if lined_up else 1
            with_several += values > 1
    width = max(map(len, rows), default=0)
    marked, wide_gaps = width > 1 and not spaced, width > 1 and separator == "  "
    if not data_rows and separator != " ":
        # Before the first patient there is only a header, which has more cells than a title.
        return 0, width - 1, marked, wide_gaps, width
    return data_rows, with_several, marked, wide_gaps, width


def _is_value(cell: str) -> bool:
    return len(cell) < 40 and bool(_VALUE.fullmatch(cell) or answer(cell) not in (None, "blank"))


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
