"""The Keyboard design (Yan, Mandrekar and Yuan 2017), also called mTPI-2."""

from dataclasses import dataclass

import numpy as np

from bayesdose._values import Floats
from bayesdose.designs.interval._mtpi import MTPI, MtpiRule


@dataclass(frozen=True)
class Keyboard(MTPI):
    """mTPI with the outer intervals cut into keys as wide as the target key, φ1 to φ2.

    A shorter key at either end competes by its mass per unit length.
    """


class KeyboardRule(MtpiRule):
    """The rule of the Keyboard design."""

    design: Keyboard

    def edges(self) -> Floats:
        phi1, phi2 = self.phis
        width = max(phi2 - phi1, 1e-3)
        below, above = np.arange(phi1, 1e-6, -width), np.arange(phi2, 1 - 1e-6, width)
        return np.concatenate([[0], below[::-1], above, [1]])
