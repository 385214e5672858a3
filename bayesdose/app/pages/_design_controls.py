"""The controls of the Design tab."""

import json

from htmltools import Tag, TagChild, TagList
from shiny import ui

from bayesdose.app._show import hint
from bayesdose.app.pages._design_form import texts_of, time_unit
from bayesdose.designs import DESIGNS
from bayesdose.plan import Table, keys_of

_TITLES = {
    "boin": "BOIN (one drug or two)",
    "tite_boin": "TITE-BOIN (late DLTs)",
    "boin12": "BOIN12 (DLT and response)",
    "iboin": "iBOIN (with a skeleton)",
    "crm": "CRM",
    "tite_crm": "TITE-CRM (late DLTs)",
    "pocrm": "Partial-order CRM (two drugs)",
    "ewoc": "Overdose control (EWOC)",
    "mtpi": "mTPI",
    "ccd": "Cumulative cohort design",
    "table": "Your own decision table",
    "group_up_down": "Group up-and-down",
    "three_plus_three": "3+3",
}


def control_id(key: str, edition: int) -> str:
    """Each loaded plan gets new controls, so that the last plan's values never reach it."""
    return f"{key}_{edition}"


def controls(content: Table, edition: int) -> TagList:
    """The controls, filled in from a plan."""
    texts = texts_of(content)

    def named(key: str) -> str:
        return control_id(key, edition)

    def with_error(key: str, control: Tag, note: str = "") -> TagList:
        return TagList(control, ui.output_ui(f"error_{key}"), hint(note) if note else None)

    def line(key: str, label: str, empty: str = "", note: str = "") -> TagList:
        return with_error(
            key, ui.input_text(named(key), label, texts[key], placeholder=empty), note
        )

    def lines(key: str, label: str, empty: str, note: str) -> TagList:
        area = ui.input_text_area(named(key), label, texts[key], rows=3, placeholder=empty)
        return with_error(key, area, note)

    def design_has(key: str) -> str:
        kinds = [kind for kind, design in DESIGNS.items() if key in keys_of(design)]
        return f"{json.dumps(kinds)}.includes(input.{named('type')})"

    def extra(key: str, control: TagChild, *needed: str) -> Tag:
        """Shown on request, when the design needs it, and whenever it holds a value."""
        conditions = ["input.more", f"input.{named(key)}", *needed]
        return ui.panel_conditional(" || ".join(conditions), control)

    kinds = {kind: _TITLES.get(kind, kind.replace("_", " ").capitalize()) for kind in DESIGNS}
    del kinds["combination_boin"]
    backfills = f"(input.{named('backfill')} && {design_has('backfill')})"
    weighs, has_timing = design_has("min_response"), json.dumps("timing" in content)
    timed = f"{has_timing} || input.{named('accrual_rate')} || {design_has('window')}"
    backfill = ui.input_checkbox(named("backfill"), "Backfill lower doses", bool(texts["backfill"]))
    arrivals = f"Patients arriving a {time_unit(content).removesuffix('s')}"
    return TagList(
        with_error("type", ui.input_select(named("type"), "Design", kinds, selected=texts["type"])),
        line("target", "Target DLT rate"),
        line("doses", "Doses", note="How many, or 10, 20, 40. Two drugs: 2x3, or 25, 50; 1, 2, 3."),
        line("cohort_size", "Cohort size", "The design's default"),
        line("max_patients", "Sample size", "The design's default"),
        ui.panel_conditional(
            weighs,
            line("min_response", "Lowest acceptable response rate", "0.25"),
            line("utility_neither", "Utility of no response and no DLT", "40"),
            line("utility_both", "Utility of a response with a DLT", "60"),
        ),
        ui.panel_conditional(design_has("backfill"), with_error("backfill", backfill)),
        extra("window", line("window", "DLT window in days"), timed, backfills),
        extra("accrual_rate", line("accrual_rate", arrivals), timed, backfills),
        lines(
            "scenarios",
            "Scenarios: true DLT rates",
            "If empty, the default scenarios",
            "One a line, such as Steep: 0.05, 0.1, 0.3, 0.5, 0.7. Two drugs: ; between rows.",
        ),
        extra(
            "responses",
            lines(
                "responses", "True response rates", "", "A line for each scenario, or one for all."
            ),
            weighs,
            backfills,
        ),
        extra("title", line("title", "Title")),
        extra("unit", line("unit", "Unit of the doses", "Such as mg")),
        extra("start", line("start", "Starting level", "The lowest")),
        extra("stop_at", line("stop_at", "Stop at this many patients on a dose", "Never")),
        extra("trials", line("trials", "Trials to simulate", "Exact if feasible, or 10000")),
    )
