"""A protocol's section on borrowing: its sources, the frozen prior, and wrong history's cost."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from bayesdose._wording import percent
from bayesdose.analysis import AnalysisPlan, borrowed_prior, expected_level
from bayesdose.designs import Design, without_backfill
from bayesdose.models import BLRMMixture, HierarchicalBLRM, borrowing_of
from bayesdose.plan import WRONG_ODDS, Overrides, history_scenarios, model_table, planned_study
from bayesdose.report._cells import chance, number
from bayesdose.report._document import Block, Facts, Heading, Paragraph, Section, Table
from bayesdose.report.pages._borrowing import prior_facts, source_blocks
from bayesdose.rules import backfill_of, model_of, with_model
from bayesdose.trial import dose_name


def planned_borrowing(plan: AnalysisPlan, running: Mapping[str, Any]) -> list[Section]:
    """One section, or none if nothing borrows. `running` is passed on to `compare_designs`."""
    models = {name: (plan.title(name), model) for name, model in plan.models.items()}
    guide = model_of(plan.design) if plan.design else None
    if guide is not None and guide not in plan.models.values():
        models["design"] = ("The design's model", guide)
    ladder, blocks = plan.parts.ladder, list[Block]()
    for name, (title, model) in models.items():
        if (borrowed := borrowing_of(model)) is None:
            continue
        level = expected_level(borrowed, ladder, plan.target)
        prior = borrowed_prior(model, borrowed, title, ladder, level, plan.settings.width)
        use = "It guides dosing." if model == guide else "It is used only in the final analysis."
        blocks += [
            Heading(title),
            Paragraph(
                f"{use} By the history, {dose_name(ladder, level)} is closest to the target."
            ),
            Facts(prior_facts(prior, ladder)),
            *source_blocks(name, prior, ladder, plan.target),
        ]
        if isinstance(model, HierarchicalBLRM):
            blocks += _frozen(model.as_mixture(ladder))
    if plan.design:
        blocks += _if_wrong(plan, plan.design, running)
    return [Section("Borrowing from other trials", blocks)] if blocks else []


def _frozen(mixture: BLRMMixture) -> list[Block]:
    rows = [
        [
            str(place),
            *(
                number(value, 3)
                for value in (weight, *part.prior_mean, *part.prior_sd, part.prior_correlation)
            ),
        ]
        for place, (part, weight) in enumerate(
            zip(mixture.components, mixture.weights, strict=True), start=1
        )
    ]
    header = ["Component", "Weight", "Mean of α", "Mean of β", "SD of α", "SD of β", "Correlation"]
    note = ""
    if mixture.gap is not None:
        note = (
            "Before any data, a dose's chance of passing a given rate differs from the full "
            f"model's by at most {mixture.gap:.3f}."
        )
    return [
        Table("The prior as a mixture of BLRMs.", header, rows, note=note),
        Paragraph("To freeze this prior, paste it into the plan and name it as the model:"),
        Paragraph(_toml(mixture), "code"),
    ]


def _toml(mixture: BLRMMixture) -> str:
    """The mixture's table in a plan, with each list of numbers on one line."""
    text = tomli_w.dumps({"models": {"frozen": model_table(mixture)}}, indent=0)
    return text.replace("= [\n", "= [").replace(",\n]", "]").replace(",\n", ", ")


def _if_wrong(plan: AnalysisPlan, design: Design, running: Mapping[str, Any]) -> list[Block]:
    if (borrowed := borrowing_of(model_of(design))) is None:
        return []
    # These scenarios come from the history, and have no response rates to open backfill by.
    but, backfill = "", backfill_of(design)
    if backfill and backfill.needs_response:
        but, design = ", but without backfill", without_backfill(design)
    designs = {"Yes": design, "No": with_model(design, borrowed.plain)}
    scenarios = history_scenarios(designs)
    result = planned_study(plan.parts, designs, Overrides(scenarios=scenarios)).run(**running)
    rows = []
    for scenario, curve in scenarios.items():
        lines = (", ".join(percent(rate, 0) for rate in row) for row in np.atleast_2d(curve))
        about = [scenario, "; ".join(lines)]
        for name in designs:
            cell = result.sel(design=name, scenario=scenario)
            rows.append(
                [
                    *(about if name == "Yes" else ["", ""]),
                    name,
                    chance(float(cell["correct_selection"])),
                    chance(float(cell["no_mtd"])),
                    number(float(cell["patients_above_mtd"])),
                    chance(float(cell["toxicity_rate"])),
                ]
            )
    header = [
        "Scenario",
        "True DLT rates",
        "Borrows",
        "Correct MTD",
        "No MTD",
        "Patients above MTD",
        "DLT rate",
    ]
    text = (
        "Where history is right, the true rates are the medians that it predicts. Where it is "
        f"wrong, the odds of a DLT are {WRONG_ODDS} times higher or lower at every dose."
    )
    caption = "The design with and without borrowing."
    note = f"Computed as under Operating characteristics{but}."
    return [
        Heading("If the history is wrong"),
        Paragraph(text),
        Table(caption, header, rows, (0, 1, 2), note=note),
    ]
