"""The headline MTD, its estimate, and the conclusion in words."""

from collections.abc import Mapping
from dataclasses import replace

from bayesdose._json import Record, plain
from bayesdose._limits import MAX_PATIENTS
from bayesdose._wording import lowered
from bayesdose.analysis._default_rule import isotonic_rule
from bayesdose.analysis._setup import AnalysisPlan
from bayesdose.analysis.results._results import ModelResult, Mtd, SummaryRow
from bayesdose.conduct import Conclusion, Selector, live_states, still_running
from bayesdose.inference import Effort, infer
from bayesdose.models import Model, clopper_pearson, form_of
from bayesdose.rules import FitsModel, PoolsEstimates, rule_of, words_of
from bayesdose.trial import completed_counts, without_pending

_RATES = (
    "estimate",
    "unpooled_estimate",
    "posterior_mean",
    "lower",
    "upper",
    "p_mtd",
    "p_over_target",
)
_NO_ESTIMATES = dict.fromkeys((*_RATES, "clopper_pearson", "credible_set"))


def headline(
    selector: Selector, plan: AnalysisPlan, concluded: Conclusion, models: Mapping[str, ModelResult]
) -> Mtd:
    """The selected dose, what selected it, and its estimates."""
    trial, level, words = selector.trial, concluded.level, selection_words(plan)
    overruled = None if concluded.rule_level == level else concluded.rule_level
    if overruled:
        words += ", limited to doses that have a complete patient and pass BOIN's safety rule"
    return Mtd(
        level=level,
        label=trial.labels[level - 1] if level else None,
        rule=words,
        primary=plan.parts.primary,
        prespecified=plan.parts.head.prespecified,
        provisional=bool(trial.pending.any()),
        interim=bool(plan.design and still_running(rule_of(plan.design), trial)),
        model=plan.estimating,
        uncertainty_model=plan.uncertainty,
        model_based=plan.selecting is not None,
        eliminated_earlier=not plan.design and _eliminated_earlier(selector, level),
        overruled_level=overruled,
        reached=concluded.reached,
        **(_estimates(level, selector, plan, models) if level else _NO_ESTIMATES),
    )


def selection_words(plan: AnalysisPlan) -> str:
    """What selects the MTD, as it follows "by" in a sentence."""
    if isinstance(plan.rule, Model):
        return f"the dose closest to the target under the {lowered(plan.title(plan.estimating))}"
    return words_of(plan.rule).selection_name


def _eliminated_earlier(selector: Selector, level: int | None) -> bool:
    """Whether BOIN's rule, had it monitored the trial, would have eliminated the dose."""
    if level is None or selector.steps is not None:
        return False
    # No design says how large a cohort was to be, so an unnamed one is a whole run at one dose.
    boin = isotonic_rule(selector.target, selector.trial)
    monitor = rule_of(replace(boin, cohort_size=MAX_PATIENTS, max_patients=MAX_PATIENTS))
    return bool(monitor.eliminated(live_states(monitor, selector.trial))[level - 1, 0])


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
    }


def _rule_estimate(
    level: int, selector: Selector, plan: AnalysisPlan, model: ModelResult
) -> tuple[float, float]:
    """The estimate that the rule selected by, and the same before any pooling."""
    row, settings = model.summary[level - 1], plan.settings
    if isinstance(plan.rule, Model):
        return row.isotonic if model.tried_only else row.mean, row.mean
    rule, trial = rule_of(plan.rule), selector.trial
    if trial.pending.any() and not rule.weighs_pending:
        # The rule left the pending patients out, and so must the estimate beside it.
        trial = without_pending(trial)
        fit = infer(form_of(plan.models[plan.estimating]), trial, "exact", Effort())
        columns = fit.columns(plan.target, settings.width, settings.interval, plan.band)
        row = SummaryRow.for_levels({"label": trial.labels, **columns})[level - 1]
    unpooled = row.plugin if isinstance(rule, FitsModel) and rule.selects_by_plugin else row.mean
    if isinstance(rule, PoolsEstimates):
        pooled = rule.pooled_estimates(selector.seen_by(plan.rule, selector.states))
        if trial.grid:  # no model holds BOIN's smoothed rates of two drugs
            unpooled = float((trial.dlts[level - 1] + 0.05) / (trial.patients[level - 1] + 0.1))
        return float(pooled[level - 1, 0]), unpooled  # over only the doses that are left
    return row.isotonic if model.tried_only else unpooled, unpooled
