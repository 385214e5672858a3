"""One patient."""

from dataclasses import KW_ONLY, dataclass

from bayesdose.trial._outcomes import Stage


@dataclass(frozen=True)
class Patient:
    """One patient. Times are in assessment windows, so 1 is a full window.

    Attributes:
        id: The patient's identifier, as text.
        level: The dose level given, from 1.
        dlt: Whether a dose-limiting toxicity was seen within the window.
        evaluable: False for a patient who is listed but left out of every count.
        cohort: The cohort's position in the trial, from 1, if known.
        follow_up: The share of the window observed. Below 1 and with no DLT means pending.
        start: Time from the trial's first dose to this patient's, if known.
        onset: Time from this patient's first dose to the DLT, if known.
        response: Whether the tumour responded; None if that is pending or was not assessed.
        response_time: Time from this patient's first dose to when `response` was known.
        stage: "escalation", or "backfill" or "expansion" for a patient who counts in estimates
            but never sets the current dose.
    """

    id: str
    level: int
    dlt: bool
    _: KW_ONLY
    evaluable: bool = True
    cohort: int | None = None
    follow_up: float = 1.0
    start: float | None = None
    onset: float | None = None
    response: bool | None = None
    response_time: float | None = None
    stage: Stage = "escalation"

    @property
    def pending(self) -> bool:
        """Still inside the window, with no DLT so far."""
        return self.evaluable and not self.dlt and self.follow_up < 1
