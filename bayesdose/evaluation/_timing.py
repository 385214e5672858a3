"""When patients arrive and when their DLTs show."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Literal

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import Floats, Positive, Probability, Value, between


@dataclass(frozen=True)
class Timing(Value):
    """The clock of a simulation. Use any one unit of time throughout; durations come back in it.

    Attributes:
        window: The length of the assessment window.
        accrual_rate: Patients arriving per unit of time.
        accrual: The gaps between arrivals: "poisson" (exponential), "uniform" (from 0 to twice
            the mean) or "fixed".
        onset: The time to a DLT: "uniform" over the window, or "weibull", scaled for each dose
            so that the chance of a DLT within the window is the dose's true rate.
        shape: The Weibull's shape.
        late_share: In place of a shape, the share of DLTs that fall in the window's second half.
        unevaluable: The chance that a patient drops out, at a time uniform over the window.
        unit: The unit's name, for displays.
        response_after: For backfill and BOIN12, the time from a first dose until a response is
            assessed; by default one window.
    """

    window: Positive
    accrual_rate: Positive
    _: KW_ONLY
    accrual: Literal["poisson", "uniform", "fixed"] = "poisson"
    onset: Literal["uniform", "weibull"] = "uniform"
    shape: Annotated[float, between(0.05, 50)] | None = None
    late_share: Probability | None = None
    unevaluable: Annotated[float, between(0, 0.9)] = 0.0
    unit: str = "days"
    response_after: Positive | None = None

    def _check(self) -> None:
        given = (self.shape is not None) + (self.late_share is not None)
        if self.onset == "weibull" and given != 1:
            raise InputError("onset = 'weibull' needs either shape or late_share.")
        if self.onset == "uniform" and given:
            raise InputError("shape and late_share need onset = 'weibull'.")
        if not 1e-3 <= self.window * self.accrual_rate <= 500:
            raise InputError(
                f"{self.window * self.accrual_rate:g} patients would arrive per window; the range "
                "is 0.001 to 500. Are window and accrual_rate in the same unit of time?"
            )


def arrival_gaps(timing: Timing, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Times between arrivals, in windows."""
    mean = 1 / (timing.accrual_rate * timing.window)
    if timing.accrual == "fixed":
        return np.full(shape, mean)
    if timing.accrual == "poisson":
        return rng.exponential(mean, shape)
    return rng.uniform(0, 2 * mean, shape)


def dlt_onset(timing: Timing, tolerance: Floats, rate: Floats) -> Floats:
    """Time to DLT, in windows, of patients whose uniform `tolerance` is below `rate`."""
    if timing.onset == "uniform":
        return tolerance / rate
    rate = np.minimum(rate, 1 - 1e-12)
    hazard = np.log1p(-rate)
    shape = timing.shape or np.log2(hazard / np.log1p(-rate * (1 - (timing.late_share or 0))))
    return np.minimum((np.log1p(-tolerance) / hazard) ** (1 / shape), 1)
