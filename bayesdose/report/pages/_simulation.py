"""Operating characteristics as document blocks."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesdose._wording import listed, percent, setting
from bayesdose.designs import DESIGNS, Design, first_obd_design, on_complete_data
from bayesdose.evaluation import COUNTED, NEAR_BEST
from bayesdose.report._cells import DASH, number
from bayesdose.report._document import Block, Figure, Heading, Paragraph, Table
from bayesdose.report.figures import _design as figures
from bayesdose.report.pages._grid_design import grid_study_blocks
from bayesdose.rules import backfill_of, rule_of, seeks_obd, words_of

if TYPE_CHECKING:
    import xarray as xr

MOST_SCENARIOS = 20
_STOPS = {
    "max_patients": "Sample size reached",
    "too_toxic": "Too toxic",
    "enough_at_dose": "Enough at a dose",
    "mtd_found": "MTD found",
    "no_admissible_dose": "No admissible dose",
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
        "poor_allocation_strict": "Poor allocation, strict",
        "high_toxicity": "High toxicity",
        "overdose_60": "Overdose 60%",
        "overdose_80": "Overdose 80%",
        "underdose_80": "Underdose 80%",
    },
    "Calendar time": {
        "duration": "Duration (SD)",
        "duration_quantiles": "Median (5% to 95%)",
        "time_suspended": "Time suspended",
        "turned_away": "Turned away",
        "unevaluable": "Dropped out",
    },
    "Backfill, in mean patients": {
        "backfill_patients": "Backfill",
        "sample_size": "In all (SD)",
    },
}
_OVERALL_OBD = {
    "Accuracy and size": {
        "correct_selection": "Correct OBD %",
        "no_mtd": "No dose %",
        "sample_size": "Sample size (SD)",
        "toxicity_rate": "DLT rate % (SD)",
    },
    "How patients fare": {
        "patients_at_obd": "Mean at OBD",
        "patients_overdosed": "Mean overdosed",
        "patients_responding": "Mean responses",
        "poor_obd_allocation": "Poor allocation %",
    },
    "Calendar time": _OVERALL["Calendar time"],
}
_OBD_NOTE = (
    "Overdosed: treated at a dose whose true DLT rate is above the limit. Poor allocation: of N "
    "planned patients and J doses, fewer than N/J at the OBD."
)
_RISKS = (
    "Poor allocation: of N planned patients and J doses, at most N/J at the MTD, or strictly "
    "fewer. High toxicity: more than N × target DLTs. Overdose: over 60% or 80% of patients "
    "above the MTD. Underdose: over 80% below it."
)
_BACKFILL = (
    "Every count of patients or DLTs includes backfill, so the sample size can pass the "
    "escalation's. The planned N in the measures of risk is the escalation's alone."
)


def _points(value: float) -> str:
    return percent(float(value), certain=value == 0).removesuffix("%")


def as_written(
    result: "xr.Dataset", designs: Mapping[str, Design]
) -> tuple["xr.Dataset", Mapping[str, Design]]:
    """Both, with a design that is named after its type shown by its title: "BOIN" for boin."""
    titles = {}
    for name, design in designs.items():
        kind, comma, settings = name.partition(",")
        titles[name] = words_of(design).title + comma + settings if kind in DESIGNS else name
    if len(set(titles.values())) < len(titles):
        return result, designs
    labels = [titles[name] for name in result["design"].values]
    return result.assign_coords(design=labels), {titles[k]: one for k, one in designs.items()}


def simulation_blocks(
    result: "xr.Dataset", designs: Mapping[str, Design], brief: bool = False
) -> list[Block]:
    """The result of `compare_designs`. `brief` leaves out DLTs by dose and reasons for stopping."""
    result, designs = as_written(result, designs)
    many = result.sizes["scenario"] > MOST_SCENARIOS
    blocks: list[Block] = [Paragraph(_method(result))]
    if "duration" in result:
        blocks += [Paragraph(text, "lead") for text in time_saved(result, designs)]
    elif caveat := untimed(designs):
        blocks.append(Paragraph(caveat, "alert"))
    # Allocation to the MTD means nothing where there is none.
    allocation = [name for name in result.data_vars if str(name).startswith("poor_allocation")]
    result = result.assign(
        {k: result[k].where(result["true_mtd"].any("level")) for k in allocation}
    )
    tables = _OVERALL
    if "true_obd" in result:
        tables = _OVERALL_OBD
        allocated = result["poor_obd_allocation"].where(result["true_obd"].any("level"))
        result = result.assign(poor_obd_allocation=allocated)
        blocks.append(Paragraph(_true_obd(result, designs)))
    if any(backfill_of(design) for design in designs.values()):
        blocks.append(Paragraph(_BACKFILL))
    else:
        result = result.drop_vars("backfill_patients", errors="ignore")
    if not many and any(rule_of(design).ladder.grid for design in designs.values()):
        blocks += _figures(result, brief=True)
        blocks += [*grid_study_blocks(result, designs, brief), Heading("Overall")]
    elif not many:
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
    for caption, columns in tables.items():
        if next(iter(columns)) in result:
            unit = f", in {result.attrs['time_unit']}" if "duration" in columns else ""
            rows = [
                [*lead, *(measure_cell(one, name) for name in columns)]
                for lead, one in _rows(parts)
            ]
            note = _RISKS if "poor_allocation" in columns else ""
            if "patients_overdosed" in columns:
                note = _OBD_NOTE
            elif "correct_selection" in columns and "optimal_selected" in result:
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
        seen = result["stopped"].values.any(axis=(0, 1))
        rows = [[*lead, *map(_points, one["stopped"].values[seen])] for lead, one in _rows(parts)]
        header = [
            "Scenario",
            "Design",
            *(_STOPS[reason] for reason in result["reason"].values[seen]),
        ]
        blocks.append(Table("Why trials stop, in percent.", header, rows, (0, 1)))
    return blocks


def _true_obd(result: "xr.Dataset", designs: Mapping[str, Design]) -> str:
    """What counts as correct in a study of the OBD."""
    design = first_obd_design(designs.values())
    assert design is not None
    text = (
        f"The true OBD has the highest mean utility among doses with a DLT rate of at most "
        f"{setting(design.target)} and a response rate of at least {setting(design.min_response)}; "
        f"such doses within {NEAR_BEST} points of it count too. The utilities are 100 for response "
        f"alone, {design.utility_both:g} for both, {design.utility_neither:g} for neither and 0 "
        "for DLT alone, for every design here. "
    )
    if correlation := result.attrs["correlation"]:
        text += f"A patient's DLT and response have a latent normal correlation of {correlation:g}."
    else:
        text += "A patient's DLT and response are independent."
    if others := [name for name, design in designs.items() if not seeks_obd(design)]:
        text += (
            f" Response plays no part in {listed(others)}: there, correct selection is how often "
            "the MTD happens to be the true OBD."
        )
    return text


def untimed(designs: Mapping[str, Design]) -> str:
    """What to say of designs for pending patients that were evaluated without a clock."""
    names = [name for name, design in designs.items() if rule_of(design).uses_pending]
    return (
        (
            f"With no [timing] section in a plan, nobody is ever pending: these figures for "
            f"{listed(names)} are those of complete data."
        )
        if names
        else ""
    )


def _ceiling(result: "xr.Dataset") -> str:
    values = result["optimal_correct_selection"].values
    if np.isnan(values).all():
        return "nothing here, as no scenario has an MTD"
    known = int(np.count_nonzero(~np.isnan(values)))
    return percent(float(np.nanmean(values))) + (
        f" over the {known} that have an MTD" if known < len(values) else ""
    )


def _rows(parts: list[tuple[str, "xr.Dataset"]]) -> list[tuple[list[str], "xr.Dataset"]]:
    return [
        ([(scenario if place == 0 else ""), str(design)], part.isel(design=place))
        for scenario, part in parts
        for place, design in enumerate(part["design"].values)
    ]


def measure_cell(one: "xr.Dataset", name: str) -> str:
    if name not in one:
        return DASH
    if name == "duration_quantiles":
        low, _, median, _, high = one[name].values
        return f"{median:.1f} ({low:.1f} to {high:.1f})"
    counted = name.startswith(COUNTED)
    text = number(float(one[name])) if counted else _points(one[name].item())
    if f"{name}_sd" not in one:
        return text
    scale = 1 if counted else 100
    return f"{text} ({scale * float(one[f'{name}_sd']):.1f})"


def _method(result: "xr.Dataset") -> str:
    names, exact = result["design"].values, result["method"].values == "exact"
    if exact.all():
        return "Exact, over every possible trial."
    error = 100 * max(
        float(result[f"{name}_se"].max()) for name in ("selected", "no_mtd", "correct_selection")
    )
    simulated = (
        f"Monte Carlo, with {int(result['trials'].max()):,} trials a scenario and seed "
        f"{result.attrs['seed']}"
    )
    if exact.any():
        simulated = (
            f"Exact, over every possible trial: {listed(names[exact])}. "
            f"{simulated}: {listed(names[~exact])}"
        )
    return (
        f"{simulated}. The standard error of a selection percentage is at most {error:.2f} points."
    )


def time_saved(result: "xr.Dataset", designs: Mapping[str, Design]) -> list[str]:
    """Each design that uses pending patients, against the complete-data design most like it."""
    waiting = [name for name, design in designs.items() if not rule_of(design).uses_pending]
    mean, lines = result[["duration", "correct_selection"]].mean("scenario"), []
    for name, design in designs.items():
        if rule_of(design).uses_pending and waiting:
            family = type(on_complete_data(design))
            alike = (other for other in waiting if type(designs[other]) is family)
            base = next(alike, waiting[0])
            change = mean.sel(design=name) - mean.sel(design=base)
            time, accuracy = float(change["duration"]), 100 * float(change["correct_selection"])
            lines.append(
                f"Against {base}, {name} {'saves' if time <= 0 else 'adds'} {abs(time):.1f} "
                f"{result.attrs['time_unit']} on average, for a change of {accuracy:+.1f} points "
                "in correct selection."
            )
    return lines


def _aim(result: "xr.Dataset") -> str:
    return "OBD" if "true_obd" in result else "MTD"


def _by_dose(one: "xr.Dataset", brief: bool) -> Table:
    levels, aim = one["level"].values, _aim(one)
    right = one[f"true_{aim.lower()}"].values
    rates = [
        f"{100 * rate:.3g}{('*' if true else '')}"
        for rate, true in zip(one["toxicity"].values, right, strict=True)
    ]
    rows = [["", "True DLT rate %", *rates, ""]]
    if "response" in one:
        rows.append(
            ["", "True response %", *(f"{100 * p:.3g}" for p in one["response"].values), ""]
        )
    if "utility" in one:
        rows.append(["", "True utility", *map(number, one["utility"].values), ""])
    truths = range(len(rows))
    for place, design in enumerate(one["design"].values):
        by_design = one.isel(design=place)
        rows.append(
            [
                str(design),
                "Selected %",
                *map(_points, by_design["selected"].values),
                _points(by_design["no_mtd"].item()),
            ]
        )
        for name in ("patients",) if brief else ("patients", "dlts"):
            rows.append(
                [
                    "",
                    "DLTs" if name == "dlts" else "Patients",
                    *map(number, by_design[name].values),
                    "",
                ]
            )
    if "optimal_selected" in one:
        optimal = map(_points, one["optimal_selected"].values)
        rows.append(["Optimal benchmark", "Selected %", *optimal, ""])
    key = f"* marks the true {aim}" if right.any() else "selecting none is correct"
    caption = f"{figures.scenario_name(one)}, by dose level ({key})."
    falls = levels[1:][np.diff(one["toxicity"].values) < 0]
    note = (
        f"The true rate falls at level {listed(map(str, falls))}. Every design assumes that it "
        "rises, and the measures of overdosing go by level, not by rate."
        if falls.size
        else ""
    )
    if falls.size and "order" in one.attrs:
        note = "For PO-CRM, above and below the MTD go by true rate, not by level."
    return Table(caption, ["Design", "", *map(str, levels), "None"], rows, (0, 1), truths, note)


def _figures(result: "xr.Dataset", brief: bool) -> list[Block]:
    titles = {
        "correct_selection": (
            "The chance of selecting the true MTD, or no dose when all are too toxic."
        ),
        "patients_above_mtd": "The mean number of patients treated above the true MTD.",
        "duration": "The mean time from the first dose to the last outcome.",
    }
    if "true_obd" in result:
        titles = {
            "correct_selection": "The chance of selecting a true OBD, or no dose if there is none.",
            "patients_overdosed": "The mean number of patients at doses above the DLT limit.",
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
        f"* marks the true {_aim(result)}.",
        "Bars of selection by dose, a panel per scenario; the tables give the values.",
        panels,
        (7.0, 1.9 * -(-len(panels) // 2)),
        columns=2,
    )
    return blocks if brief else [*blocks, selection]
