"""Outcome strings such as `1NNN 2NTN`: a dose level, then one letter per patient."""

import re

from bayesdose._errors import InputError
from bayesdose._limits import MAX_DOSES, MAX_PATIENTS

_COHORT = re.compile(r"([0-9]{1,6})([NTU]+)")


def parse_outcomes(text: str) -> list[tuple[int, str]]:
    """Each cohort's level and letters: N no DLT, T DLT, U unevaluable."""
    if not isinstance(text, str):
        raise InputError(f"outcomes must be text such as '1NNN 2NTN', not {type(text).__name__}.")
    cohorts, patients = [], 0
    for position, word in enumerate(text.replace(",", " ").split(), start=1):
        place = f"Cohort {position} of the outcomes, '{word[:30]}',"
        if not (match := _COHORT.fullmatch(word.upper())):
            raise InputError(
                f"{place} is not a dose level followed by one letter a patient "
                "(N no DLT, T DLT, U unevaluable). Write it like '1NNN 2NTN'."
            )
        if not 1 <= (level := int(match[1])) <= MAX_DOSES:
            raise InputError(f"{place} has level {level}. Levels run from 1 to {MAX_DOSES}.")
        if (patients := patients + len(match[2])) > MAX_PATIENTS:
            raise InputError(f"The outcomes pass the limit of {MAX_PATIENTS:,} patients.")
        cohorts.append((level, match[2]))
    return cohorts
