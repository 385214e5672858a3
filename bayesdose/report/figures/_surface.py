"""An analysis of two drugs as heat maps."""

from typing import TYPE_CHECKING

import numpy as np

from bayesdose._wording import setting
from bayesdose.analysis import Analysis, ModelResult, column, results_of, trial_of
from bayesdose.report.figures._heat import COOL, WARM, heat_map
from bayesdose.trial import doses_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Each map's name in `plot`, and the column of the summary that it shows.
MAPS = {"rate": "mean", "overdose": "p_overdose", "on_target": "p_on_target", "mtd": "p_mtd"}


def surface(ax: "Axes", analysis: Analysis, kind: str, model: str | None = None) -> None:
    """One of `MAPS`. With no `model` it is the headline's, and overdosing has the contour."""
    results, trial = results_of(analysis), trial_of(analysis)
    assert results.combination is not None
    record: ModelResult = results.model(model) if model else results.uncertainty_model
    values, (low, high) = column(record.summary, MAPS[kind]), map(setting, results.settings.band)
    titles = {
        "rate": "Estimated DLT rate",
        "overdose": f"Chance of overdosing (over {high})",
        "on_target": f"Chance of a rate from {low} to {high}",
        "mtd": "Chance of being closest to the target",
    }
    inside = None
    if kind == "overdose" and record is results.uncertainty_model:
        inside = np.isin(np.arange(1, trial.levels + 1), results.combination.acceptable)
    if kind == "mtd":
        values = np.where(doses_of(trial).open, values, np.nan)
    heat_map(
        ax,
        trial,
        values,
        titles[kind],
        colours=COOL if kind in ("on_target", "mtd") else WARM,
        top=max(float(np.nanmax(values)), 0.01) if kind == "mtd" else 1.0,
        marked=[record.mtd_level if model else results.mtd.level],
        inside=inside,
        eliminated=column(results.doses, "eliminated") > 0,
    )
