"""What designs that fit a dose-toxicity model share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import InstanceOf

from bayesdose._errors import InputError
from bayesdose._values import DERIVED, Probability, Value
from bayesdose.designs._design import Design
from bayesdose.designs._states import States
from bayesdose.models._counts import Counts, distinct, row_keys
from bayesdose.models._model import Batch, Model
from bayesdose.trial._labels import Doses
from bayesdose.trial._trial import Trial


def require_model(model: Model, doses: Trial) -> None:
    """Refuse a model that cannot guide a design on these doses."""
    if not model._monotone:
        raise InputError(f"model: {model._title} has no estimates at untried doses to dose by.")
    if model._levels not in (None, doses.levels):
        raise InputError(f"The skeleton has {model._levels} values for {doses.levels} doses.")
    model._aligned(doses)


def posterior(model: Model, states: States, rates: Sequence[float], doses: Trial) -> Batch:
    """The model's exact summaries, computed once for trials with the same counts."""
    if states.pending is not None or len(states) < 64:
        return model._batch(states, rates, doses)
    rows, inverse = distinct(row_keys([*states.patients, *states.dlts]))
    counts = Counts(patients=states.patients.take(rows, 1), dlts=states.dlts.take(rows, 1))
    return model._batch(counts, rates, doses).take(inverse)


def by_level(values: Any) -> list[float]:
    """A batch of one's values, for `Decision.details`."""
    return np.asarray(values)[:, 0].tolist()


@dataclass(frozen=True)
class _ModelFirst(Value):
    model: InstanceOf[Model]


@dataclass(frozen=True)
class ModelBasedDesign(Design, _ModelFirst):
    """A design whose first argument is its model.

    Attributes:
        model: The dose-toxicity model and prior.
        doses: Needed only if the model has no skeleton; BLRM needs the amounts.
    """

    target: Probability = 0.25
    doses: Doses = field(default=DERIVED, kw_only=True)

    def _check(self) -> None:
        if not self.doses:
            if self.model._levels is None:
                raise InputError(f"doses is needed, since {self.model._title} has no skeleton.")
            object.__setattr__(self, "doses", self.model._levels)
        super()._check()
        require_model(self.model, self._doses)

    @property
    def _budget(self) -> int:
        return self.model._affordable

    @property
    def _weighs_pending(self) -> bool:
        return self._uses_pending
