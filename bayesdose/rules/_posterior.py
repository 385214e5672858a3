"""A model's posteriors for a batch of trial states."""

from collections.abc import Sequence

from bayesdose.inference import Batch, Counts, distinct, row_keys
from bayesdose.models import Model, form_of
from bayesdose.rules._states import States
from bayesdose.trial import Trial


def posteriors(model: Model, states: States, rates: Sequence[float], doses: Trial) -> Batch:
    """The model's exact summaries, computed once for trials with the same counts."""
    if states.pending is not None or len(states) < 64:
        return form_of(model).batch(states, rates, doses)
    rows, inverse = distinct(row_keys([*states.patients, *states.dlts]))
    counts = Counts(patients=states.patients.take(rows, 1), dlts=states.dlts.take(rows, 1))
    return form_of(model).batch(counts, rates, doses).take(inverse)
