"""The Design tab: a plan, its decision table and its operating characteristics."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import tomli_w
from htmltools import HTML, Tag, TagChild, TagList, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, req
from shiny import ui as widgets

from bayesdose._errors import ErrorParts, InputError, error_parts
from bayesdose._nesting import parse_toml
from bayesdose._stack import download
from bayesdose._wording import listed
from bayesdose.app import _show as show
from bayesdose.app._plans import uploaded_plan
from bayesdose.app._visit import Visit
from bayesdose.app._work import Job, Latest
from bayesdose.app.pages import _design_answer as answers
from bayesdose.app.pages._design_controls import control_id, controls
from bayesdose.app.pages._design_form import STARTER, control_of, edited, texts_of
from bayesdose.plan import Plan, Table, read_saved_plan


@dataclass(frozen=True)
class _Draft:
    """The plan as the controls have it. `plan` is None if there is an `error`."""

    table: Table | None
    plan: Plan | None = None
    dropped: tuple[str, ...] = ()
    error: ErrorParts | None = None


@module.ui
def ui() -> Tag:
    text = widgets.input_text_area("text", "Plan text", rows=14, spellcheck="false")
    return show.layout(
        [
            widgets.output_ui("form"),
            widgets.input_checkbox("more", "More settings"),
            show.more(
                "Edit the plan as text",
                text.add_class("plan-text"),
                widgets.output_ui("text_error"),
                show.actions(widgets.input_action_button("apply", "Apply the text")),
            ),
            widgets.input_file("file", "Load a plan, with any files it names", multiple=True),
            widgets.output_ui("file_error"),
        ],
        [
            widgets.output_ui("keeping"),
            widgets.output_ui("protocol_state"),
            widgets.output_ui("rules"),
            widgets.output_ui("study_state"),
            widgets.output_ui("study"),
        ],
    )


@module.server
def server(input: Inputs, output: Outputs, session: Session, visit: Visit) -> None:
    """The controls edit `base`: the last plan that was loaded or typed, and its number."""
    base: reactive.Value[tuple[Table, int]] = reactive.Value((STARTER, 0))
    opened = reactive.Value(False)
    table_work, quick, slow = Latest[HTML](), Latest[HTML](), Job[HTML](visit)
    protocol = Job[dict[str, bytes]](visit)

    @reactive.effect
    def _open() -> None:
        if session.root_scope().input["tab"]() == "design":
            opened.set(True)

    @render.ui
    def form() -> TagList:
        return controls(*base())

    @reactive.calc
    def typed() -> dict[str, str]:
        content, edition = base()
        texts = texts_of(content)
        for key in texts:
            if (control := input[control_id(key, edition)]).is_set():
                texts[key] = {True: "yes", False: ""}.get(control(), control())
        return texts

    current = reactive.Value(_Draft(None))

    @reactive.effect
    def _redraft() -> None:
        req(opened())
        new = _drafted(base()[0], typed())
        with reactive.isolate():
            if new != current():
                current.set(new)

    @reactive.calc
    def plan() -> Plan:
        return req(current().plan)  # type: ignore[return-value]

    @reactive.calc
    def comparison() -> Table:
        return answers.compared(current().table or {}, plan())

    @reactive.effect
    @reactive.event(current)
    def _evaluate() -> None:
        slow.clear()
        protocol.clear()
        if current().plan is None:
            table_work.clear()
            quick.clear()
            return
        table_work.start(answers.decision_table, plan())
        if answers.is_quick(plan()):
            quick.start(_study, comparison())
        else:
            quick.clear()

    @reactive.effect
    @reactive.event(input.simulate)
    def _simulate() -> None:
        slow.start(_study, comparison(), shown=True)

    @reactive.effect
    @reactive.event(input.write)
    def _write() -> None:
        protocol.start(answers.protocol_files, plan())

    reactive.effect(reactive.event(input.cancel_study)(slow.clear))
    reactive.effect(reactive.event(input.cancel_protocol)(protocol.clear))

    def show_error_of(key: str) -> None:
        @output(id=f"error_{key}")
        @render.ui
        def _() -> Tag | None:
            error = current().error or slow.error() or quick.error()
            return show.field_error(error) if error and control_of(error) == key else None

    for key in texts_of(STARTER):
        show_error_of(key)

    @render.ui
    def rules() -> TagChild:
        if error := current().error:
            return show.placeholder(f"The plan needs mending. {error.message}")
        dropped, command = current().dropped, answers.table_command(plan())
        note = f"Left out, since this design has no such setting: {listed(dropped)}."
        return TagList(
            show.hint(note) if dropped else None,
            show.field_error(table_work.error()),
            tags.div(table_work.result(), class_="outdated" if table_work.running() else None),
            show.command_box(command) if command else None,
        )

    @render.ui
    def study_state() -> TagChild:
        heading = tags.h2("Operating characteristics", class_="part")
        if answers.is_quick(plan()) or slow.result():
            return TagList(heading, show.field_error(quick.error()))
        if slow.running():
            cancel = widgets.input_action_button("cancel_study", "Cancel")
            return TagList(heading, show.actions(widgets.output_ui("study_progress"), cancel))
        button = widgets.input_action_button("simulate", "Simulate", class_="btn-primary")
        waits = show.hint("This design takes longer, so it runs when you ask.")
        return TagList(heading, show.field_error(slow.error()), show.actions(button, waits))

    @render.ui
    def study_progress() -> Tag:
        return show.progress(slow.progress())

    @render.ui
    def study() -> TagChild:
        rivalled = comparison() != current().table
        button = widgets.download_button("comparison_file", "comparison.toml: the plan with 3+3")
        command = answers.study_command("comparison.toml" if rivalled else "plan.toml")
        return TagList(
            show.progress("Evaluating") if quick.running() else None,
            tags.div(
                slow.result() or quick.result(), class_="outdated" if quick.running() else None
            ),
            show.command_box(command, *([button] if rivalled else [])),
        )

    @render.ui
    def protocol_state() -> TagChild:
        if protocol.running():
            cancel = widgets.input_action_button("cancel_protocol", "Cancel the protocol")
            return show.actions(widgets.output_ui("protocol_progress"), cancel)
        if protocol.result() is None:
            return show.field_error(protocol.error())
        return show.command_box(
            ["protocol", "--plan", "plan.toml"],
            widgets.download_button("protocol_html", "Protocol (HTML)", class_="btn-primary"),
            widgets.download_button("protocol_word", "Protocol (Word)", class_="btn-primary"),
        ).add_class("protocol")

    @render.ui
    def protocol_progress() -> Tag:
        return show.progress(protocol.progress())

    @download(filename="plan.toml")
    def plan_file() -> Iterator[str]:
        yield tomli_w.dumps(current().table or {})

    @download(filename="comparison.toml")
    def comparison_file() -> Iterator[str]:
        yield tomli_w.dumps(comparison())

    @download(filename="protocol.html")
    def protocol_html() -> Iterator[bytes]:
        yield (protocol.result() or {})["protocol.html"]

    @download(filename="protocol.docx")
    def protocol_word() -> Iterator[bytes]:
        yield (protocol.result() or {})["protocol.docx"]

    _share(input, visit, current)
    _load(input, visit, base, current)


def _share(input: Inputs, visit: Visit, current: reactive.Value[_Draft]) -> None:
    """The buttons that keep the plan, and whether the other tabs have it."""

    @reactive.effect
    @reactive.event(input.use)
    def _use() -> None:
        plan = current().plan
        if plan and visit.trial() is not None:
            plan = _after_data(current())
        visit.plan.set(plan)

    @render.ui
    def keeping() -> TagChild:
        draft, used = current(), visit.plan()
        if draft.plan is None:
            return None
        use: TagChild = widgets.input_action_button("use", "Use for Next dose and Analyse")
        if used == draft.plan:
            use = show.hint("Next dose and Analyse use this plan.")
        elif used and used == _after_data(draft):
            use = show.hint("Next dose and Analyse use this plan, marked as not prespecified.")
        elif used:
            use = TagList(use, show.hint("They still have another plan."))
        return show.actions(
            widgets.download_button("plan_file", "Download the plan"),
            widgets.input_action_button("write", "Write the protocol"),
            use,
        ).add_class("keeping")


def _load(
    input: Inputs,
    visit: Visit,
    base: reactive.Value[tuple[Table, int]],
    current: reactive.Value[_Draft],
) -> None:
    """A whole plan, from the text or from a file."""
    text_message: reactive.Value[str | None] = reactive.Value(None)
    file_message: reactive.Value[str | None] = reactive.Value(None)
    replaceable = {""}  # any other text is the user's, and is not yet applied

    def begin_from(content: Table) -> None:
        replaceable.add(input.text())
        text_message.set(None)
        file_message.set(None)
        base.set((content, base()[1] + 1))

    @reactive.effect
    @reactive.event(current)
    def _write_text() -> None:
        if (table := current().table) is None:
            return
        if input.text() in replaceable:
            replaceable.add(text := tomli_w.dumps(table))
            widgets.update_text_area("text", value=text)
        else:
            text_message.set("This text lacks the latest changes above. Applying it undoes them.")

    @reactive.effect
    @reactive.event(input.apply)
    def _apply() -> None:
        path = visit.new_folder() / "plan.toml"
        path.write_text(input.text(), encoding="utf-8", errors="replace")
        try:
            begin_from(_as_written(read_saved_plan(path), [path]))
        except InputError as error:
            text_message.set(str(error))

    @reactive.effect
    @reactive.event(input.file)
    def _upload() -> None:
        try:
            plan = uploaded_plan(input.file(), visit)
            begin_from(_as_written(plan, [Path(upload["datapath"]) for upload in input.file()]))
            visit.plan.set(plan)
        except InputError as error:
            file_message.set(str(error))

    @render.ui
    def text_error() -> Tag | None:
        return show.field_error(text_message())

    @render.ui
    def file_error() -> Tag | None:
        return show.field_error(file_message())


def _as_written(plan: Plan, paths: list[Path]) -> Table:
    """The plan's own keys, so that defaults follow later edits; resolved if it names files."""
    if plan.design is None:
        raise InputError('The plan has no [design] section. Add one, such as type = "boin".')
    for path in paths:
        with suppress(ValueError):
            if Plan(content := parse_toml(path.read_text("utf-8-sig"))) == plan:
                return content
    return plan.to_dict()


def _drafted(content: Table, texts: dict[str, str]) -> _Draft:
    table = None
    try:
        table, dropped = edited(content, texts)
        return _Draft(table, Plan(table), tuple(dropped))
    except InputError as error:
        return _Draft(table, error=error_parts(error))


def _after_data(draft: _Draft) -> Plan:
    return Plan((draft.table or {}) | {"prespecified": False})


def _study(table: Table, shown: bool = False) -> HTML:
    return answers.characteristics(Plan(table), shown)
