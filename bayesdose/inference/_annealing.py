"""Posteriors that fixed points do not reach, found by sequential Monte Carlo with fixed seeds.

Particles move from a wide t to the posterior through tempered densities. A short run places a
mixture for importance sampling; if that is not enough, independent long runs are the sample.
The density may be an unbiased estimate, since a particle keeps the value that it was given.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import Floats, Ints
from bayesdose.inference._proposals import Mixture, StudentT
from bayesdose.inference._quadrature import normalise
from bayesdose.inference._sobol import sobol_points
from bayesdose.inference._weighted import SETS, WeightedPoints, effective_points, in_runs

LogDensity = Callable[[Floats], Floats]

_BLOCK, _MOST_STAGES = 2**11, 100
_PILOT, _PILOT_MOVES, _PILOT_KEPT = 2**7, 2, 6  # particles for each dimension, moves and sweeps
_ROUNDS, _FITTED = (2**16, 2**18), 2**14
_PARTICLES, _MOVES, _KEPT, _THIN = 2**11, 3, 16, (3, 9)


def evaluated(log_density: LogDensity, points: Floats) -> Floats:
    """The log density, which is −∞ wherever it cannot be computed."""
    with np.errstate(all="ignore"):
        values = log_density(points)
    return np.where(np.isfinite(values), values, -np.inf)


def require_possible(log_weights: Floats) -> None:
    if not np.isfinite(log_weights).any():
        raise InputError("The model gives these data no probability at any of its parameters.")


class _Particles:
    """Equally weighted points of wide^(1 − heat) × density^heat."""

    def __init__(self, log_density: LogDensity, wide: StudentT, size: int, seed: int) -> None:
        self.log_density, self.wide, self.rng = log_density, wide, np.random.default_rng(seed)
        self.points = wide.draw(self.rng, size)
        self.gain = self._gain(self.points)
        self.heat, self.log_integral, self.step = 0.0, 0.0, 0.5
        require_possible(self.gain)

    def _gain(self, points: Floats) -> Floats:
        return evaluated(self.log_density, points) - self.wide.log_density(points)

    def anneal(self, moves: int) -> "_Particles":
        """Raise the heat to 1, by steps that each leave half of the particles effective."""
        size = len(self.points)
        for stage in range(1, _MOST_STAGES + 1):
            rise, needed = 1 - self.heat, np.isfinite(self.gain).sum() / 2
            while stage < _MOST_STAGES and (
                effective_points(normalise(rise * self.gain)[0]) < needed
            ):
                rise *= 0.8
            weights, log_sum = normalise(rise * self.gain)
            self.log_integral += log_sum - np.log(size)
            self.heat = 1.0 if rise == 1 - self.heat else self.heat + rise
            places = (np.arange(size) + self.rng.random()) / size
            kept = np.searchsorted(weights.cumsum()[:-1], places, side="right")
            self.points, self.gain = self.points[kept], self.gain[kept]
            self.move(moves)
            if self.heat == 1:
                break
        return self

    def move(self, times: int) -> None:
        """Each half moves by proposals fitted to the other, so that none is fitted to itself."""
        halves = np.arange(len(self.points)).reshape(2, -1)
        for ours, others in (halves, halves[::-1]):
            mixture = Mixture.fitted(self.points[others], np.full(len(others), 1 / len(others)), 4)
            whole = mixture.parts[-1]
            for _ in range(times):
                self._metropolis(ours, mixture.draw(self.rng, len(ours)), mixture.log_density)
                # A Crank–Nicolson step, which leaves the normal of the whole as it is.
                noise = self.rng.standard_normal((len(ours), len(whole.centre))) @ whole.root.T
                nearer = np.sqrt(1 - self.step**2) * (self.points[ours] - whole.centre)
                proposed = whole.centre + nearer + self.step * noise
                rate = self._metropolis(ours, proposed, lambda x, t=whole: -t.distance(x) / 2)
                self.step = min(self.step * np.exp(rate - 0.3), 1.0)

    def sweeps(self, kept: int, thin: int) -> Floats:
        """The particles continued as Markov chains, with `thin` moves between those kept."""
        points = []
        for _ in range(kept):
            self.move(thin)
            points.append(self.points.copy())
        return np.vstack(points)

    def _metropolis(self, ours: Ints, new: Floats, kept: Callable[..., Floats]) -> float:
        """Accept or refuse proposals that are reversible for the log density `kept`."""
        old, gain = self.points[ours], self._gain(new)
        odds = self.heat * (gain - self.gain[ours]) + kept(old) - kept(new)
        odds += self.wide.log_density(new) - self.wide.log_density(old)
        taken = odds > -self.rng.exponential(size=len(ours))
        self.points[ours[taken]], self.gain[ours[taken]] = new[taken], gain[taken]
        return float(taken.mean())


def annealed_samples(log_density: LogDensity, start: Floats) -> Iterator[WeightedPoints]:
    """Ever more costly samples of a density. `start` has draws by row, to begin looking from."""
    wide = StudentT.around(start)
    particles = _PILOT * int(np.clip(start.shape[1], 8, 32))
    pilot = _Particles(log_density, wide, particles, SETS).anneal(_PILOT_MOVES)
    points = pilot.sweeps(_PILOT_KEPT, 1)
    for size in _ROUNDS:
        mixture = Mixture.fitted(points, np.full(len(points), 1 / len(points)), 20)
        uniforms = sobol_points(2 + points.shape[1], size, scrambling=size)
        blocks = [mixture.at(block) for block in np.split(uniforms, size // _BLOCK)]
        log_weights = np.hstack(
            [evaluated(log_density, b) - mixture.log_density(b) for b in blocks]
        )
        weighted = normalise(log_weights - np.log(size))
        yield (sample := WeightedPoints(np.vstack(blocks), *weighted, in_runs(size)))
        if sample.effective < size / 500:
            break  # no number of points would be enough
        more = sample.points[
            pilot.rng.choice(size, min(int(sample.effective), _FITTED), p=sample.weights)
        ]
        points = np.vstack([points, more])
    yield from _sampled(log_density, wide)


def _sampled(log_density: LogDensity, wide: StudentT) -> Iterator[WeightedPoints]:
    """Each set is a run, continued as Markov chains and weighted by its integral."""
    runs = [_Particles(log_density, wide, _PARTICLES, seed).anneal(_MOVES) for seed in range(SETS)]
    sets = in_runs(SETS * _KEPT * _PARTICLES)
    weighted = normalise(np.array([run.log_integral for run in runs])[sets] - np.log(len(sets)))
    for thin in _THIN:
        yield WeightedPoints(np.vstack([run.sweeps(_KEPT, thin) for run in runs]), *weighted, sets)
