"""What a prior borrows, before any data of the trial's own."""

import numpy as np

from bayesdose.analysis.results._borrowing import BorrowedPrior, BorrowedTrial, Estimate
from bayesdose.inference import Twin
from bayesdose.models import Model, ModelBorrowing, PowerPrior, form_of
from bayesdose.trial import Trial, doses_of, without_pending


def estimate_at(twin: Twin, level: int, width: float) -> Estimate:
    """A dose's mean and interval."""
    lower, upper = twin.quantile(np.array([1 - width, 1 + width]) / 2)[:, level - 1]
    return Estimate(mean=twin.mean[level - 1], lower=lower, upper=upper)


def expected_level(borrowed: ModelBorrowing, trial: Trial, target: float) -> int:
    """The dose that history makes closest to the target."""
    distance = np.abs(form_of(borrowed.fully_borrowing).prior(trial).mean - target)
    return int(np.where(doses_of(trial).open, distance, np.inf).argmin()) + 1


def borrowed_prior(
    model: Model, borrowed: ModelBorrowing, title: str, trial: Trial, level: int, width: float
) -> BorrowedPrior:
    """Each source, and the prior with and without them, at one dose."""
    prior, plain = form_of(model).prior(trial), form_of(borrowed.plain).prior(trial)
    weights = model.weights if isinstance(model, PowerPrior) else [None] * len(borrowed.history)
    sources = []
    for (name, study), weight in zip(borrowed.history.items(), weights, strict=True):
        # A trial of one drug says nothing by itself of two together.
        alone = Estimate(mean=np.nan, lower=np.nan, upper=np.nan)
        if not trial.grid:
            # A power of 1 carries a study's own posterior over to this trial's doses.
            carried = PowerPrior(borrowed.plain, {name: without_pending(study)}, 1.0)
            alone = estimate_at(form_of(carried).prior(trial), level, width)
        sources.append(
            BorrowedTrial(
                name=name,
                doses=list(study.labels),
                patients=study.patients.tolist(),
                dlts=study.dlts.tolist(),
                weight=weight,
                alone=alone,
                same_as_trial=_counts(study) == _counts(trial) and len(_counts(trial)) > 1,
                file=study.source,
                notes=list(study.notes),
                doubts=list(study.doubts),
            )
        )
    return BorrowedPrior(
        title=title,
        level=level,
        width=width,
        sources=sources,
        weight=borrowed.weight,
        adaptive=borrowed.adaptive,
        estimate=estimate_at(prior, level, width),
        plain_estimate=estimate_at(plain, level, width),
        worth=_worth(prior, level),
        plain_worth=_worth(plain, level),
    )


def _counts(trial: Trial) -> list[tuple[object, int, int]]:
    rows = zip(trial.amounts or trial.labels, trial.patients, trial.dlts, strict=True)
    return [(dose, int(patients), int(dlts)) for dose, patients, dlts in rows if patients]


def _worth(prior: Twin, level: int) -> float:
    """a + b of the beta distribution with the same mean and variance."""
    mean = float(prior.mean[level - 1])
    variance = float(prior.square[level - 1]) - mean**2
    return mean * (1 - mean) / variance - 1 if variance > 0 else np.nan
