"""Posteriors under a mixture of priors or of models, from those under each member."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, softmax

from bayesdose._values import Floats
from bayesdose.inference import Batch, MonotoneTwin, normalise


def log_shares_of(parts: Sequence[Batch], weights: Sequence[float] | Floats) -> Floats:
    """log(prior weight × evidence), by member and trial."""
    return np.array([part.log_evidence for part in parts]) + np.log(weights)[:, None]


def mixed_batch(parts: Sequence[Batch], weights: Sequence[float] | Floats) -> Batch:
    """The members' posteriors as one, given their prior weights."""
    return batch_of_shares(parts, log_shares_of(parts, weights))


def batch_of_shares(parts: Sequence[Batch], log_shares: Floats) -> Batch:
    """The members' posteriors as one, given `log_shares_of` them."""
    shares = softmax(log_shares, axis=0)
    return Batch(
        np.einsum("mt,mlt->lt", shares, [part.mean for part in parts]),
        np.einsum("mt,mrlt->rlt", shares, [part.above for part in parts]),
        logsumexp(log_shares, axis=0),
    )


class MixedTwin(MonotoneTwin):
    """The posterior under a mixture of priors on the same parameters.

    Attributes:
        shares: Each prior's weight after the data.
    """

    def __init__(self, twins: Sequence[MonotoneTwin], weights: Sequence[float] | Floats) -> None:
        self.twins = twins
        evidence = np.array([twin.log_evidence for twin in twins])
        with np.errstate(divide="ignore"):
            self.shares, self.log_evidence = normalise(evidence + np.log(weights))
        self.mean = self._mix([twin.mean for twin in twins])
        self.square = self._mix([twin.square for twin in twins])
        self.error = float(self.shares @ [twin.error for twin in twins])
        # A small share is no excuse, since an imprecise member may have understated its own.
        self.problem = next((twin.problem for twin in twins if twin.problem), "")

    def _mix(self, values: list[Floats]) -> Floats:
        return np.tensordot(self.shares, values, axes=1)

    def cdf(self, logits: Floats) -> Floats:
        return self._mix([twin.cdf(logits) for twin in self.twins])

    def mtd_beyond(self, target: float) -> Floats:
        return self._mix([twin.mtd_beyond(target) for twin in self.twins])

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        sizes, order = rng.multinomial(size, self.shares), rng.permutation(size)
        parts = [twin.draw(rng, k) for twin, k in zip(self.twins, sizes, strict=True)]
        return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
