"""SAS transport (version 5) and sas7bdat files, read by pandas."""

import io
import re
from contextlib import redirect_stdout
from dataclasses import replace
from typing import Any

from bayesdose._errors import InputError
from bayesdose.trial._reading._frame import frame_grid
from bayesdose.trial._reading._grid import Grid, require_rows
from bayesdose.trial._reading._text import FALLBACK, decode_text, detect_encoding
from bayesdose.trial._reading._workbook import unreadable

TRANSPORT = (b"HEADER RECORD*******LIB", b"**COMPRESSED**")
SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_DATETIME = re.compile(r"DATETIME|DATEAMPM|[EB]8601DT|IS8601DT")
_DATE = re.compile(r"DATE|DDMMYY|MMDDYY|YYMMDD|[EB]8601DA|IS8601DA|WORDDAT|WEEKDAT")


def sas_grid(data: bytes, encoding: str | None) -> Grid:
    """The one data set in a SAS file."""
    with unreadable("a SAS data set (it may be damaged or cut short)"):
        frame = _sas7bdat(data) if data.startswith(SAS7BDAT) else _transport(data)
        texts = {value for name in frame for value in frame[name] if isinstance(value, bytes)}
        found = detect_encoding(b" ".join(texts).replace(b"\0", b" "), encoding)
        decoded = {text: decode_text(text.rstrip(b"\0"), "A text value", found) for text in texts}
        grid = frame_grid(frame.astype(object).map(lambda value: decoded.get(value, value)))
    if found == FALLBACK and not encoding:
        return replace(grid, notes=("Read the text as Windows-1252; --encoding changes that.",))
    return grid


def _sas7bdat(data: bytes) -> Any:
    import pandas as pd

    # pandas prints its doubts about a damaged file, which would spoil JSON on standard output.
    with (
        redirect_stdout(io.StringIO()),
        pd.read_sas(io.BytesIO(data), format="sas7bdat", encoding=None, iterator=True) as reader,
    ):
        require_rows(reader.row_count)
        frame = reader.read()
        if len(frame) != reader.row_count:
            raise ValueError("rows are missing")
        names = [n.decode("latin-1") if isinstance(n, bytes) else n for n in reader.column_names]
    return frame.set_axis(names, axis=1) if len(frame) else pd.DataFrame(columns=names)


def _transport(data: bytes) -> Any:
    import pandas as pd

    if not data.startswith(b"HEADER RECORD*******LIBRARY"):
        raise InputError(
            "Only version 5 SAS transport files can be read, not version 8 or CPORT. "
            "Write it with the XPORT engine, or save it as sas7bdat or CSV."
        )
    if data.count(b"HEADER RECORD*******MEMBER") > 1:
        raise InputError("The transport file holds several data sets. Export the one to read.")
    if len(data) % 80:
        raise ValueError("the last record is cut short")
    with pd.read_sas(io.BytesIO(data), format="xport", encoding=None, iterator=True) as reader:
        # pandas takes any eight blanks near the end for padding, and so can lose the last rows.
        body = data[reader.record_start :]
        reader.nobs = -(-len(body.rstrip(b" ")) // reader.record_length)
        require_rows(reader.nobs)
        frame = reader.read() if reader.nobs else pd.DataFrame(columns=reader.columns)
    for name, field in zip(reader.columns, reader.fields, strict=True):
        if field["ntype"] == "numeric" and len(frame):
            # pandas reads the transport format's zero as 5.4e-79.
            frame[name] = frame[name].mask(frame[name].abs() < 1e-70, 0.0)
            form = field["nform"].decode("latin-1").upper()
            if unit := "s" if _DATETIME.match(form) else "D" if _DATE.match(form) else None:
                frame[name] = pd.to_datetime(frame[name], unit=unit, origin="1960-01-01")
    return frame
