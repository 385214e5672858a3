"""The first screen of a simulation: how the designs compare."""

from collections.abc import Mapping
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from bayesdose._wording import listed
from bayesdose.designs import Design
from bayesdose.report._document import Block, Document, Heading, Paragraph, Table
from bayesdose.report.pages._simulation import (
    MOST_SCENARIOS,
    as_written,
    measure_cell,
    simulation_blocks,
)
from bayesdose.rules import rule_of

if TYPE_CHECKING:
    import xarray as xr

_MOST_SIDE_BY_SIDE = 5
_MTD = {
    "correct_selection": "Correct MTD %",
    "patients_at_mtd": "Patients at MTD",
    "patients_above_mtd": "Patients above MTD",
}
_OBD = {
    "correct_selection": "Correct OBD %",
    "patients_at_obd": "Patients at OBD",
    "patients_overdosed": "Patients overdosed",
}


def comparison_blocks(result: "xr.Dataset", designs: Mapping[str, Design]) -> list[Block]:
    """The result of `compare_designs` in a screenful, with its method and its caveats."""
    full = simulation_blocks(result, designs, brief=True)
    result, designs = as_written(result, designs)
    blocks: list[Block] = [_means(result)]
    caveats = list(takewhile(lambda block: isinstance(block, Paragraph), full))
    narrow = result.sizes["design"] <= _MOST_SIDE_BY_SIDE
    if narrow and result.sizes["scenario"] == 1:
        by_dose = takewhile(lambda block: block != Heading("Overall"), full[len(caveats) :])
        return [*blocks, *Document("", "", list(by_dose)).blocks(), *caveats]
    if narrow and result.sizes["scenario"] <= MOST_SCENARIOS:
        blocks.append(_by_scenario(result))
    if all(rule_of(one).doses.in_one_order for one in designs.values()):
        falls = (np.diff(result["toxicity"].transpose("scenario", "level").values) < 0).any(axis=1)
        if falls.any():
            names = listed([str(name) for name in result["scenario"].values[falls]])
            text = f"The true rate falls with dose in {names}. Every design assumes that it rises."
            caveats.append(Paragraph(text, "alert"))
    return [*blocks, *caveats]


def _means(result: "xr.Dataset") -> Table:
    columns = (_OBD if "true_obd" in result else _MTD) | {"sample_size": "Sample size"}
    if "duration" in result:
        columns["duration"] = f"Duration, {result.attrs['time_unit']}"
    mean, count = result[list(columns)].mean("scenario"), result.sizes["scenario"]
    rows = [
        [str(design), *(measure_cell(mean.isel(design=place), name) for name in columns)]
        for place, design in enumerate(result["design"].values)
    ]
    caption = "In the one scenario." if count == 1 else f"On average over {count:,} scenarios."
    return Table(caption, ["Design", *columns.values()], rows)


def _by_scenario(result: "xr.Dataset") -> Table:
    correct, names = result[["correct_selection"]], [str(name) for name in result["design"].values]
    rows = [
        [str(scenario)]
        + [
            measure_cell(correct.isel(scenario=row, design=column), "correct_selection")
            for column in range(len(names))
        ]
        for row, scenario in enumerate(result["scenario"].values)
    ]
    caption = "Correct selection, in percent. Where no dose is right, selecting none is correct."
    return Table(caption, ["Scenario", *names], rows)
