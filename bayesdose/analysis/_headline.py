"""The headline MTD, its estimate, and the conclusion in words."""

from collections.abc import Mapping

import numpy as np

from bayesdose._json import Record, plain
from bayesdose._wording import lowered
from bayesdose.analysis._selection import Selector, isotonic_rule
from bayesdose.analysis._setup import AnalysisPlan
from bayesdose.analysis.results._results import ModelResult, Mtd, SummaryRow
from bayesdose.conduct import live_selection, live_states
from bayesdose.designs import Design
from bayesdose.inference import Effort, infer
from bayesdose.models import Model, clopper_pearson, form_of
from bayesdose.rules import FitsModel, PoolsEstimates, Stop, rule_of, seeks_obd, step, words_of
from bayesdose.trial import Trial, completed_counts, without_pending

_RATES = (
    "estimate",
    "unpooled_estimate",
    "posterior_mean",
    "lower",
    "upper",
    "p_mtd",
    "p_over_target",
)
_NO_ESTIMATES = dict.fromkeys((*_RATES, "clopper_pearson", "credible_set", "reached"))


def headline(selector: Selector, plan: AnalysisPlan, models: Mapping[str, ModelResult]) -> Mtd:
    """The selected dose, what selected it, and its estimates."""
    trial, rule = selector.trial, plan.rule
    unguarded = level = selector.by_rule(rule)
    if isinstance(rule, Model):
        words = f"the dose closest to the target under the {lowered(plan.title(plan.estimating))}"
    else:
        unguarded, title = (
            live_selection(rule_of(rule), selector.seen_by(rule)),
            words_of(rule).title,
        )
        words = f"the selection rule of the {title.removesuffix(' design')} design"
        if title in ("BOIN", "Combination BOIN", "BOIN for combinations"):
            words = "BOIN's isotonic selection"
    if unguarded != level:
        words += ", limited to doses that have a complete patient and pass BOIN's safety rule"
    return Mtd(
        level=level,
        label=trial.labels[level - 1] if level else None,
        rule=words,
        primary=plan.parts.primary,
        prespecified=plan.parts.head.prespecified,
        provisional=bool(trial.pending.any()),
        interim=_running(trial, plan.design),
        model=plan.estimating,
        uncertainty_model=plan.uncertainty,
        model_based=plan.selecting is not None,
        eliminated_earlier=not plan.design and _eliminated_earlier(selector, level),
        overruled_level=None if unguarded == level else unguarded,
        **(_estimates(level, selector, plan, models) if level else _NO_ESTIMATES),
    )


def _eliminated_earlier(selector: Selector, level: int | None) -> bool:
    """Whether BOIN's rule, had it monitored the trial, would have eliminated the dose."""
    if level is None or selector.steps is not None:
        return False
    monitor = rule_of(isotonic_rule(selector.target, selector.trial))
    return bool(monitor.eliminated(live_states(monitor, selector.trial))[level - 1, 0])


def _reached(level: int, selector: Selector, uncertainty_model: ModelResult, low: float) -> bool:
    """Whether a higher dose was tried, or some tried dose that is not lower reaches the band."""
    doses = selector.doses
    tried = np.flatnonzero(completed_counts(selector.trial) * doses.open) + 1
    sides = {other: doses.side(other, level) for other in tried.tolist()}
    return any(
        side == "higher" or (side != "lower" and uncertainty_model.summary[other - 1].mean >= low)
        for other, side in sides.items()
    )


def _estimates(
    level: int, selector: Selector, plan: AnalysisPlan, models: Mapping[str, ModelResult]
) -> Record:
    patients, dlts = completed_counts(selector.trial), selector.trial.dlts
    uncertainty_model = models[plan.uncertainty]
    stated = uncertainty_model.summary[level - 1]
    estimate, unpooled = _rule_estimate(level, selector, plan, models[plan.estimating])
    return {
        "estimate": estimate,
        "unpooled_estimate": unpooled,
        "posterior_mean": stated.mean,
        "lower": stated.lower,
        "upper": stated.upper,
        "p_mtd": stated.p_mtd,
        "p_over_target": stated.p_over_target,
        "clopper_pearson": plain(
            clopper_pearson(patients[level - 1], dlts[level - 1], plan.settings.width)
        ),
        "credible_set": uncertainty_model.mtd_set.levels,
        "reached": _reached(level, selector, uncertainty_model, plan.band[0]),
    }


def _rule_estimate(
    level: int, selector: Selector, plan: AnalysisPlan, model: ModelResult
) -> tuple[float, float]:
    """The estimate that the rule selected by, and the same before any pooling."""
    row, settings = model.summary[level - 1], plan.settings
    if isinstance(plan.rule, Model):
        return row.isotonic if model.tried_only else row.mean, row.mean
    rule, trial = rule_of(plan.rule), selector.seen_by(plan.rule)
    if trial.pending.any() and not rule.weighs_pending:
        # The rule left the pending patients out, and so must the estimate beside it.
        trial = without_pending(trial)
        fit = infer(form_of(plan.models[plan.estimating]), trial, "exact", Effort())
        columns = fit.columns(plan.target, settings.width, settings.interval, plan.band)
        row = SummaryRow.for_levels({"label": trial.labels, **columns})[level - 1]
    unpooled = row.plugin if isinstance(rule, FitsModel) and rule.selects_by_plugin else row.mean
    if isinstance(rule, PoolsEstimates):
        pooled = rule.pooled_estimates(live_states(rule, trial))
        if trial.grid:  # no model holds BOIN's smoothed rates of two drugs
            unpooled = float((trial.dlts[level - 1] + 0.05) / (trial.patients[level - 1] + 0.1))
        return float(pooled[level - 1, 0]), unpooled  # over only the doses that are left
    return row.isotonic if model.tried_only else unpooled, unpooled


def _running(trial: Trial, design: Design | None) -> bool:
    """Whether the design would go on. Counts alone cannot show that `stop_at` was met."""
    if design is None or (design.stop_at and not trial.ordered):
        return False
    if seeks_obd(design) and not trial.pending.any():
        # Responses that are missing cannot change the MTD, nor show that the trial is still open.
        states = live_states(rule_of(design), trial)
        if states.enrolled[0] >= design.max_patients:
            return False
    return bool(
        step(rule_of(design), live_states(rule_of(design), trial)).stop[0] in (Stop.GO, Stop.WAIT)
    )
