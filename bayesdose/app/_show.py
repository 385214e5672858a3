"""What every page shows: blocks, errors, progress and the command. All text stays text."""

import io
import shlex
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from htmltools import HTML, Tag, TagChild, tags

from bayesdose._errors import ErrorParts
from bayesdose.report import Block, blocks_html, printable


def layout(inputs: Sequence[TagChild], answer: Sequence[TagChild]) -> Tag:
    """Inputs on the left and the answer on the right; one above the other when narrow."""
    return tags.div(
        tags.section(*inputs, class_="inputs", aria_label="Inputs"),
        tags.section(*answer, class_="answer", aria_label="Answer"),
        class_="page",
    )


def blocks(content: Sequence[Block]) -> HTML:
    """Blocks as the report shows them. This draws the figures, so call it off the event loop."""
    return HTML(f'<div class="document">{blocks_html(content)}</div>')


def field_error(error: ErrorParts | str | None) -> Tag | None:
    """For an output placed straight after its field."""
    message = error.message if isinstance(error, ErrorParts) else error
    return tags.p(printable(message), class_="field-error", role="alert") if message else None


def hint(text: str) -> Tag:
    """Small print under a field."""
    return tags.p(printable(text), class_="hint")


def placeholder(text: str) -> Tag:
    """What stands where the answer will be."""
    return tags.p(printable(text), class_="awaited")


def more(summary: str, *content: TagChild) -> Tag:
    """Controls that are folded away until asked for."""
    return tags.details(tags.summary(summary), *content, class_="more")


def actions(*buttons: TagChild) -> Tag:
    """A row of buttons, which wraps."""
    return tags.div(*buttons, class_="actions")


def progress(text: str) -> Tag:
    """What long work is doing now."""
    return tags.p(printable(text), class_="working", role="status")


def command_box(arguments: Sequence[object], *extras: TagChild) -> Tag:
    """`arguments` follow the word bayesdose; `extras` are notes and the files that it needs."""
    command = shlex.join(["bayesdose", *map(str, arguments)])
    return tags.div(
        tags.p("The same result by command", class_="command-title"),
        tags.pre(tags.code(printable(command))),
        actions(*extras) if extras else None,
        class_="command",
    )


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Files, by their paths, as one download."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def zipped_folder(folder: Path) -> bytes:
    """A folder, under its own name, as one download."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return zipped({path.relative_to(folder.parent).as_posix(): path.read_bytes() for path in paths})
