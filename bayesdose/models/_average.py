"""Bayesian model averaging over skeletons, priors or model families."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import InstanceOf
from scipy.special import logsumexp, softmax

from bayesdose._errors import InputError
from bayesdose._values import LIST, Floats, Positive, sized
from bayesdose.models._counts import Counts
from bayesdose.models._model import Batch, Model, numbers
from bayesdose.models._quadrature import normalise
from bayesdose.models._sampling import Chains, Effort
from bayesdose.models._twin import MonotoneTwin, Twin
from bayesdose.trial._trial import Trial


@dataclass(frozen=True)
class ModelAverage(Model):
    """A mixture of models, each weighted by its prior weight times its exact marginal likelihood.

    Attributes:
        models: The members. Each must have increasing curves, which leaves out `BetaBinomial`.
        weights: Their prior weights, in any scale; equal by default.
    """

    models: Annotated[Sequence[InstanceOf[Model]], LIST, sized(1, 100)]
    weights: Annotated[Sequence[Positive], LIST] | None = None

    _title = "Model average"
    _citation = "yin2009"

    def _check(self) -> None:
        if self.weights is not None and len(self.weights) != len(self.models):
            raise InputError(f"weights needs one value for each of the {len(self.models)} models.")
        if not all(model._monotone for model in self.models):
            raise InputError(
                "models: BetaBinomial has no estimate at untried doses and cannot be averaged."
            )
        if len({model._levels for model in self.models} - {None}) > 1:
            raise InputError("models: the skeletons must all have the same number of doses.")

    def posterior_weights(self, trial: Trial) -> Floats:
        """Each member's posterior probability."""
        return _Twin(self, self._aligned(trial)).shares

    @property
    def _levels(self) -> int | None:
        return next((model._levels for model in self.models if model._levels), None)

    def _aligned(self, trial: Trial) -> Trial:
        for model in self.models:
            trial = model._aligned(trial)
        return trial

    @property
    def _log_weights(self) -> Floats:
        weights = np.array(self.weights or [1.0] * len(self.models))
        return np.log(weights / weights.sum())

    def _describe(self) -> str:
        return " | ".join(f"{model._title}: {model._describe()}" for model in self.models)

    def _formula(self) -> str:
        members = "; ".join(f"({k}) {m._formula()}" for k, m in enumerate(self.models, start=1))
        return f"a mixture, with prior weights {numbers(np.exp(self._log_weights))}, of {members}"

    def _twin(self, trial: Trial) -> Twin:
        return _Twin(self, trial)

    def _logits(self, parameters: dict[str, Floats], trial: Trial) -> Floats:
        return parameters["logit_p"]

    def _log_prior(self, parameters: dict[str, Floats]) -> dict[str, Floats]:
        return {}  # the members share no parameter space

    def _constants(self, trial: Trial) -> dict[str, Floats | float]:
        return {}

    def _graph(self, constants: dict[str, Any]) -> tuple[Any, Any]:
        raise InputError("A model average has no single PyMC form. Call to_pymc on its members.")

    def _sample(self, trial: Trial, effort: Effort) -> Chains:
        """Sample every member, then take each draw from a member picked by posterior weight."""
        rng = np.random.default_rng(effort.seed)
        runs = [
            model._sample(trial, replace(effort, seed=int(rng.integers(2**62))))
            for model in self.models
        ]
        shape = effort.chains, effort.draws
        picks = rng.choice(len(runs), shape, p=self.posterior_weights(trial))
        logits = [m._logits(r.parameters, trial) for m, r in zip(self.models, runs, strict=True)]
        mixed = np.take_along_axis(np.array(logits), picks[None, :, :, None], axis=0)[0]
        diverging = np.any([run.stats["diverging"] for run in runs], axis=0)
        return Chains({"logit_p": mixed}, {"diverging": diverging})

    def _batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        parts = [model._batch(counts, rates, doses) for model in self.models]
        log_shares = np.array([part.log_evidence for part in parts]) + self._log_weights[:, None]
        shares = softmax(log_shares, axis=0)
        return Batch(
            np.einsum("mt,mlt->lt", shares, [part.mean for part in parts]),
            np.einsum("mt,mrlt->rlt", shares, [part.above for part in parts]),
            logsumexp(log_shares, axis=0),
        )


class _Twin(MonotoneTwin):
    def __init__(self, average: ModelAverage, trial: Trial) -> None:
        self.models, self.trial = average.models, trial
        self.twins: list[Any] = [model._twin(trial) for model in self.models]
        evidence = np.array([twin.log_evidence for twin in self.twins])
        self.shares, self.log_evidence = normalise(evidence + average._log_weights)
        self.mean = self._mix([twin.mean for twin in self.twins])
        self.square = self._mix([twin.square for twin in self.twins])

    def _mix(self, values: list[Floats]) -> Floats:
        return np.tensordot(self.shares, values, axes=1)

    def cdf(self, logits: Floats) -> Floats:
        return self._mix([twin.cdf(logits) for twin in self.twins])

    def mtd_beyond(self, target: float) -> Floats:
        return self._mix([twin.mtd_beyond(target) for twin in self.twins])

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        members = zip(self.models, self.twins, rng.multinomial(size, self.shares), strict=True)
        logits = [m._logits(twin.draw(rng, k), self.trial) for m, twin, k in members if k]
        return {"logit_p": rng.permutation(np.concatenate(logits))}
