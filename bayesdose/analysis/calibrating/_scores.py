"""Claims set against the true curves: the measures of calibration, and their limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bayesdose._values import Floats, Ints
from bayesdose.analysis.calibrating._claims import Claims
from bayesdose.inference import default_band
from bayesdose.trial import DoseSpace, Grid

if TYPE_CHECKING:
    import xarray as xr

#: Every measure, with its meaning. All but the last are means over the trials with an MTD.
MEASURES = {
    "stated_p_mtd": "mean stated Pr(MTD) of the selected dose",
    "actual_p_mtd": "share of trials whose selected dose is truly closest to the target",
    "gap": "stated less actual Pr(MTD); above 0 is overconfident",
    "set_coverage": "share of trials whose credible set holds the true MTD",
    "set_size": "mean doses in the credible set",
    "interval_coverage": "share of trials whose interval holds the selected dose's true rate",
    "above_interval": "share of trials whose selected dose's true rate is above its interval",
    "bias": "mean of the selected dose's posterior mean less its true rate",
    "brier": "mean Brier score of Pr(MTD) over all doses, from 0 (best) to 2",
    "with_mtd": "share of all trials that have an MTD",
}
#: For two drugs, whose conclusion states this chance too.
BAND_MEASURES = {
    "stated_on_target": "mean stated chance that the selected rate is in the band",
    "actual_on_target": "share of trials whose selected rate is in the band",
}
_BINS = 10


def scores(claims: Claims, curves: Floats, target: float) -> dict[str, NDArray[Any]]:
    """Each measure by trial and model, for trials that all have an MTD.

    The true MTD is the dose closest to the target however toxic it is, since that is what Pr(MTD)
    speaks of. Tied doses are all MTDs, and count as one outcome in the Brier score.
    """
    trial = np.arange(len(curves))
    distance = np.abs(curves - target)
    is_mtd = (distance <= distance.min(axis=1, keepdims=True) + 1e-9)[:, None]
    rate = curves[trial, claims.selected][:, None]
    stated = claims.p_mtd[trial, :, claims.selected]
    right = np.broadcast_to(is_mtd[trial, :, claims.selected], stated.shape)
    on_mtd, elsewhere = (claims.p_mtd * is_mtd).sum(axis=2), claims.p_mtd * ~is_mtd
    return {
        "stated_p_mtd": stated,
        "actual_p_mtd": right,
        "gap": stated - right,
        "set_coverage": (claims.in_set & is_mtd).any(axis=2),
        "set_size": claims.in_set.sum(axis=2),
        "interval_coverage": (claims.lower <= rate) & (rate <= claims.upper),
        "above_interval": rate > claims.upper,
        "bias": claims.mean - rate,
        "brier": (1 - on_mtd) ** 2 + (elsewhere**2).sum(axis=2),
    }


def _band_scores(claims: Claims, curves: Floats, target: float) -> dict[str, NDArray[Any]]:
    (low, high), rate = default_band(target), curves[np.arange(len(curves)), claims.selected]
    inside = np.broadcast_to(((low < rate) & (rate <= high))[:, None], claims.on_target.shape)
    return {"stated_on_target": claims.on_target, "actual_on_target": inside}


def _means(values: Floats, group: Ints, groups: int) -> tuple[Floats, Floats]:
    """Each group's mean and its standard error; NaN where it has too few trials for them."""
    count = np.bincount(group, minlength=groups)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.bincount(group, values, groups) / count
        squares = np.bincount(group, (values - mean[group]) ** 2, groups)
        return mean, np.sqrt(squares / (count * (count - 1)))


def as_dataset(
    claims: Claims,
    curves: Floats,
    target: float,
    models: Sequence[str],
    scenarios: Sequence[Any],
    doses: DoseSpace,
) -> "xr.Dataset":
    """The measures of trials that come scenario by scenario, equally many of each."""
    import pandas as pd
    import xarray as xr

    scenario = np.repeat(np.arange(len(scenarios)), len(curves) // len(scenarios))
    has_mtd = claims.selected >= 0
    kept = np.flatnonzero(has_mtd)
    curves = np.where(doses.open, curves, np.inf)  # a dose never given is not the true MTD
    scored = scores(claims.take(kept), curves[kept], target)
    if isinstance(doses, Grid):
        scored |= _band_scores(claims.take(kept), curves[kept], target)
    sources = {name: (values.T, scenario[kept]) for name, values in scored.items()}
    sources["with_mtd"] = np.tile(has_mtd, (len(models), 1)), scenario
    variables: dict[str, Any] = {}
    for name, (by_model, group) in sources.items():
        about = {"long_name": (MEASURES | BAND_MEASURES)[name]}
        pooled = np.array([_means(values, np.zeros_like(group), 1) for values in by_model])
        apart = np.array([_means(values, group, len(scenarios)) for values in by_model])
        variables[name] = "model", pooled[:, 0, 0], about
        variables[f"{name}_se"] = "model", pooled[:, 1, 0]
        variables[f"{name}_by_scenario"] = ("model", "scenario"), apart[:, 0], about
        variables[f"{name}_by_scenario_se"] = ("model", "scenario"), apart[:, 1]
    variables |= _reliability(scored["stated_p_mtd"].T, scored["actual_p_mtd"].T)
    coordinates = {
        "model": pd.Index(models, dtype=object),
        "scenario": pd.Index(scenarios, dtype=object, tupleize_cols=False),
        "bin": (np.arange(_BINS) + 0.5) / _BINS,
    }
    return xr.Dataset(variables, coordinates, {"trials_with_mtd": len(kept)})


def _reliability(stated: Floats, right: Floats) -> dict[str, Any]:
    """How often the selected dose is right, among trials that state about the same Pr(MTD)."""
    bins = np.minimum((stated * _BINS).astype(int), _BINS - 1)
    claimed = np.array([_means(*pair, _BINS) for pair in zip(stated, bins, strict=True)])
    actual = np.array([_means(*pair, _BINS) for pair in zip(right, bins, strict=True)])
    columns = {
        "bin_trials": np.array([np.bincount(row, minlength=_BINS) for row in bins]),
        "bin_stated": claimed[:, 0],
        "bin_actual": actual[:, 0],
        "bin_actual_se": actual[:, 1],
    }
    return {name: (("model", "bin"), values) for name, values in columns.items()}


@dataclass(frozen=True)
class Limit:
    """The range within which a measure must lie for the claim behind it to hold."""

    measure: str
    low: float
    high: float

    def excess(self, value: float) -> float:
        """How far outside the range `value` is, or 0."""
        return max(0.0, round(self.low - value, 12), round(value - self.high, 12))


def limits(width: float) -> list[Limit]:
    """At a width of 95%: Pr(MTD) within 10 points, the set 92%, the interval 90%, and 5% above."""
    return [
        Limit("gap", -0.1, 0.1),
        Limit("set_coverage", width - 0.03, 1),
        Limit("interval_coverage", width - 0.05, 1),
        Limit("above_interval", 0, 1 - width),
    ]
