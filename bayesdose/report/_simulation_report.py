"""Operating characteristics and sample sizes as document blocks and records."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesdose._wording import listed, percent, sentence, setting
from bayesdose.analysis._json import Record, plain
from bayesdose.designs._design import Design
from bayesdose.report import _design_figures as figures
from bayesdose.report._cells import DASH, number
from bayesdose.report._document import Block, Figure, Heading, Paragraph, Table

if TYPE_CHECKING:
    import xarray as xr

MOST_SCENARIOS = 20
_STOPS = {
    "max_patients": "Sample size reached",
    "too_toxic": "Too toxic",
    "enough_at_dose": "Enough at a dose",
    "mtd_found": "MTD found",
}
_OVERALL = {
    "Accuracy and size": {
        "correct_selection": "Correct MTD %",
        "no_mtd": "No MTD %",
        "patients_at_mtd": "Mean at MTD",
        "patients_above_mtd": "Mean above MTD",
        "sample_size": "Sample size (SD)",
        "toxicity_rate": "DLT rate % (SD)",
    },
    "Risks, in percent of trials": {
        "poor_allocation": "Poor allocation",
        "poor_allocation_strict": "The same, strict",
        "high_toxicity": "High toxicity",
        "overdose_60": "Overdose 60%",
        "overdose_80": "Overdose 80%",
        "underdose_80": "Underdose 80%",
    },
    "Calendar time": {
        "duration": "Duration (SD)",
        "duration_quantiles": "Median (5% to 95%)",
        "time_suspended": "Time suspended",
        "turned_away": "Patients turned away",
    },
}
_COUNTS = ("patients", "sample", "duration", "time", "turned")
_RISKS = (
    "Poor allocation: at most N/J patients at the MTD, or strictly fewer. High toxicity: more "
    "than N × target DLTs. Overdose: over 60% or 80% of patients above the MTD. Underdose: over "
    "80% below it."
)


def _points(value: float) -> str:
    return percent(float(value)).removesuffix("%")


def simulation_blocks(
    result: "xr.Dataset", designs: Mapping[str, Design], brief: bool = False
) -> list[Block]:
    """The result of `compare_designs`. `brief` leaves out DLTs by dose and reasons for stopping."""
    many = result.sizes["scenario"] > MOST_SCENARIOS
    blocks: list[Block] = [Paragraph(_method(result))]
    if "duration" in result:
        blocks += [Paragraph(text, "lead") for text in time_saved(result, designs)]
    if not many:
        blocks += _figures(result, brief)
        blocks += [
            _by_dose(result.isel(scenario=k), brief) for k in range(result.sizes["scenario"])
        ]
        blocks.append(Heading("Overall"))
    parts = (
        []
        if many
        else [
            (str(name), result.isel(scenario=k)) for k, name in enumerate(result["scenario"].values)
        ]
    )
    if result.sizes["scenario"] > 1:
        spreads = [name for name in result.data_vars if str(name).endswith(("_sd", "_quantiles"))]
        parts.append(
            (
                f"Mean of {result.sizes['scenario']:,}",
                result.drop_vars([*spreads, "method"]).mean("scenario"),
            )
        )
    for caption, columns in _OVERALL.items():
        if next(iter(columns)) in result:
            unit = f", in {result.attrs['time_unit']}" if "duration" in columns else ""
            rows = [[*lead, *(_value(one, name) for name in columns)] for lead, one in _rows(parts)]
            note = _RISKS if "poor_allocation" in columns else ""
            if "correct_selection" in columns:
                note = f"The optimal benchmark's correct selection averages {_ceiling(result)}."
            blocks.append(
                Table(
                    f"{caption}{unit}.",
                    ["Scenario", "Design", *columns.values()],
                    rows,
                    (0, 1),
                    note=note,
                )
            )
    if not brief:
        rows = [[*lead, *map(_points, one["stopped"].values)] for lead, one in _rows(parts)]
        header = ["Scenario", "Design", *(_STOPS[reason] for reason in result["reason"].values)]
        blocks.append(Table("Why trials stop, in percent.", header, rows, (0, 1)))
    return blocks


def _ceiling(result: "xr.Dataset") -> str:
    values = result["optimal_correct_selection"].values
    if np.isnan(values).all():
        return "nothing here, as no scenario has an MTD"
    return percent(float(np.nanmean(values))) + " over the scenarios that have an MTD" * bool(
        np.isnan(values).any()
    )


def _rows(parts: list[tuple[str, "xr.Dataset"]]) -> list[tuple[list[str], "xr.Dataset"]]:
    return [
        ([scenario * (place == 0), str(design)], part.isel(design=place))
        for scenario, part in parts
        for place, design in enumerate(part["design"].values)
    ]


def _value(one: "xr.Dataset", name: str) -> str:
    if name not in one:
        return DASH
    if name == "duration_quantiles":
        low, _, median, _, high = one[name].values
        return f"{median:.1f} ({low:.1f} to {high:.1f})"
    counted = name.startswith(_COUNTS)
    text = number(float(one[name])) if counted else _points(one[name].item())
    return (
        f"{text} ({(1 if counted else 100) * float(one[f'{name}_sd']):.1f})"
        if f"{name}_sd" in one
        else text
    )


def _method(result: "xr.Dataset") -> str:
    names, exact = result["design"].values, result["method"].values == "exact"
    parts = [f"Exact, over every possible trial: {listed(names[exact])}."] * bool(exact.any())
    if not exact.all():
        error = 100 * max(
            float(result[f"{name}_se"].max())
            for name in ("selected", "no_mtd", "correct_selection")
        )
        parts.append(
            f"Monte Carlo, with {int(result['trials'].max()):,} trials a scenario and seed "
            f"{result.attrs['seed']}: {listed(names[~exact])}. The standard error of a selection "
            f"percentage is at most {error:.2f} points."
        )
    return " ".join(parts)


def time_saved(result: "xr.Dataset", designs: Mapping[str, Design]) -> list[str]:
    """Each design that uses pending patients, against the complete-data design most like it."""
    waiting = [name for name, design in designs.items() if not design._uses_pending]
    mean, lines = result[["duration", "correct_selection"]].mean("scenario"), []
    for name, design in designs.items():
        if design._uses_pending and waiting:
            family = type(design).__mro__[1]
            base = next(
                (other for other in waiting if isinstance(designs[other], family)), waiting[0]
            )
            change = mean.sel(design=name) - mean.sel(design=base)
            time, accuracy = float(change["duration"]), 100 * float(change["correct_selection"])
            lines.append(
                f"Against {base}, {name} {'saves' if time <= 0 else 'adds'} {abs(time):.1f} "
                f"{result.attrs['time_unit']} on average, for a change of {accuracy:+.1f} points "
                "in correct selection."
            )
    return lines


def _by_dose(one: "xr.Dataset", brief: bool) -> Table:
    levels = one["level"].values
    rates = [
        f"{100 * rate:.3g}{'*' * bool(true)}"
        for rate, true in zip(one["toxicity"].values, one["true_mtd"].values, strict=True)
    ]
    rows = [["", "True DLT rate %", *rates, ""]]
    for place, design in enumerate(one["design"].values):
        own = one.isel(design=place)
        rows.append(
            [
                str(design),
                "Selected %",
                *map(_points, own["selected"].values),
                _points(own["no_mtd"].item()),
            ]
        )
        for name in ("patients",) if brief else ("patients", "dlts"):
            rows.append(
                ["", "DLTs" if name == "dlts" else "Patients", *map(number, own[name].values), ""]
            )
    rows.append(
        ["Optimal benchmark", "Selected %", *map(_points, one["optimal_selected"].values), ""]
    )
    key = "* marks the true MTD" if one["true_mtd"].any() else "selecting none is correct"
    caption = f"{figures.scenario_name(one)}, by dose level ({key})."
    return Table(caption, ["Design", "", *map(str, levels), "None"], rows, (0, 1), marked=[0])


def _figures(result: "xr.Dataset", brief: bool) -> list[Block]:
    titles = {
        "correct_selection": (
            "The chance of selecting the true MTD, or no dose when all are too toxic."
        ),
        "patients_above_mtd": "The mean number of patients treated above the true MTD.",
        "duration": "The mean time from the first dose to the last outcome.",
    }
    blocks: list[Block] = [
        Figure(
            name.replace("_", "-"),
            caption,
            f"{caption} One point per design and scenario; the tables give the values.",
            [partial(figures.measure, result=result, name=name)],
            (7.0, 2.7 + 0.15 * (result.sizes["design"] // 3)),
        )
        for name, caption in titles.items()
        if name in result
    ]
    panels = [partial(figures.selection_key, result=result)]
    for name in result["scenario"].values.tolist():
        panels.append(partial(figures.selection, result=result, scenario=name, legend=False))
    selection = Figure(
        "selection",
        "How often each dose level is selected. Under each level is its true DLT rate; "
        "* marks the true MTD.",
        "Bars of selection by dose, a panel per scenario; the tables give the values.",
        panels,
        (7.0, 1.9 * -(-len(panels) // 2)),
        columns=2,
    )
    return blocks if brief else [*blocks, selection]


def simulation_record(result: "xr.Dataset") -> Record:
    """The result of `compare_designs` as JSON fields."""
    names = [str(name) for name in result["scenario"].values]
    shared = {str(k): v.values for k, v in result.data_vars.items() if v.dims[0] == "scenario"}
    own = {
        str(k): v.values
        for k, v in result.data_vars.items()
        if v.dims[:2] == ("design", "scenario")
    }
    labels = {"stopped": "reason", "stopped_se": "reason", "duration_quantiles": "probability"}

    def value(name: str, values: np.ndarray) -> object:
        return (
            dict(zip(result[labels[name]].values, values, strict=True))
            if name in labels
            else values
        )

    designs = {
        design: {
            "method": result["method"].values[place],
            "trials": result["trials"].values[place] or None,
            "scenarios": [
                {"name": name}
                | {key: value(key, values[place, row]) for key, values in own.items()}
                for row, name in enumerate(names)
            ],
        }
        for place, design in enumerate(result["design"].values)
    }
    scenarios = [
        {"name": name} | {k: v[row] for k, v in shared.items()} for row, name in enumerate(names)
    ]
    about = {key: result.attrs.get(key) for key in ("target", "seed", "time_unit")}
    return dict(plain(about | {"scenarios": scenarios, "designs": designs}))


def simulation_tables(record: Record) -> dict[str, list[Record]]:
    """`simulation_record` as two flat tables."""
    by_dose, overall = [], []
    for design, found in record["designs"].items():
        for truth, row in zip(record["scenarios"], found["scenarios"], strict=True):
            merged, lead = (
                truth | row,
                {"design": design, "scenario": row["name"], "method": found["method"]},
            )
            lists = {key: values for key, values in merged.items() if isinstance(values, list)}
            for level, values in enumerate(zip(*lists.values(), strict=True), start=1):
                by_dose.append(lead | {"level": level} | dict(zip(lists, values, strict=True)))
            flat = {
                key: value
                for key, value in merged.items()
                if not isinstance(value, list | dict) and key != "name"
            }
            nested = {
                f"{key}_{part}": v
                for key, d in merged.items()
                if isinstance(d, dict)
                for part, v in d.items()
            }
            overall.append(lead | flat | nested)
    return {"by_dose": by_dose, "overall": overall}


def size_blocks(result: "xr.Dataset") -> list[Block]:
    """The result of `sample_size`."""
    size, sizes, by_scenario = (
        result.attrs["sample_size"],
        result["max_patients"].values,
        result["correct_selection"].values,
    )
    over = (
        "on average over the scenarios"
        if result.attrs["criterion"] == "mean"
        else "in every scenario"
    )
    goal = f"a {setting(result.attrs['wanted'])} chance of correct selection {over}"
    answer = (
        f"{size} patients is the smallest trial with {goal}."
        if size
        else f"No trial of up to {sizes[-1]} patients has {goal}."
    )
    dips = sizes[(sizes > (size or np.inf)) & (result["achieved"].values < result.attrs["wanted"])]
    if dips.size:
        answer += f" The curve dips below that again at {listed(map(str, dips))}."
    errors = result["correct_selection_se"].values.max(axis=1)
    rows = [
        [
            str(n),
            *(percent(float(pick(row))) for pick in (np.mean, np.min, np.max)),
            f"Monte Carlo, SE ≤ {100 * se:.1f}" if method != "exact" else "exact",
        ]
        for n, row, se, method in zip(
            sizes, by_scenario, errors, result["method"].values, strict=True
        )
    ]
    marked = np.flatnonzero(sizes == size).tolist()
    table = Table(
        "Correct selection by sample size.",
        ["Patients", "Mean", "Worst scenario", "Best scenario", "Method"],
        rows,
        (4,),
        marked,
    )
    figure = Figure(
        "sample-size",
        "Correct selection by sample size.",
        sentence(answer),
        [partial(figures.size_curve, result=result)],
    )
    return [Paragraph(answer, "lead"), figure, table]
