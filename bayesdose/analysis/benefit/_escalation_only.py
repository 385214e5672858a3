"""The patients by stage, and the answer that the escalation's patients give alone."""

from dataclasses import replace
from itertools import product

from bayesdose.analysis._setup import AnalysisPlan
from bayesdose.analysis.benefit._comparison import Comparison, as_counted
from bayesdose.analysis.results._benefit import EscalationOnly, StageRow
from bayesdose.analysis.results._borrowing import Estimate
from bayesdose.inference import Effort, infer
from bayesdose.models import form_of
from bayesdose.trial import Trial, completed_counts, escalation_only


def escalation_alone(trial: Trial, plan: AnalysisPlan) -> EscalationOnly | None:
    """By the same rule and models, with exact fits. None if no patient is flagged."""
    if all(patient.stage == "escalation" for patient in trial.records):
        return None
    # Totals of response cannot be split by stage.
    alone = replace(escalation_only(trial), response_totals=None)
    selector, settings = plan.selector(alone), plan.settings
    level = selector.by_rule(plan.rule) if completed_counts(alone).any() else None
    estimate = p_mtd = comparison = None
    if level:
        fit = infer(form_of(plan.models[plan.uncertainty]), alone, "exact", Effort())
        columns = fit.columns(plan.target, settings.width, settings.interval, plan.band)
        estimate = Estimate(**{k: float(columns[k][level - 1]) for k in ("mean", "lower", "upper")})
        p_mtd = float(columns["p_mtd"][level - 1])
    if plan.parts.benefit and alone.assessed.any():
        counted = as_counted(alone, plan.parts.benefit)
        comparison = Comparison(counted, plan.parts.benefit, selector.ceiling, level)
    return EscalationOnly(
        split=_split(trial),
        mtd_level=level,
        estimate=estimate,
        p_mtd=p_mtd,
        verdict=comparison.verdict if comparison else None,
        best_level=comparison.best_level if comparison else None,
        p_best=comparison.p_best.get(comparison.best_level or 0) if comparison else None,
    )


def _split(trial: Trial) -> list[StageRow]:
    rows, paired = [], trial.response_totals is None
    for level, stage in product(
        range(1, trial.levels + 1), ("escalation", "backfill", "expansion")
    ):
        group = [p for p in trial.records if (p.level, p.stage) == (level, stage)]
        complete = [p for p in group if p.evaluable and not p.pending]
        responses = [p.response for p in group if p.response is not None]
        if group:
            row = StageRow(
                level=level,
                stage=group[0].stage,
                treated=len(group),
                patients=len(complete),
                dlts=sum(p.dlt for p in complete),
                assessed=len(responses) if paired else None,
                responses=sum(responses) if paired else None,
            )
            rows.append(row)
    return rows
