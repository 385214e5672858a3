"""The settings of backfill: treating patients at lower doses while the escalation waits."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from pydantic import PlainValidator

from bayesdose._values import Size, Value
from bayesdose.rules._records import as_record


@dataclass(frozen=True)
class Backfill(Value):
    """A patient who finds the escalation's cohort full gets the highest open dose.

    A dose is open if it has been tried, is below the escalation's dose, passes the design's
    safety rule and meets the conditions here.

    Attributes:
        cap: A dose closes once this many patients have been given it, in the escalation and
            backfill together. The cap never restrains the escalation.
        needs_response: Whether a dose opens only after a response at it or at a lower dose.
    """

    _: KW_ONLY
    cap: Size = 12
    needs_response: bool = True


def _as_backfill(value: Any) -> Backfill | None:
    if value is None or value is False:
        return None
    return Backfill() if value is True else as_record(Backfill, value)


#: A plan gives a table of the settings, or `true` for the defaults.
BackfillSetting = Annotated[Backfill | None, PlainValidator(_as_backfill)]
