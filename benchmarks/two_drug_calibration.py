"""Whether the default analysis after Combination BOIN is right as often as it says."""

from collections.abc import Iterator

import bayesdose as bd
from bayesdose.plan import default_table
from bayesdose.rules._rule import rule_of

HEADER = (
    "Grid, patients",
    "Surfaces",
    "In band: stated, actual",
    "Closest: stated, actual",
    "95% set holds",
    "95% interval holds",
    "Rate above it",
)
TARGET, TRIALS = 0.3, 400
SETTINGS = {(4, 4): 48, (2, 3): 24}
_COLUMNS = (
    ("stated_on_target", "actual_on_target"),
    ("stated_p_mtd", "actual_p_mtd"),
    ("set_coverage",),
    ("interval_coverage",),
    ("above_interval",),
)


def run() -> Iterator[tuple[str, ...]]:
    for shape, patients in SETTINGS.items():
        design = bd.CombinationBOIN(TARGET, shape, 3, patients)
        table = default_table("combination_blrm", TARGET, rule_of(design).ladder)
        plan = bd.Plan({"target": TARGET, "shape": list(shape), "models": {"default": table}})
        result = bd.calibration(design, plan.models, trials=TRIALS).squeeze("model")
        for name in result["scenario"].values:
            one = result.sel(scenario=name)
            cells = (
                ", ".join(f"{100 * one[f'{measure}_by_scenario'].item():.1f}" for measure in pair)
                for pair in _COLUMNS
            )
            yield f"{shape[0]} × {shape[1]}, {patients}", f"`{name}`", *cells
