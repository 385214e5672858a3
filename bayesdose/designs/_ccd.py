"""The cumulative cohort design (Ivanova, Flournoy and Chung 2007)."""

from dataclasses import KW_ONLY, dataclass

from bayesdose._errors import InputError
from bayesdose._values import Ints, Probability
from bayesdose._wording import setting
from bayesdose.designs._interval import TIE, IntervalDesign


@dataclass(frozen=True)
class CCD(IntervalDesign):
    """Escalate if y/n ≤ φ - Δ; de-escalate if y/n ≥ φ + Δ.

    Attributes:
        delta: Δ.
    """

    _: KW_ONLY
    delta: Probability = 0.09

    _title = "CCD"
    _citation = "ivanova2007"

    def _check(self) -> None:
        super()._check()
        if self.delta > min(self.target, 1 - self.target):
            raise InputError(f"delta = {self.delta:g}: target ± delta must stay within 0 to 1.")

    def _direction(self, patients: Ints, dlts: Ints) -> Ints:
        up = dlts <= patients * (self.target - self.delta) + TIE
        return up.astype(int) - (dlts >= patients * (self.target + self.delta) - TIE)

    def _principle(self) -> str:
        return (
            f"The table escalates at an observed DLT rate of {setting(self.target - self.delta)} "
            f"or less and de-escalates at {setting(self.target + self.delta)} or more."
        )
