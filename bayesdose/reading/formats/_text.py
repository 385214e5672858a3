"""A file's bytes, and the text that they encode."""

import codecs
import os
import re
from typing import IO, Any

from bayesdose._errors import InputError, refusal
from bayesdose._limits import MAX_FILE_BYTES

# The UTF-32 marks come first because one of them begins like a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = re.compile("[\x00-\x08\ud800-\udfff]")
#: What text is taken to be when it has no byte-order mark and is not UTF-8.
_FALLBACK = "cp1252"


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file that is within the size limit."""
    shown = os.fspath(path)
    if os.path.isdir(path):
        raise InputError(f"{shown} is a folder. Name a file.")
    try:
        with open(path, "rb") as stream:
            return bytes(read_stream(stream, shown))
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{shown}: no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{shown[:200]} cannot be opened: {reason}.") from None


def read_stream(stream: IO[Any], name: str) -> Any:
    """All the bytes or text of a stream that is within the size limit."""
    parts, size = [], 0
    try:
        while part := stream.read(1 << 16):
            parts.append(part)
            if (size := size + len(part)) > MAX_FILE_BYTES:
                raise InputError(
                    f"{name} is larger than the limit of {MAX_FILE_BYTES // 1000**2} MB. "
                    "Save only the columns and sheets that are needed."
                )
    except UnicodeError:
        raise InputError(
            f"{name} is not in the encoding that it was opened with. Open it in binary mode."
        ) from None
    return parts[0][:0].join(parts) if parts else b""


def detect_encoding(data: bytes, encoding: str | None = None) -> str:
    """The byte-order mark's encoding, else the one given, else the one that the bytes suggest."""
    for mark, marked in _MARKS:
        if data.startswith(mark):
            return marked
    if encoding:
        return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeError:
        return _FALLBACK
    return "utf-8"


def encoding_notes(detected: str, given: str | None) -> tuple[str, ...]:
    """What to tell the user if the encoding that was `found` is only an assumption."""
    assumed = detected == _FALLBACK and not given
    return ("Read the text as Windows-1252; --encoding changes that.",) if assumed else ()


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of the file `name`, with every line ending as a line feed.

    Only trial data come with an `encoding`. No option sets that of a plan or a decision table.
    """
    chosen = detect_encoding(data, encoding)
    mend = "Save it as UTF-8."
    if encoding:
        mend = "Save it as UTF-8, or name its encoding with --encoding."
    try:
        text = data.decode(chosen)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        expected = "UTF-8" if chosen == _FALLBACK and not encoding else chosen
        raise InputError(f"{name}, line {line}: this is not {expected} text. {mend}") from None
    except (LookupError, ValueError):
        raise refusal(
            "encoding",
            f"'{chosen}' is not a known text encoding. Try utf-8, utf-16, cp1252 or cp932.",
        ) from None
    if _NOT_TEXT.search(text):
        raise InputError(f"{name} is not a text file. {mend}")
    return plain_lines(text)


def plain_lines(text: str) -> str:
    """`text` with line feeds as line endings, and no byte-order or end-of-file mark."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(ending, "\n")
    return text
