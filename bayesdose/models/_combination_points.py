"""Points of the combination BLRM: fixed ones of its prior, and adapted ones of all its data.

A fixed point comes from twelve uniform numbers. The first four give what trials share: each drug's
μ, τ and ρ, and the interaction's mean and τ. The other eight give one trial's own parameters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from bayesdose._values import Floats, Ints
from bayesdose.inference import (
    SETS,
    WeightedPoints,
    annealed_samples,
    in_runs,
    log_normal,
    normalise,
    sobol_points,
)
from bayesdose.models._combination_prior import OWN, SHARED, CombinationPrior
from bayesdose.models._combination_surface import Surface
from bayesdose.models._meta_analysis import meta_analysis
from bayesdose.trial import Trial

_SWAPPED = [1, 0, 2, 3, 7, 8, 9, 4, 5, 6, 10, 11]
# The first dimensions of a Sobol sequence are the most even, so the five parameters have those.
_DIMENSIONS = [5, 6, 7, 11, 8, 0, 3, 9, 1, 4, 10, 2]
_SHARED_POINTS, _INNER, _ENOUGH_SHARED = (2**17, 2**19), 6, 20_000
_CHOICES, _NORMALS = [0, 3, 6], [1, 2, 4, 5, 7]


@lru_cache(maxsize=3)
def _uniforms(size: int) -> Floats:
    """Sobol points by column. Each comes again with the drugs swapped, so neither is favoured."""
    half = sobol_points(len(_SWAPPED), size // 2).T[_DIMENSIONS] + 2.0**-31
    return np.hstack([half, half[_SWAPPED]])


def _shared_at(prior: CombinationPrior, uniforms: Floats) -> Floats:
    """The shared rows given the single-agent trials, from four rows of uniform numbers."""
    drugs = [
        meta_analysis(drug.hierarchy).standard_at(row)
        if drug.hierarchy
        else np.zeros((5, len(row)))
        for drug, row in zip(prior.drugs, uniforms[:2], strict=True)
    ]
    return np.vstack([*drugs, ndtri(uniforms[2:])])


def _at(prior: CombinationPrior, shared: Floats, own: Floats, weights: Sequence[float]) -> Floats:
    return prior.at(shared, own[_CHOICES], ndtri(own[_NORMALS]), weights)


@lru_cache(maxsize=4)
def prior_points(prior: CombinationPrior, size: int) -> tuple[Floats, Ints]:
    """Equally weighted points, with a row for each parameter; and their sets."""
    uniforms = _uniforms(size)
    if prior.earlier:
        # Each set has shared points of its own, so that their error shows too.
        candidates = after_earlier(prior)
        picks = np.searchsorted(candidates.weights.cumsum()[:-1], uniforms[2])
        shared, sets = candidates.points[picks].T, (uniforms[2] * SETS).astype(np.intp)
    else:
        shared, sets = _shared_at(prior, uniforms[:4]), np.tile(in_runs(size // 2), 2)
    return _at(prior, shared, uniforms[4:], prior.weights), sets


@lru_cache(maxsize=4)
def after_earlier(prior: CombinationPrior) -> WeightedPoints:
    """The shared rows given all history, and the marginal likelihood of its combinations."""
    for size in _SHARED_POINTS:
        shared = _shared_at(prior, _uniforms(size)[:4])
        rng, total = np.random.default_rng(0), np.full(size, -np.log(size))
        for trial, surface in prior.earlier:
            draws = (rng.uniform(1e-12, 1, (OWN, size)) for _ in range(_INNER))
            points = (_at(prior, shared, own, prior.earlier_weights) for own in draws)
            total += logsumexp([surface.log_likelihood(trial, p) for p in points], 0, 1 / _INNER)
        sample = WeightedPoints(shared.T, *normalise(total), in_runs(size))
        if sample.effective >= _ENOUGH_SHARED:
            return sample
        if sample.effective / size < _ENOUGH_SHARED / _SHARED_POINTS[-1]:
            break
    joint = _Joint(prior, [(*old, prior.earlier_weights) for old in prior.earlier])
    for sample in joint.samples():
        if sample.effective >= _ENOUGH_SHARED:
            break
    return replace(sample, points=joint.rows(sample.points)[:SHARED].T.copy())


def adapted_samples(
    prior: CombinationPrior, surface: Surface, trial: Trial
) -> Iterator[WeightedPoints]:
    """Ever more costly samples of this trial's parameters, given its data and all history."""
    earlier = [(*old, prior.earlier_weights) for old in prior.earlier]
    joint = _Joint(prior, [(trial, surface, prior.weights), *earlier])
    history = after_earlier(prior).log_integral if earlier else 0.0
    for sample in joint.samples():
        ours = joint.parameters(joint.rows(sample.points), 0)
        yield replace(sample, points=ours.T, log_integral=sample.log_integral - history)


class _Joint:
    """The posterior of what trials share and of each trial of the combination.

    Its rows are standard normal a priori: the shared ones, and then each trial's three choices and
    five normals. A point leaves out those on which nothing depends.
    """

    def __init__(
        self, prior: CombinationPrior, trials: list[tuple[Trial, Surface, tuple[float, ...]]]
    ) -> None:
        self.prior, self.trials, self.rng = prior, trials, np.random.default_rng(0)
        varies = [*(bool(drug.hierarchy) for drug in prior.drugs), prior.interaction.tau_median > 0]
        mixed = [*(len(drug.alone.weights) > 1 for drug in prior.drugs), False]
        used = np.repeat(varies, [5, 5, 2]).tolist()
        for *_, weights in trials:
            parts = zip(varies, weights, mixed, strict=True)
            used += [(shared and 0 < w < 1) or mixture for shared, w, mixture in parts] + [True] * 5
        self.used = np.array(used)

    def rows(self, points: Floats) -> Floats:
        rows = np.zeros((len(self.used), len(points)))
        rows[self.used] = points.T
        return rows

    def parameters(self, rows: Floats, k: int) -> Floats:
        """Those of trial `k`."""
        own = rows[SHARED + OWN * k :][:OWN]
        choices = np.minimum(ndtr(own[:3]), 1 - 1e-12)
        return self.prior.at(rows[:SHARED], choices, own[3:], self.trials[k][2])

    def _log_density(self, points: Floats) -> Floats:
        rows, total = self.rows(points), log_normal(points, 0, 1).sum(axis=1)
        for drug, standard in zip(self.prior.drugs, (rows[:5], rows[5:10]), strict=True):
            if drug.hierarchy:
                history = meta_analysis(drug.hierarchy)
                total += history.log_likelihood(drug.hierarchy.shared(standard), self.rng)
                total -= history.log_evidence
        for k, (trial, surface, _) in enumerate(self.trials):
            total += surface.log_likelihood(trial, self.parameters(rows, k))
        return total

    def samples(self) -> Iterator[WeightedPoints]:
        start = self.rng.standard_normal((len(self.used), 2**11))
        start[:SHARED] = _shared_at(self.prior, _uniforms(2**11)[:4])
        return annealed_samples(self._log_density, start[self.used].T)
