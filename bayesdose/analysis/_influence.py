"""ArviZ's importance-sampling checks of a fit: leave-one-out and power scaling."""

import warnings

import numpy as np

from bayesdose.analysis._json import Record
from bayesdose.models._draws import patient_kinds
from bayesdose.models._fit import Fit

#: Kallioinen et al. (2024) call a larger distance sensitive.
POWER_SCALING_LIMIT = 0.05
PARETO_LIMIT = 0.7
_FEWEST_DRAWS = 100


def leave_one_out(fit: Fit) -> Record | None:
    """PSIS-LOO by patient. Patients with the same dose, outcome and follow-up share one term."""
    import arviz_stats
    import xarray as xr

    by_kind, kind, _ = patient_kinds(fit._logits, fit.trial)
    if not kind.size or fit._rates.shape[1] < _FEWEST_DRAWS:
        return None
    # A likelihood that does not vary over the draws needs no reweighting, and has no tail to fit.
    varies = np.ptp(by_kind, axis=(0, 1)) > 1e-9
    elpd, shape = by_kind.mean(axis=(0, 1)), np.zeros(len(varies))
    if varies.any():
        group = xr.Dataset({"dlts": (("chain", "draw", "kind"), by_kind[..., varies])})
        efficiency = fit.diagnostics.ess_bulk / fit._rates.shape[1] if fit.diagnostics else 1.0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # high Pareto shapes are counted below
            result = arviz_stats.loo(
                xr.DataTree.from_dict({"posterior": group, "log_likelihood": group}),
                pointwise=True,
                reff=float(np.clip(np.nan_to_num(efficiency), 0.01, 1)),
            )
        elpd[varies], shape[varies] = result.elpd_i.values, result.pareto_k.values
    return {
        "elpd": float(elpd[kind].sum()),
        "se": float(np.sqrt(len(kind) * elpd[kind].var())),
        "unreliable_patients": int((~(shape[kind] <= PARETO_LIMIT)).sum()),
    }


def power_scaling(fit: Fit, level: int | None) -> Record | None:
    """How far the DLT rate at `level` moves when the prior, or the likelihood, is tempered."""
    import arviz_stats

    if level is None or "log_prior" not in fit.draws or fit._rates.shape[1] < _FEWEST_DRAWS:
        return None
    tree = fit.draws.copy()
    tree["posterior"] = tree["posterior"].to_dataset()[["p"]].isel(dose=level - 1, drop=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ArviZ warns of high Pareto shapes, as in LOO
        prior, likelihood = (
            float(arviz_stats.psense(tree, var_names=["p"], group=group)["p"])
            for group in ("prior", "likelihood")
        )
    if prior < POWER_SCALING_LIMIT:
        diagnosis = "little prior influence"
    elif likelihood < POWER_SCALING_LIMIT:
        diagnosis = "strong prior, weak data"
    else:
        diagnosis = "prior and data both matter"
    return {"level": level, "prior": prior, "likelihood": likelihood, "diagnosis": diagnosis}
