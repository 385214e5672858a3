"""Markdown tables."""

import html
import io
import re
from collections.abc import Iterator

_DASHES = r" *+:?-++:? *+"
_UNDER_HEADER = re.compile(rf"^ *+\|?{_DASHES}(?:\|{_DASHES})++\|? *+$", re.MULTILINE)
_RULE = re.compile(r"[-=_+|:\s]*|```[a-z]*\s*")
_BAR = re.compile(r"(?<!\\)\|")
# A lone * is a footnote's mark, and an underscore within a word is part of a name.
_EMPHASIS = re.compile(r"(?<![\w\\*])(\*{1,3}|_{1,3}|`)([^\s*_`][^*`]{0,200}?)(?<!\\)\1(?![\w*])")


def is_markdown(text: str) -> bool:
    """Whether `text` has the line of dashes and bars that stands under a table's header."""
    return _UNDER_HEADER.search(text) is not None


def markdown_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and cells. The words around a table stand in a margin to its left."""
    for number, line in enumerate(io.StringIO(text), start=1):
        if _RULE.fullmatch(line):
            continue
        cells = _BAR.split(line.strip())
        if len(cells) > 1:
            if cells[0]:
                cells.insert(0, "")
            if not cells[-1]:
                cells.pop()
        yield number, [_plain(cell.strip()) for cell in cells]


def _plain(cell: str) -> str:
    cell = _EMPHASIS.sub(r"\2", re.sub(r"(?i)<br ?/?>", " ", cell))
    return html.unescape(re.sub(r"\\([^\w\s]|_)", r"\1", cell))
