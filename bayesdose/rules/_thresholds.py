"""Counts of DLTs at which a rule changes its mind."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import betainc

from bayesdose._values import Bools, Ints

#: Closer than this is a tie, whatever the rounding of the two sides.
TIE = 1e-9


def fewest(holds: Callable[[Ints, Ints], Bools], patients: Ints) -> Ints:
    """The least y for which `holds(n, y)`, by bisection; n + 1 if there is none."""
    low, high = np.zeros_like(patients), patients + 1
    while (active := low < high).any():
        middle = (low + high) // 2
        enough = holds(patients, np.minimum(middle, patients))
        low, high = np.where(active & ~enough, middle + 1, low), np.where(enough, middle, high)
    return high


def chance_above(target: float, patients: Any, dlts: Any) -> Any:
    """Pr(p > target) under a uniform prior."""
    return betainc(patients - dlts + 1, dlts + 1, 1 - target)


def eliminating_dlts(target: float, cutoff: float | None, patients: Ints) -> Ints:
    """BOIN's rule: the fewest DLTs that eliminate a dose; one more than `patients` if none do."""
    if cutoff is None:
        return patients + 1
    return fewest(lambda n, y: (n > 2) & (chance_above(target, n, y) > cutoff), patients)
