"""Whether a table is of two drugs, and which columns hold them."""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

from bayesdose._errors import InputError
from bayesdose.reading.cells._drug_headers import PAIR_ROLES, DrugHeader
from bayesdose.reading.cells._flags import is_blank
from bayesdose.reading.cells._grid import Row
from bayesdose.reading.cells._headers import Chosen, drug_in, meaning, squashed
from bayesdose.reading.cells._spare import Spare, spare_columns
from bayesdose.reading.cells._table import InputTable, flag, quoted, some
from bayesdose.trial import DRUGS, Trial, parse_code

NAME_BOTH = "--column dose_a=NAME --column dose_b=NAME"
_CONCENTRATION = re.compile(r"/ ?m?l\b|mol|^m?l$", re.IGNORECASE)


class Pairing(NamedTuple):
    """Whether the caller's doses are of two drugs, and their names if so."""

    required: bool = False
    drugs: tuple[str, str] = DRUGS


class DrugColumn(NamedTuple):
    """A column that may hold one drug, with each row's amount or level; 0 where it has none."""

    position: int
    said: DrugHeader
    sizes: tuple[float, ...]

    @property
    def varies(self) -> bool:
        return len(set(self.sizes)) > 1


def drug_columns(
    header: list[str], rows: list[Row], taken: Collection[int], named: Collection[str] = ()
) -> list[DrugColumn]:
    """The columns whose headers and cells suit a drug. Those in `named` need no unit."""
    columns = []
    for position, text in enumerate(header):
        if position in taken or not (said := drug_in(text)):
            continue
        column = Spare(position, text)
        texts = {column.cell(row) for row in rows} - {""}
        doses = {cell: dose for cell in texts if (dose := column.amount(cell))}
        codes = {cell: code.number for cell in texts if (code := parse_code(cell))}
        sizes = codes | {cell: dose.size for cell, dose in doses.items()}
        units = {meaning(text).unit or "", *(dose.unit for dose in doses.values())} - {""}
        dosed = any(not _CONCENTRATION.search(unit) for unit in units) or "dose" in column.words
        stated = said.slot or dosed or any(_is_named(said, name) for name in named)
        if said.kind == "unit" or (stated and 2 * len(sizes) >= len(texts)):
            by_row = tuple(sizes.get(column.cell(row), 0.0) for row in rows)
            columns.append(DrugColumn(position, said, by_row))
    return columns


def pair_columns(
    header: Row,
    rows: list[Row],
    candidates: Mapping[str, list[int]],
    chosen: Chosen,
    ignored: Collection[int],
    pairing: Pairing,
) -> dict[str, int]:
    """The column of each of the two drugs' roles; nothing if the table is of one drug."""
    given = {role: candidates[role][0] for role in PAIR_ROLES if chosen.get(role)}
    required = pairing.required or bool(given)
    single = {kind: candidates.get(kind, []) for kind in ("dose", "level")}
    if not required and (chosen.get("dose") or chosen.get("level")):
        return {}
    if chosen.get("dose") and not _has(given, "a"):
        given["dose_a"] = single["dose"][0]
    others = {k for role, found in candidates.items() if role not in single for k in found}
    taken = {*ignored, *others, *given.values()}
    named = () if pairing.drugs == DRUGS else pairing.drugs
    columns = drug_columns(header.cells, rows, taken, named)
    roles = _slotted(header, columns, chosen, given) | given
    if not (_has(roles, "a") and _has(roles, "b")):
        plain = [k for k in single["dose"] if k not in taken and not drug_in(header.cells[k])]
        roles |= _named(columns, roles, plain if required else [], named)
    if not (_has(roles, "a") and _has(roles, "b")):
        if required:
            raise InputError(
                "The doses of two drugs need a column each, and these could not be told among "
                f"{some((quoted(cell) for cell in header.cells if cell), 12)}. "
                f"Name them with {NAME_BOTH}, or level_a and level_b."
            )
        return {}
    if not required and _is_one_drug(header, rows, columns, roles, single):
        return {}
    given_at_all = {column.position for column in columns if any(column.sizes)}
    if not required and len(dosed := given_at_all & set(roles.values())) == 1 and len(roles) == 2:
        return {"dose": dosed.pop()}
    return roles


def _has(roles: Collection[str], slot: str) -> bool:
    return f"dose_{slot}" in roles or f"level_{slot}" in roles


def _is_named(said: DrugHeader, name: str) -> bool:
    return bool(said.name) and squashed(said.name) == squashed(name)


def _slotted(
    header: Row, columns: list[DrugColumn], chosen: Chosen, given: dict[str, int]
) -> dict[str, int]:
    roles: dict[str, int] = {}
    for column in columns:
        role = f"{column.said.kind}_{column.said.slot}"
        if role not in PAIR_ROLES or role in chosen or _has(given, column.said.slot):
            continue
        if (first := roles.setdefault(role, column.position)) != column.position:
            one, other = header.cells[first], header.cells[column.position]
            raise InputError(
                f"Row {header.number}: the columns {quoted(one)} and {quoted(other)} could each "
                f"be '{role}'. Choose one, as in {flag(role, other)}."
            )
    return roles


