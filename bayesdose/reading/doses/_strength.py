"""Whether the text of one dose shows it to be weaker than another.

This only ever refuses an order. It never sets one.
"""

import re

from bayesdose.trial import Dose, comparable, parse_dose

_DAILY = {"qd": 1, "od": 1, "bd": 2, "bid": 2, "tds": 3, "tid": 3, "qds": 4, "qid": 4}
_GRADES = {"low": 1, "mid": 2, "middle": 2, "medium": 2, "intermediate": 2, "high": 3}
_WORDS = _DAILY | _GRADES
_QUANTITY = re.compile(
    r"(?P<interval>\bq|\bevery )?(?P<dose>[0-9]+(?:\.[0-9]+)?(?: ?(?:mcg|[mnuµμ]?g)\b)?)"
    rf"|\b(?P<word>{'|'.join(_WORDS)})\b"
)


def has_lower_amounts(one: Dose, other: Dose) -> bool:
    """Whether the doses differ only in the amounts of their drugs, and none of `one` is higher."""
    parts = [[parse_dose(part) for part in dose.label.split("+")] for dose in (one, other)]
    if len(parts[0]) != len(parts[1]):
        return False
    differing = [[a, b] for a, b in zip(*parts, strict=True) if a.key != b.key]
    return bool(differing) and all(
        comparable(pair) and pair[0].size < pair[1].size for pair in differing
    )


def looks_weaker(one: Dose, other: Dose) -> bool:
    """Whether the doses have the same words, and every number that differs is lower in `one`."""
    (words, numbers), (other_words, other_numbers) = _profile(one), _profile(other)
    if words != other_words or numbers == other_numbers:
        return False
    return all(a <= b for a, b in zip(numbers, other_numbers, strict=True))


def _profile(dose: Dose) -> tuple[list[str], list[float]]:
    text = dose.label.lower()
    if dose.amount is not None and (power := re.match(r"[0-9. ]*[x×*]? ?10[\^⁰¹²³⁴⁵⁶⁷⁸⁹]+", text)):
        text = f"{dose.amount:f} {text[power.end() :].lstrip('0123456789')}"
    numbers = [_strength(match) for match in _QUANTITY.finditer(text)]
    return _QUANTITY.sub("\n", text).replace(" ", "").split("\n"), numbers


def _strength(quantity: re.Match[str]) -> float:
    """A longer interval between doses is a weaker treatment."""
    if quantity["word"]:
        return _WORDS[quantity["word"]]
    size = parse_dose(quantity["dose"]).size
    return -size if quantity["interval"] else size
