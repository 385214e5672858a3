"""Document blocks on a terminal. Text goes in as `Text`, so Rich reads no markup in it."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from bayesdose.report._document import (
    Block,
    Bullets,
    Checklist,
    Facts,
    Heading,
    Paragraph,
    Table,
    printable,
)

_STYLES = {
    "body": "",
    "lead": "bold",
    "note": "dim",
    "alert": "bold red",
    "pass": "blue",
    "caution": "bold yellow",
    "fail": "bold reverse red",
}


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def show(blocks: Iterable[Block], console: Console) -> None:
    """Print the blocks that are text; figures are for the other formats."""
    for block in blocks:
        match block:
            case Heading(text):
                console.print(_text(text, "bold underline"))
                continue
            case Paragraph(text, style):
                console.print(_text(text, _STYLES[style]))
            case Bullets(items):
                console.print(_columns([(_text("-"), _text(item)) for item in items]))
            case Facts(pairs):
                console.print(_columns([(_text(k, "bold"), _text(v)) for k, v in pairs]))
            case Checklist(checks):
                rows = [
                    (
                        _text(c.status.upper(), _STYLES[c.status]),
                        _text(f"{c.title}. ", "bold") + _plain(c.message),
                    )
                    for c in checks
                ]
                console.print(_columns(rows))
            case Table():
                _table(block, console)
            case _:
                continue
        console.print()


def _plain(text: str) -> Text:
    return _text(text, "not bold")


def _columns(rows: list[tuple[Text, Text]]) -> Grid:
    grid = Grid.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


def _table(table: Table, console: Console) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    least = 0
    for place, title in enumerate(table.header):
        words = place in table.words
        widest = max([len(row[place]) for row in table.rows], default=0)
        width = max([min(widest, 18) if words else widest, *map(len, title.split())])
        grid.add_column(
            _text(title), justify="left" if words else "right", min_width=width, overflow="fold"
        )
        least += width + 2
    for index, row in enumerate(table.rows):
        grid.add_row(*map(_text, row), style="bold" if index in table.marked else None)
    console.print(_text(table.caption, "italic"))
    # A number is never cut or folded: a table that cannot fit runs past the edge instead.
    before, console.width = console.width, max(console.width, least)
    console.print(grid)
    console.width = before
    if table.note:
        console.print(_text(table.note, "dim"))
