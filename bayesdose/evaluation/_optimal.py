"""The non-parametric optimal benchmark (O'Quigley, Paoletti and Maccario 2002)."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import bdtr

from bayesdose._values import Floats, Probability, Size, checked
from bayesdose.evaluation._engine import binomial
from bayesdose.evaluation._metrics import true_mtd
from bayesdose.evaluation._scenarios import Scenarios, named_scenarios

if TYPE_CHECKING:
    import xarray as xr


def optimal_benchmark(target: float, patients: int, scenarios: Scenarios) -> "xr.Dataset":
    """How often each dose would be selected if every patient's outcome were known at every dose.

    It is computed exactly, and is a ceiling for designs that assume nothing about the curve. It
    always selects a dose, so `correct_selection` is NaN where every dose is too toxic.
    """
    import xarray as xr

    target, patients = checked("target", Probability, target), checked("patients", Size, patients)
    names, toxicity = named_scenarios(scenarios)
    selected = np.array([_selection(curve, target, patients) for curve in toxicity])
    mtd = true_mtd(toxicity, target)
    correct = np.where(mtd.any(axis=1), (selected * mtd).sum(axis=1), np.nan)
    return xr.Dataset(
        {"selected": (("scenario", "level"), selected), "correct_selection": ("scenario", correct)},
        {"scenario": names, "level": np.arange(1, toxicity.shape[1] + 1)},
    )


def _selection(curve: Floats, target: float, patients: int) -> Floats:
    """The MTD is above level j when the DLT counts at j and j + 1 sum to less than 2Nφ.

    Every patient toxic at j is toxic at j + 1, so given the first count the rest is binomial.
    """
    order = np.argsort(curve, kind="stable")
    low, high = curve[order][:-1], curve[order][1:]
    first = np.arange(patients + 1)
    room = np.minimum(np.ceil(2 * patients * target - 2 * first - 1e-9) - 1, patients - first)
    extra = ((high - low) / np.maximum(1 - low, 1e-300))[:, None]
    within = np.where(room >= 0, bdtr(np.maximum(room, 0), patients - first, extra), 0)
    beyond = np.concatenate([[1], (binomial(patients, low) * within).sum(axis=1), [0]])
    return np.maximum(-np.diff(beyond), 0)[np.argsort(order)]
