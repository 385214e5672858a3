"""Dates, with the order of day and month settled by the file as a whole."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

from bayesdose._errors import refusal
from bayesdose.reading.cells._flags import is_blank
from bayesdose.reading.cells._grid import Row
from bayesdose.reading.cells._table import InputTable, quoted

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_CLOCK = re.compile(
    r"(?:[T :]|, )[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?"
    r"(?: ?[AP]M)?(?:Z| UTC| ?[-+][0-9]{2}:?[0-9]{2})?$",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"([0-9]{1,2})[-/.] ?([0-9]{1,2})[-/.] ?([0-9]{4}|[0-9]{2})")
_YEAR, _DAY = r"(?P<y>[0-9]{4}|[0-9]{2})", r"(?P<d>[0-9]{1,2})(?:st|nd|rd|th)?"
_UNAMBIGUOUS = (
    r"(?P<y>[0-9]{4})[-/.年](?P<m>[0-9]{1,2}|[a-z]{3,9})[-/.月](?P<d>[0-9]{1,2})日?",
    r"(?P<y>[0-9]{4})(?P<m>[0-9]{2})(?P<d>[0-9]{2})",
    rf"{_DAY}[-/. ]*(?P<m>[a-z]{{3,9}})[-/., ]*{_YEAR}",
    rf"(?P<m>[a-z]{{3,9}})[-/. ]*{_DAY}[-/, ]+{_YEAR}",
)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def checked_format(text: str | None) -> str | None:
    """`dmy`, `mdy`, `ymd` or a strptime pattern, from the usual ways to write them."""
    if text is None or (isinstance(text, str) and "%" in text):
        return text
    word = re.sub(r"(.)\1+", r"\1", re.sub("[^a-z]", "", str(text).lower()))
    word = {name.replace(" ", ""): order for order, name in _ORDERS.items()}.get(word, word)
    if word not in _ORDERS:
        raise refusal(
            "date_format", f"--date-format '{text}': use dmy, mdy, ymd or a pattern like %d/%m/%Y."
        )
    return word


def checked_cut_off(value: date | str | None) -> date | None:
    """The day that `--as-of` names."""
    if value is None:
        return None
    if day := _plain_date(str(value).strip()):
        return day
    raise refusal("as_of", f"--as-of '{value}' is not a date. Write it like 2024-03-12.")


def read_dates(
    table: InputTable, form: str | None, roles: tuple[str, ...] = ("start", "dlt_date")
) -> dict[str, date | None]:
    """The day of each text in the date columns; None for a blank."""
    places: dict[str, tuple[Row, str]] = {}
    for role in roles:
        for text, row in table.distinct(role).items():
            places.setdefault(text, (row, role))
    days: dict[str, date | None] = {}
    numeric = {}
    for text, (row, role) in places.items():
        if is_blank(text):
            days[text] = None
        elif day := _patterned(text, form) or _plain_date(text) or _serial(text):
            days[text] = day
        elif (match := _NUMERIC.fullmatch(_CLOCK.sub("", text))) and "%" not in (form or ""):
            numeric[text] = match.groups()
        else:
            problem = "is not a full date. Write it like 2024-03-12, or give --date-format."
            raise table.error(row, role, f"{quoted(text)} {problem}")
    if numeric and table.separator is None and any(days.values()) and not form:
        text = next(iter(numeric))
        raise table.error(
            *places[text],
            f"{quoted(text)} is text among cells of date type, so the spreadsheet may have "
            "swapped day and month in the others. Check them, then give --date-format.",
        )
    return days | (_settled(table, numeric, places, form) if numeric else {})


def _settled(
    table: InputTable,
    numeric: dict[str, tuple[str, ...]],
    places: dict[str, tuple[Row, str]],
    form: str | None,
) -> dict[str, date | None]:
    readings = {
        order: {
            text: _day(**dict(zip(order, parts, strict=True))) for text, parts in numeric.items()
        }
        for order in ([form] if form else _ORDERS)
    }
    valid = {order: days for order, days in readings.items() if all(days.values())}
    if not form and "ymd" in valid:
        # 13/03/24 can always be 2013, but a trial's dates then scatter over decades.
        spans = {order: _span(days) for order, days in valid.items()}
        if len(valid) > 1 and spans["ymd"] > min(spans.values()):
            del valid["ymd"]
    if not valid:
        order = min(readings, key=lambda order: list(readings[order].values()).count(None))
        text = next(text for text, day in readings[order].items() if day is None)
        raise table.error(
            *places[text],
            f"{quoted(text)} is not a date with the {_ORDERS[order]}. Write all dates one way.",
        )
    (order, days), *others = valid.items()
    for other, rival in others:
        for text, day in days.items():
            if day != rival[text]:
                raise table.error(
                    *places[text],
                    f"{quoted(text)} could be {day} or {rival[text]}. "
                    f"Say which with --date-format {order} or --date-format {other}.",
                )
    table.notes.append(f"Dates were read with the {_ORDERS[order]}.")
    return days


def _span(days: dict[str, date | None]) -> int:
    numbers = [day.toordinal() for day in days.values() if day]
    return max(numbers) - min(numbers)


def _patterned(text: str, form: str | None) -> date | None:
    if form and "%" in form:
        with suppress(ValueError, re.error):
            day = datetime.strptime(text, form)
            return _day(str(day.year), str(day.month), str(day.day))
    return None


def _plain_date(text: str) -> date | None:
    text = _CLOCK.sub("", text).lower()
    for pattern in _UNAMBIGUOUS:
        if match := re.fullmatch(pattern, text):
            return _day(**match.groupdict())
    return None


def _serial(text: str) -> date | None:
    """Excel's number for a day from 1995 to 2064. SAS's numbers for those years are lower."""
    if re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", text) and 35_000 <= int(text[:5]) < 60_000:
        return date(1899, 12, 30) + timedelta(int(text[:5]))
    return None


def _day(y: str, m: str, d: str) -> date | None:
    months = [k for k, name in enumerate(_MONTHS, start=1) if name.startswith(m)]
    year = int(y) + (_century(y))
    with suppress(ValueError):
        if len(y) > 1 and 1950 <= year < 2200:
            return date(year, months[0] if months else int(m), int(d))
    return None


def _century(year: str) -> int:
    """What to add to a year that may have only two digits."""
    if len(year) > 2:
        return 0
    return 2000 if int(year) < 69 else 1900
