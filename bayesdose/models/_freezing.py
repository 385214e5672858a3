"""A hierarchical prior as a few rounded BLRM components, with their gap from it."""

from dataclasses import replace

import numpy as np
from scipy.special import logit, ndtr

from bayesdose._values import Floats
from bayesdose.models._blrm import BLRM
from bayesdose.models._blrm_mixture import BLRMMixture, MixtureForm
from bayesdose.models._history import slope_of
from bayesdose.models._meta_analysis import MetaAnalysis
from bayesdose.models._normal_mixture import NormalMixture

_MOST_COMPONENTS, _CLOSE_ENOUGH = 4, 0.01
_RATES = np.array([0.16, 0.33, *np.arange(1, 20) / 20])


def frozen(history: MetaAnalysis, exchangeable: float, log_doses: Floats) -> BLRMMixture:
    """The fewest components within 0.01 of the full prior at these doses, or else the closest."""
    plain, masses = history.hierarchy.plain, np.exp(history.log_masses)
    logits = history.curves[0] + slope_of(history.curves[1]) * log_doses[:, None]
    full = exchangeable * np.array([(logits > logit(rate)) @ masses for rate in _RATES])
    full += (1 - exchangeable) * _above(BLRMMixture([plain], [1]), log_doses)
    lattice = history.lattice(np.array([0.22, 0.11]))
    kept = lattice.masses > 1e-7
    points, masses = lattice.points[:, kept], lattice.masses[kept]
    candidates: list[tuple[float, BLRMMixture]] = []
    for size in range(1, _MOST_COMPONENTS + 1):
        mixture = _rounded(NormalMixture.fitted(points, masses, size), plain, exchangeable)
        gap = float(np.abs(_above(mixture, log_doses) - full).max())
        candidates.append((gap, mixture))
        if gap <= _CLOSE_ENOUGH:
            break
    gap, mixture = min(candidates, key=lambda candidate: candidate[0])
    return replace(mixture, gap=float(np.ceil(gap * 1000) / 1000))


def _rounded(fit: NormalMixture, plain: BLRM, exchangeable: float) -> BLRMMixture:
    """Heaviest first, to three decimals, and last the weak component as it was given."""
    weights = (fit.weights * exchangeable).round(3)
    first, *rest = np.argsort(-fit.weights, kind="stable")
    order = [first, *(k for k in rest if weights[k] > 0)]
    weights[first] = float(f"{exchangeable - weights[rest].sum():.12g}")
    means, sds = np.clip(fit.means, -20, 20).round(3), np.clip(fit.sds, 0.01, 10).round(3)
    rho = fit.correlations.round(3)
    components = [
        BLRM(plain.reference_dose, means[:, k].tolist(), sds[:, k].tolist(), rho[k]) for k in order
    ]
    if exchangeable == 1:
        return BLRMMixture(components, weights[order].tolist())
    weak = float(f"{1 - exchangeable:.12g}")
    return BLRMMixture([*components, plain], [*weights[order], weak])


def _above(mixture: BLRMMixture, log_doses: Floats) -> Floats:
    """The prior Pr(p > rate) by rate and dose. Given β it is a normal tail."""
    prior, z = MixtureForm(mixture).normals, np.linspace(-6, 6, 601)[:, None]
    masses = np.exp(-(z**2) / 2) * prior.weights
    centre = prior.means[0] + prior.correlations * prior.sds[0] * z
    logits = centre + slope_of(prior.means[1] + prior.sds[1] * z) * log_doses[:, None, None]
    sd = prior.sds[0] * np.sqrt(1 - prior.correlations**2)
    tails = [(ndtr((logits - logit(rate)) / sd) * masses).sum(axis=(1, 2)) for rate in _RATES]
    return np.array(tails) / masses.sum()
