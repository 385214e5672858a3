"""SAS transport and sas7bdat files, read by ReadStat.

pandas reads both formats too, but it can lose a transport file's last rows and cut a column's name.
"""

import io
import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from bayesdose._errors import InputError
from bayesdose._limits import MAX_PATIENTS
from bayesdose.reading.cells._grid import (
    MAX_COLUMNS,
    SPARE_ROWS,
    TextSheet,
    require_rows,
    text_rows,
)
from bayesdose.reading.formats._text import decode_text, detect_encoding, encoding_notes
from bayesdose.reading.formats._workbook import unreadable

_CPORT = b"**COMPRESSED**"
TRANSPORT = (b"HEADER RECORD*******LIB", _CPORT)
SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
# pyreadstat knows few date formats, and takes DTDATE's seconds for days.
_DATETIME = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|NLDATM|EURDFDT|DT(?:DATE|WKDATX|MONYY|YEAR|YYQC)"
    r"|(?:[EB]|IS)8601(?:D[NTXZ]|LX)"
)
_DATE = re.compile(
    r"DATE(?!TIME|AMPM)|NLDATE|DDMMYY|MMDDYY|YYMMDD|WORDDAT|WEEKDAT|EURDF(?:D[DE]|WDX|WKX)"
    r"|(?:[EB]|IS)8601DA"
)
_TIME = re.compile(r"TIME|HHMM|TOD|NLTIM|(?:[EB]|IS)8601(?:T[MXZ]|LZ)")
_EPOCH = datetime(1960, 1, 1)
#: One character a byte, so that the true encoding can be chosen once all the text is seen.
_BYTES = "ISO-8859-1"


def sas_grid(data: bytes, encoding: str | None) -> TextSheet:
    """The one data set in a SAS file: its names as row 0, and its rows from 1."""
    with unreadable("a SAS data set (it may be damaged or cut short)"):
        rows = _rows(data)
    texts = {cell: cell.encode(_BYTES) for row in rows for cell in row if isinstance(cell, str)}
    detected = detect_encoding(b" ".join(texts.values()), encoding)
    decoded = {cell: decode_text(raw, "A text value", detected) for cell, raw in texts.items()}
    cells = ([decoded.get(cell, cell) for cell in row] for row in rows)
    return TextSheet(text_rows(enumerate(cells)), notes=encoding_notes(detected, encoding))


def _rows(data: bytes) -> list[Any]:
    import pyreadstat

    transport = data.startswith(TRANSPORT)
    stored = _stored_bytes(data) if transport else 0
    read = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    _, about = read(io.BytesIO(data), metadataonly=True, encoding=_BYTES, output_format="dict")
    require_rows(about.number_rows or 0)
    if len(about.column_names) > MAX_COLUMNS:
        raise InputError(f"The data set passes the limit of {MAX_COLUMNS:,} columns.")
    columns, _ = read(
        io.BytesIO(data),
        encoding=_BYTES,
        output_format="dict",
        row_limit=MAX_PATIENTS + SPARE_ROWS + 1,
        disable_datetime_conversion=True,
    )
    formats = about.original_variable_types
    shown = [_shown(values, (formats.get(name) or "").upper()) for name, values in columns.items()]
    rows = list(zip(*shown, strict=True))
    require_rows(len(rows))
    if stored > len(rows) * sum(about.variable_storage_width.values()):
        raise ValueError("the last row is cut short")
    return [list(columns), *rows]


def _shown(values: list[Any], form: str) -> list[Any]:
    """A column with its dates and times written out, if its format is one of theirs."""
    for pattern, unit in ((_DATETIME, "seconds"), (_DATE, "days"), (_TIME, "clock")):
        if pattern.match(form):
            return [_moment(v, unit) if isinstance(v, float) else v for v in values]
    return values


def _moment(count: float, unit: str) -> datetime | str:
    """A count from 1960. One that does not suit its format is left as words, never as a date."""
    with suppress(OverflowError, ValueError):
        if unit == "clock":
            return str(timedelta(seconds=count))
        if unit == "days":
            return _EPOCH + timedelta(days=count)
        if abs(count) > 86_400:
            return _EPOCH + timedelta(seconds=count)
    return f"{count:.15g} {unit} from 1960"


def _stored_bytes(data: bytes) -> int:
    """The length of a transport file's rows. The file does not say how many there are."""
    if data.startswith(_CPORT):
        raise InputError(
            "This file was written by PROC CPORT, which only SAS reads. Write it with the XPORT "
            "engine, or save it as sas7bdat or CSV."
        )
    if data.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("The transport file holds several data sets. Export the one to read.")
    if len(data) % 80:
        raise ValueError("the last record is cut short")
    return len(data[data.index(b"HEADER RECORD*******OBS") + 80 :].rstrip(b" "))
