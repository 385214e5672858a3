"""What borrowing did to an analysis."""

import math
from functools import partial

from scipy.special import expit, logit

from bayesdose._progress import Stage
from bayesdose.analysis._choice import Chooser
from bayesdose.analysis._setup import AnalysisPlan
from bayesdose.analysis.borrowing._sources import borrowed_prior, estimate_at, expected_level
from bayesdose.analysis.results._borrowing import Borrowing, Holding
from bayesdose.analysis.results._sensitivity import Study
from bayesdose.analysis.sensitivity._sweeps import PriorSweeper, judged, refit
from bayesdose.conduct import Selector
from bayesdose.models import (
    CONFLICT_FACTOR,
    Model,
    ModelBorrowing,
    borrowing_of,
    form_of,
    log_bayes_factor,
)
from bayesdose.trial import Trial


def _posterior_weight(
    model: Model, borrowed: ModelBorrowing, trial: Trial, log_factor: float
) -> float:
    """The chance after the data that history applies; for two drugs, that all of it does."""
    if not borrowed.adaptive:
        return borrowed.weight
    if not trial.grid:
        return float(expit(logit(borrowed.weight) + log_factor))
    # Part of the history may apply, so trusting all and trusting none are not the only cases.
    fully_borrowing, mixed = (
        form_of(one).twin(trial).log_evidence for one in (borrowed.fully_borrowing, model)
    )
    return (
        math.exp(min(math.log(borrowed.weight) + fully_borrowing - mixed, 0))
        if borrowed.weight
        else 0.0
    )


def weigh_borrowing(
    selector: Selector, plan: AnalysisPlan, study: Study, stage: Stage
) -> dict[str, Borrowing]:
    """For each of the plan's models that borrows."""
    chooser = Chooser(selector, plan.rule)
    return {
        name: _weighed(name, borrowed, chooser, plan, study, stage)
        for name, model in plan.models.items()
        if (borrowed := borrowing_of(model))
    }


def _weighed(
    name: str,
    borrowed: ModelBorrowing,
    chooser: Chooser,
    plan: AnalysisPlan,
    study: Study,
    stage: Stage,
) -> Borrowing:
    model, trial, width = plan.models[name], chooser.selector.trial, plan.settings.width
    tick = partial(stage, f"Weighing the history: {plan.title(name)}")
    tick()
    analysed = refit(model, model, chooser, width)
    without = refit(borrowed.plain, model, chooser, width)
    level = analysed.mtd_level or without.mtd_level or expected_level(borrowed, trial, plan.target)
    factor, weight = log_bayes_factor(borrowed, trial), borrowed.weight
    sweeps = {sweep.setting: sweep for sweep in study.sweeps if sweep.model == name}
    for setting in set(borrowed.settings) - set(sweeps):
        grid = plan.parts.recipes[name].default_grids()[setting]
        sweeps[setting] = PriorSweeper(name, plan, chooser, analysed, tick).sweep(setting, grid)
    return Borrowing(
        prior=borrowed_prior(model, borrowed, plan.title(name), trial, level, width),
        mtd_level=analysed.mtd_level,
        posterior=estimate_at(form_of(model).twin(trial), level, width),
        posterior_weight=_posterior_weight(model, borrowed, trial, factor),
        log_bayes_factor=factor,
        conflict=weight > 0 and -factor > math.log(CONFLICT_FACTOR),
        without=judged(without, borrowed.plain, chooser, analysed.mtd_level, analysed),
        holding=[
            Holding(setting=setting, value=sweeps[setting].value, ranges=sweeps[setting].ranges)
            for setting in borrowed.settings
        ],
    )
