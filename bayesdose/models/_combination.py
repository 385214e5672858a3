"""The BLRM for two drugs (Neuenschwander, Roychoudhury and Schmidli 2016)."""

from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator

from bayesdose._errors import InputError, located, refusal
from bayesdose._values import Floats, Share, between
from bayesdose._wording import plural
from bayesdose.inference import Batch, Counts, Form
from bayesdose.models._blrm import BLRM
from bayesdose.models._blrm_mixture import BLRMMixture
from bayesdose.models._combination_graph import (
    combination_constants,
    combination_graph,
    combination_structure,
)
from bayesdose.models._combination_prior import CombinationPrior, DrugPrior, InteractionPrior
from bayesdose.models._combination_surface import PARAMETERS, Interaction, Surface, drug_ladders
from bayesdose.models._combination_twin import CombinationTwin, combination_batch, combination_twin
from bayesdose.models._hierarchical import HierarchicalBLRM, HierarchicalForm, lending_of
from bayesdose.models._history import Studies, Study, placed
from bayesdose.models._model import Model, form_of
from bayesdose.trial import CombinationTrial, Grid, Trial, inner_trial

DrugModel = BLRM | BLRMMixture | HierarchicalBLRM
#: The prior median of the standard deviation of η between trials, unless one is given.
USUAL_INTERACTION_TAU = 0.125
_MOST_EARLIER = 10
_NO_HISTORY: Any = Studies({})


def _drug_model(value: Any) -> DrugModel:
    if not isinstance(value, DrugModel):
        raise ValueError("must be a BLRM, a BLRMMixture or a HierarchicalBLRM")
    return value


def _earlier_trials(value: Any) -> Studies:
    if not isinstance(value, Mapping) or not all(isinstance(k, str) and k.strip() for k in value):
        raise ValueError("must give each trial by name, as in {'name': trial}")
    if len(value) > _MOST_EARLIER:
        raise ValueError(f"has {len(value):,} trials; the limit is {_MOST_EARLIER}")
    for name, trial in value.items():
        if not isinstance(trial, CombinationTrial):
            raise ValueError(f"'{name}' must be a CombinationTrial; one drug's trials go in a or b")
        if trial.amounts is None:
            raise ValueError(f"'{name}' needs the amounts of both drugs' doses")
        if trial.pending.any():
            raise ValueError(f"'{name}' has pending patients; give only known outcomes")
    return Studies(value)


@dataclass(frozen=True)
class CombinationBLRM(Model):
    """logit p = logit p₀ + η x, where p₀ = 1 − (1 − pA)(1 − pB) and each drug has its own BLRM.

    With r the product of the two doses over their reference doses, x is r if the interaction is
    linear and 2r / (1 + r) if it saturates. So exp(η) multiplies the odds at the reference doses.
    A dose of 0 has a rate of 0. If η is negative, p can fall as a dose rises.

    Attributes:
        a: The prior of drug A's curve: a `BLRM`, a `BLRMMixture` or a `HierarchicalBLRM`.
        b: That of drug B's.
        interaction: "saturating" or "linear".
        interaction_sd: The prior standard deviation of η. The default puts 95% of exp(η) between
            1/9 and 9.
        interaction_mean: Its prior mean.
        amounts: "stated" uses the doses' amounts. "levels" is for doses that have none, and
            assumes that each drug's are in the ratio 1 : 2 : 3 and so on.
        history: Earlier or concurrent trials of the combination by name, with the drugs in the
            same order. They inform η and both drugs, whose priors must be hierarchical.
        history_exchangeable: The prior probability that a drug's curve in one of those trials is
            exchangeable with the others.
        interaction_tau: The prior median of the standard deviation of η between trials; by default
            0.125 with `history`, and none without. With it, `interaction_mean` and
            `interaction_sd` are the prior of the trials' mean η.
        interaction_tau_log_sd: The prior standard deviation of its logarithm.
        interaction_exchangeable: The prior probability that this trial's η is exchangeable with
            the others.
    """

    a: Annotated[DrugModel, PlainValidator(_drug_model)]
    b: Annotated[DrugModel, PlainValidator(_drug_model)]
    interaction: Interaction = "saturating"
    interaction_sd: Annotated[float, between(0.001, 10)] = 1.121
    _: KW_ONLY
    interaction_mean: Annotated[float, between(-10, 10)] = 0.0
    amounts: Literal["stated", "levels"] = "stated"
    history: Annotated[Mapping[str, CombinationTrial], PlainValidator(_earlier_trials)] = (
        _NO_HISTORY
    )
    history_exchangeable: Share = 1.0
    interaction_tau: Annotated[float, between(0.001, 5)] | None = None
    interaction_tau_log_sd: Annotated[float, between(0, 2.5)] = 0.354
    interaction_exchangeable: Share = 0.8

    def _check(self) -> None:
        for name, drug in (("a", self.a), ("b", self.b)):
            single = drug.history if isinstance(drug, HierarchicalBLRM) else None
            if self.history and single is None:
                raise InputError(
                    f"With a history of the combination, {name} must be a HierarchicalBLRM, which "
                    "says how much the drug's curve differs between trials."
                )
            if twice := [study for study in single or () if study in self.history]:
                raise InputError(f"'{twice[0]}' is in history and in that of {name}. Give it once.")
            if self.amounts == "levels" and (single or self.history):
                raise InputError("History needs the doses' amounts, so amounts cannot be 'levels'.")

    def without_history(self) -> "CombinationBLRM":
        """The model with no other trial's data. A mixture, which holds none, stays as it is."""
        a, b = (
            drug.without_history() if isinstance(drug, HierarchicalBLRM) else drug
            for drug in (self.a, self.b)
        )
        return replace(self, a=a, b=b, history={}, interaction_tau=None)

    def _formulated(self) -> Form:
        return CombinationForm(self)


