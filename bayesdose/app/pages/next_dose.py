"""The Next dose tab: the decision, its reason and the pathways, for a meeting's screen."""

from collections.abc import AsyncIterator
from typing import cast

from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Outputs, Session, module, reactive, render
from shiny import ui as controls

from bayesdose._errors import ErrorParts
from bayesdose._stack import download
from bayesdose.app import _deciding as work
from bayesdose.app._data_input import RUNNING_SOURCES, data_server, data_ui
from bayesdose.app._fields import field_of, plain_select, show_refusals, with_error
from bayesdose.app._plan_input import needed_files, plan_server, plan_ui, serve_needed_files
from bayesdose.app._show import (
    actions,
    command_box,
    field_error,
    layout,
    more,
    placeholder,
    progress,
)
from bayesdose.app._threads import off_loop
from bayesdose.app._visit import DEFAULT_TARGET, Visit
from bayesdose.app._work import Latest
from bayesdose.designs import DESIGNS
from bayesdose.plan import keys_of
from bayesdose.report import printable

_KINDS = {
    "boin": "BOIN (one drug or two)",
    "tite_boin": "TITE-BOIN",
    "boin12": "BOIN12",
    "keyboard": "Keyboard",
    "mtpi": "mTPI",
    "crm": "CRM",
    "tite_crm": "TITE-CRM",
    "ewoc": "EWOC",
    "pocrm": "Partial-order CRM (two drugs)",
    "three_plus_three": "3+3",
    "rolling_six": "Rolling six",
}
#: Each number's label, start and step. One that is left empty takes the design's default.
_NUMBERS = {
    "cohort_size": ("Patients a cohort", 3, 1),
    "max_patients": ("Patients in all, at most", 30, 1),
    "min_response": ("Lowest acceptable response rate", 0.25, 0.05),
    "stop_at": ("Stop at this many on a dose that is kept", None, 1),
}
_SWITCHES = {"backfill": "Backfill lower doses", "titration": "Begin with one patient a dose"}
_FIELDS = ("current", "target", *_NUMBERS, *_SWITCHES, "kind", "planned")
_DESIGN_PLACES = {f"--design {kind}" for kind in _KINDS}


def control_of(error: ErrorParts) -> str | None:
    """A refusal that has no control here is about the data, whose controls include the window."""
    if error.setting == "design":
        return "planned"
    of_design = error.setting != "window" and not _DESIGN_PLACES.isdisjoint(error.places)
    return field_of(error, _FIELDS) or ("kind" if of_design else None)


def _setting(name: str) -> Tag:
    """A control that is shown for the designs that take it."""
    if name in _SWITCHES:
        control = controls.input_checkbox(name, _SWITCHES[name])
    else:
        label, start, step = _NUMBERS[name]
        control = controls.input_numeric(name, label, cast(float, start), min=0, step=step)
    kinds = [kind for kind in _KINDS if name in keys_of(DESIGNS[kind])]
    return controls.panel_conditional(f"{kinds}.includes(input.kind)", with_error(control, name))


@module.ui
def ui() -> Tag:
    target = controls.input_numeric(
        "target", "Target DLT rate", DEFAULT_TARGET, min=0, max=1, step=0.05
    )
    design = tags.div(
        with_error(controls.input_select("kind", "Design", _KINDS), "kind"),
        with_error(target, "target"),
        *map(_setting, ("cohort_size", "max_patients", "min_response", "backfill")),
        more("More about the design", _setting("stop_at"), _setting("titration")),
        class_="unless-planned",
    )
    current = controls.input_text("current", "Last cohort's level", placeholder="such as 2, or 1,2")
    ahead = controls.input_radio_buttons(
        "ahead", "Cohorts ahead", ["1", "2", "3"], selected="1", inline=True
    )
    meeting = tags.div(
        tags.div(controls.output_ui("decision")),
        tags.div(
            tags.h2("Pathways", class_="part"), ahead, controls.output_ui("paths"), class_="paths"
        ),
        class_="meeting",
    )
    return layout(
        [
            data_ui("data", RUNNING_SOURCES, "shared"),
            more("If the data are counts", with_error(current, "current")),
            design,
            plan_ui("plan"),
            with_error(controls.output_ui("planned_designs"), "planned"),
        ],
        [controls.output_ui("tools"), meeting, controls.output_ui("commands")],
    )


