"""The modified toxicity probability interval design (Ji, Liu, Li and Bekele 2010)."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayesdose._values import Floats, Ints, Probability
from bayesdose._wording import setting
from bayesdose.designs._interval import IntervalDesign, least_loss, require_around, unit_masses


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

    _title = "mTPI"
    _citation = "ji2010"

    def _check(self) -> None:
        super()._check()
        require_around(self.target, *self._phis)

    @property
    def _phis(self) -> tuple[float, float]:
        return self.phi1 or self.target - 0.05, self.phi2 or self.target + 0.05

    def _edges(self) -> Floats:
        return np.array([0, *self._phis, 1])

    def _direction(self, patients: Ints, dlts: Ints) -> Ints:
        edges = self._edges()
        masses, proper = unit_masses(edges, patients, dlts), int((edges < self.target).sum()) - 1
        return least_loss(-masses[:proper].max(0), -masses[proper], -masses[proper + 1 :].max(0))

    def _principle(self) -> str:
        phi1, phi2 = (setting(phi) for phi in self._phis)
        return (
            f"The table follows whichever of the intervals below {phi1}, from {phi1} to {phi2}, "
            f"and above {phi2} has the most posterior probability per unit length."
        )
