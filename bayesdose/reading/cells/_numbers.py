"""Decimal commas and grouped thousands, settled by a column as a whole."""

import re

from bayesdose.reading.cells._table import InputTable, quoted

_LEADING = re.compile(r"[-+]?([0-9]*(?:[.,][0-9]+)+|[0-9]+)")
_SPACED = re.compile(r"^[1-9][0-9]{0,2}(?:[ '’][0-9]{3})+(?![0-9])")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"),
}


def with_decimal_points(table: InputTable, role: str) -> dict[str, str]:
    """Each text of a column, with its leading number written as Python reads it.

    `1,250` and `1.250` can each be two numbers. The rest of the column must say which.
    """
    rows = table.distinct(role)
    joined = {text: _SPACED.sub(lambda m: re.sub("[^0-9]", "", m[0]), text) for text in rows}
    numbers = {text: match for text in rows if (match := _LEADING.match(joined[text]))}
    marks = {_decimal_mark(match[1]) for match in numbers.values()} - {None}
    hundreds = any(re.fullmatch("[1-9][0-9]{2,}", match[1]) for match in numbers.values())
    plain = [match[1] for match in numbers.values() if not _EITHER.fullmatch(match[1])]
    large = any(re.match(r"[1-9][0-9]{2}|[1-9][0-9]?[.,][0-9]{3}[.,]", n) for n in plain)
    for text, match in numbers.items():
        number = match[1]
        mark = _decimal_mark(number)
        if _EITHER.fullmatch(number):
            mark = next(iter(marks)) if len(marks) == 1 else _alone(table, number, hundreds)
            if number[-4] == "." and table.separator is None and mark == ",":
                mark = "."  # A cell of number type, beside text with decimal commas.
            # Beside only small numbers, a stray decimal mark is likelier than thousands.
            if mark is None or (mark != number[-4] and not large):
                whole, small = re.sub("[.,]", "", number), float(number.replace(",", "."))
                raise table.error(
                    rows[text],
                    role,
                    f"{quoted(text)} could mean {whole} or {small:g}. "
                    f"Write {whole}, or {small:.4f} with four decimals.",
                )
        if mark:
            number = number.replace("," if mark == "." else ".", "").replace(",", ".")
        elif not number.isdecimal():
            raise table.error(rows[text], role, f"{quoted(text)} does not start with one number.")
        joined[text] = joined[text][: match.start(1)] + number + joined[text][match.end() :]
    return joined


def _decimal_mark(number: str) -> str | None:
    """The decimal mark that a number proves to be in use, if it proves one."""
    if _EITHER.fullmatch(number):
        return None
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(number) or re.fullmatch(rf"[0-9]*[{mark}][0-9]+", number):
            return mark
    return None


def _alone(table: InputTable, number: str, hundreds: bool) -> str | None:
    """The decimal mark of a number such as 1,250 when no other number shows one."""
    # Beside a plain 800, nobody pads 1.2 to three decimals.
    padded = hundreds and number.endswith("0")
    if "," in number:
        return "." if padded and table.separator != ";" else None
    return None if table.separator == ";" or (hundreds and table.separator) or padded else "."
