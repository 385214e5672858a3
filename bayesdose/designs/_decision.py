"""What a design recommends next, and the words that describe a design."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

Action = Literal["escalate", "stay", "deescalate", "suspend", "stop"]
#: The actions that lead to a dose, as they stand before its name.
VERBS = {"escalate": "Escalate to", "stay": "Stay at", "deescalate": "De-escalate to"}


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A design's recommendation.

    Attributes:
        action: "escalate", "stay", "deescalate", "suspend" (wait for follow-up) or "stop".
            With no patients yet it is "stay", at the starting dose.
        next_level: The next cohort's level; None when suspended or stopped.
        reason: Why, in plain words.
        caution: What to check first, if the design escalates on a cohort that is not full.
        current_level: The last cohort's level; None before the first.
        cohort_size: The next cohort's planned size.
        eliminated: Levels that may not be given again.
        stop_reason: "max_patients", "too_toxic", "enough_at_dose" or "mtd_found" when stopped.
        mtd_level: When stopped, the level selected, or None for no MTD.
        probabilities: The chance of each next level; more than one only for a randomised rule.
        details: The numbers behind the decision, such as `expected_penalties` or `estimates`.
    """

    action: Action
    next_level: int | None
    reason: str
    caution: str | None = None
    current_level: int | None = None
    cohort_size: int | None = None
    eliminated: tuple[int, ...] = ()
    stop_reason: str | None = None
    mtd_level: int | None = None
    probabilities: dict[int, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values."""
        return asdict(self)


class Prose(NamedTuple):
    """A design's own rules for a protocol. The first three complete "Escalate if ..." and so on."""

    escalate: str
    stay: str
    deescalate: str
    rules: tuple[str, ...]
    stopping: tuple[str, ...]
    selection: str
