"""A dose-toxicity curve written by the user in PyMC."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import lru_cache, partial
from numbers import Integral
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from bayesdose._errors import InputError
from bayesdose._values import LIST, Floats, Number, checked
from bayesdose.inference import Batch, Counts, Form, Twin
from bayesdose.models._custom_graph import GREATEST_RATE, LEAST_RATE, declared
from bayesdose.models._custom_prior import CustomPrior, rate_logits
from bayesdose.models._custom_source import Curve, CurveSource
from bayesdose.models._model import Model
from bayesdose.trial import Trial


def _curve(value: Any) -> Curve | str:
    if isinstance(value, CurveSource):
        return value.curve
    if not callable(value) and not isinstance(value, str):
        raise ValueError("must be a function such as curve(trial, **settings)")
    return value


def _settings(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise ValueError("must map names to values, such as {'sd': 1.0}")
    return {name: _setting(name, value) for name, value in given.items()}


def _setting(name: str, value: Any) -> Any:
    if isinstance(value, str | bool):
        return value
    if np.iterable(value):
        return list(checked(name, Annotated[Sequence[Number], LIST], value))
    return int(value) if isinstance(value, Integral) else checked(name, Number, value)


@dataclass(frozen=True)
class CustomModel(Model):
    """Your own prior on the DLT rates, in a few lines of PyMC.

    It is sampled by NUTS and checked against importance sampling, which is also its "exact" engine.

    Attributes:
        curve: `curve(trial, **settings)` is called inside a `pm.Model`. It declares continuous
            priors and returns the DLT rate at each dose, which must not fall as the dose rises.
            It may use the trial's doses, but not its outcomes. In a model opened from a saved
            analysis it is the function's text, which is never run.
        settings: Numbers, lists of numbers or words. A sensitivity study varies the numbers.
        name: What reports call the model.
    """

    curve: Annotated[Any, PlainValidator(_curve)]
    settings: Annotated[Mapping[str, Any], PlainValidator(_settings)] = field(default_factory=dict)
    _: KW_ONLY
    name: str = "Custom model"

    def __hash__(self) -> int:
        return hash((self.curve, repr(sorted(self.settings.items()))))

    def __repr__(self) -> str:
        curve = getattr(self.curve, "__name__", "...")
        return f"CustomModel({curve}, settings={self.settings!r})"

    @property
    def source(self) -> str:
        """The function's text, after the values and functions of yours that it uses."""
        return self.curve if isinstance(self.curve, str) else CurveSource.of(self.curve)

    def _formulated(self) -> Form:
        return _CustomForm(self)


class _CustomForm(Form):
    title = "Custom model"
    citation = "abrilpla2023"
    weighted = True
    affordable = 2000
    model: CustomModel

    def __init__(self, model: CustomModel, doses: Trial | None = None) -> None:
        super().__init__(model)
        self._doses = doses

    def on(self, trial: Trial) -> Form:
        return _CustomForm(self.model, replace(trial, records=()))

    @property
    def name(self) -> str:
        return self.model.name

    def aligned(self, trial: Trial) -> Trial:
        self.require_drugs(trial)
        if callable(self.model.curve):
            prior = _prior(self.model, trial)
            if trial.records:
                prior.require_blind_to(trial)
        return trial

    def describe(self) -> str:
        settings = [f"{name} {_shown(value)}" for name, value in self.model.settings.items()]
        return "; ".join(settings) or "no settings"

    def formula(self) -> str:
        return f"p(j) and its prior are given by the PyMC code below, with {self.describe()}"

    def twin(self, trial: Trial) -> Twin:
        return _prior(self.model, trial).posterior(Counts.of(trial))

    def logits(self, parameters: dict[str, Floats], trial: Trial) -> Floats:
        return rate_logits(_prior(self.model, trial).graph.given(parameters)[0])

    def log_prior(self, parameters: dict[str, Floats]) -> dict[str, Floats]:
        assert self._doses is not None
        return _prior(self.model, self._doses).graph.given(parameters)[1]

    def constants(self, trial: Trial) -> dict[str, Floats | float]:
        return {}

    def graph(self, constants: dict[str, Any]) -> tuple[Any, Any]:
        import pytensor.tensor as pt

        assert self._doses is not None
        rates = pt.clip(declared(_declaration(self.model, self._doses)), LEAST_RATE, GREATEST_RATE)
        return pt.log(rates), pt.log1p(-rates)

    def structure(self, trial: Trial) -> Hashable:
        return self.model, trial.labels, trial.named

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        return _prior(self.model, doses).batch(counts, rates)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _declaration(model: CustomModel, trial: Trial) -> Curve:
    if not callable(model.curve):
        raise InputError(
            f"'{model.name}' is a custom model, and plans and saved folders hold only its text, "
            "which is never run. Pass the model in from Python: "
            "bd.reproduce(folder, models={name: model}), or bd.analyze(trial, models=...)."
        )
    return partial(model.curve, trial, **model.settings)


def _prior(model: CustomModel, trial: Trial) -> CustomPrior:
    return _cached_prior(model, trial.labels, trial.named)


@lru_cache(maxsize=32)
def _cached_prior(model: CustomModel, labels: tuple[str, ...], named: bool) -> CustomPrior:
    return CustomPrior(partial(_declaration, model), Trial(labels, (), named=named))
