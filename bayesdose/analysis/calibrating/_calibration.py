"""Whether an analysis's probabilities mean what they say, over simulated trials."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from bayesdose._errors import InputError, located, suggest
from bayesdose._values import LIST, Floats, Ints, Probability, Seed, checked, whole
from bayesdose.analysis._default_rule import isotonic_rule
from bayesdose.analysis.calibrating._claims import Claims, PlannedAnalysis
from bayesdose.analysis.calibrating._scores import as_dataset
from bayesdose.designs import Design
from bayesdose.evaluation import (
    DEFAULT_SEED,
    FAMILIES,
    SURFACES,
    Jobs,
    Progress,
    Scenarios,
    Task,
    named_scenarios,
    require_design,
    require_feasible,
    run_tasks,
    simulate_each,
)
from bayesdose.inference import IntervalKind
from bayesdose.models import Model, form_of
from bayesdose.rules import rule_of, seeks_obd, words_of
from bayesdose.trial import Grid, Schedules

if TYPE_CHECKING:
    import xarray as xr

_DEFAULT_TOTAL, _DEFAULT_ON_GRID, _MOST_IN_ALL = 3_000, 600, 1_000_000
_Trials = Annotated[int, whole(1, 100_000)]
# Work is cut into blocks of fixed size, whatever the number of workers.
_TRIAL_BLOCK, _ENDING_BLOCK = 1_000, 100


def calibration(
    design: Design,
    models: Mapping[str, Model] | Sequence[Model] | Model,
    scenarios: Scenarios | Sequence[str] | str | None = None,
    trials: int | None = None,
    seed: int | None = None,
    *,
    primary: str | Model = "design",
    width: float = 0.95,
    interval: IntervalKind = "eti",
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """Whether what each model says of the selected dose is true as often as it says.

    Each trial is simulated with complete data, its MTD is selected as `analyze` would select it,
    and each model is fitted by the exact engine. Calibration is an average over curves: no prior
    has it for every fixed curve.

    Args:
        design: The design that runs the trials.
        models: Models by name, a list of them, or one. A list is named by the models' titles.
        scenarios: Families of random curves, from which each trial draws its own: "paoletti",
            "logistic" and "flat", by default all three. Or fixed curves, in any form that
            `operating_characteristics` takes. For two drugs the families are "additive",
            "irregular" and "independent".
        trials: Per family or fixed curve. By default 3,000 in all, shared equally; for two drugs,
            600.
        seed: For simulation; None means 1.
        primary: What selects the MTD, as in a plan: "design", "boin", or a model or its name.
        width: Of credible sets and intervals.
        interval: "eti" for equal tails, "hdi" for the shortest interval.
        jobs: Local processes to use. A script that sets it needs `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler to use in place of local processes.
        progress: Called with the tasks done and the tasks known so far.

    Returns:
        A Dataset by `model`, pooled over all trials with an MTD: `stated_p_mtd`, `actual_p_mtd`,
        their `gap`, `set_coverage`, `set_size`, `interval_coverage`, `above_interval`, `bias` and
        `brier`; and `with_mtd`, the share of such trials. Without any, the others are NaN.
        Each is also given by model and `scenario`, named with `_by_scenario`, and each has a
        standard error, named with `_se`. `bin_stated`, `bin_actual` and `bin_trials`, by model
        and `bin`, are the reliability plot. Two drugs also have `stated_on_target` and
        `actual_on_target`, for a rate from 0.6 to 1.4 times the target.
    """
    require_design(design)
    if seeks_obd(design):
        raise InputError(
            "Calibration does not apply to BOIN12: it checks statements about the MTD on curves of "
            "DLT rates alone, and BOIN12 doses by response too. See 'bayesdose simulate'."
        )
    named = _named_models(models, design)
    analysis = PlannedAnalysis(
        design,
        _selecting_rule(primary, design, named),
        list(named.values()),
        checked("width", Probability, width),
        checked("interval", IntervalKind, interval),
    )
    seed = DEFAULT_SEED if seed is None else checked("seed", Seed, seed)
    runner = _Runner(checked("jobs", Jobs, jobs), scheduler, progress)
    truth = _truth(scenarios, design, trials, seed)
    if scheduler is None:  # each trial is analysed too, which costs far more than running it
        require_feasible(design, np.vstack(list(truth.streams.values())), 1, runner.jobs, cost=100)

    simulated = runner.run(
        [
            partial(_simulate, design, curves[start : start + _TRIAL_BLOCK], [stream, block, seed])
            for stream, curves in truth.streams.items()
            for block, start in enumerate(range(0, len(curves), _TRIAL_BLOCK), start=2)
        ]
    )
    endings = np.vstack([block for block, _ in simulated])
    courses = [course for _, block in simulated for course in block]
    _, first, ending = np.unique(endings, axis=0, return_index=True, return_inverse=True)
    analysed = runner.run(
        [
            partial(analysis.claims, [courses[row] for row in first[start : start + _ENDING_BLOCK]])
            for start in range(0, len(first), _ENDING_BLOCK)
        ]
    )
    claims, curves = Claims.joined(analysed).take(ending), np.vstack(list(truth.streams.values()))
    result = as_dataset(
        claims, curves, design.target, list(named), truth.names, rule_of(design).doses
    )
    return result.assign_attrs(
        design=words_of(design).title,
        target=design.target,
        curves="families" if truth.random else "fixed",
        trials=len(curves) // len(truth.names),
        seed=seed,
        width=analysis.width,
        interval=analysis.interval,
    )


def _named_models(models: Any, design: Design) -> dict[str, Model]:
    if isinstance(models, Model):
        models = [models]
    if not isinstance(models, Mapping | list | tuple) or not models:
        raise InputError(
            "models must be a model, a list of models, or a mapping from names to models, such "
            f"as {{'reference': bd.OrderedLogit.reference({design.levels})}}."
        )
    given = models if isinstance(models, Mapping) else dict(enumerate(models, start=1))
    for name, model in given.items():
        with located(f"Model {name}"):
            _require_model(model, design)
    if isinstance(models, Mapping):
        return dict(models)
    labels = [form_of(model).name for model in models]
    return {
        label if labels.count(label) == 1 else f"{label} {position}": model
        for label, (position, model) in zip(labels, given.items(), strict=True)
    }


def _require_model(model: object, design: Design) -> None:
    if not isinstance(model, Model):
        raise InputError(f"Expected a model such as bd.OrderedLogit(), not {type(model).__name__}.")
    form_of(model).require_drugs(rule_of(design).ladder)
    if form_of(model).levels not in (None, design.levels):
        raise InputError(
            f"The prior is for {form_of(model).levels} doses; the design has {design.levels}."
        )
    form_of(model).aligned(rule_of(design).ladder)


def _selecting_rule(primary: Any, design: Design, models: Mapping[str, Model]) -> Design | Model:
    if not isinstance(primary, str):
        with located("primary"):
            _require_model(primary, design)
        return primary
    rules: dict[str, Design | Model] = {
        **models,
        "design": design,
        "boin": isotonic_rule(design.target, rule_of(design).ladder),
    }
    if primary == "boin" and isinstance(rule_of(design).doses, Schedules):
        raise InputError("primary = 'boin' needs doses in one order, and these are partly ordered.")
    if primary not in rules:
        hint = suggest(primary, map(str, rules))
        raise InputError(f"primary = '{primary}' is no rule or model. {hint}")
    return rules[primary]


@dataclass(frozen=True)
class _Truth:
    """Each trial's true curve, scenario after scenario.

    Attributes:
        names: Of the families or fixed curves.
        random: Whether they are families.
        streams: The curves, by the number of their random stream. A family has its own stream,
            so that its results do not depend on which others are asked for.
    """

    names: list[Any]
    random: bool
    streams: dict[int, Floats]


def _truth(scenarios: Any, design: Design, trials: int | None, seed: int) -> _Truth:
    doses = rule_of(design).doses
    known, total, drawn_on = (
        (SURFACES, _DEFAULT_ON_GRID, doses)
        if isinstance(doses, Grid)
        else (FAMILIES, _DEFAULT_TOTAL, doses.levels)
    )
    families = _family_names(scenarios, known)
    if families and isinstance(rule_of(design).doses, Schedules):
        raise InputError("The families of curves assume one order. For schedules, give scenarios.")
    if not families:
        names, curves = named_scenarios(scenarios, doses)
        repeated = np.repeat(curves, _trials_each(trials, len(names), total), axis=0)
        return _Truth(names, False, {0: repeated})
    count, streams = _trials_each(trials, len(families), total), {}
    for name in families:
        stream = list(known).index(name) + 1
        rng = np.random.default_rng([stream, 1, seed])
        with located(f"Family {name}"):
            streams[stream] = known[name].draw(design.target, drawn_on, count, rng)
    return _Truth(families, True, streams)


def _family_names(scenarios: Any, known: Collection[str]) -> list[str]:
    """The families asked for; none if the scenarios are fixed curves."""
    if scenarios is None:
        return list(known)
    if isinstance(scenarios, str):
        scenarios = [scenarios]
    if isinstance(scenarios, Mapping) or not isinstance(scenarios, Sequence | np.ndarray):
        return []
    given = checked("scenarios", Annotated[Sequence[Any], LIST], scenarios)
    names = [str(item) for item in given if isinstance(item, str)]
    for name in names:
        if name not in known:
            raise InputError(f"There is no family of curves '{name}'. {suggest(name, known)}")
    if 0 < len(names) < len(given):
        raise InputError("Give either families of curves or fixed curves, not both.")
    return list(dict.fromkeys(names))


def _trials_each(trials: int | None, scenarios: int, total: int) -> int:
    count = -(-total // scenarios) if trials is None else trials
    count = checked("trials", _Trials, count)
    if count * scenarios > _MOST_IN_ALL:
        raise InputError(
            f"trials = {count:,} for each of {scenarios:,} scenarios is over the limit of "
            f"{_MOST_IN_ALL:,} in all. Use fewer."
        )
    return int(count)


def _simulate(design: Design, curves: Floats, seed: list[int]) -> tuple[Ints, Ints]:
    """By trial: a row that is equal for equal endings, and the trial's course."""
    endings, courses = simulate_each(design, curves, np.random.default_rng(seed))
    rows = [endings.patients, endings.dlts, endings.selected, endings.stop]
    return np.vstack(rows, dtype=np.int16).T, courses


@dataclass
class _Runner:
    """Runs one list of tasks after another, and reports progress through them all."""

    jobs: int
    scheduler: str | None
    progress: Progress | None
    done: int = 0

    def run(self, tasks: Sequence[Task]) -> list[Any]:
        """The results, in the tasks' order."""
        results, total = {}, self.done + len(tasks)
        for place, result in run_tasks(tasks, self.jobs, self.scheduler):
            results[place] = result
            self.done += 1
            if self.progress is not None:
                self.progress(self.done, total)
        return [results[place] for place in range(len(tasks))]
