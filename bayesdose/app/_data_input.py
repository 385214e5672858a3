"""The controls that take a trial's data, on Analyse and on Next dose."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from bayesdose._errors import ErrorParts
from bayesdose.app._column_picker import picker_server, picker_ui
from bayesdose.app._data import EXAMPLES, TYPED, Data, example, pasted, typed_counts
from bayesdose.app._fields import field_of, show_refusals, with_error
from bayesdose.app._show import field_error, hint, more
from bayesdose.app._visit import Visit

SOURCES = {"file": "File", "paste": "Paste", "counts": "Counts", "example": "Example"}
#: The two more that a running trial has.
RUNNING_SOURCES = SOURCES | {"shared": "As on Analyse", "none": "No patients yet"}
#: Each header of the grid's file, with its title and when it is shown.
_GRID = {
    "dose": ("Dose", "one-drug"),
    "dose_a": ("Dose A", "two-drugs"),
    "dose_b": ("Dose B", "two-drugs"),
    "patients": ("Patients", ""),
    "dlts": ("DLTs", ""),
    "responses": ("Responses", "responses"),
}
_GRID_ROWS = 5


def control_of(error: ErrorParts) -> str | None:
    """A refusal that has no control is shown under the data."""
    return field_of(error, TYPED)


def _text(name: str, label: str, sample: str) -> TagChild:
    return with_error(ui.input_text(name, label, placeholder=f"such as {sample}"), name)


def _grid() -> Tag:
    """`data.js` adds rows, and sends the columns that are shown as the input `counts`."""
    head = [
        tags.th(title, scope="col", class_=kind, data_header=header)
        for header, (title, kind) in _GRID.items()
    ]
    rows = [
        tags.tr(
            tags.th(row, scope="row"),
            *(
                tags.td(tags.input(aria_label=f"{title}, row {row}"), class_=kind)
                for title, kind in _GRID.values()
            ),
        )
        for row in range(2, 2 + _GRID_ROWS)
    ]
    return tags.div(
        tags.table(tags.thead(tags.tr(tags.th("Row", scope="col"), *head)), tags.tbody(*rows)),
        tags.div(
            tags.button("Add a row", type="button", class_="btn btn-default"),
            tags.label(tags.input(type="checkbox", value="responses"), " Responses"),
            tags.label(tags.input(type="checkbox", value="two-drugs"), " Two drugs"),
            class_="actions",
        ),
        class_="counts",
        data_input=module.resolve_id("counts"),
    )


@module.ui
def data_ui(sources: Mapping[str, str], selected: str) -> Tag:
    panels: dict[str, list[TagChild]] = {
        "file": [
            ui.input_file("file", "Data file", placeholder="or drop it here"),
            hint("CSV, Excel or SAS, with one row a patient or one row a dose."),
        ],
        "paste": [
            ui.input_text_area(
                "paste",
                "Cells with their headers, or outcomes",
                rows=6,
                placeholder="such as 1NNN 2NTN 2NNN",
                spellcheck="false",
            ),
            hint("In outcomes, a level is followed by T for each DLT and N for each without."),
        ],
        "counts": [_grid()],
        "shared": [hint("The sheet and the columns are those picked on Analyse.")],
        "example": [ui.input_select("example", "Example trial", list(EXAMPLES))],
    }
    empty: Any = None  # Shiny takes it, though its annotation does not
    window = ui.input_numeric("window", "DLT window in days", empty, min=1)
    return tags.div(
        ui.input_radio_buttons("source", "Data", dict(sources), selected=selected, inline=True),
        *(ui.panel_conditional(f"input.source === '{k}'", *panel) for k, panel in panels.items()),
        ui.output_ui("status", class_="data-status"),
        picker_ui("picker"),
        tags.div(
            _text("doses", "Planned doses", "5, or 10,20,40, or 2x3"), class_="unless-planned"
        ),
        more(
            "More about the data",
            tags.div(
                _text("unit", "Unit of dose", "mg"),
                with_error(window, "window"),
                class_="unless-planned",
            ),
            _text("where", "Only the rows with", "Arm=A"),
            _text("as_of", "Cut-off date", "2025-03-31"),
            _text("date_format", "Date format", "dmy"),
            _text("encoding", "Text encoding", "cp1252"),
            _text("follow_up", "With outcomes: share of window followed", "1,1,0.5"),
        ),
        class_="data-input",
    )


@module.server
def data_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    visit: Visit,
    refusal: Callable[[], ErrorParts | None],
    doubts: Callable[[], tuple[str, ...]],
) -> Callable[[], Data | None]:
    """The data as they are given now, if any. The page reads them, and says what it met."""
    upload: reactive.Value[Data | None] = reactive.Value(None)

    @reactive.effect(priority=4)
    def _keep_upload() -> None:
        if files := input.file():
            upload.set(Data(file=visit.keep(files[0])))

    @reactive.effect(priority=4)
    @reactive.event(input.file_withdrawn)
    def _drop_upload() -> None:
        upload.set(None)

    @reactive.calc
    def source() -> Data | None:
        match input.source():
            case "file":
                return upload()
            case "paste":
                return pasted(input.paste(), visit.new_folder())
            case "counts":
                return typed_counts(input.counts() if "counts" in input else [], visit.new_folder())
            case "example":
                return example(input.example(), visit.new_folder())
            case "shared":
                return visit.data()
        return Data()

    @reactive.calc
    def given() -> Data | None:
        if (data := source()) is None:
            return None
        typed = {name: input[name]() for name in TYPED if name != "window"}
        options = {name: text.strip() for name, text in typed.items() if text.strip()}
        if input.window() is not None:
            options["window"] = input.window()
        return replace(data, **options)

    def shared() -> bool:
        """Columns are then picked on Analyse."""
        return bool(input.source() == "shared")

    settled = picker_server("picker", visit, lambda: None if shared() else given())
    show_refusals(output, TYPED, refusal, control_of)

    @reactive.effect
    def _show_implied_doses() -> None:
        data = source()
        implied = data.doses if data else None
        ui.update_text("doses", placeholder=implied or "such as 5, or 10,20,40, or 2x3")

    @render.ui
    def status() -> Tag | None:
        if (error := refusal()) and not control_of(error):
            return field_error(error)
        if doubts():
            lines = (tags.p(f"Doubt: {doubt}", class_="doubt") for doubt in doubts())
            return tags.div(*lines, role="alert")
        data = source()
        return hint(data.about) if data and data.about else None

    return lambda: given() if shared() else settled()
