"""pandas DataFrames."""

from typing import Any

from bayesdose.reading.cells._grid import TextSheet, require_rows, text_rows
from bayesdose.reading.cells._headers import Chosen, find_header
from bayesdose.reading.shape._across import holds_trial


def frame_grid(frame: Any, chosen: Chosen) -> TextSheet:
    """The frame's header as row 0 and its rows from 1. A named index counts as a column."""
    require_rows(len(frame))
    if named := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(named)
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = text_rows(enumerate([header, *cells]))
    known = find_header(rows, chosen)
    if not (known and known.complete) and all(isinstance(label, str) for label in frame.index):
        # With doses across the top, an index with no name says what each row holds.
        labelled = zip([frame.columns.name, *frame.index], [header, *cells], strict=True)
        across = text_rows(enumerate([label, *row] for label, row in labelled))
        if holds_trial(across, chosen):
            return TextSheet(across)
    return TextSheet(rows)
