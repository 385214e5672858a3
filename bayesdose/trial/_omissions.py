"""What a file holds that the counts do not."""

from dataclasses import dataclass
from typing import Literal

from bayesdose.trial._outcomes import Stage

Why = Literal["dlt_after_cut_off", "dlt_outside_window", "dlt_on_placebo", "dosed_after_cut_off"]


@dataclass(frozen=True)
class Omission:
    """A DLT that is not counted, or a patient who is not among the records.

    Attributes:
        patient: The identifier, or the row.
        dlts: More than 1 only in a row of counts.
        level: Of a patient dosed after the cut-off; None if that dose is not a planned one.
    """

    why: Why
    patient: str
    dlts: int = 1
    level: int | None = None
    stage: Stage = "escalation"


@dataclass(frozen=True)
class Omissions:
    """`future_cut_off` is the cut-off's date, if that was still to come when the file was read."""

    rows: tuple[Omission, ...] = ()
    future_cut_off: str | None = None

    def __bool__(self) -> bool:
        return bool(self.rows or self.future_cut_off)
