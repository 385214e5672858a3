"""pandas DataFrames."""

from typing import Any

from bayesdose.trial._reading._grid import Grid, require_rows, text_rows


def frame_grid(frame: Any) -> Grid:
    """The frame's header as row 0 and its rows from 1. A named index counts as a column."""
    require_rows(len(frame))
    if named := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(named)
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid(text_rows(enumerate([header, *cells])))
