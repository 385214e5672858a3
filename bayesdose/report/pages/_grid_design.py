"""A two-drug design's grid, next step and operating characteristics as document blocks."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesdose._values import Floats
from bayesdose._wording import listed, percent
from bayesdose.conduct import Decision
from bayesdose.designs import Design
from bayesdose.report._cells import DASH, number
from bayesdose.report._document import Block, Figure, Fold, Paragraph, Table
from bayesdose.report.figures._design import scenario_name
from bayesdose.report.figures._heat import COOL, heat_map
from bayesdose.report.figures._style import short
from bayesdose.rules import Column, rule_of
from bayesdose.trial import Grid, Trial, completed_counts, dose_name

if TYPE_CHECKING:
    import xarray as xr

_MOST_MAPPED_DESIGNS = 3
_BY_RATE = (
    "A true MTD is a combination that may be given and whose true DLT rate is closest to the "
    "target; there may be several. Above and below the MTD go by true rate."
)


def _doses(grid: Grid, drug: int) -> list[str]:
    """One drug's doses, each with the drug's name."""
    labels, level = (grid.a, grid.b)[drug], "" if grid.named else "level "
    return [f"{grid.drugs[drug]} {level}{label}" for label in labels]


def _rows(grid: Grid, cells: Iterable[str]) -> list[list[str]]:
    """Text by level as a row for each dose of the first drug, led by that dose."""
    table = np.reshape(list(cells), grid.shape).tolist()
    return [[name, *row] for name, row in zip(_doses(grid, 0), table, strict=True)]


def grid_doses(grid: Grid) -> str:
    """Both drugs' doses in a line."""
    return "; ".join(
        f"{drug}: {listed(labels) if grid.named else f'levels 1 to {len(labels)}'}"
        for drug, labels in zip(grid.drugs, (grid.a, grid.b), strict=True)
    )


def grid_table(grid: Grid, start: int) -> Table:
    """Each combination's pair of levels, and whether it may be given."""
    cells = []
    for place, cell in enumerate(grid.cells):
        marks = {
            "start": place + 1 == start,
            "forbidden": cell in grid.forbidden,
            "one drug": grid.single_agent[place] and cell not in grid.forbidden,
        }
        cells.append(" ".join([str(cell), *(mark for mark, holds in marks.items() if holds)]))
    header, note = ["", *_doses(grid, 1)], ""
    if not grid.open.all():
        note = "A combination that is forbidden, or has one drug alone, is never given or selected."
    caption = f"The combinations, as levels of {listed(grid.drugs)}."
    return Table(caption, header, _rows(grid, cells), range(len(header)), note=note)


def stated_rates(grid: Grid, rates: Any) -> str:
    """A table of true rates in a sentence."""
    rows = _rows(grid, (percent(rate, 0, True) for rate in np.ravel(rates)))
    return "; ".join(f"{', '.join(row)} at {name}" for name, *row in rows)


def tie_sentence(trial: Trial, decision: Decision) -> str:
    """What the answer adds when the design allows another combination just as much."""
    others = [level for level in decision.probabilities if level != decision.next_level]
    if trial.grid is None or not others:
        return ""
    return f" It was drawn from a tie with {listed(dose_name(trial, k) for k in others)}."


def next_figure(trial: Trial, decision: Decision, columns: list[Column]) -> Figure:
    """The data on the grid, with the next combination boxed."""
    assert trial.grid is not None
    done = completed_counts(trial)
    observed = trial.dlts / np.where(done > 0, done, np.nan)
    values, shown = observed, "The observed DLT rate"
    for column in (column for column in columns if column.caption):
        values, shown = np.array(column.values), column.caption
    marked: list[int | None] = [*decision.probabilities] or [decision.mtd_level]
    caption = f"{shown}, with DLTs out of patients under it."
    if len(marked) > 1:
        caption += " The tied combinations are boxed."
    elif marked[0]:
        caption += f" The {'next combination' if decision.next_level else 'MTD'} is boxed."
    if decision.eliminated:
        caption += " Eliminated combinations are hatched."
    if trial.grid.forbidden:
        caption += " Forbidden ones are cross-hatched."
    eliminated = np.isin(np.arange(trial.levels) + 1, decision.eliminated)
    panel = partial(
        heat_map,
        trial=trial,
        values=values,
        marked=marked,
        eliminated=eliminated,
        certain=values is observed,
    )
    alt = "The grid of combinations with the data on it; the table gives the same values."
    return Figure("grid", caption, alt, [panel], (7.0, min(1.2 + 0.6 * len(trial.grid.a), 6.0)))


