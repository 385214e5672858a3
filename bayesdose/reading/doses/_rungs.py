"""The distinct doses of a table, from its dose column, its level column or both."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bayesdose._errors import InputError
from bayesdose._limits import MAX_DOSES
from bayesdose.reading.cells._flags import is_blank
from bayesdose.reading.cells._grid import Row
from bayesdose.reading.cells._headers import squashed
from bayesdose.reading.cells._table import InputTable, flag, quoted
from bayesdose.reading.doses._dose_column import read_doses
from bayesdose.trial import Code, Dose, dose_labels, parse_code, parse_dose

#: A label such as `DL2 (20 mg)` or `Level 2: 20 mg`.
_LEVEL_FIRST = re.compile(r"^((?:dose level|level|dl) ?-?[0-9]+[a-f]?)(?: ?[(:,=]| -? ?).*", re.I)


@dataclass(frozen=True, eq=False)
class Rung:
    """One dose of the table, with the first row that has it.

    Attributes:
        code: Its level, from the level column or from a dose such as `DL-1`.
        code_text: Its text in the level column, if there is one.
    """

    dose: Dose | None
    code: Code | None
    code_text: str
    row: Row

    @property
    def label(self) -> str:
        """The dose's text. A level gains `DL`, so that it is not taken for an amount."""
        if self.dose:
            return self.dose.label
        return f"DL{self.code.number}{self.code.letter}" if self.code else self.code_text


def settle_level_column(table: InputTable, plan: int | Sequence[float | str] | None) -> None:
    """Take a lone level column as the dose column if it holds amounts."""
    if "dose" not in table and "level" not in table.chosen and _holds_doses(table, plan):
        table.columns["dose"] = table.columns.pop("level")


def read_rungs(table: InputTable, unit: str | None) -> list[Rung]:
    """Each row's dose. Rows of one dose share one Rung."""
    blank = [None] * len(table.rows)
    doses = read_doses(table, unit) if "dose" in table else blank
    levels = table.parse("level", _level) if "level" in table else blank
    coded = {dose: parse_code(_LEVEL_FIRST.sub(r"\1", dose.label)) for dose in set(doses) if dose}
    # Bare numbers beside `2a` or `DL-1` are levels too.
    coded = coded if any(dose.amount is None for dose in coded) and all(coded.values()) else {}
    by_dose: dict[Dose | None, Rung] = {}
    by_level: dict[Code | str | None, Rung] = {}
    rungs = []
    for row, dose, level in zip(table.rows, doses, levels, strict=True):
        seen = (dose and by_dose.get(dose), level and by_level.get(level))
        if dose and level and seen[0] is not seen[1] and (other := seen[0] or seen[1]):
            raise table.error(
                row,
                "level",
                f"level {table.cell(row, 'level')} is {quoted(dose.label)} here, but row "
                f"{other.row.number} has level {other.code_text} as {quoted(other.label)}. Give "
                "each level one dose with its schedule, or use the levels alone: "
                f"--column dose{table.role_suffix}=",
            )
        if not (rung := seen[0] or seen[1]):
            code = level if isinstance(level, Code) else dose and coded.get(dose)
            rung = by_dose[dose] = by_level[level] = Rung(dose, code, table.cell(row, "level"), row)
            if max(len(by_dose), len(by_level)) > MAX_DOSES:
                role = "dose" if dose else "level"
                raise table.error(row, role, f"the table passes the limit of {MAX_DOSES} doses.")
        rungs.append(rung)
    return rungs


def _level(text: str) -> Code | str:
    if is_blank(text):
        raise InputError("the level is missing. Fill it in, or delete the row.")
    return parse_code(text) or text.casefold()


def _holds_doses(table: InputTable, plan: int | Sequence[float | str] | None) -> bool:
    """Whether a lone column such as `Dose level` holds amounts, as in many papers."""
    texts = [text for text in table.distinct("level") if not is_blank(text)]
    codes = [code for text in texts if (code := parse_code(text))]
    if len(codes) < len(texts):
        return True
    header = table.name("level")
    if not texts or "dose" not in squashed(header) or not all(parse_dose(t).bare for t in texts):
        return False
    numbers = {code.number for code in codes}
    if plan is None:
        return max(numbers) > len(numbers) + 2
    if isinstance(plan, int):
        return max(numbers) > plan
    amounts = [parse_dose(label).amount for label in dose_labels(plan)]
    if not all(number in amounts for number in numbers):
        return False
    as_levels = min(numbers) >= 1 and max(numbers) <= len(amounts)
    if as_levels and any(amounts[number - 1] != number for number in numbers):
        raise InputError(
            f"Column {quoted(header)} fits the plan both as levels and as amounts. "
            f"Say which with {flag('level', header)} or {flag('dose', header)}."
        )
    return True
