"""A dose's text in its parts: `Part 2 Expansion: Drug 30 mg QD` has a title, a drug and a dose."""

import re
from functools import lru_cache
from typing import NamedTuple

from bayesdose.trial import Dose, amount_after_name, comparable, parse_dose

_NUMBERED = r"(?:cohort|(?:dose )?level|dl|dose|group) ?#?-?[0-9]+[a-f]?"
_STAGE = (
    r"(?:(?:part|phase) \w{1,3}\W+)?(?:dose )?"
    r"(?:escalation|expansion|back ?fill)(?: cohort| phase| part)?"
)
#: What numbers a dose or names its stage. An arm or a part alone may be another escalation.
_TITLE = re.compile(rf"(?:(?:{_NUMBERED}|{_STAGE})(?![\w.])[\s:,=(–-]*)+", re.IGNORECASE)


class DoseParts(NamedTuple):
    """`dose` has the amount, the unit and, as its rest, the schedule or any other text."""

    title: str
    drug: str
    dose: Dose
    untitled: str


@lru_cache(maxsize=1024)
def dose_parts(text: str) -> DoseParts:
    """A title is taken off only if an amount with its unit follows."""
    if match := _TITLE.match(text):
        rest = text[match.end() :]
        rest = rest.replace(")", "", 1).strip() if match[0].count("(") else rest
        if (found := amount_after_name(rest))[1].unit:
            return DoseParts(match[0].casefold(), *found, rest)
    return DoseParts("", *amount_after_name(text), text)


def _titles_are_arms(parts: list[DoseParts]) -> bool:
    """A cohort or level has one dose. A number that has several is an escalation's."""
    numbered = {(p.title, p.dose.key) for p in parts if re.search(_NUMBERED, p.title)}
    return 1 < len({title for title, _ in numbered}) < len(numbered)


def amounts_alone(doses: list[Dose]) -> list[Dose] | None:
    """The doses less their titles and drug, if all that is left differs only in the amounts."""
    parts = [dose_parts(dose.label) for dose in doses]
    named = any(part.title or part.drug for part in parts) and not _titles_are_arms(parts)
    bare = [part.dose for part in parts]
    return bare if named and len({part.drug for part in parts}) == 1 and comparable(bare) else None


def without_titles(texts: dict[str, str]) -> dict[str, str]:
    """The cells' texts less their titles, if those would make two doses of one."""
    parts = [dose_parts(text) for text in set(texts.values())]
    doses = {(part.drug, part.dose.key) for part in parts}
    titled = {parse_dose(text).key for text in texts.values()}
    if len(doses) == len(titled) or _titles_are_arms(parts) or not any(p.title for p in parts):
        return texts
    return {cell: dose_parts(text).untitled for cell, text in texts.items()}
