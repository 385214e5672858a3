"""Densities that are easy to draw from, fitted to weighted points."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, gammaln, ndtri, softmax

from bayesdose._values import Floats
from bayesdose.inference._sobol import sobol_points
from bayesdose.inference._weighted import effective_points

_DEGREES, _MIXTURE_DEGREES, _MOST_PARTS = 5, 12, 10


@lru_cache(maxsize=16)
def _standard_t(size: int, dimensions: int) -> Floats:
    uniform = sobol_points(dimensions + 1, size).clip(1e-12, 1 - 1e-12)
    return ndtri(uniform[:, 1:]) * np.sqrt(_DEGREES / chdtri(_DEGREES, uniform[:, :1]))


@dataclass(frozen=True)
class StudentT:
    """A multivariate t. Points are by row."""

    centre: Floats
    root: Floats
    degrees: int = _DEGREES

    @classmethod
    def fitted(cls, points: Floats, weights: Floats) -> "StudentT":
        centre = weights @ points
        spread = (points - centre).T * weights @ (points - centre)
        return cls(centre, np.linalg.cholesky(spread + np.diag(1e-6 * np.diag(spread) + 1e-12)))

    @classmethod
    def around(cls, draws: Floats) -> "StudentT":
        """From quantiles rather than moments, which a heavy-tailed prior lacks."""
        low, centre, high = np.quantile(draws, [0.1, 0.5, 0.9], axis=0)
        return cls(centre, np.diag(np.maximum((high - low) / 2.5, 1e-9)))

    def points(self, size: int) -> Floats:
        """Fixed Sobol points, at the default degrees of freedom."""
        return self.centre + _standard_t(size, len(self.centre)) @ self.root.T

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        normal = rng.standard_normal((size, len(self.centre)))
        stretch = np.sqrt(self.degrees / rng.chisquare(self.degrees, (size, 1)))
        return self.centre + stretch * normal @ self.root.T

    def distance(self, points: Floats) -> Floats:
        """The squared Mahalanobis distance from the centre."""
        standard = (points - self.centre) @ np.linalg.inv(self.root).T
        return np.einsum("pd,pd->p", standard, standard)

    def log_density(self, points: Floats) -> Floats:
        dimensions, degrees = len(self.centre), self.degrees
        power = (degrees + dimensions) / 2
        constant = gammaln(power) - gammaln(degrees / 2) - dimensions / 2 * np.log(degrees * np.pi)
        constant -= np.log(np.diag(self.root)).sum()
        return constant - power * np.log1p(self.distance(points) / degrees)


@dataclass(frozen=True)
class Mixture:
    """Multivariate t's, which can follow a curved ridge or several modes."""

    parts: list[StudentT]
    shares: Floats

    @classmethod
    def fitted(cls, points: Floats, weights: Floats, steps: int) -> "Mixture":
        """By EM, from slices of the longest axis. A last, wider part covers them all."""
        whole, effective = StudentT.fitted(points, weights), effective_points(weights)
        dimensions, spread = points.shape[1], whole.root @ whole.root.T
        size = int(np.clip(effective / (20 * dimensions), 1, _MOST_PARTS))
        order = (points @ np.linalg.eigh(spread)[1][:, -1]).argsort(kind="stable")
        slices = np.empty(len(points), int)
        slices[order] = np.minimum(weights[order].cumsum() * size, size - 1)
        held = (0.01 + (slices == np.arange(size)[:, None])) * weights
        for _ in range(steps if size > 1 else 1):
            shares, parts = held.sum(axis=1) / held.sum(), []
            for row, share in zip(held, shares, strict=True):
                part = StudentT.fitted(points, row / row.sum())
                # A part with few points borrows its shape from the whole.
                own = share * effective / (share * effective + dimensions / 2)
                root = np.linalg.cholesky(own * part.root @ part.root.T + (1 - own) * spread)
                parts.append(StudentT(part.centre, root, _MIXTURE_DEGREES))
            held = (softmax(cls(parts, shares).log_terms(points), axis=0) + 1e-12) * weights
        shares = 0.8 * shares + 0.1 / size
        return cls([*parts, StudentT(whole.centre, 1.1 * whole.root)], np.append(shares, 0.1))

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        sizes = rng.multinomial(size, self.shares)
        drawn = np.vstack([part.draw(rng, k) for part, k in zip(self.parts, sizes, strict=True)])
        return drawn[rng.permutation(size)]

    def at(self, uniforms: Floats) -> Floats:
        """Points from rows of uniform numbers, of which the first two pick a part and a stretch."""
        picks, uniforms = (
            np.searchsorted(self.shares.cumsum()[:-1], uniforms[:, 0]),
            uniforms + 2.0**-31,
        )
        points = ndtri(uniforms[:, 2:])
        for k, part in enumerate(self.parts):
            stretch = np.sqrt(part.degrees / chdtri(part.degrees, uniforms[picks == k, 1:2]))
            points[picks == k] = part.centre + stretch * points[picks == k] @ part.root.T
        return points

    def log_terms(self, points: Floats) -> Floats:
        return np.log(self.shares)[:, None] + [part.log_density(points) for part in self.parts]

    def log_density(self, points: Floats) -> Floats:
        terms = self.log_terms(points)
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))
