"""The escalation's cohorts. A cohort is patients dosed together, before the next cohort began.

A label only claims that of its patients. Dates overrule it. Patients' numbers and the order of the
rows are weaker, and can only put it in doubt.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from itertools import groupby, pairwise
from statistics import median_low
from typing import Any, NamedTuple

from bayesdose.reading.cells._flags import is_blank
from bayesdose.reading.cells._table import InputTable, quoted, some
from bayesdose.reading.columns._entries import Entry

_NUMBERED = re.compile(r"(?:cohort|coh|c)?[ _#]*([0-9]{1,6})(?:\.0)? ?([a-z]?)")
#: A patient's running number, after what may be the code of a study or site.
SERIAL = re.compile(r"(.*?)([0-9]{1,3})")

#: Groups of patients, in order of treatment.
Cohorts = list[list[Entry]]


class OtherCohorts(NamedTuple):
    """A doubt about the labels, and the cohorts if it is well founded."""

    sentence: str
    supposing: str
    cohorts: Cohorts


def read_cohorts(
    table: InputTable, entries: list[Entry], single_agent: Collection[int]
) -> tuple[Cohorts, OtherCohorts | None]:
    """The cohorts, and any doubt about them. There are none if the column holds no dose cohorts.

    Patients at the `single_agent` levels come from elsewhere, so they interrupt no cohort.
    """
    labels = _by_label(table, entries)
    mixed = [group for group in labels if _other_dose(group)]
    texts = (text for text in table.distinct("cohort") if not is_blank(text))
    if mixed and any(cohort_number(text) is None for text in texts):
        table.notes.append(f"The groups in {quoted(table.name('cohort'))} span several doses.")
        labels = []
    if not labels:
        del table.columns["cohort"]
        return [], None
    if "start" in table:
        labels.sort(key=lambda group: (_began(group), _label(table, group[0])))
        # Several labels that each span doses may be arms that took turns.
        cohorts = labels if len(mixed) > 1 else _split_by_date(labels, single_agent)
        _require_one_dose(table, cohorts)
        return cohorts, _report_split(table, labels, cohorts)
    _require_one_dose(table, labels)
    if all(_label(table, group[0])[0] >= 0 for group in labels):
        labels.sort(key=lambda group: _label(table, group[0]))
    else:
        table.notes.append("The cohorts are not numbered, so they are in the order of the rows.")
    placed = [entry for entry in entries if entry.level not in single_agent]
    return labels, _undated_doubt(table, labels, placed)


def cohort_number(text: str) -> int | None:
    """The number in a label such as `Cohort 2a`."""
    match = _NUMBERED.fullmatch(text.casefold())
    return int(match[1]) if match else None


def positions(cohorts: Cohorts) -> dict[int, int]:
    """The position of each row's group, from 1, by the row's number."""
    return {entry.row.number: k for k, group in enumerate(cohorts, start=1) for entry in group}


def _label(table: InputTable, entry: Entry) -> tuple[int, str]:
    match = _NUMBERED.fullmatch(text := table.cell(entry.row, "cohort").casefold())
    return (int(match[1]), match[2]) if match else (-1, text)


def _by_label(table: InputTable, entries: list[Entry]) -> Cohorts:
    blank = [entry for entry in entries if is_blank(table.cell(entry.row, "cohort"))]
    if len(blank) == len(entries):
        return []
    if blank:
        raise table.error(blank[0].row, "cohort", "the cohort is missing. Fill it in.")
    groups = defaultdict(list)
    for entry in entries:
        groups[_label(table, entry)].append(entry)
    return list(groups.values())


def _other_dose(group: list[Entry]) -> Entry | None:
    return next((entry for entry in group if entry.level != group[0].level), None)


def _require_one_dose(table: InputTable, cohorts: Cohorts) -> None:
    for group in cohorts:
        if other := _other_dose(group):
            raise table.error(
                other.row,
                "cohort",
                f"this cohort has another dose in row {group[0].row.number}. Give each cohort "
                "one dose, or leave the column out: --column cohort=",
            )


def _began(group: list[Entry]) -> date:
    return min(entry.start or date.max for entry in group)


def _split_by_date(labels: Cohorts, single_agent: Collection[int]) -> Cohorts:
    """Each label's patients, parted wherever another cohort began among them."""
    days: dict[date, dict[int, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    parts: list[tuple[int, list[Entry]]] = []
    whole, undated = [], []
    for label, group in enumerate(labels):
        if _began(group) == date.max or any(entry.level in single_agent for entry in group):
            whole.append((label, group))
            continue
        for entry in group:
            if entry.start:
                days[entry.start][label].append(entry)
            else:
                undated.append((label, entry))
    for day in sorted(days):
        # A date does not order the patients of one day, so the open cohort takes its own first.
        if parts:
            parts[-1][1].extend(days[day].pop(parts[-1][0], []))
        parts += days[day].items()
    for label, entry in undated:  # only an unevaluable patient may have no date
        own = [part for other, part in parts if other == label]
        next((part for part in own if part[0].level == entry.level), own[0]).append(entry)
    for label, group in whole:
        earlier = sum((_began(part), other) < (_began(group), label) for other, part in parts)
        parts.insert(earlier, (label, group))
    return [sorted(part, key=lambda entry: entry.row.number) for _, part in parts]


def _report_split(table: InputTable, labels: Cohorts, cohorts: Cohorts) -> OtherCohorts | None:
    """Note what the dates parted. A short last part may be latecomers, and no new cohort."""
    if not (later := _later_parts(labels, cohorts)):
        return None
    column = quoted(table.name("cohort"))
    table.notes.append(
        f"In column {column}, a label comes back after another cohort began. The dates set the "
        f"order, so each return is a cohort of its own: {_named(table, later)}. "
        "Cohorts are numbered again from 1."
    )
    short = len(cohorts[-1]) < median_low(map(len, labels))
    if later[-1] is not cohorts[-1] or not short or any(map(_other_dose, labels)):
        return None
    return OtherCohorts(
        f"Column {column} has {_named(table, later[-1:])} dosed after another cohort began, "
        "which was read as a new cohort, and the last. If so, give it a label of its own; if not, "
        "mark the patients who joined an earlier cohort late as backfill.",
        "each label is one cohort",
        labels,
    )


def _later_parts(labels: Cohorts, cohorts: Cohorts) -> Cohorts:
    """The cohorts whose label an earlier one has."""
    label_of = positions(labels)
    first = {label_of[group[0].row.number]: group for group in reversed(cohorts)}
    return [group for group in cohorts if first[label_of[group[0].row.number]] is not group]


def _named(table: InputTable, parts: Cohorts) -> str:
    return some(
        (
            f"{quoted(table.cell(part[0].row, 'cohort'))} "
            f"(row {some(sorted(entry.row.number for entry in part), 6)})"
            for part in parts
        ),
        4,
    )


def _undated_doubt(table: InputTable, labels: Cohorts, entries: list[Entry]) -> OtherCohorts | None:
    """A label that comes back, in an order of the patients that looks like that of treatment."""
    series = _numbered_series(entries) if "id" in table else []
    running = [list(one.values()) for one in series if _is_running(one)]
    by_number, in_turn = _split_along(labels, running)
    readings: list[tuple[str, Cohorts]] = []
    # Numbers that run through the whole trial outrank the rows; those of each site do not.
    if [len(one) for one in running] != [len(entries)]:
        readings += _splits_by_rows(table, labels, entries, several_sites=len(series) > 1)
    if in_turn or _few_parts(labels, by_number):
        readings.append(("the order of the patients' numbers", by_number))
    for evidence, cohorts in readings:
        if later := _later_parts(labels, cohorts):
            return OtherCohorts(
                f"Column {quoted(table.name('cohort'))} may use one label for separate cohorts: by "
                f"{evidence}, another cohort began before {_named(table, later)}. If so, number "
                "the cohorts in order of treatment; if not, add the dates of first dose.",
                f"{evidence} is that of treatment",
                cohorts,
            )
    return None


def _splits_by_rows(
    table: InputTable, labels: Cohorts, entries: list[Entry], several_sites: bool
) -> Iterator[tuple[str, Cohorts]]:
    """The cohorts by the rows, read down or up, unless those look shuffled or sorted."""
    by_site = several_sites and _is_sorted(natural(entry.id) for entry in entries)
    if by_site or _is_sorted(entry.level for entry in entries):
        return
    orders = {"the order of the rows": entries, "the reverse order of the rows": entries[::-1]}
    if any(_sorted_by_column(table, labels, order) for order in orders.values()):
        return
    for evidence, order in orders.items():
        cohorts, in_turn = _split_along(labels, [order])
        if in_turn and _few_parts(labels, cohorts):
            yield evidence, cohorts


def _sorted_by_column(table: InputTable, labels: Cohorts, order: list[Entry]) -> bool:
    """Whether labels of the usual size fall back only where a sorted column changes its value."""
    label_of = positions(labels)
    falls = [
        (above.row, below.row)
        for above, below in pairwise(order)
        if label_of[below.row.number] < label_of[above.row.number]
    ]
    usual = median_low(map(len, labels))
    if any(len(labels[label_of[below.number] - 1]) > usual for _, below in falls):
        return False
    for column in range(len(table.header)):
        blocks = [text for text, _ in groupby(entry.row.cells[column] for entry in order)]
        grouped = len(blocks) == len(set(blocks)) <= len(order) / 2
        if grouped and all(above.cells[column] != below.cells[column] for above, below in falls):
            return True
    return False


def natural(name: str) -> str:
    """A key by which P9 sorts before P10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)


def _is_sorted(values: Iterable[int] | Iterable[str]) -> bool:
    given: list[Any] = list(values)
    return sorted(given) in (given, given[::-1])


def _numbered_series(entries: list[Entry]) -> list[dict[int, Entry]]:
    """The patients by number, rising: one series for the trial, or else one for each site."""
    serials = [(int(m[2]), m[1], entry) for entry in entries if (m := SERIAL.fullmatch(entry.id))]
    serials.sort(key=lambda serial: serial[:2])
    joint = {number: entry for number, _, entry in serials}
    if joint and len(joint) == len(serials) and _is_running(joint):
        return [joint]
    sites: dict[tuple[str, int], dict[int, Entry]] = defaultdict(dict)
    for number, prefix, entry in serials:
        sites[prefix, number // 100][number] = entry  # 201 may be site 2's first patient
    return list(sites.values())


def _is_running(numbers: Collection[int]) -> bool:
    """Screen failures and backfill leave gaps, so one number in three is enough."""
    return max(numbers) - min(numbers) < 3 * len(numbers)


def _split_along(labels: Cohorts, orders: list[list[Entry]]) -> tuple[Cohorts, bool]:
    """The cohorts if each list is in order of treatment, and whether every label began in turn."""
    label_of = positions(labels)
    # A cohort's place: the highest label so far, the changes of label since, and its own label.
    places = {row: (label, 0, label) for row, label in label_of.items()}
    for order in orders:
        highest = changes = 0
        for label, run in groupby(order, lambda entry: label_of[entry.row.number]):
            highest, changes = (label, 0) if label > highest else (highest, changes + 1)
            places |= {entry.row.number: (highest, changes, label) for entry in run}
    cohorts = defaultdict(list)
    for group in labels:
        for entry in group:
            cohorts[places[entry.row.number]].append(entry)
    in_turn = sum(not changes for _, changes, _ in cohorts) == len(labels)
    return [cohorts[place] for place in sorted(cohorts)], in_turn


def _few_parts(labels: Cohorts, cohorts: Cohorts) -> bool:
    """Whether one label came back, or the runs are far fewer than a shuffle would leave."""
    patients = sum(map(len, labels))
    shuffled = 1 + patients - sum(len(group) ** 2 for group in labels) / patients
    return len(cohorts) <= max(len(labels) + 1, 0.6 * shuffled)
