"""The settings of guards: limits that a protocol puts on any design's own rule."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from bayesdose._limits import MAX_PATIENTS
from bayesdose._values import Positive, Probability, Share, Value
from bayesdose.rules._records import as_record


def _as_fewest(value: Any) -> Any:
    if value in (None, "cohort") or (type(value) is int and 1 <= value <= MAX_PATIENTS):
        return value
    raise ValueError('must be a number of patients, or "cohort"')


@dataclass(frozen=True)
class Guards(Value):
    """Limits on a design's own rule. They use no prior, and only ever lower a dose.

    Where one bars the design's choice, the next cohort gets the highest dose below it that all
    allow. To rise is to go to a dose that is not known to be at most as toxic as the current one.
    None or False turns a guard off.

    Attributes:
        elimination_cutoff: A dose with three or more patients is eliminated, with all above it,
            if Pr(p > target) exceeds this under a uniform prior. A design's own rule holds too.
        hold_above_target: Never rise from a dose whose observed DLT rate is above the target.
        min_evaluable: The fewest patients with an outcome at a dose before rising from it. With
            "cohort", it is a full cohort, pending or not, and only the missing patients are added.
        min_follow_up: While patients at a dose are pending, rise from it only once one has been
            free of DLT for this share of the window.
        no_skipping: Never go more than one level above the doses given so far.
        max_increase: The largest increase over the highest dose given so far; 1 is a doubling.
            For two drugs, it holds for each.
    """

    _: KW_ONLY
    elimination_cutoff: Probability | None = 0.95
    hold_above_target: bool = True
    min_evaluable: Annotated[int | Literal["cohort"] | None, PlainValidator(_as_fewest)] = "cohort"
    min_follow_up: Share | None = 1.0
    no_skipping: bool = True
    max_increase: Positive | None = None


def _as_guards(value: Any) -> Guards | None:
    if value is None or value is False:
        return None
    if isinstance(value, Mapping):
        value = {key: None if item == "none" else item for key, item in value.items()}
    return Guards() if value is True else as_record(Guards, value)


#: A plan gives a table of the settings, or `true` for the defaults.
GuardsSetting = Annotated[Guards | None, PlainValidator(_as_guards)]
