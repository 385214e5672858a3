"""The Keyboard design (Yan, Mandrekar and Yuan 2017), also called mTPI-2."""

from dataclasses import dataclass

import numpy as np

from bayesdose._values import Floats
from bayesdose._wording import setting
from bayesdose.designs._mtpi import MTPI


@dataclass(frozen=True)
class Keyboard(MTPI):
    """mTPI with the outer intervals cut into keys as wide as the target key, φ1 to φ2.

    A shorter key at either end competes by its mass per unit length.
    """

    _title = "Keyboard"
    _citation = "yan2017"

    def _edges(self) -> Floats:
        phi1, phi2 = self._phis
        width = max(phi2 - phi1, 1e-3)
        below, above = np.arange(phi1, 1e-6, -width), np.arange(phi2, 1 - 1e-6, width)
        return np.concatenate([[0], below[::-1], above, [1]])

    def _principle(self) -> str:
        phi1, phi2 = (setting(phi) for phi in self._phis)
        return (
            f"The DLT rates are cut into keys as wide as the target key, {phi1} to {phi2}. "
            "The table moves towards the key with the most posterior probability."
        )
