"""Telling a source's format from its content."""

import hashlib
import os
import sys
from dataclasses import replace
from typing import Any, NamedTuple

from bayesdose._errors import InputError, located
from bayesdose.reading.cells._grid import TextSheet
from bayesdose.reading.cells._headers import Chosen
from bayesdose.reading.formats._delimited import delimited_grid
from bayesdose.reading.formats._frame import frame_grid
from bayesdose.reading.formats._sas import SAS7BDAT, TRANSPORT, sas_grid
from bayesdose.reading.formats._text import (
    decode_text,
    detect_encoding,
    encoding_notes,
    plain_lines,
    read_bytes,
    read_stream,
)
from bayesdose.reading.formats._workbook import OLE, ZIP, workbook_grid
from bayesdose.reading.shape._across import upright


class OpenedSource(NamedTuple):
    """A source's cells, what messages call it, and its file's name and SHA-256 if it has them."""

    grid: TextSheet
    place: str
    name: str | None
    sha256: str | None


def open_source(
    source: Any, chosen: Chosen, sheet: str | int | None, encoding: str | None
) -> OpenedSource:
    """The cells of a file, a stream or a DataFrame."""
    pandas = sys.modules.get("pandas")
    # Another thread may be halfway through importing it.
    if isinstance(source, getattr(pandas, "DataFrame", ())):
        with located("The DataFrame"):
            grid = upright(frame_grid(source, chosen), chosen)
        return OpenedSource(grid, _place("The DataFrame", grid), None, None)
    if isinstance(source, str | os.PathLike):
        name: str | None = os.path.basename(source)
        content = read_bytes(source)
    elif hasattr(source, "read"):
        path = getattr(source, "name", None)
        name = os.path.basename(path) if isinstance(path, str) and path[:1] != "<" else None
        content = read_stream(source, name or "The input")
    else:
        raise InputError(
            f"source must be a path, an open file or a DataFrame, not {type(source).__name__}."
        )
    place = name or "The input"
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if sheet is not None and not data.startswith((ZIP, OLE)):
        raise InputError(f"{place} is not a workbook, so it has no sheets. Leave out --sheet.")
    text, detected = None, "utf-8"
    if isinstance(content, str):
        text = plain_lines(data.decode())
    elif not data.startswith((ZIP, OLE, SAS7BDAT, *TRANSPORT)):
        detected = detect_encoding(data, encoding)
        text = decode_text(data, place, detected)
    with located(place):
        if text is not None:
            grid = replace(delimited_grid(text), notes=encoding_notes(detected, encoding))
        elif data.startswith((ZIP, OLE)):
            grid = workbook_grid(data, sheet, chosen)
        else:
            grid = sas_grid(data, encoding)
        grid = upright(grid, chosen)
    return OpenedSource(grid, _place(place, grid), name, hashlib.sha256(data).hexdigest())


def _place(name: str, grid: TextSheet) -> str:
    return f"{name}, with its columns read as rows" if grid.turned else name
