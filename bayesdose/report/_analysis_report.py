"""The end-of-trial report: the conclusion first, then all that a reviewer needs to check it."""

from functools import partial

import numpy as np

from bayesdose._wording import listed, percent, plural, setting
from bayesdose.analysis._analysis import Analysis
from bayesdose.analysis._json import Record
from bayesdose.analysis._sensitivity import lowered
from bayesdose.report import _posterior_figures as figures
from bayesdose.report._cells import DASH, chance, dose, interval
from bayesdose.report._checking_report import (
    comparison_blocks,
    computation_blocks,
    provenance_blocks,
)
from bayesdose.report._citations import Citations
from bayesdose.report._data_report import course_blocks, data_blocks
from bayesdose.report._document import (
    Block,
    Bullets,
    Checklist,
    Document,
    Facts,
    Figure,
    Heading,
    Paragraph,
    Section,
    Table,
)
from bayesdose.report._methods import methods
from bayesdose.report._sensitivity_report import sensitivity_blocks

_ORDER = ("fail", "caution", "pass")


def analysis_document(analysis: Analysis) -> Document:
    """The whole report."""
    trial, results, cite = analysis.trial, analysis._results, Citations()
    text = methods(analysis.plan, cite, pending=bool(trial.pending.any()))
    stage = "Interim" if results["mtd"]["interim"] or trial.pending.any() else "End-of-trial"
    subtitle = (
        f"{stage} analysis · {plural(int(trial.patients.sum()), 'evaluable patient')} · "
        f"target DLT rate {setting(results['target'])} · {results['provenance']['created'][:10]}"
    )
    sections = [
        Section("Data and exclusions", data_blocks(analysis)),
        Section("Course of the trial", course_blocks(analysis)),
        Section("Posteriors", _posteriors(analysis)),
        Section("Model comparison and fit", comparison_blocks(analysis)),
        Section("Prior sensitivity", sensitivity_blocks(analysis.sensitivity)),
        Section("Computation", computation_blocks(analysis)),
        Section("Methods", [*text, Heading("References"), Bullets(list(cite.references()))]),
        Section("Provenance", provenance_blocks(results)),
    ]
    return Document(
        results["title"] or "Phase I dose-finding trial", subtitle, opening(analysis), sections
    )


def opening(analysis: Analysis, table: bool = False) -> list[Block]:
    """The first screen. The terminal, which shows nothing else, also gets a table of estimates."""
    checks = sorted(analysis.checks, key=lambda check: _ORDER.index(check.status))
    failed = [c.title.lower() for c in checks if c.status == "fail" and c.name != "mtd_located"]
    alert = (
        f"Read this with care. Failed {'check' if len(failed) == 1 else 'checks'}: "
        f"{listed(failed)}."
    )
    return [
        Paragraph(analysis.conclusion, "lead"),
        *[Paragraph(alert, "alert")] * bool(failed),
        *([_estimates(analysis)] if table else []),
        Facts(
            [("How sure", _how_sure(analysis)), ("Prior and model", analysis.sensitivity.verdict)]
        ),
        Checklist(checks),
    ]


def _how_sure(analysis: Analysis) -> str:
    trial, mtd = analysis.trial, analysis._results["mtd"]
    models, level = list(analysis._results["models"].values()), mtd["level"]
    if level is None:
        values = [m["mtd_set"]["p_all_too_toxic"] for m in models]
        return f"The chance that every dose is above the target is {_across(values)}."
    low, high = (percent(end, certain=True) for end in mtd["clopper_pearson"])
    text = (
        f"The chance that {trial._name(level)} is the dose closest to the target is "
        f"{_across([m['summary'][level - 1]['p_mtd'] for m in models])}; that its DLT rate is "
        "above the target, "
        f"{_across([m['summary'][level - 1]['p_over_target'] for m in models], False)}."
    )
    if not mtd["reached"]:
        below = _across([m["mtd_set"]["p_all_below_target"] for m in models], False)
        text += f" The chance that every dose is below the target is {below}."
    return f"{text} With no prior at all, its rate is {low} to {high} (Clopper-Pearson)."


def _across(values: list[float | None], why: bool = True) -> str:
    known = [value for value in values if value is not None]
    low, high = (chance(pick(known, default=None), 0) for pick in (min, max))
    return low if low == high else f"{low} to {high}{', depending on the model' * why}"


def _estimates(analysis: Analysis) -> Table:
    trial, models = analysis.trial, list(analysis._results["models"].values())
    shown = np.flatnonzero(trial.patients).max(initial=0) + 1
    rows = [
        [
            dose(trial, level + 1),
            f"{trial.dlts[level]}/{trial._known[level]}"
            + f" +{trial.pending[level]} pending" * bool(trial.pending[level]),
            *(
                f"{chance(row['mean'], 0)} ({chance(row['lower'], 0)[:-1]} to "
                f"{chance(row['upper'], 0)[:-1]})"
                if (row := model["summary"][level])["mean"] is not None
                else DASH
                for model in models
            ),
        ]
        for level in range(shown)
    ]
    rows.append(["Selects", "", *(dose(trial, model["mtd_level"]) for model in models)])
    width = setting(analysis._results["settings"]["width"])
    marked = [analysis.mtd_level - 1] if analysis.mtd_level else []
    header = ["Dose", "DLTs", *(model["title"] for model in models)]
    return Table(f"DLT rate: posterior mean ({width} interval)", header, rows, marked=marked)


