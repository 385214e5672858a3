"""The Priors tab: move a model's settings, and watch the answer follow."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TypeVar

import tomli_w
from htmltools import Tag, TagChild, TagList, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, req
from shiny import ui as widgets

from bayesdose._errors import InputError
from bayesdose._stack import download
from bayesdose._wording import setting as in_percent
from bayesdose.app import _show as show
from bayesdose.app._data import EXAMPLES, Data, example
from bayesdose.app._visit import DEFAULT_TARGET, Visit
from bayesdose.app._work import Latest, told_of
from bayesdose.app.pages._prior_study import Baseline, Dial, Redrawn
from bayesdose.conduct import guide_of
from bayesdose.examples import example_history
from bayesdose.plan import Plan, Recipe, Table, history_from_files, history_table

T = TypeVar("T")
_HISTORY = {
    "plan": "Only what the plan has",
    "file": "A file of earlier trials",
    "sorafenib": "Example: 13 trials of sorafenib",
}


@dataclass(frozen=True)
class _Panel:
    """One model's dials. Each panel has new controls, so the last one's values never reach it."""

    baseline: Baseline
    name: str
    dials: list[Dial]
    edition: int

    def id_of(self, dial: Dial) -> str:
        return f"{dial.setting}_{self.edition}"


@module.ui
def ui() -> Tag:
    return show.layout(
        [
            widgets.output_ui("about"),
            widgets.output_ui("models"),
            widgets.output_ui("dials"),
            widgets.input_select("history", "History", _HISTORY),
            widgets.output_ui("history_error"),
            widgets.panel_conditional(
                "input.history === 'file'",
                widgets.input_file("file", "Earlier trials"),
                show.hint("Columns for the study, dose, patients and DLTs."),
            ),
        ],
        [widgets.output_ui("answer"), widgets.output_ui("keeping")],
    )


@module.server
def server(input: Inputs, output: Outputs, session: Session, visit: Visit) -> None:
    """A plan sent to Analyse does not become the one that changes are compared with."""
    source: reactive.Value[Plan | None] = reactive.Value(None)
    sent: reactive.Value[Plan | None] = reactive.Value(None)
    panel: reactive.Value[_Panel | None] = reactive.Value(None)
    history_message: reactive.Value[str | None] = reactive.Value(None)
    refusal: reactive.Value[str | None] = reactive.Value(None)
    dial_message: reactive.Value[tuple[str, str] | None] = reactive.Value(None)
    baseline: reactive.Value[Baseline | None] = reactive.Value(None)
    data: reactive.Value[tuple[Data | None, float]] = reactive.Value((None, DEFAULT_TARGET))
    work, editions = Latest[Redrawn](), count()

    @reactive.effect
    @reactive.event(visit.plan, ignore_none=False)
    def _follow_plan() -> None:
        if visit.plan() is None or visit.plan() is not sent():
            source.set(visit.plan())

    @reactive.effect(priority=1)
    def _follow_data() -> None:
        """The same data, read again, leave the dials where they are."""
        req(session.root_scope().input["tab"]() == "priors")
        latest = visit.data(), visit.target()
        with reactive.isolate():
            if latest != data():
                data.set(latest)

    @reactive.calc
    def used() -> Data:
        return data()[0] or example(next(iter(EXAMPLES)), visit.new_folder())

    @reactive.calc
    def planned() -> Baseline:
        given, target = data()
        if given is None:
            return Baseline.of(used().trial(None), DEFAULT_TARGET, None)
        return Baseline.of(given.trial(source()), target, source(), given.window)

    @reactive.calc
    def borrowed() -> Baseline:
        if input.history() == "sorafenib":
            return planned().borrowing(history_table(example_history()))
        if input.history() == "file" and input.file():
            return planned().borrowing(_history(visit.keep(input.file()[0]), planned().plan))
        return planned()

    @reactive.effect
    def _prepare() -> None:
        req(session.root_scope().input["tab"]() == "priors")
        chosen = None
        messages: dict[reactive.Value[str | None], str | None] = {
            refusal: None,
            history_message: None,
        }
        try:
            chosen = planned()
            chosen = borrowed()
        except Exception as error:
            messages[history_message if chosen else refusal] = told_of(error).message
        for value, message in messages.items():
            value.set(message)
        baseline.set(chosen)

    def lay_out(name: str | None) -> None:
        if (chosen := baseline()) is None:
            panel.set(None)
            return
        if name is None or name not in chosen.resolved.models:
            name = chosen.first_model
        panel.set(_Panel(chosen, name, chosen.dials(name), next(editions)))
        for dial in _ready(panel()).dials:
            show_error_of(dial.setting)

    @reactive.effect
    @reactive.event(baseline, ignore_none=False)
    def _new_baseline() -> None:
        work.clear()
        lay_out(None)

    @reactive.effect
    @reactive.event(input.model)
    def _new_model() -> None:
        if input.model() != _ready(panel()).name:
            lay_out(input.model())

    @reactive.effect
    @reactive.event(input.reset)
    def _reset() -> None:
        lay_out(_ready(panel()).name)

    @reactive.effect
    def _redraw() -> None:
        shown = _ready(panel())
        recipe: Recipe = shown.baseline.resolved.parts.recipes[shown.name]
        controls = [input[shown.id_of(dial)] for dial in shown.dials]
        values = [control() if control.is_set() else None for control in controls]
        for dial, value in zip(shown.dials, values, strict=True):
            try:
                if value is not None and value != _shown(dial.value):
                    recipe = recipe.varied(dial.setting, value)
            except InputError as error:
                dial_message.set((dial.setting, str(error)))
                work.clear()
                return
        dial_message.set(None)
        work.start(shown.baseline.redrawn, shown.name, recipe)

    def show_error_of(setting: str) -> None:
        @output(id=f"error_{setting}")
        @render.ui
        def _() -> Tag | None:
            about, message = dial_message() or ("", "")
            return show.field_error(message if about == setting else None)

    @render.ui
    def about() -> Tag:
        target = in_percent(_ready(baseline()).resolved.target)
        if data()[0] is None:
            text = "An example: the trial of Neuenschwander et al. (2008). Give yours in Analyse."
        else:
            text = "The data are those of the Analyse tab."
        return tags.p(f"{text} Target DLT rate {target}.")

    @render.ui
    def models() -> Tag:
        chosen = _ready(baseline())
        titles = {name: chosen.resolved.title(name) for name in chosen.resolved.models}
        return widgets.input_select("model", "Model", titles, selected=chosen.first_model)

    @render.ui
    def dials() -> TagChild:
        shown = _ready(panel())
        if not shown.dials:
            return tags.p("This model has no settings to move.")
        others = [_dial(shown, dial) for dial in shown.dials if not dial.main]
        return TagList(
            *(_dial(shown, dial) for dial in shown.dials if dial.main),
            show.more("More settings", *others) if others else None,
            show.actions(widgets.input_action_button("reset", "Reset the settings")),
        )

    @render.ui
    def history_error() -> Tag | None:
        if input.history() == "sorafenib" and not history_message():
            return show.hint("To try the method only, unless your drug is sorafenib.")
        return show.field_error(history_message())

    @render.ui
    def answer() -> TagChild:
        if message := refusal():
            return show.placeholder(f"Mend the data or the plan in Analyse. {message}")
        if work.error():
            return show.field_error(work.error())
        if dial_message():
            return show.placeholder("Mend the setting, and the answer comes back.")
        if (result := work.result()) is None:
            return show.progress("Fitting")
        return tags.div(result.html, class_="outdated" if work.running() else None)

    @render.ui
    def keeping() -> TagChild:
        plan, shown = _ready(work.result()).plan, _ready(panel())
        resolved, parts = shown.baseline.resolved, []
        if plan is not planned().plan and data()[0] is not None:
            parts.append(widgets.input_action_button("send", "Send to Analyse"))
            if visit.plan() == plan:
                parts = [show.hint("Analyse uses this plan, marked as not prespecified.")]
            if guide_of(resolved.design) == resolved.models[shown.name]:
                parts.append(show.hint("This model guides dosing, so Next dose changes with it."))
        data_button = widgets.download_button("data_file", "Download the data")
        return TagList(
            show.actions(*parts),
            show.command_box(
                [
                    "analyze",
                    *used().arguments(planned=True),
                    "--plan",
                    "plan.toml",
                    "--engine",
                    "exact",
                ],
                widgets.download_button("plan_file", "Download this plan"),
                *([data_button] if used().made_here else []),
            ),
        )

    @reactive.effect
    @reactive.event(input.send)
    def _send() -> None:
        req(not work.running())
        sent.set(_ready(work.result()).plan)
        visit.plan.set(sent())

    @download(filename=lambda: _ready(used().file).name)
    def data_file() -> Iterator[bytes]:
        yield _ready(used().file).read_bytes()

    @download(filename="plan.toml")
    def plan_file() -> Iterator[str]:
        yield tomli_w.dumps(_ready(work.result()).plan.to_dict())


def _ready(value: T | None) -> T:
    """The value. Without one, the output or effect that asked stops in silence."""
    req(value is not None)
    assert value is not None
    return value


def _history(path: Path, plan: Plan) -> dict[str, Table]:
    head = plan.to_dict()
    defaults: Table = {key: head[key] for key in ("unit", "window") if key in head}
    return history_from_files([path.name], path.parent, defaults)


def _shown(value: float | None) -> float | None:
    """A setting as its box has it. Until that is changed, the plan's own digits are used."""
    return None if value is None else float(f"{value:.4g}")


def _dial(panel: _Panel, dial: Dial) -> TagList:
    """A box for the number, and a slider that `dials.js` ties to it."""
    box = widgets.input_numeric(panel.id_of(dial), dial.label, _shown(dial.value))  # type: ignore[arg-type]
    for control in box.children:
        if isinstance(control, Tag) and control.name == "input":
            control.attrs["step"] = "any"
    if stops := [_shown(stop) for stop in dial.stops]:
        start = _shown(dial.value)
        slider = tags.input(
            type="range",
            min=0,
            max=len(stops) - 1,
            value=stops.index(start) if start in stops else len(stops) // 2,
            data_stops=json.dumps(stops),
            aria_label=f"{dial.label}, slider",
            aria_valuetext=str(start or 0),
        )
        box.append(slider)
    return TagList(box.add_class("dial"), widgets.output_ui(f"error_{dial.setting}"))
