"""The calibration of the analysis that a plan prespecifies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayesdose.analysis._setup import resolve
from bayesdose.analysis.calibrating._calibration import calibration
from bayesdose.conduct import known_steps
from bayesdose.plan import REFERENCE_TABLE, PlanParts

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class PlanCalibration:
    """A calibration, with what a report needs to know of its models.

    Attributes:
        result: What `calibration` returned, by the models' names in the plan.
        headline: The name of the model that speaks for the headline. It comes first.
        titles: Each model's title, by name.
    """

    result: "xr.Dataset"
    headline: str
    titles: dict[str, str]


def calibrate_plan(
    parts: PlanParts,
    scenarios: Any = None,
    trials: int | None = None,
    seed: int | None = None,
    *,
    headline_only: bool = False,
    **running: Any,
) -> PlanCalibration:
    """Calibrate a plan that has a design. `running` is passed on to `calibration`."""
    plan = resolve(parts)
    assert plan.design is not None
    headline = plan.uncertainty
    names = [headline] if headline_only else [headline, *plan.models]
    models = {name: plan.models[name] for name in names}
    titles = {name: plan.title(name) for name in models}
    result = calibration(
        plan.design,
        models,
        scenarios,
        trials,
        parts.simulation.seed if seed is None else seed,
        primary=plan.models.get(parts.primary, parts.primary),
        width=plan.settings.width,
        interval=plan.settings.interval,
        **running,
    )
    return PlanCalibration(result, headline, titles)


def with_default_models(parts: PlanParts) -> PlanParts:
    """The plan with the reference, the default power model and the beta-binomial.

    Those are for one order of doses. Two drugs or schedules are left with an analysis's defaults.
    """
    if not parts.doses.with_steps(known_steps(parts.design, parts.ladder)).in_one_order:
        return parts
    tables = {"crm": {"type": "power"}, "beta_binomial": {"type": "beta_binomial"}}
    for name, table in ({"reference": REFERENCE_TABLE} | tables).items():
        parts = parts.with_model(name, table, prespecified=True)
    return parts