def _posteriors(analysis: Analysis) -> list[Block]:
    trial, models, settings = (
        analysis.trial,
        analysis._results["models"],
        analysis._results["settings"],
    )
    picks = listed(
        f"the {lowered(m['title'])} selects {trial._name(m['mtd_level'])}" for m in models.values()
    )
    panels = [
        partial(figures.curve, analysis=analysis, model=name, legend=not k)
        for k, name in enumerate(models)
    ]
    blocks: list[Block] = [
        Figure(
            "curves",
            "The DLT rate at each dose under each model. Doses are drawn evenly spaced.",
            f"Dose-toxicity curves with intervals, observed rates and the target: {picks}.",
            panels,
            (7.0, 0.3 + (2.2 if trial.levels > 16 else 2.0) * len(panels)),
        ),
        Figure(
            "mtd-probabilities",
            "The chance that each dose is the one closest to the target. A model can put weight on "
            "untried doses, but never selects one."
            + " Here even the closest dose cannot be selected."
            * (analysis.mtd_level is None),
            f"Bars of each dose's chance of being the MTD, by model. {_how_sure(analysis)}",
            [partial(figures.mtd_chances, analysis=analysis)],
            (7.0, 2.6),
        ),
    ]
    sets = [
        [
            model["title"],
            dose(trial, model["mtd_level"]),
            _levels(analysis, model["mtd_set"]["levels"]),
            *(
                chance(model["mtd_set"][k])
                for k in ("probability", "p_all_too_toxic", "p_all_below_target")
            ),
        ]
        for model in models.values()
    ]
    header = [
        "Model",
        "MTD",
        f"{setting(settings['width'])} credible set",
        "Chance in set",
        "All doses too toxic",
        "All below target",
    ]
    note = "The beta-binomial speaks only of the tried doses." * any(
        "isotonic" in m["summary"][0] for m in models.values()
    )
    blocks.append(Table("Where the MTD lies.", header, sets, (0, 1, 2), note=note))
    for model in models.values():
        blocks += _summary_tables(analysis, model)
    return blocks


def _levels(analysis: Analysis, levels: list[int]) -> str:
    names = [dose(analysis.trial, level) for level in levels]
    unbroken = len(levels) > 2 and levels[-1] - levels[0] == len(levels) - 1
    return f"{names[0]} to {names[-1]}" if unbroken else ", ".join(names) or DASH


def _summary_tables(analysis: Analysis, model: Record) -> list[Table]:
    trial, settings = analysis.trial, analysis._results["settings"]
    summary = [row for row in model["summary"] if row["mean"] is not None]
    if not summary:
        return []
    chances = ("p_over_target", "p_underdose", "p_on_target", "p_overdose", "p_mtd")
    plugin = ["plugin"] * ("plugin" in summary[0])
    rows = [
        [
            dose(trial, row["level"]),
            *(chance(row[name]) for name in ("mean", "median", *plugin)),
            interval(row),
            *(chance(row[name]) for name in chances),
        ]
        for row in summary
    ]
    low, high = (setting(rate) for rate in settings["band"])
    width = setting(settings["width"])
    header = [
        "Dose",
        "Mean",
        "Median",
        *["Plug-in"] * len(plugin),
        f"{width} interval",
        "Above target",
    ]
    header += [f"Under {low}", f"{low} to {high}", f"Over {high}", "Pr(MTD)"]
    marked = [place for place, row in enumerate(summary) if row["level"] == model["mtd_level"]]
    failed = " Sampling failed: do not rely on these values." * (not model["diagnostics"]["ok"])
    caption = f"{model['title']}: the DLT rate, and its chance of lying in each range.{failed}"
    tables = [Table(caption, header, rows, marked=marked)]
    if "isotonic" in summary[0]:
        rows = [
            [
                dose(trial, row["level"]),
                f"{trial.dlts[row['level'] - 1]}/{trial._known[row['level'] - 1]}",
                chance(row["isotonic"]),
                interval(row, "clopper_pearson_lower", "clopper_pearson_upper"),
            ]
            for row in summary
        ]
        header = ["Dose", "DLTs", "Isotonic estimate", f"{width} Clopper-Pearson interval"]
        note = "Pooled over all tried doses. Selection pools only those that are not eliminated."
        eliminated = any(
            row["eliminated"] and row["patients"] for row in analysis._results["doses"]
        )
        caption = f"{model['title']}: estimates made to increase, and exact confidence intervals."
        tables.append(Table(caption, header, rows, marked=marked, note=note * eliminated))
    return tables
