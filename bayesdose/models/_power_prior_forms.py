"""The arithmetic of `PowerPrior`: the model's own, with the history as fractional counts.

The marginal likelihood is of the new data alone: that of all the data over that of the history.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, cast

import numpy as np
from scipy.special import logit, logsumexp, softmax

from bayesdose._errors import InputError
from bayesdose._values import Bools, Floats, Ints
from bayesdose._wording import plural
from bayesdose.inference import (
    Batch,
    Chains,
    Counts,
    Effort,
    Form,
    MonotoneTwin,
    MtdChances,
    Twin,
    expectations,
    log_likelihood,
    log_rates,
    share_below,
)
from bayesdose.models._average import AverageForm, ModelAverage
from bayesdose.models._beta_binomial import BetaBinomial, BetaBinomialForm
from bayesdose.models._blrm import BLRM, BlrmForm, _axis
from bayesdose.models._blrm_family import LARGEST_ON_GRID
from bayesdose.models._blrm_mixture import BLRMMixture, MixtureForm
from bayesdose.models._blrm_twin import BlrmTwin
from bayesdose.models._borrowed import Borrowed, old_doses
from bayesdose.models._mixing import MixedTwin, mixed_batch
from bayesdose.models._model import Model, form_of
from bayesdose.models._one_parameter import OneParameterModel
from bayesdose.models._ordered_logit import OrderedLogit
from bayesdose.trial import Trial

#: The history's term of the log prior. It depends on the trial's doses, so draws carry it.
_TERM = "history_log_prior"


class _Settings(Protocol):
    """What the arithmetic reads of a `PowerPrior`."""

    @property
    def model(self) -> Model: ...
    @property
    def history(self) -> Mapping[str, Trial]: ...
    @property
    def weights(self) -> tuple[float, ...]: ...


def _on_member(prior: Any, member: Form) -> Any:
    """The same `PowerPrior`, on one member of its mixture or average."""
    return replace(prior, model=member.model)


class PowerPriorForm(Form):
    """For a model that knows only the trial's levels."""

    model: _Settings

    title = "Power prior"
    citation = "ibrahim2000"

    def __init__(self, model: _Settings) -> None:
        super().__init__(model)
        self.plain = form_of(model.model)
        self.old = old_doses(model.history, model.weights)
        self._placed: dict[Hashable, tuple[Borrowed, float]] = {}
        for trait in ("monotone", "conjugate", "has_plugin", "weighted", "affordable"):
            setattr(self, trait, getattr(self.plain, trait))

    @property
    def name(self) -> str:
        return f"{self.plain.name} with a power prior"

    @property
    def levels(self) -> int | None:
        return self.plain.levels

    def aligned(self, trial: Trial) -> Trial:
        trial = self.plain.aligned(trial)
        self.placed(trial)
        return trial

    def place(self, trial: Trial) -> Borrowed:
        return Borrowed.on_levels(self.old, trial)

    def placed(self, trial: Trial) -> tuple[Borrowed, float]:
        """The history beside the trial's doses, and its log marginal likelihood."""
        key = trial.labels, trial.named
        if key not in self._placed:
            borrowed = self.place(trial)
            self._placed[key] = borrowed, self.plain.twin(borrowed.with_trial()).log_evidence
        return self._placed[key]

    def log_history(self, trial: Trial) -> float:
        """The log marginal likelihood of the weighted history."""
        return self.placed(trial)[1]

    def describe(self) -> str:
        count, patients = len(self.model.history), sum(dose.patients for dose in self.old)
        trials = plural(count, "earlier trial")
        return f"{self.plain.describe()}; {trials} counted as {round(patients, 1):g} patients"

    def formula(self) -> str:
        powers = zip(self.model.history, self.model.weights, strict=True)
        terms = ", and ".join(f"of {name} to the power {weight:g}" for name, weight in powers)
        if not terms:
            return self.plain.formula()
        return f"{self.plain.formula()}; this prior is multiplied by the likelihood {terms}"

    def pooled_twin(self, trial: Trial) -> Twin:
        """The posterior at the trial's levels, given its data and the history."""
        return self.plain.twin(self.placed(trial)[0].with_trial(trial))

    def twin(self, trial: Trial) -> Twin:
        return _Twin(self, trial)

    def logits(self, parameters: dict[str, Floats], trial: Trial) -> Floats:
        return self.plain.logits(parameters, trial)

    def with_history_term(self, parameters: dict[str, Floats], trial: Trial) -> dict[str, Floats]:
        borrowed, evidence = self.placed(trial)
        if not borrowed.patients.any():
            return parameters
        term = borrowed.log_likelihood(self.plain.logits(parameters, borrowed.doses)) - evidence
        return {**parameters, _TERM: term}

    def log_prior(self, parameters: dict[str, Floats]) -> dict[str, Floats]:
        history = {"history": parameters[_TERM]} if _TERM in parameters else {}
        return self.plain.log_prior(parameters) | history

    def structure(self, trial: Trial) -> Hashable:
        doses = self.placed(trial)[0].doses
        return super().structure(trial), self.plain.structure(doses)

    def constants(self, trial: Trial) -> dict[str, Any]:
        borrowed = self.placed(trial)[0]
        return {
            **self.plain.constants(borrowed.doses),
            "borrowed_dlts": borrowed.dlts,
            "borrowed_free": borrowed.patients - borrowed.dlts,
            "planned_doses": borrowed.planned,
        }

    def graph(self, constants: dict[str, Any]) -> tuple[Any, Any]:
        import pymc as pm

        log_p, log_q = self.plain.graph(constants)
        terms = constants["borrowed_dlts"] * log_p + constants["borrowed_free"] * log_q
        pm.Potential("history", terms.sum())
        return log_p[constants["planned_doses"]], log_q[constants["planned_doses"]]

    def sample(self, trial: Trial, effort: Effort) -> Chains:
        chains = super().sample(trial, effort)
        return Chains(self.with_history_term(chains.parameters, trial), chains.stats)

    def increasing(self, means: Floats, patients: Ints, used: Bools) -> Floats:
        return self.plain.increasing(means, patients, used)

    def columns(self, trial: Trial, twin: Twin, width: float) -> dict[str, Floats]:
        return self.plain.columns(trial, cast(_Twin, twin).pooled, width)

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        borrowed, evidence = self.placed(doses)
        pooled = self.plain.batch(borrowed.with_counts(counts), rates, doses)
        return replace(pooled, log_evidence=pooled.log_evidence - evidence)


