"""The second computation of a custom model, and the checks that it is a dose-toxicity model."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import logit, logsumexp

from bayesdose._errors import InputError
from bayesdose._values import Floats
from bayesdose.inference import (
    MAX_TAIL_ERROR,
    SETS,
    Batch,
    Counts,
    Twin,
    WeightedPoints,
    WeightedTwin,
    importance_sample,
    importance_samples,
    log_likelihood,
    log_rates,
    precise,
    set_error,
)
from bayesdose.models._custom_graph import GREATEST_RATE, LEAST_RATE, PriorGraph
from bayesdose.models._custom_source import Curve
from bayesdose.trial import Trial

MAX_PARAMETERS = 50
#: A normal prior always leaves some chance to a negative slope. Up to this much is passed over.
_NEGLIGIBLE = 1e-3
#: In a batch, a trial that leaves fewer of the prior's points effective is fitted by itself.
_ENOUGH_EFFECTIVE = 2000


def rate_logits(rates: Floats) -> Floats:
    return logit(np.clip(rates, LEAST_RATE, GREATEST_RATE))


class CustomPrior:
    """The model on one set of doses, with weighted points of its prior."""

    def __init__(self, declaration: Callable[[Trial], Curve], doses: Trial) -> None:
        self.declaration, self.labels = declaration, doses.labels
        self.graph = graph = PriorGraph(declaration(doses), doses.labels)
        if graph.dimensions > MAX_PARAMETERS:
            raise InputError(
                f"The custom curve has {graph.dimensions} parameters; importance sampling, which "
                f"checks the sampler, has a limit of {MAX_PARAMETERS}."
            )
        self.start: Floats = np.random.default_rng(0).normal(0, 2, (500, graph.dimensions))
        self._require_one_rate_a_dose()
        self.points = importance_sample(lambda points: graph.at(points)[0], self.start)
        self.rates, self.parameters = self._require_rising(self.points, "prior")
        self.start = self.points.points[
            np.random.default_rng(0).choice(len(self.points.weights), 2000, p=self.points.weights)
        ]

    def _require_one_rate_a_dose(self) -> None:
        try:
            log_prior, rates, _ = self.graph.at(self.start)
        except (ValueError, AssertionError, IndexError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"The custom curve cannot be evaluated: {cause}") from error
        if rates.shape != (len(self.start), len(self.labels)):
            shape = rates.shape[1:] if len(rates) == len(self.start) else rates.shape
            raise InputError(
                f"The custom curve must return one random rate for each of the {len(self.labels)} "
                f"doses, but returned shape {shape}."
            )
        if not np.isfinite(log_prior).any():
            raise InputError(
                "The custom curve's prior has no density. Check settings such as a negative sd."
            )

    def _require_rising(self, sample: WeightedPoints, stage: str) -> tuple[Floats, Any]:
        """The sample's rates and parameters, unless too many rates are impossible or fall."""
        _, rates, parameters = self.graph.at(sample.points)
        impossible = sample.weights @ ~((rates >= 0) & (rates <= 1)).all(axis=1)
        if impossible > 1e-6:
            raise InputError(
                f"With {stage} probability {impossible:.2g}, the custom curve returns a value that "
                "is no rate between 0 and 1. Return rates, such as pm.math.invlogit(...)."
            )
        falling = sample.weights @ (np.diff(rates, axis=1) < -1e-12)
        if falling.size and falling.max() > _NEGLIGIBLE:
            low, high = self.labels[falling.argmax() : falling.argmax() + 2]
            raise InputError(
                f"With {stage} probability {falling.max():.2g}, the custom curve falls from dose "
                f"{low} to dose {high}, and an MTD needs a curve that rises. Give its slope a "
                "positive prior, such as pm.LogNormal."
            )
        return np.nan_to_num(rates, nan=0.5), parameters

    def require_blind_to(self, trial: Trial) -> None:
        """The prior is built on the doses alone, so a curve must not read the outcomes."""
        points = self.start[:20]
        sighted = PriorGraph(self.declaration(trial), self.labels)
        if sighted.dimensions != self.graph.dimensions or not all(
            np.allclose(one, other, equal_nan=True)
            for one, other in zip(self.graph.at(points)[:2], sighted.at(points)[:2], strict=True)
        ):
            raise InputError(
                "The custom curve depends on the trial's patients or outcomes. It may use only "
                "the doses: the likelihood is added for you."
            )

    def posterior(self, counts: Counts) -> Twin:
        def log_density(points: Floats) -> Floats:
            log_prior, rates, _ = self.graph.at(points)
            return log_prior + log_likelihood(counts, *log_rates(rate_logits(rates).T))[0]

        if not counts.largest:
            weights, sets = self.points.weights, self.points.sets
            prior = WeightedTwin(self.parameters, rate_logits(self.rates), weights, 0.0, sets)
            if not prior.problem:
                return prior

        def twin(sample: WeightedPoints) -> WeightedTwin:
            rates, parameters = self._require_rising(sample, "posterior")
            # An ordered transform or a potential leaves the prior's density unnormalised.
            evidence = sample.log_integral - self.points.log_integral
            return WeightedTwin(
                parameters, rate_logits(rates), sample.weights, evidence, sample.sets
            )

        return precise(map(twin, importance_samples(log_density, self.start)))

    def batch(self, counts: Counts, thresholds: Sequence[float]) -> Batch:
        """Many trials by reweighting the prior's points."""
        kept = np.flatnonzero(self.points.weights > 0)
        kept = kept[self.points.sets[kept].argsort(kind="stable")]
        ends = np.searchsorted(self.points.sets[kept], np.arange(SETS + 1))
        sets = [slice(*pair) for pair in pairwise(ends)]
        log_weights = np.log(self.points.weights[kept])
        log_p, log_q = log_rates(rate_logits(self.rates[kept].T))
        rates = np.exp(log_p)
        functions = np.vstack([rates, *(rates > threshold for threshold in thresholds)])
        sums, evidence = np.empty((len(functions), len(counts))), np.empty(len(counts))
        for index, one in enumerate(counts.chunks(1)):
            log_masses = log_likelihood(one, log_p, log_q)[0] + log_weights
            evidence[index] = logsumexp(log_masses)
            weights = np.exp(np.maximum(log_masses - evidence[index], -300))
            by_set = np.array([functions[:, one_set] @ weights[one_set] for one_set in sets]).T
            sums[:, index] = by_set.sum(axis=1)
            error = set_error(by_set, np.array([weights[one_set].sum() for one_set in sets])).max()
            if weights @ weights > 1 / _ENOUGH_EFFECTIVE or error > MAX_TAIL_ERROR:
                twin = self.posterior(one)
                sums[:, index] = np.concatenate([twin.mean, *map(twin.above, thresholds)])
                evidence[index] = twin.log_evidence
        mean, above = np.split(sums, [len(rates)])
        return Batch(mean, above.reshape(len(thresholds), *mean.shape).clip(0, 1), evidence)
