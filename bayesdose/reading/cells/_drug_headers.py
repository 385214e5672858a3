"""Headers that may hold one of two drugs: `dose_a`, `Dose 2`, `Neratinib (mg)`."""

import re
from functools import lru_cache
from typing import NamedTuple

from bayesdose.reading.cells._vocabulary import is_ordinary, words

PAIR_ROLES = ("dose_a", "dose_b", "level_a", "level_b", "unit_a", "unit_b")
#: The roles that say what a row was given.
DOSING = ("dose", "level", *PAIR_ROLES[:4])

_KIND = r"(?:doses?|dosage|drug|agent|compound|level|lvl|dl|units?|amount|of)"
_SLOTTED = re.compile(rf"{_KIND}+([abc123]){_KIND}*|([abc]){_KIND}+")
_SLOTS = {"1": "a", "2": "b", "3": "c"}
#: Words for another view of the same drug's dose.
_QUALIFIER = re.compile(
    rf"{_KIND}|planned|assigned|actual|starting|administered|allocated|given|received|prescribed"
    r"|nominal|intended|total|daily|weekly|flat|absolute|calculated|rounded|equivalent|study|trt"
    r"|treatment|first|last|final|max\w*|min|minimum|per|in|exdose|dose[ap]|dosis"
    r"|trt[0-9]*[ap]n?|(?:act)?arm(?:cd)?|group|cohort|dispensed|taken|infused",
    re.IGNORECASE,
)
_OCCASION = re.compile(r"\b(?:cycle|day|week|visit|period|c [0-9]+ d [0-9]+)\b")


class DrugHeader(NamedTuple):
    """What a header says of a drug.

    Attributes:
        kind: "dose", "level" or "unit".
        slot: "a", "b" or "c" if the header letters or numbers the drug; otherwise empty.
        name: The drug's name, if the header may give one.
    """

    kind: str
    slot: str = ""
    name: str = ""


@lru_cache(maxsize=1024)
def drug_header(text: str) -> DrugHeader | None:
    """From a header less its unit. A name may be any word, so the cells must bear it out."""
    spaced = words(text)
    kind = "level" if re.search(r"level|lvl|\bdl\b", spaced) else "dose"
    if match := _SLOTTED.fullmatch(spaced.replace(" ", "")):
        slot = match[1] or match[2]
        return DrugHeader("unit" if "unit" in spaced else kind, _SLOTS.get(slot, slot))
    parts = [part for part in re.split(r"[\s_.,:]+", text) if part]
    name = " ".join(part for part in parts if not _QUALIFIER.fullmatch(part))
    if not name[:1].isalpha() or is_ordinary(name) or _OCCASION.search(spaced):
        return None
    if "unit" in spaced.split() or all(map(_QUALIFIER.fullmatch, spaced.split())):
        return None
    return DrugHeader(kind, name=name)
