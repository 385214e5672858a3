"""A fitted model and its summaries."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesdose._values import Interval, Probability, checked
from bayesdose.inference import IntervalKind, MtdSet, Posterior, default_band
from bayesdose.trial import doses_of, outer_trial

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from bayesdose.models._model import Model


class Fit:
    """A posterior, as `Model.fit` returns it.

    Attributes:
        model: The model.
        trial: The data.
        engine: "mcmc" or "exact".
        diagnostics: The sampler's diagnostics; None for the exact engine.
    """

    def __init__(self, _posterior: Posterior) -> None:
        self._posterior = _posterior
        self.model: Model = _posterior.form.model
        self.trial, self.engine = outer_trial(_posterior.trial), _posterior.engine
        self.diagnostics = _posterior.diagnostics
        if self.diagnostics and _posterior.trial.grid:
            table = self.diagnostics.table.set_axis(doses_of(_posterior.trial).index())
            self.diagnostics = replace(self.diagnostics, table=table)

    def __repr__(self) -> str:
        return f"Fit({self.model!r}, engine={self.engine!r})"

    @property
    def draws(self) -> "xr.DataTree":
        """Draws for ArviZ. The exact engine makes independent ones when first asked."""
        return self._posterior.draws.tree

    @property
    def log_marginal_likelihood(self) -> float:
        """Of the patients' outcomes one by one, from the exact twin under either engine."""
        return self._posterior.twin.log_evidence

    def summary(
        self,
        target: float = 0.3,
        *,
        width: float = 0.95,
        interval: IntervalKind = "eti",
        band: tuple[float, float] | None = None,
    ) -> "pd.DataFrame":
        """The posterior of each dose's DLT rate, indexed by level, or for two drugs by the pair.

        Args:
            target: The target DLT rate.
            width: The probability inside `lower` to `upper`.
            interval: "eti" for equal tails, "hdi" for the shortest interval.
            band: The rates that bound `p_underdose`, `p_on_target` and `p_overdose`;
                by default 0.6 and 1.4 times the target.
        """
        import pandas as pd

        target = checked("target", Probability, target)
        width = checked("width", Probability, width)
        interval = checked("interval", IntervalKind, interval)
        band = checked("band", Interval, default_band(target) if band is None else band)
        columns = self._posterior.columns(target, width, interval, band)
        # From one block, which pandas takes several times as fast as separate columns.
        block = np.array(list(columns.values())).T
        return pd.DataFrame(block, doses_of(self._posterior.trial).index(), list(columns))

    def mtd_set(self, target: float = 0.3, *, width: float = 0.95) -> MtdSet:
        """A credible set for the MTD. For two drugs its levels are pairs."""
        target, width = checked("target", Probability, target), checked("width", Probability, width)
        held = self._posterior.mtd_set(target, width)
        levels = tuple(doses_of(self._posterior.trial).outer(level) for level in held.levels)
        return replace(held, levels=levels)
