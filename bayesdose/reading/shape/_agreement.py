"""Several columns that could have one role, but say the same."""

from contextlib import suppress

from bayesdose._errors import InputError
from bayesdose.reading.cells._dates import checked_cut_off
from bayesdose.reading.cells._flags import answer, is_blank
from bayesdose.reading.cells._grid import Row
from bayesdose.reading.cells._headers import meaning


def agreed_column(role: str, header: Row, rows: list[Row], positions: list[int]) -> int | None:
    """The column to use if all agree, else None. One row is too few to show that they do."""
    if len(rows) < 2 or len({meaning(header.cells[k]).unit for k in positions}) > 1:
        return None
    if role == "follow_up":  # The same numbers can be on different scales.
        return None
    columns = {k: [row.cells[k] for row in rows] for k in positions}
    if role == "id":
        together = len(set(zip(*columns.values(), strict=True)))
        same = all(len(set(texts)) == together for texts in columns.values())
        return positions[0] if same else None
    if role in ("start", "dlt_date"):
        fullest = min(positions, key=lambda k: (sum(map(is_blank, columns[k])), len(columns[k][0])))
        same = all(
            is_blank(text) or _day(text) == _day(other)
            for texts in columns.values()
            for text, other in zip(texts, columns[fullest], strict=True)
        )
        return fullest if same else None
    values = {
        tuple(answer(text) or text.casefold() for text in texts) for texts in columns.values()
    }
    return positions[0] if len(values) == 1 else None


def _day(text: str) -> str:
    """A date without its time of day, in one spelling if it can be read on its own."""
    with suppress(InputError):
        return str(checked_cut_off(text))
    return text.partition(" ")[0] if ":" in text else text