class _Twin(MonotoneTwin):
    def __init__(self, form: PowerPriorForm, trial: Trial) -> None:
        self.form, self.trial, self.pooled = form, trial, form.pooled_twin(trial)
        self.mean, self.square = self.pooled.mean, self.pooled.square
        self.error, self.problem = self.pooled.error, self.pooled.problem
        self.log_evidence = self.pooled.log_evidence - form.log_history(trial)

    def cdf(self, logits: Floats) -> Floats:
        return self.pooled.cdf(logits)

    def quantile(self, probabilities: Floats) -> Floats:
        return self.pooled.quantile(probabilities)

    def mtd_chances(self, target: float) -> MtdChances:
        return self.pooled.mtd_chances(target)

    def mtd_beyond(self, target: float) -> Floats:
        return cast(MonotoneTwin, self.pooled).mtd_beyond(target)

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        return self.form.with_history_term(self.pooled.draw(rng, size), self.trial)


class _BetaBinomialForm(PowerPriorForm):
    """Doses are pooled by this trial's patients, so one tried only before is never the MTD."""

    plain: BetaBinomialForm

    def pooled_twin(self, trial: Trial) -> Any:
        borrowed = self.placed(trial)[0]
        return self.plain.borrowing_twin(trial, borrowed.patients, borrowed.dlts)

    def mtd_chances(self, rates: Floats, trial: Trial, target: float) -> MtdChances:
        return self.pooled_twin(trial).pooled_chances(rates, target)

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        if counts.pending is not None:
            return Form.batch(self, counts, rates, doses)
        return super().batch(counts, rates, doses)


