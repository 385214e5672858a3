"""Mixtures of bivariate normal distributions: the one shape of every prior on a BLRM's (α, β)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtri, softmax

from bayesdose._values import Floats


@dataclass(frozen=True, eq=False)
class NormalMixture:
    """Arrays whose last axis runs over components; `means` and `sds` have rows for α and β."""

    weights: Floats
    means: Floats
    sds: Floats
    correlations: Floats

    @classmethod
    def joined(cls, parts: Sequence["NormalMixture"], weights: Sequence[float]) -> "NormalMixture":
        """A mixture of mixtures, less those with no weight."""
        kept = [(part, weight) for part, weight in zip(parts, weights, strict=True) if weight > 0]
        shares = np.concatenate([part.weights * weight for part, weight in kept])
        names = ("means", "sds", "correlations")
        arrays = (np.concatenate([getattr(part, name) for part, _ in kept], -1) for name in names)
        return cls(shares / shares.sum(), *arrays)

    def at(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """Draws of α and β, one from each row of three numbers strictly between 0 and 1."""
        return self.of_normals(uniforms[:, 0], ndtri(uniforms[:, 1:].T))

    def of_normals(self, choices: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The same from a uniform number, which picks the component, and two rows of normals."""
        pick, (first, second) = np.searchsorted(self.weights.cumsum()[:-1], choices), normals
        rho = self.correlations[pick]
        standard = np.array([first, rho * first + np.sqrt(1 - rho**2) * second])
        alpha, beta = self.means[:, pick] + self.sds[:, pick] * standard
        return alpha, beta

    def log_density(self, alpha: Floats, beta: Floats) -> Floats:
        """The log density at points of any shape."""
        points = np.array([np.ravel(alpha), np.ravel(beta)])
        blocks = np.array_split(points, 1 + points.size * len(self.weights) // 2**19, axis=1)
        values = [logsumexp(self._log_terms(block), axis=0) for block in blocks]
        return np.concatenate(values).reshape(np.shape(alpha))

    def _log_terms(self, points: Floats) -> Floats:
        """Log weight plus log density, by component and point."""
        a, b = (points[:, None] - self.means[..., None]) / self.sds[..., None]
        rho, rest = self.correlations[:, None], 1 - self.correlations**2
        height = np.log(self.weights / (2 * np.pi * self.sds.prod(axis=0) * np.sqrt(rest)))
        return height[:, None] - 0.5 * (b**2 + (a - rho * b) ** 2 / rest[:, None])

    @classmethod
    def fitted(cls, points: Floats, masses: Floats, size: int) -> "NormalMixture":
        """`size` components fitted to weighted points by EM, starting from equal slices of β."""
        order = points[1].argsort(kind="stable")
        points, masses = points[:, order], masses[order] / masses.sum()
        slices = np.minimum((masses.cumsum() * size).astype(int), size - 1)
        shares = 0.01 + (slices == np.arange(size)[:, None])
        for _ in range(150 if size > 1 else 1):
            held = shares * masses
            totals = held.sum(axis=1)
            means = points @ held.T / totals
            a, b = points[:, None] - means[..., None]
            moments = (np.array([a * a, b * b, a * b]) * held).sum(axis=-1) / totals
            sds = np.sqrt(np.maximum(moments[:2], 1e-4))
            rho = np.clip(moments[2] / sds.prod(axis=0), -0.99, 0.99)
            mixture = cls(totals / totals.sum(), means, sds, rho)
            shares = softmax(mixture._log_terms(points), axis=0)
        return mixture
