"""Fields, and putting a refusal beside the one that it is about."""

from collections.abc import Callable, Collection, Iterable

from htmltools import Tag, TagList, tags
from shiny import Outputs, module, render, ui

from bayesdose._errors import ErrorParts
from bayesdose.app._show import field_error
from bayesdose.report import printable


def with_error(control: Tag, name: str) -> TagList:
    """The control, and the place that `show_refusals` fills for the field `name`."""
    return TagList(control, ui.output_ui(f"{name}_error"))


def field_of(error: ErrorParts, fields: Collection[str]) -> str | None:
    """The one of `fields` that holds the error's setting."""
    name = "doses" if error.setting in ("shape", "forbidden") else error.setting
    return name if name in fields else None


def show_refusals(
    output: Outputs,
    fields: Iterable[str],
    refusal: Callable[[], ErrorParts | None],
    control_of: Callable[[ErrorParts], str | None],
) -> None:
    """Show `refusal` beside its control, even in a closed fold, which then opens."""

    def show(name: str) -> None:
        @output(id=f"{name}_error", suspend_when_hidden=False)
        @render.ui
        def _() -> Tag | None:
            error = refusal()
            return field_error(error) if error and control_of(error) == name else None

    for name in fields:
        show(name)


def plain_select(control: str, label: str, choices: dict[str, str]) -> Tag:
    """A list whose label and options are the user's own words, which stay text."""
    name = module.resolve_id(control)
    options = (tags.option(printable(text), value=value) for value, text in choices.items())
    return tags.div(
        tags.label(printable(label), class_="control-label", for_=name),
        tags.select(*options, id=name, class_="shiny-input-select form-select"),
        class_="shiny-input-container",
    )
