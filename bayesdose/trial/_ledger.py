"""What became of each column of a file."""

from dataclasses import dataclass
from typing import Literal

Standing = Literal["used", "harmless", "ignored", "doubted"]


@dataclass(frozen=True)
class LedgerRow:
    """A column by its header. `why` is its role if it was used, and otherwise a reason."""

    column: str
    standing: Standing
    why: str


@dataclass(frozen=True)
class Ledger:
    """`schedule` is the one schedule of every row, which the doses' labels then leave out."""

    rows: tuple[LedgerRow, ...] = ()
    schedule: str | None = None

    def __bool__(self) -> bool:
        return bool(self.rows or self.schedule)
