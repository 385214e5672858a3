"""A dose per kg or m2, beside the amount that it comes to for each patient."""

import re

from bayesdose.reading.cells._headers import meaning
from bayesdose.reading.cells._spare import Spare, spare_columns
from bayesdose.reading.cells._table import InputTable, quoted
from bayesdose.trial import Dose

#: What an amount per kg or per m2 is multiplied by, from a child to a large adult.
_BODY_SIZES = {"/kg": (10.0, 200.0), "/m2": (0.5, 2.9)}


def follows_size(table: InputTable, column: Spare) -> bool:
    """Whether a column is the dose per kg or m2, worked out for each patient."""
    if "dose" not in table or not re.search("dos|given|administered|actual|total", column.words):
        return False
    doses = _doses(table)
    return all(d and d.unit for d in doses) and _body_size(doses, _amounts(table, column))


def settle_dose_by_size(table: InputTable) -> None:
    """Mind a dose column that holds what each patient got, beside the dose per kg or m2."""
    if "dose" not in table or len(table.rows) < 2:
        return
    if "dose" in table.chosen:
        _drop_others_unit(table)
        return
    given = _doses(table)
    if 2 * len(set(given)) <= len(given):  # Amounts that follow size are seldom shared.
        return
    for column in spare_columns(table):
        if column.ordinary or not _is_assigned_dose(_amounts(table, column), given):
            continue
        name = table.name("dose")
        if meaning(column.header).role != "dose":
            raise column.refusal(
                f"may be the dose that was assigned, and {quoted(name)} that dose times each "
                "patient's weight or surface area",
                f"use it with {column.use('dose')}",
            )
        table.ignored.add(table.columns["dose"])
        table.columns["dose"] = column.position
        table.notes.append(
            f"The dose was read from {quoted(column.header)}: {quoted(name)} is that dose times "
            "each patient's weight or surface area."
        )
        _drop_others_unit(table)
        return


def _body_size(per_body: list[Dose | None], given: list[Dose | None]) -> bool:
    """Whether each amount given is the one per kg or m2 times a size that a patient could have."""
    for one, other in zip(per_body, given, strict=True):
        if not one or not other or not one.size or "/" in other.unit:
            return False
        ranges = [span for per, span in _BODY_SIZES.items() if per in one.unit or not one.unit]
        if not any(low <= other.size / one.size <= high for low, high in ranges):
            return False
    return True


def _amounts(table: InputTable, column: Spare) -> list[Dose | None]:
    parsed = {text: column.amount(text) for text in {column.cell(row) for row in table.rows}}
    return [parsed[column.cell(row)] for row in table.rows]


def _doses(table: InputTable) -> list[Dose | None]:
    return _amounts(table, Spare(table.columns["dose"], table.name("dose")))


def _is_assigned_dose(assigned: list[Dose | None], given: list[Dose | None]) -> bool:
    if len(set(given)) <= len(set(assigned)) or not _body_size(assigned, given):
        return False
    # A drug given beside an escalation leaves whole cohorts at each amount, or rising amounts.
    sizes = [dose.size for dose in given if dose]
    scattered = 5 * len(set(sizes)) > 3 * len(sizes) and sizes != sorted(sizes)
    several = len(set(assigned)) > 1
    nested = several and len(set(zip(assigned, given, strict=True))) == len(set(given))
    if all(dose and dose.unit for dose in assigned):
        return scattered or (nested and 2 * len(set(sizes)) > len(sizes))
    in_cohorts = several and 2 * len(set(assigned)) <= len(sizes)
    return in_cohorts and (scattered or len(set(sizes)) == len(sizes))


def _drop_others_unit(table: InputTable) -> None:
    """A unit column of plain mg belongs to the amounts given, not to a dose per kg or m2."""
    if "unit" not in table or "unit" in table.chosen:
        return
    per_body = all(dose and "/" in dose.unit for dose in _doses(table))
    if per_body and not any("/" in text for text in table.distinct("unit")):
        table.ignored.add(table.columns.pop("unit"))
