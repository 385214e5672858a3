"""The cumulative cohort design (Ivanova, Flournoy and Chung 2007)."""

from dataclasses import KW_ONLY, dataclass

from bayesdose._errors import refusal
from bayesdose._values import Ints, Probability
from bayesdose.designs.interval._interval import IntervalDesign, IntervalRule
from bayesdose.rules import TIE


@dataclass(frozen=True)
class CCD(IntervalDesign):
    """Escalate if y/n ≤ φ - Δ; de-escalate if y/n ≥ φ + Δ.

    Attributes:
        delta: Δ.
    """

    _: KW_ONLY
    delta: Probability = 0.09

    def _check(self) -> None:
        super()._check()
        if self.delta > min(self.target, 1 - self.target):
            raise refusal(
                "target", f"delta = {self.delta:g}: target ± delta must stay within 0 to 1."
            )


class CcdRule(IntervalRule):
    """The rule of the cumulative cohort design."""

    design: CCD

    def direction(self, patients: Ints, dlts: Ints) -> Ints:
        up = dlts <= patients * (self.design.target - self.design.delta) + TIE
        return up.astype(int) - (dlts >= patients * (self.design.target + self.design.delta) - TIE)
