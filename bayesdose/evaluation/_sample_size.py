"""The sample size that reaches a wanted chance of selecting the right dose."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from bayesdose._errors import InputError
from bayesdose._limits import MAX_SAMPLE_SIZES
from bayesdose._values import Probability, Size, checked
from bayesdose.designs import Design, first_obd_design
from bayesdose.evaluation._responses import default_obd_scenarios
from bayesdose.evaluation._scenarios import Scenarios, default_scenarios, named_scenarios
from bayesdose.evaluation._study import compare_designs
from bayesdose.evaluation._workload import cohort_ends, runs_past
from bayesdose.rules import rule_of

if TYPE_CHECKING:
    import xarray as xr

Criterion = Literal["mean", "worst"]


def sample_size(
    design: Design,
    wanted: float,
    scenarios: Scenarios | None = None,
    *,
    up_to: int = 60,
    criterion: Criterion = "mean",
    **options: Any,
) -> "xr.Dataset":
    """Correct selection at every whole number of cohorts, and the first that reaches `wanted`.

    Args:
        design: The design; its own `max_patients` is ignored.
        wanted: The chance of correct selection to reach.
        scenarios: By default those with the MTD at each level in turn; for BOIN12, those of its
            default scenarios that have an OBD; for two drugs, all but the last two defaults.
        up_to: The largest sample size to try.
        criterion: Judge by the "mean" over scenarios or by the "worst" one.
        options: `responses`, `trials`, `seed` and so on, as for `operating_characteristics`.

    Returns:
        A Dataset over `max_patients`. `attrs["sample_size"]` is the answer, or None if no size
        tried reaches it. The curve can dip, since decisions rest on whole numbers of DLTs.
    """
    wanted, up_to = checked("wanted", Probability, wanted), checked("up_to", Size, up_to)
    criterion = checked("criterion", Criterion, criterion)
    if (
        scenarios is None
        and options.get("responses") is None
        and (obd_design := first_obd_design([design]))
    ):
        curves, options["responses"] = default_obd_scenarios(obd_design)
        scenarios = dict(list(curves.items())[:-2])
    if scenarios is None:
        scenarios = dict(list(default_scenarios(design.target, rule_of(design).doses).items())[:-2])
    sizes = cohort_ends(design, up_to)
    if not sizes:
        raise InputError(f"up_to = {up_to}: must be at least one cohort.")
    if len(sizes) > MAX_SAMPLE_SIZES:
        largest = sizes[MAX_SAMPLE_SIZES - 1]
        if runs_past(design, largest, named_scenarios(scenarios, rule_of(design).doses)[1]):
            raise InputError(
                f"up_to = {up_to:,} gives {len(sizes):,} sample sizes to try; the limit is "
                f"{MAX_SAMPLE_SIZES}. Use at most {largest:,}."
            )
    designs = {str(size): replace(design, max_patients=size) for size in sizes}
    result = compare_designs(designs, scenarios, **options)
    result = result[["correct_selection", "correct_selection_se", "method"]]
    result = result.rename(design="max_patients").assign_coords(max_patients=sizes)
    by_scenario = result["correct_selection"]
    result["achieved"] = (
        by_scenario.mean("scenario") if criterion == "mean" else by_scenario.min("scenario")
    )
    reached = result["max_patients"].values[result["achieved"].values >= wanted]
    answer = int(reached[0]) if reached.size else None
    return result.assign_attrs(sample_size=answer, wanted=wanted, criterion=criterion)