def _named(
    columns: list[DrugColumn], roles: dict[str, int], plain: list[int], drugs: Collection[str]
) -> dict[str, int]:
    """Fill the empty slots by the plan's names, or else from left to right."""
    free = [column for column in columns if column.said.name]
    slots = [slot for slot in "ab" if not _has(roles, slot)]
    filled = {}
    for slot, drug in zip("ab", drugs, strict=False):
        matches = [column for column in free if _is_named(column.said, drug)]
        if slot in slots and len(matches) == 1:
            filled[f"{matches[0].said.kind}_{slot}"] = matches[0].position
            free.remove(matches[0])
            slots.remove(slot)
    if not slots:
        return filled
    if drugs:  # A column under any other name may be another drug's.
        free = []
    if len(free) > len(slots):
        free = [column for column in free if column.varies]
    if len({squashed(column.said.name) for column in free}) < len(free):
        return {}
    kinds = {column.position: column.said.kind for column in free}
    if len(kinds) < 2:
        kinds |= dict.fromkeys(plain, "dose")
    if len(kinds) != len(slots) or (drugs and len(slots) == 2):
        return {}
    return filled | {f"{kinds[k]}_{slot}": k for slot, k in zip(slots, sorted(kinds), strict=True)}


def _is_one_drug(
    header: Row,
    rows: list[Row],
    columns: list[DrugColumn],
    roles: dict[str, int],
    single: dict[str, list[int]],
) -> bool:
    """Whether another column gives the dose, or one ladder of levels holds both drugs."""
    by_position = {column.position: column for column in columns}
    first, second = (
        by_position[roles.get(f"dose_{slot}", roles.get(f"level_{slot}", -1))] for slot in "ab"
    )
    elsewhere = [k for k in single["dose"] if k not in roles.values()]
    if any(meaning(header.cells[k]).sure for k in elsewhere):
        return True
    if ladder := elsewhere or single["level"]:
        steps = sorted(set(zip(first.sizes, second.sizes, strict=True)))
        # More pairs than levels are judged as any column that varies within a dose is.
        unnumbered = len(steps) > len({row.cells[ladder[0]] for row in rows})
        return unnumbered or all(low[1] <= high[1] for low, high in pairwise(steps))
    if first.said.name and first.varies and first.sizes == second.sizes:
        return True  # It may be one dose under two names.
    if len(single["dose"]) == 1:
        partner = second if single["dose"] == [first.position] else first
        return not (partner.varies and first.said.slot and second.said.slot)
    return False


def unordered_levels_doubt(table: InputTable, trial: Trial) -> list[str]:
    """Levels alone make one ladder, unless an amount beside them falls as they rise."""
    if trial.grid or "dose" in table or "level" not in table:
        return []
    first = {
        code: row for text, row in table.distinct("level").items() if (code := parse_code(text))
    }
    amounts = {}
    for column in spare_columns(table):
        pairs = {(table.cell(row, "level"), column.number(row)) for row in table.rows}
        sizes = [column.number(first[code]) or 0 for code in sorted(first)]
        rounded = all(size and size % 2.5 == 0 for size in sizes) and len(set(sizes)) > 1
        if not column.ordinary and len(pairs) == len(first) and rounded:
            amounts[column] = sizes
    if len(amounts) != 2 or all(sizes == sorted(sizes) for sizes in amounts.values()):
        return []
    one, other = amounts
    finding = f"and {quoted(one.header)} do not both rise, so this may be a grid of two drugs"
    return [other.sentence(finding, f"read it with {one.use('dose_a')} {other.use('dose_b')}")]


def one_regimen_doubt(table: InputTable, trial: Trial) -> list[str]:
    """Two amounts in one unit that always rise together may be two doses of one drug."""
    named = table.drugs != DRUGS or any(role in table.chosen for role in PAIR_ROLES)
    if not trial.grid or named or "dose_a" not in table or "dose_b" not in table:
        return []
    first, second = table.name("dose_a"), table.name("dose_b")
    cells = sorted(trial.grid.cells[level - 1] for level in {p.level for p in trial.records})
    together = len(cells) > 2 and all(a < c and b < d for (a, b), (c, d) in pairwise(cells))
    slotted = any(said.slot for header in (first, second) if (said := drug_in(header)))
    if slotted or not together or meaning(first).unit != meaning(second).unit:
        return []
    return [
        f"Columns {quoted(first)} and {quoted(second)} were read as two drugs, but always rise "
        f"together, so they may be one regimen. If so, read one ladder with {flag('dose', second)} "
        f"{flag('ignore', first)}; if not, say {flag('dose_a', first)} {flag('dose_b', second)}."
    ]


def further_drug_doubts(table: InputTable, doubted: Collection[str]) -> list[str]:
    """A sentence if the dose of an unused drug changes along with the doses that were read."""
    rows = [row for row in table.rows if not all(map(is_blank, table.dosing(row)))]
    read = [table.name(role) for role in ("dose", "dose_a", "dose_b") if role in table]
    seen = {_identity(said) for header in read if (said := drug_in(header))}
    varying = {
        _identity(column.said): Spare(column.position, table.header[column.position])
        for column in drug_columns(table.header, rows, table.settled())
        if column.varies and column.said.kind != "unit" and _identity(column.said) not in seen
        if _looks_assigned(table, rows, column)
    }
    unused = [column for column in varying.values() if column.header not in doubted]
    if not unused or (not read and not table.two_drugs and len(varying) < 2):
        return []
    if table.two_drugs:
        mend = "split the file by that dose"
        return [unused[-1].sentence("varies, and may be the dose of a third drug", mend)]
    first = read[0] if read else next(iter(varying.values())).header
    return [
        unused[-1].sentence(
            f"varies as well as {quoted(first)}, so the trial may be a grid of two drugs",
            f"read it with {flag('dose_a', first)} {unused[-1].use('dose_b')}",
        )
    ]


def _looks_assigned(table: InputTable, rows: list[Row], column: DrugColumn) -> bool:
    """Unlike an amount that differs for nearly every patient at one dose."""
    doses = [table.dosing(row) for row in rows]
    follows_dose = len(set(zip(doses, column.sizes, strict=True))) == len(set(doses))
    return follows_dose or 3 * len(set(column.sizes)) <= 2 * len(rows)


def _identity(said: DrugHeader) -> str:
    return said.slot or squashed(said.name)
