"""The one result type of every check."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Status = Literal["pass", "caution", "fail"]


@dataclass(frozen=True)
class Check:
    """A question about a result, and its answer.

    Attributes:
        name: A stable key for programs.
        title: What was checked, for people.
        status: "pass", "caution" or "fail".
        message: What that means for the conclusion, in plain words.
    """

    name: str
    title: str
    status: Status
    message: str


def any_failed(checks: Iterable[Check]) -> bool:
    """Whether some check has the status "fail"."""
    return any(check.status == "fail" for check in checks)
