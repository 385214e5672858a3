"""The modified toxicity probability interval design (Ji, Liu, Li and Bekele 2010)."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayesdose._values import Floats, Ints, Probability
from bayesdose.designs.interval._interval import (
    IntervalDesign,
    IntervalRule,
    least_loss,
    require_around,
    unit_masses,
)


@dataclass(frozen=True)
class MTPI(IntervalDesign):
    """Move towards the interval with the most posterior mass per unit length.

    Attributes:
        phi1: The lower end of the proper-dosing interval; the target less 0.05 by default.
        phi2: Its upper end; the target plus 0.05 by default.
    """

    _: KW_ONLY
    phi1: Probability | None = None
    phi2: Probability | None = None

    def _check(self) -> None:
        super()._check()
        require_around(self.target, *self._rule.phis)


class MtpiRule(IntervalRule):
    """The rule of mTPI."""

    design: MTPI

    @property
    def phis(self) -> tuple[float, float]:
        return (
            self.design.phi1 or self.design.target - 0.05,
            self.design.phi2 or self.design.target + 0.05,
        )

    def edges(self) -> Floats:
        return np.array([0, *self.phis, 1])

    def direction(self, patients: Ints, dlts: Ints) -> Ints:
        edges = self.edges()
        masses, proper = (
            unit_masses(edges, patients, dlts),
            int((edges < self.design.target).sum()) - 1,
        )
        return least_loss(-masses[:proper].max(0), -masses[proper], -masses[proper + 1 :].max(0))