def grid_study_blocks(
    result: "xr.Dataset", designs: Mapping[str, Design], brief: bool
) -> list[Block]:
    """Heat maps and a table for each scenario. With `brief`, the tables are folded away."""
    ladder = rule_of(next(iter(designs.values()))).ladder
    assert ladder.grid is not None
    scenarios = [result.isel(scenario=k) for k in range(result.sizes["scenario"])]
    maps = [_maps(one, ladder, place) for place, one in enumerate(scenarios, start=1)]
    tables = [_table(one, ladder.grid, brief) for one in scenarios]
    if brief:
        return [Paragraph(_BY_RATE), *maps, Fold("Each scenario's values by combination.", tables)]
    pairs = zip(maps, tables, strict=True)
    return [Paragraph(_BY_RATE), *(block for pair in pairs for block in pair)]


def _maps(one: "xr.Dataset", ladder: Trial, place: int) -> Figure:
    grid, names = ladder.grid, one["design"].values[:_MOST_MAPPED_DESIGNS]
    assert grid is not None
    true = (np.flatnonzero(one["true_mtd"].values) + 1).tolist()

    def panel(values: Floats, title: str, **style: Any) -> Callable[..., None]:
        given = np.where(grid.open, values, np.nan)
        return partial(heat_map, trial=ladder, values=given, title=title, marked=true, **style)

    panels = []
    for row, name in enumerate(names):
        patients = one["patients"].values[row]
        whose = f"\n{short(str(name), 26)}" if len(names) > 1 else ""
        panels += [
            panel(one["toxicity"].values, "True DLT rate", certain=True),
            panel(one["selected"].values[row], f"Selected{whose}", colours=COOL, top=0.6),
            panel(patients / patients.sum(), f"Share of patients{whose}", colours=COOL, top=0.6),
        ]
    key = "A true MTD is boxed." if true else "Selecting none is correct."
    none = listed(percent(p, certain=p == 0) for p in one["no_mtd"].values[: len(names)])
    return Figure(
        f"scenario-{place}",
        f"{scenario_name(one)}. {key} Trials that select none: {none}.",
        "Heat maps of the true rate, selection and patients; a table gives the values.",
        panels,
        (7.0, min(0.9 + 0.33 * len(grid.a), 3.0) * len(names)),
        columns=3,
    )


def _table(one: "xr.Dataset", grid: Grid, brief: bool) -> Table:
    right = one["true_mtd"].values
    rates = zip(one["toxicity"].values, right, strict=True)
    parts = [("", "True DLT rate %", [f"{100 * p:.3g}{'*' if true else ''}" for p, true in rates])]
    for row, name in enumerate(one["design"].values):
        selected = [
            percent(p, certain=p == 0).removesuffix("%") for p in one["selected"].values[row]
        ]
        parts.append((str(name), "Selected %", np.where(grid.open, selected, DASH).tolist()))
        counts = {"patients": "Patients"} if brief else {"patients": "Patients", "dlts": "DLTs"}
        parts += [("", title, list(map(number, one[k].values[row]))) for k, title in counts.items()]
    rows = [
        [*(lead if place == 0 else ("", "")), *row]
        for *lead, cells in parts
        for place, row in enumerate(_rows(grid, cells))
    ]
    key = "* marks a true MTD" if right.any() else "selecting none is correct"
    table, note = one["toxicity"].values.reshape(grid.shape), ""
    if any((np.diff(table, axis=drug) < 0).any() for drug in (0, 1)):
        note = "The true rate falls somewhere as a dose rises, which the designs do not expect."
    header = ["Design", "", "", *_doses(grid, 1)]
    caption = f"{scenario_name(one)}, by combination ({key})."
    return Table(caption, header, rows, (0, 1, 2), range(len(grid.a)), note)