class _BlrmForm(PowerPriorForm):
    """The curve is worked out at the old amounts too, and reported at the trial's."""

    plain: BlrmForm

    def place(self, trial: Trial) -> Borrowed:
        return Borrowed.on_amounts(
            self.old, self.plain.aligned(trial), self.plain.model.reference_dose
        )

    def pooled_twin(self, trial: Trial) -> BlrmTwin:
        twin, planned = cast(BlrmTwin, super().pooled_twin(trial)), self.placed(trial)[0].planned
        twin.mean, twin.square = twin.mean[planned], twin.square[planned]
        twin.shift = twin.shift[planned]
        return twin

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        """One grid serves all trials. It is finer for the history, which rules most of it out."""
        plain, borrowed = self.plain, self.placed(doses)[0]
        patients = counts.largest + float(borrowed.patients.sum())
        if counts.largest > LARGEST_ON_GRID or patients > 1500:
            return Form.batch(self, counts, rates, doses)
        closeness = np.sqrt(max(patients, 36) / 36)
        beta, _ = _axis(plain.model.prior_sd[1], 0.11 / closeness)
        beta += plain.model.prior_mean[1]
        centre, sd = plain.alpha_given(beta)
        offset, step = _axis(sd, 0.22 / closeness)
        points = {"alpha": centre[:, None] + offset, "beta": beta[:, None] + 0 * offset}
        logits = plain.logits(points, borrowed.doses)
        log_prior = sum(plain.log_prior(points).values()) + borrowed.log_likelihood(logits)
        log_prior -= logsumexp(log_prior)
        if max(log_prior[[0, -1]].max(), log_prior[:, [0, -1]].max()) > -18:
            return Form.batch(self, counts, rates, doses)  # the history lies far from the prior
        logits, log_prior = logits[..., borrowed.planned], log_prior.ravel()
        log_p, log_q = log_rates(np.ascontiguousarray(logits.reshape(-1, doses.levels).T))
        # A likelihood is at most 1, which bounds what any trial can gain on the prior's mode.
        mode = [log_prior.argmax()]
        gain = -log_likelihood(counts, log_p[:, mode], log_q[:, mode]).min()
        kept = np.flatnonzero(log_prior > log_prior.max() - gain - 20)
        row, column = np.divmod(kept, len(offset))
        tails = [
            1 - share_below((logit(rate) - logits[:, 0].T) / step, len(offset))[:, row, column]
            for rate in rates
        ]
        log_p, log_q = log_p[:, kept], log_q[:, kept]
        functions = np.vstack([np.exp(log_p), *tails])
        means, evidence = expectations(counts, log_prior[kept], log_p, log_q, functions)
        above = means[doses.levels :].reshape(len(rates), doses.levels, len(counts))
        return Batch(means[: doses.levels], np.clip(above, 0, 1), evidence)


class _MixtureForm(PowerPriorForm):
    """Each component borrows, and the history also reweights the components."""

    plain: MixtureForm

    def __init__(self, model: _Settings) -> None:
        super().__init__(model)
        self.members = [_BlrmForm(_on_member(model, m)) for m in self.plain.members]

    def place(self, trial: Trial) -> Borrowed:
        return self.members[0].placed(trial)[0]

    def pooled_twin(self, trial: Trial) -> Twin:
        return MixedTwin([member.pooled_twin(trial) for member in self.members], self.plain.weights)

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        evidence = [member.log_history(doses) for member in self.members]
        weights = np.maximum(softmax(np.log(self.plain.weights) + evidence), 1e-300).tolist()
        return mixed_batch([member.batch(counts, rates, doses) for member in self.members], weights)


class _AverageForm(PowerPriorForm):
    """Each member borrows, and the history also reweights the members."""

    plain: AverageForm

    def __init__(self, model: _Settings) -> None:
        super().__init__(model)
        self.members = [_on_member(model, member) for member in self.plain.members]

    def log_shares(self, trial: Trial) -> Floats:
        evidence = [cast(PowerPriorForm, form_of(m)).log_history(trial) for m in self.members]
        return np.log(self.plain.weights) + evidence

    def average(self, trial: Trial) -> Form:
        weights = np.maximum(softmax(self.log_shares(trial)), 1e-300)
        return form_of(ModelAverage(self.members, weights.tolist()))

    def log_history(self, trial: Trial) -> float:
        return float(logsumexp(self.log_shares(trial)))

    def aligned(self, trial: Trial) -> Trial:
        trial = self.plain.aligned(trial)
        return self.average(trial).aligned(trial)

    def twin(self, trial: Trial) -> Twin:
        return self.average(trial).twin(trial)

    def logits(self, parameters: dict[str, Floats], trial: Trial) -> Floats:
        return parameters["logit_p"]

    def log_prior(self, parameters: dict[str, Floats]) -> dict[str, Floats]:
        return {}  # the members share no parameter space

    def constants(self, trial: Trial) -> dict[str, Any]:
        raise InputError("A model average has no single PyMC form. Call to_pymc on its members.")

    def sample(self, trial: Trial, effort: Effort) -> Chains:
        return self.average(trial).sample(trial, effort)

    def columns(self, trial: Trial, twin: Twin, width: float) -> dict[str, Floats]:
        return {}

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        return self.average(doses).batch(counts, rates, doses)


_FORMS: dict[type, Callable[[_Settings], Form]] = {
    OneParameterModel: PowerPriorForm,
    OrderedLogit: PowerPriorForm,
    BetaBinomial: _BetaBinomialForm,
    BLRM: _BlrmForm,
    BLRMMixture: _MixtureForm,
    ModelAverage: _AverageForm,
}


def borrowing_form(prior: _Settings) -> Form:
    """The arithmetic that suits the model which borrows."""
    for family in type(prior.model).__mro__:
        if family in _FORMS:
            return _FORMS[family](prior)
    raise InputError(
        f"model: a {type(prior.model).__name__} cannot take a power prior. Use a BLRM, "
        "BLRMMixture, PowerModel, LogisticModel, OrderedLogit, BetaBinomial or ModelAverage."
    )
