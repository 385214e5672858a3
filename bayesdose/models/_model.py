"""What every dose-toxicity model offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from bayesdose._values import Floats, Ints, Value
from bayesdose.models._counts import Counts
from bayesdose.models._twin import MtdChances, Twin, mtd_chances_of
from bayesdose.trial._trial import Patient, Trial, require_trial

if TYPE_CHECKING:
    import pymc as pm

    from bayesdose.models._fit import Fit
    from bayesdose.models._sampling import Chains, Effort


@dataclass(frozen=True)
class Batch:
    """Posterior summaries of many trials, each array by level and trial.

    Attributes:
        mean: E(p).
        above: Pr(p > rate), with a leading axis over the rates asked for.
        log_evidence: By trial.
        plugin: The curve at the posterior mean of the parameter, for one-parameter models.
    """

    mean: Floats
    above: Floats
    log_evidence: Floats
    plugin: Floats | None = None

    def take(self, index: Ints) -> "Batch":
        """Some of the trials."""
        plugin = None if self.plugin is None else self.plugin.take(index, -1)
        parts = self.mean, self.above, self.log_evidence
        mean, above, evidence = (part.take(index, -1) for part in parts)
        return Batch(mean, above, evidence, plugin)

    @classmethod
    def joined(cls, parts: Sequence["Batch"]) -> "Batch":
        """Batches without plug-in estimates, end to end."""
        names = ("mean", "above", "log_evidence")
        return cls(*(np.concatenate([getattr(p, name) for p in parts], axis=-1) for name in names))


@dataclass(frozen=True)
class Model(Value, ABC):
    """A dose-toxicity model and its prior. Models are frozen values; fitting returns a `Fit`."""

    _title: ClassVar[str]
    _citation: ClassVar[str]
    #: Whether every curve increases with dose, so that untried doses have estimates too.
    _monotone: ClassVar[bool] = True
    #: About how many posteriors `_batch` computes in a second or two.
    _affordable: ClassVar[int] = 60_000

    def fit(
        self,
        trial: Trial,
        engine: Literal["mcmc", "exact"] = "mcmc",
        seed: int = 1,
        *,
        draws: int = 2000,
        chains: int = 4,
        tune: int = 1000,
        retries: int = 2,
        progress: bool = True,
    ) -> "Fit":
        """The posterior given `trial`.

        Args:
            trial: The data. Pending patients count in proportion to their follow-up.
            engine: "mcmc" samples with NUTS and checks the result against the exact twin.
                "exact" integrates numerically; its summaries do not depend on the seed.
            seed: Fixes every draw.
            draws: Draws kept per chain.
            chains: The number of chains.
            tune: Warm-up iterations per chain.
            retries: How often to sample again, with smaller steps and longer thinned chains,
                while diagnostics fail. If they still fail, a `SamplingWarning` says so.
            progress: Whether the sampler shows progress on a terminal or in a notebook.
        """
        from bayesdose.models._fit import fit
        from bayesdose.models._sampling import Effort

        return fit(self, trial, engine, Effort(seed, draws, chains, tune, retries, progress))

    def to_pymc(self, trial: Trial) -> "pm.Model":
        """The PyMC model of `trial`, to sample or extend. Its DLT rates are `p`, by `dose`."""
        from bayesdose.models._sampling import build

        return build(self, self._aligned(trial))

    @property
    def _levels(self) -> int | None:
        """The number of doses that the prior is written for, if it is tied to one."""
        return None

    def _aligned(self, trial: Trial) -> Trial:
        require_trial(trial)
        return trial._widened(self._levels, "the skeleton") if self._levels else trial

    @abstractmethod
    def _describe(self) -> str:
        """The prior's settings in a few words."""

    @abstractmethod
    def _formula(self) -> str:
        """The model and its prior, for a methods section."""

    @abstractmethod
    def _twin(self, trial: Trial) -> Twin:
        """The exact posterior."""

    @abstractmethod
    def _logits(self, parameters: dict[str, Floats], trial: Trial) -> Floats:
        """logit p, on a last axis over levels, from draws of the parameters."""

    @abstractmethod
    def _log_prior(self, parameters: dict[str, Floats]) -> dict[str, Floats]:
        """Each parameter's log prior density at its draws."""

    @abstractmethod
    def _constants(self, trial: Trial) -> dict[str, Floats | float]:
        """The prior's numbers. They are data to PyMC, so that a new prior needs no compiling."""

    @abstractmethod
    def _graph(self, constants: dict[str, Any]) -> tuple[Any, Any]:
        """Declare the parameters in the current PyMC model; return log p and log(1 - p)."""

    def _sample(self, trial: Trial, effort: "Effort") -> "Chains":
        from bayesdose.models._sampling import sample

        return sample(self, trial, effort)

    def _prior(self, trial: Trial) -> Twin:
        return self._twin(replace(trial, records=()))

    def _mtd_chances(self, rates: Floats, trial: Trial, target: float) -> MtdChances:
        """Where the MTD lies, from draws of p by level and draw."""
        return mtd_chances_of(rates, target)

    def _columns(self, trial: Trial, twin: Twin, width: float) -> dict[str, Floats]:
        """Summary columns that only this model has."""
        return {}

    def _batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        """The posteriors of many trials on the doses of `doses`. Models override it for speed."""
        twins = [self._twin(_as_trial(one, doses)) for one in counts.chunks(1)]
        above = [[twin.above(rate) for twin in twins] for rate in rates]
        return Batch(
            np.array([twin.mean for twin in twins]).T,
            np.reshape(above, (len(rates), len(twins), doses.levels)).transpose(0, 2, 1),
            np.array([twin.log_evidence for twin in twins]),
        )


def _as_trial(counts: Counts, doses: Trial) -> Trial:
    known = Trial.from_counts(counts.completed[:, 0].tolist(), counts.dlts[:, 0].tolist())
    waiting = [Patient("", int(j[0]) + 1, False, follow_up=w[0]) for j, w in counts.partial()]
    return replace(doses, records=(*known.records, *waiting))


def numbers(values: Sequence[float] | Floats) -> str:
    """A skeleton as text."""
    return ", ".join(f"{value:.3g}" for value in values)
