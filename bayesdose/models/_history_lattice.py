"""Weighted points of a prior on (α, β), gathered on a grid that many trials share."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.special import logit, xlogy

from bayesdose._values import Bools, Floats
from bayesdose.inference import (
    FEWEST_POINTS,
    MAX_TAIL_ERROR,
    SETS,
    Batch,
    Counts,
    in_runs,
    log_likelihood,
    log_rates,
    set_error,
    share_below,
)
from bayesdose.models._history import slope_of
from bayesdose.models._mixing import mixed_batch

# This many independent points leave no tail chance with more than the largest error.
_PLENTY = 0.25 / MAX_TAIL_ERROR**2
_SPAN = 2**30


class HistoryLattice:
    """A prior as masses on some of the nodes of an even grid.

    Args:
        curves: Rows of α and β, with each set's points in a run.
        far: Whether the points reach far into the tails. The prior is steep there, and sharing a
            point among the four corners of its cell would flatten it. So each is shared among nine
            nodes, with its mean and variance kept, and a few masses are negative.

    Attributes:
        points: The nodes, with rows for α and β.
        by_set: Each set's mass, by set and node.
        masses: Their sum.
        squares: The sum of the squared masses of each node's points.
        unreached: A generous figure for the prior's mass beyond the points.
        dropped: The mass of the points and nodes that were too light to keep.
    """

    def __init__(self, curves: Floats, masses: Floats, steps: Floats, far: bool) -> None:
        least, self.unreached = (1e-22, 1e-9) if far else (1e-14, 1e-5)
        kept, sets = masses > least, in_runs(len(masses))
        dropped = masses[~kept].sum()
        places, masses = curves[:, kept] / steps[:, None], masses[kept]
        places = places.clip(-_SPAN / 4, _SPAN / 4)
        nodes = np.rint(places) if far else np.floor(places)
        d = places - nodes
        shares = (
            {-1: d * (d - 1) / 2, 0: 1 - d * d, 1: d * (d + 1) / 2} if far else {0: 1 - d, 1: d}
        )
        keys = np.array([_SPAN, 1]) @ (nodes.astype(np.int64) + _SPAN // 2)
        cells, index = np.unique(keys, return_inverse=True)
        shifts = list(product(shares, repeat=2))
        keys = np.unique([cells + i * _SPAN + j for i, j in shifts])
        by_set, squares = np.zeros((len(keys), SETS)), np.zeros(len(keys))
        slots = index * SETS + sets[kept]
        for i, j in shifts:
            node = np.searchsorted(keys, cells + i * _SPAN + j)
            part = masses * shares[i][0] * shares[j][1]
            by_set[node] += np.bincount(slots, part, len(cells) * SETS).reshape(-1, SETS)
            squares[node] += np.bincount(index, np.abs(part) * masses)
        held = np.abs(by_set.sum(axis=1)) > 100 * least
        self.dropped = dropped + np.abs(by_set[~held].sum(axis=1)).sum()
        self.points = (np.array(np.divmod(keys[held], _SPAN)) - _SPAN // 2) * steps[:, None]
        self.by_set, self.squares = np.ascontiguousarray(by_set[held].T), squares[held]
        self.masses, self.alpha_step = self.by_set.sum(axis=0), steps[0]

    def batch(
        self,
        counts: Counts,
        rates: Sequence[float],
        log_doses: Floats,
        alone: Batch | None,
        weight: float,
    ) -> tuple[Batch, Bools]:
        """The posteriors of many trials, and whether each can be trusted.

        Args:
            alone: The posteriors under the rest of the prior, if there is a rest.
            weight: This prior's part of the whole.
        """
        levels = len(log_doses)
        logits = self.points[0] + slope_of(self.points[1]) * log_doses[:, None]
        logs = log_rates(logits)
        tails = [1 - share_below((logit(r) - logits) / self.alpha_step, 1)[..., 0] for r in rates]
        functions = np.vstack([np.exp(logs[0]), *tails, np.ones(len(self.masses))])
        weighted, parts = functions * self.masses, []
        for chunk in counts.chunks(32):
            likelihood, top = _likelihood(chunk, *logs)
            sums = weighted @ likelihood.T
            parts.append([*sums, np.square(likelihood, out=likelihood) @ self.squares, top])
        joined = np.hstack(parts)
        total, squares, top = np.maximum(joined[-3], 1e-200), *joined[-2:]
        means, evidence = joined[:-3] / total, top + np.log(total)
        above = means[levels:].reshape(len(rates), levels, len(counts))
        batch = Batch(means[:levels], np.clip(above, 0, 1), evidence)
        if alone:
            batch = mixed_batch([batch, alone], [weight, 1 - weight])
        share = weight * np.exp(evidence - batch.log_evidence)
        effective = total**2 / squares
        # Points that miss the posterior say nothing, unless even a perfect fit would not count.
        best = _best_fit(counts)
        most = np.logaddexp(evidence + np.log(10), np.log(self.unreached) + best)
        trusted = np.log(weight) + most - batch.log_evidence < np.log(MAX_TAIL_ERROR)
        whole = self.dropped < MAX_TAIL_ERROR * np.exp(evidence - best)
        reached = whole & (effective >= FEWEST_POINTS)
        trusted |= reached & (effective >= _PLENTY * share**2)
        doubtful = np.flatnonzero(reached & ~trusted)
        for start in range(0, len(doubtful), 64):
            some = doubtful[start : start + 64]
            sums = self._by_set(counts.take(some), logs, functions, total[some]) * share[some, None]
            if alone:
                values = [*alone.mean[:, some], *alone.above[..., some].reshape(-1, len(some))]
                apart = np.array([*values, np.ones(len(some))]) * (1 - share[some])
                sums += apart[..., None] * self.by_set.sum(axis=1)
            trusted[some] = set_error(sums[:-1], sums[-1]).max(axis=0) <= MAX_TAIL_ERROR
        return batch, trusted

    def _by_set(
        self, counts: Counts, logs: tuple[Floats, Floats], functions: Floats, total: Floats
    ) -> Floats:
        """Each set's part in the posterior means of the functions, by function, trial and set."""
        likelihood = _likelihood(counts, *logs)[0] / total[:, None]
        near = likelihood.max(axis=0) * np.abs(self.masses) > 1e-10
        likelihood, functions = likelihood[:, near].T, functions[:, near]
        return np.stack([functions * row @ likelihood for row in self.by_set[:, near]], axis=-1)


def _likelihood(counts: Counts, log_p: Floats, log_q: Floats) -> tuple[Floats, Floats]:
    """By trial and node, over its largest value; and the log of that."""
    values = log_likelihood(counts, log_p, log_q)
    top = values.max(axis=1)
    values -= top[:, None]
    # Results near the smallest float are slow to compute and add nothing.
    return np.exp(np.maximum(values, -150, out=values), out=values), top


def _best_fit(counts: Counts) -> Floats:
    """A log likelihood that no curve exceeds, by trial."""
    patients, free = np.maximum(counts.completed, 1), counts.completed - counts.dlts
    return (xlogy(counts.dlts, counts.dlts / patients) + xlogy(free, free / patients)).sum(axis=0)