@module.server
def server(input: Inputs, output: Outputs, session: Session, visit: Visit) -> None:
    decided: Latest[work.Decided] = Latest()
    ahead: Latest[work.Paths] = Latest()
    opened = reactive.Value(False)

    def data_refusal() -> ErrorParts | None:
        error = decided.error()
        return None if error and control_of(error) else error

    def doubts() -> tuple[str, ...]:
        result = decided.result()
        return result.trial.doubts if result else ()

    data = data_server("data", visit, data_refusal, doubts)
    plan_refused = plan_server("plan", visit)
    serve_needed_files(visit, data)
    show_refusals(output, _FIELDS, decided.error, control_of)

    @reactive.effect
    def _wait_until_opened() -> None:
        if session.root_scope().input.tab() == "next_dose":
            opened.set(True)

    @reactive.effect
    def _follow_target() -> None:
        controls.update_numeric("target", value=visit.target())

    @reactive.calc
    def choice() -> work.Controls | work.Planned:
        if (plan := visit.plan()) is not None:
            name = input.design() if "design" in input else None
            return work.Planned(
                plan, name if name in plan.designs else next(iter(plan.designs), "")
            )
        keys = keys_of(DESIGNS[input.kind()])
        values = {name: input[name]() for name in (*_NUMBERS, *_SWITCHES) if name in keys}
        settings = {k: v for k, v in values.items() if v is not None and v is not False}
        return work.Controls(input.kind(), input.target(), settings)

    @reactive.effect(priority=2)
    def _decide() -> None:
        decided.clear()
        if opened() and (given := data()) and not plan_refused():
            current = input.current().strip() or None
            decided.start(work.decide, given, choice(), current, visit.plan() is not None)

    @reactive.effect(priority=1)
    def _look_ahead() -> None:
        ahead.clear()
        if result := decided.result():
            ahead.start(work.look_ahead, result, int(input.ahead()))

    @output(suspend_when_hidden=False)
    @render.ui
    def planned_designs() -> Tag | None:
        if (plan := visit.plan()) is None or len(plan.designs) < 2:
            return None
        return plain_select("design", "The plan's design", {name: name for name in plan.designs})

    @output(suspend_when_hidden=False)
    @render.ui
    def tools() -> Tag | None:
        if decided.result() is None:
            return None
        return actions(
            tags.button("Fill the screen", type="button", class_="btn btn-primary present"),
            controls.download_button("report", "Download the decision"),
            controls.download_button("word", "Word"),
        )

    @output(suspend_when_hidden=False)
    @render.ui
    def decision() -> TagChild:
        if result := decided.result():
            title = printable(f"{result.document.title} · {result.document.subtitle}")
            return TagList(tags.p(title, class_="decided"), result.shown)
        if decided.running():
            return progress("Deciding")
        if decided.error() or plan_refused():
            return placeholder("There is no decision until the marked input is mended.")
        return placeholder(
            "Give the data so far, here or on Analyse, and the design. "
            "The next dose, its reason and the pathways appear here."
        )

    @output(suspend_when_hidden=False)
    @render.ui
    def paths() -> TagChild:
        if result := ahead.result():
            return result.shown
        return progress("Looking ahead") if ahead.running() else field_error(ahead.error())

    @output(suspend_when_hidden=False)
    @render.ui
    def commands() -> TagChild:
        result, given, routes = decided.result(), data(), ahead.result()
        if result is None or given is None:
            return None
        boxes = [command_box(["next", *result.arguments], *needed_files(given, visit.plan()))]
        if routes and routes.exist:
            boxes.append(command_box(["pathways", *result.arguments, "--cohorts", input.ahead()]))
        return TagList(result.reading, *boxes)

    @download(filename="next-dose.html")
    async def report() -> AsyncIterator[bytes]:
        if result := decided.result():
            yield await off_loop(work.meeting_file, result, int(input.ahead()), "html")

    @download(filename="next-dose.docx")
    async def word() -> AsyncIterator[bytes]:
        if result := decided.result():
            yield await off_loop(work.meeting_file, result, int(input.ahead()), "docx")
