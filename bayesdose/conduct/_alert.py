"""What must be read before a recommended dose."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Alert:
    """A reason to doubt a recommendation. It never changes the design's own dose.

    Attributes:
        name: Its kind, such as "rises_from_toxic_dose". The manual lists them.
        message: What was seen, and the more cautious choice.
    """

    name: str
    message: str