def _grid(trial: Trial) -> Grid:
    assert trial.grid is not None
    return trial.grid


class CombinationForm(Form):
    """The arithmetic of `CombinationBLRM`."""

    model: CombinationBLRM
    _doses: Trial

    title = "Combination BLRM"
    citation = "neuenschwander2016"
    two_drugs = True
    weighted = True
    least_acceptance = 0.98
    affordable = 3000
    recorded = PARAMETERS

    def __init__(self, model: CombinationBLRM) -> None:
        super().__init__(model)
        self.drugs: list[Any] = [form_of(model.a), form_of(model.b)]
        self.earlier = {k: inner_trial(v) for k, v in model.history.items() if v.patients.any()}
        self.tau = model.interaction_tau or (USUAL_INTERACTION_TAU if self.earlier else 0.0)
        self._placed: dict[Grid, tuple[CombinationPrior, Surface]] = {}

    def aligned(self, trial: Trial) -> Trial:
        _require_a_drug(trial, self.placed(super().aligned(trial))[1])
        return trial

    def placed(self, trial: Trial) -> tuple[CombinationPrior, Surface]:
        """The prior in the units of `trial`, and the surface on its doses."""
        grid, model = _grid(trial), self.model
        if grid not in self._placed:
            if model.amounts == "stated" and grid.amounts is None:
                raise refusal(
                    "doses",
                    "The combination BLRM needs the amounts of both drugs' doses. List them under "
                    "doses, or set amounts = 'levels' to assume the ratio 1 : 2 : 3 and so on.",
                )
            ladders = drug_ladders(grid, model.amounts == "levels")
            priors, log_doses = [], []
            for name, form, ladder in zip(grid.drugs, self.drugs, ladders, strict=True):
                with located(f"Drug {name}"):
                    log_doses.append(form.log_doses(ladder))
                    priors.append(self._drug_prior(form, ladder))
            spread = self.tau, model.interaction_tau_log_sd, model.interaction_exchangeable
            prior = CombinationPrior(
                (priors[0], priors[1]),
                InteractionPrior(model.interaction_mean, model.interaction_sd, *spread),
                tuple((old, self._earlier(name, grid)) for name, old in self.earlier.items()),
                model.history_exchangeable,
            )
            self._placed[grid] = prior, Surface.of(grid, log_doses, model.interaction)
        return self._placed[grid]

    def _drug_prior(self, form: Any, ladder: Trial) -> DrugPrior:
        if not (self.earlier or form.weighted):
            return DrugPrior(form.curve_prior(ladder))
        hierarchy = HierarchicalForm(form.model, lending_of(form.model)).hierarchy(ladder)
        empty = Study(ladder, tuple(form.log_doses(ladder)))
        if not hierarchy.studies:
            # A study with no patients changes nothing, and spares the graph a special case.
            hierarchy = replace(hierarchy, studies=(empty,), weights=(1.0,))
        return DrugPrior.borrowing(hierarchy, form.model.exchangeable, empty)

    def _earlier(self, name: str, grid: Grid) -> Surface:
        theirs = _grid(self.earlier[name])
        if theirs.drugs == grid.drugs[::-1] != grid.drugs:
            raise InputError(f"history: '{name}' has the drugs in the other order. Transpose it.")
        log_doses = [
            np.array(placed({name: old}, form.model.reference_dose, ours)[0].log_doses)
            for form, old, ours in zip(
                self.drugs, drug_ladders(theirs), drug_ladders(grid), strict=True
            )
        ]
        surface = Surface.of(theirs, log_doses, self.model.interaction)
        with located(f"history '{name}'"):
            _require_a_drug(self.earlier[name], surface)
        return surface

    def describe(self) -> str:
        model = self.model
        parts = [
            f"{model.interaction} interaction, mean {model.interaction_mean:.3g} and "
            f"sd {model.interaction_sd:.4g}",
            f"first drug ({self.drugs[0].describe()})",
            f"second drug ({self.drugs[1].describe()})",
        ]
        if self.earlier:
            parts.append(f"{plural(len(self.earlier), 'other trial')} of the combination")
        if model.amounts == "levels":
            parts.append("doses assumed to be in the ratio 1 : 2 : 3…")
        return "; ".join(parts)

    def formula(self) -> str:
        model = self.model
        term = "η r" if model.interaction == "linear" else "2η r / (1 + r)"
        normal = (
            f"Normal with mean {model.interaction_mean:.4g} and standard deviation "
            f"{model.interaction_sd:.4g}"
        )
        sentences = [
            f"logit p = logit(1 − (1 − pA)(1 − pB)) + {term}, where pA and pB are the rates of "
            "each drug alone, and r is the product of the two doses over their reference doses"
        ]
        if self.tau:
            sentences.append(
                f"With probability {model.interaction_exchangeable:.4g} this trial's η is Normal "
                f"around a mean shared between trials, with a log-normal standard deviation of "
                f"median {self.tau:.4g} and log standard deviation "
                f"{model.interaction_tau_log_sd:.4g}. That mean, and otherwise η, is {normal}"
            )
        else:
            sentences.append(f"η is {normal}")
        for place, form in zip(("first", "second"), self.drugs, strict=True):
            told = HierarchicalForm(form.model, lending_of(form.model)) if self.earlier else form
            sentences.append(f"For the {place} drug alone, {told.formula()}")
        if self.earlier:
            sentences.append(
                f"The hierarchies also hold {plural(len(self.earlier), 'other trial')} of the "
                "combination, in which η is exchangeable, and each drug's curve is so with "
                f"probability {model.history_exchangeable:.4g}"
            )
        if model.amounts == "levels":
            sentences.append("Each drug's doses above 0 are assumed to be 1, 2, 3 and so on")
        return ". ".join(sentences)

    def twin(self, trial: Trial) -> CombinationTwin:
        return combination_twin(*self.placed(trial), trial, _grid(trial).open)

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        def one_by_one(hard: Counts) -> Batch:
            return Form.batch(self, hard, rates, doses)

        return combination_batch(*self.placed(doses), counts, rates, one_by_one)

    def logits(self, parameters: dict[str, Floats], trial: Trial) -> Floats:
        points = np.array([parameters[name] for name in PARAMETERS])
        logits = self.placed(trial)[1].logits(points.reshape(len(points), -1))
        return logits.T.reshape(*points.shape[1:], -1)

    def on(self, trial: Trial) -> "CombinationForm":
        bound = copy(self)
        bound._doses = self.aligned(trial)  # noqa: SLF001
        return bound

    def log_prior(self, parameters: dict[str, Floats]) -> dict[str, Floats]:
        if self.earlier:
            return {}
        points = np.array([parameters[name] for name in PARAMETERS])
        return self.placed(self._doses)[0].log_densities(points)

    def structure(self, trial: Trial) -> Hashable:
        return type(self), combination_structure(self.placed(trial)[0])

    def constants(self, trial: Trial) -> dict[str, Floats | float]:
        return combination_constants(*self.placed(trial))

    def graph(self, constants: dict[str, Any]) -> tuple[Any, Any]:
        return combination_graph(self.placed(self._doses)[0], constants)


def _require_a_drug(trial: Trial, surface: Surface) -> None:
    if trial.dlts[surface.offsets.all(axis=0)].any():
        raise InputError(
            "There is a DLT where both doses are 0, which the combination BLRM gives no "
            "probability. Leave out the patients who had neither drug."
        )
