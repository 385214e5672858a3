"""The BLRM that borrows from other trials (Neuenschwander, Roychoudhury and Schmidli 2016)."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from scipy.special import logsumexp

from bayesdose._errors import InputError
from bayesdose._values import LIST, Floats, Positive, Share, between, one_or_list, sized
from bayesdose._wording import numbers_text, plural
from bayesdose.inference import Batch, Chains, Counts, Effort, Form, is_simulating, log_normal
from bayesdose.models._blrm import BLRM, BlrmForm
from bayesdose.models._blrm_family import LARGEST_ON_GRID, CurveForm, widest_steps
from bayesdose.models._blrm_mixture import BLRMMixture
from bayesdose.models._freezing import frozen
from bayesdose.models._hierarchical_graph import (
    hierarchy_constants,
    hierarchy_graph,
    natural_parameters,
)
from bayesdose.models._hierarchical_twin import HierarchicalTwin
from bayesdose.models._history import History, Studies, Study, placed
from bayesdose.models._meta_analysis import Hierarchy, meta_analysis
from bayesdose.models._model import Model
from bayesdose.models._normal_mixture import NormalMixture
from bayesdose.trial import Trial

Heterogeneity = Literal["small", "moderate", "substantial", "large", "very_large"]
#: The prior medians of τ for α and β under each name.
HETEROGENEITY: dict[Heterogeneity, tuple[float, float]] = {
    "small": (0.125, 0.0625),
    "moderate": (0.25, 0.125),
    "substantial": (0.5, 0.25),
    "large": (1.0, 0.5),
    "very_large": (2.0, 1.0),
}
_Shares = Annotated[Sequence[Share], LIST]
_LogSd = Annotated[float, between(0, 2.5)]
_LogSds = Annotated[Sequence[_LogSd], LIST, sized(2, 2)]
_NO_HISTORY = Studies({})


@dataclass(frozen=True)
class HierarchicalBLRM(Model):
    """A BLRM whose (α, β), like those of other trials, scatter around a common mean μ.

    Their standard deviations τ are log-normal and their correlation is uniform. A trial that is
    not exchangeable has the prior of μ instead. With no history this is the plain BLRM.

    Attributes:
        reference_dose: The dose whose logit is α, in the unit of the analysed trial's doses.
        prior_mean: The prior means of μ, for α and β.
        prior_sd: Its prior standard deviations.
        history: Earlier or concurrent trials by name, on any doses. Units of mass are converted.
        tau_median: The prior medians of τ, for α and β.
        tau_log_sd: The prior standard deviation of log τ: one, or one each for α and β. 0 fixes τ.
        exchangeable: The prior probability that this trial is exchangeable with the others.
            1 gives the meta-analytic predictive prior, and less its robust form.
        prior_correlation: The prior correlation of μ.
        heterogeneity: "small", "moderate", "substantial", "large" or "very_large". It sets
            `tau_median`, and is not kept.
        history_exchangeable: The same probability for the other trials: one for all, or one each.
    """

    reference_dose: Positive
    prior_mean: Annotated[Sequence[Annotated[float, between(-20, 20)]], LIST, sized(2, 2)]
    prior_sd: Annotated[Sequence[Annotated[float, between(0.01, 10)]], LIST, sized(2, 2)]
    history: History = _NO_HISTORY
    tau_median: Annotated[Sequence[Annotated[float, between(0.001, 5)]], LIST, sized(2, 2)] = (
        HETEROGENEITY["moderate"]
    )
    tau_log_sd: Annotated[float | Sequence[float], one_or_list(_LogSd, _LogSds)] = 0.354
    exchangeable: Share = 0.8
    _: KW_ONLY
    prior_correlation: Annotated[float, between(-0.99, 0.99)] = 0.0
    heterogeneity: Heterogeneity | None = None
    history_exchangeable: Annotated[float | Sequence[float], one_or_list(Share, _Shares)] = 1.0

    def _check(self) -> None:
        if self.heterogeneity is not None:
            # `replace` passes the old medians back, so those of any name give way to a new name.
            if self.tau_median not in HETEROGENEITY.values():
                raise InputError("Give heterogeneity or tau_median, not both.")
            object.__setattr__(self, "tau_median", HETEROGENEITY[self.heterogeneity])
            object.__setattr__(self, "heterogeneity", None)
        if np.shape(self.history_exchangeable) not in ((), (len(self.history),)):
            raise InputError(
                f"history_exchangeable has {plural(np.size(self.history_exchangeable), 'value')} "
                f"for {plural(len(self.history), 'trial')} in history. Give one, or one each."
            )

    def without_history(self) -> BLRM:
        """The plain BLRM with the prior of μ, which borrows nothing."""
        return BLRM(self.reference_dose, self.prior_mean, self.prior_sd, self.prior_correlation)

    def posterior_exchangeable(self, trial: Trial) -> float:
        """The weight of history after the data: Pr(`trial` is exchangeable with the others)."""
        return self._form.posterior_exchangeable(self._form.aligned(trial))

    def as_mixture(self, trial: Trial | None = None) -> BLRMMixture:
        """The prior as a few rounded BLRMs, the weak one last, with their `gap` from this model.

        Args:
            trial: A trial on the planned doses; its patients are ignored. It gives the unit of
                `reference_dose` and the doses at which the gap is measured. Without it, they are
                history's unit and the range of history's doses.
        """
        return self._form.as_mixture(None if trial is None else self._form.aligned(trial))

    def _formulated(self) -> Form:
        lending = lending_of(self)
        if lending and self.exchangeable > 0:
            return HierarchicalForm(self, lending)
        return UnborrowedForm(self)


def lending_of(model: HierarchicalBLRM) -> dict[str, float]:
    """The Pr(exchangeable) of each study that has patients and some weight."""
    weights = np.broadcast_to(model.history_exchangeable, len(model.history)).tolist()
    return {
        name: weight
        for (name, trial), weight in zip(model.history.items(), weights, strict=True)
        if weight > 0 and trial.patients.any()
    }


class UnborrowedForm(BlrmForm):
    """The arithmetic of a `HierarchicalBLRM` that has nothing to borrow, or no weight on it."""

    def posterior_exchangeable(self, trial: Trial) -> float:
        return 0.0

    def as_mixture(self, trial: Trial | None) -> BLRMMixture:
        model: Any = self.model
        return BLRMMixture([model.without_history()], [1], gap=0)


class HierarchicalForm(CurveForm):
    """The arithmetic of `HierarchicalBLRM`.

    Attributes:
        lending: The Pr(exchangeable) of each study that has patients and some weight.
    """

    model: HierarchicalBLRM

    title = "Hierarchical BLRM"
    citation = "neuenschwander2016"
    weighted = True
    least_acceptance = 0.98

    def __init__(self, model: HierarchicalBLRM, lending: dict[str, float]) -> None:
        super().__init__(model)
        self.lending, self.plain = lending, BlrmForm(model.without_history())
        self.weights = [model.exchangeable, 1 - model.exchangeable]
        self.log_sds = np.broadcast_to(model.tau_log_sd, 2).astype(float)
        self.trials = {name: model.history[name] for name in lending}

    def aligned(self, trial: Trial) -> Trial:
        self.hierarchy(super().aligned(trial))
        return trial

    def hierarchy(self, trial: Trial | None) -> Hierarchy:
        """History and its priors, in the unit of `trial`."""
        studies = placed(self.trials, self.model.reference_dose, trial)
        spread = tuple(self.model.tau_median), tuple(self.log_sds)
        return Hierarchy(self.plain.model, *spread, studies, tuple(self.lending.values()))

    def _study(self, trial: Trial) -> Study:
        return Study(trial, tuple(self.log_doses(trial)))

    def describe(self) -> str:
        return (
            f"{self.plain.describe()}; {plural(len(self.trials), 'other trial')}; "
            f"τ medians {numbers_text(self.model.tau_median)}; "
            f"exchangeable {self.model.exchangeable:.3g}"
        )

    def formula(self) -> str:
        model = self.model
        (m1, m2), (s1, s2), (t1, t2) = model.prior_mean, model.prior_sd, model.tau_median
        weights = list(self.lending.values())
        others = f"{weights[0]:.4g}" if len(set(weights)) == 1 else numbers_text(weights)
        log_sds = " and ".join(f"{sd:.4g}" for sd in np.atleast_1d(model.tau_log_sd))
        history = f" and {others} for history" if weights else ""
        return (
            f"logit p = α + exp(β) log(dose / {model.reference_dose:g}) in this trial and in "
            f"{plural(len(weights), 'other')}. An exchangeable trial's (α, β) is bivariate Normal "
            "with mean μ, standard deviations τ and a uniform correlation; μ is bivariate Normal "
            f"with means ({m1:.4g}, {m2:.4g}), standard deviations ({s1:.4g}, {s2:.4g}) and "
            f"correlation {model.prior_correlation:.4g}; τ is log-normal with medians ({t1:.4g}, "
            f"{t2:.4g}) and log standard deviation {log_sds}. A trial that is not "
            "exchangeable has the prior of μ. The prior probability of being exchangeable is "
            f"{model.exchangeable:.4g} for this trial{history}"
        )

    def twin(self, trial: Trial) -> HierarchicalTwin:
        return HierarchicalTwin(self.hierarchy(trial), self._study(trial), self.model.exchangeable)

    def posterior_exchangeable(self, trial: Trial) -> float:
        return float(self.twin(trial).shares[0])

    def as_mixture(self, trial: Trial | None) -> BLRMMixture:
        hierarchy = self.hierarchy(trial)
        if trial is None:
            tried = np.concatenate([[0], *(study.log_doses for study in hierarchy.studies)])
            log_doses = np.linspace(tried.min(), tried.max(), 15)
        else:
            log_doses = self.log_doses(trial)
        return frozen(meta_analysis(hierarchy), self.model.exchangeable, log_doses)

    def curve_prior(self, trial: Trial | None) -> NormalMixture:
        borrowed = meta_analysis(self.hierarchy(trial)).normals
        return NormalMixture.joined([borrowed, self.plain.normals], self.weights)

    def log_prior(self, parameters: dict[str, Floats]) -> dict[str, Floats]:
        """History enters through μ, τ and ρ, given which (α, β) has a mixture of two normals."""
        alpha, beta, rho = (parameters[name] for name in ("alpha", "beta", "rho"))
        mu, tau = (
            np.array([parameters[f"{n}_alpha"], parameters[f"{n}_beta"]]) for n in ("mu", "tau")
        )
        a, b = (np.array([alpha, beta]) - mu) / tau
        rest = 1 - rho**2
        joined = -(b**2 + (a - rho * b) ** 2 / rest) / 2 - np.log(
            2 * np.pi * tau.prod(0) * rest**0.5
        )
        alone = self.plain.normals.log_density(alpha, beta)
        densities = {
            "alpha_beta": logsumexp(np.stack([joined, alone], axis=-1), axis=-1, b=self.weights),
            "mu": self.plain.normals.log_density(*mu),
        }
        spreads = zip(np.log(tau), np.log(self.model.tau_median), self.log_sds, strict=True)
        if terms := [log_normal(log_tau, centre, sd) for log_tau, centre, sd in spreads if sd > 0]:
            densities["log_tau"] = np.sum(terms, axis=0)
        return densities

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        """On a grid; then on one that reaches further; then by each trial's own twin."""
        if counts.largest > LARGEST_ON_GRID:
            return super().batch(counts, rates, doses)
        history, weight = meta_analysis(self.hierarchy(doses)), self.model.exchangeable
        log_doses, steps = self.log_doses(doses), widest_steps(counts)
        alone = self.plain.batch(counts, rates, doses) if weight < 1 else None
        batch, trusted = history.lattice(steps).batch(counts, rates, log_doses, alone, weight)
        if (left := np.flatnonzero(~trusted)).size:
            hard = counts.take(left), rates, log_doses, alone and alone.take(left), weight
            far, trusted = history.far_lattice(steps).batch(*hard)
            batch.put(left, far)
            if (left := left[~trusted]).size and not is_simulating():
                batch.put(left, super().batch(counts.take(left), rates, doses))
        return batch

    def structure(self, trial: Trial) -> Hashable:
        pending = any(trial.pending.any() for trial in self.trials.values())
        robust = min(self.lending.values()) < 1
        return type(self), len(self.trials), pending, robust

    def constants(self, trial: Trial) -> dict[str, Floats | float]:
        return {
            "log_dose": self.log_doses(trial),
            "exchangeable": self.model.exchangeable,
            **hierarchy_constants(self.hierarchy(trial)),
        }

    def graph(self, constants: dict[str, Any]) -> tuple[Any, Any]:
        return hierarchy_graph(constants, len(self.trials))

    def sample(self, trial: Trial, effort: Effort) -> Chains:
        chains = super().sample(trial, effort)
        setting = self.hierarchy(trial), self._study(trial), self.model.exchangeable
        return replace(chains, parameters=natural_parameters(chains.parameters, *setting))
