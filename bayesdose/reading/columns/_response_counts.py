"""Responses in a table of doses, with their own denominator."""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from bayesdose._errors import InputError
from bayesdose._limits import MAX_PATIENTS
from bayesdose.reading.cells._flags import answer, is_blank
from bayesdose.reading.cells._further_columns import free_columns, read_optional, suggested_columns
from bayesdose.reading.cells._grid import Row
from bayesdose.reading.cells._headers import squashed
from bayesdose.reading.cells._table import InputTable, flag, quoted, some
from bayesdose.reading.columns._per_dose import count_in, whole_number
from bayesdose.reading.columns._responses import NOT_READ, require_response, settle_named_response
from bayesdose.reading.doses._ladder import Ladder


class RowResponses(NamedTuple):
    """Each row's responses and patients assessed; None if the table has no responses."""

    ladder: Ladder
    pairs: list[tuple[int, int]] | None

    def totals(self, kept: Sequence[bool] | None = None) -> tuple[tuple[int, int], ...] | None:
        """The pairs by level, of all rows or of those `kept`."""
        if self.pairs is None:
            return None
        sums = [(0, 0)] * len(self.ladder.labels)
        for place, level in enumerate(self.ladder.levels):
            if kept is None or kept[place]:
                (responses, assessed), (more, among) = sums[level - 1], self.pairs[place]
                sums[level - 1] = responses + more, assessed + among
        return tuple(sums)


def read_response_counts(
    table: InputTable, ladder: Ladder, sizes: list[int], placebo: bool
) -> RowResponses:
    """`sizes` has each row's patients. With `placebo`, a total may exceed the rows' sum."""
    settle_named_response(table, "responses")
    if "response_date" in table:
        raise InputError("A date of response needs one row a patient, not counts per dose.")
    read = partial(_pairs, sizes=sizes, placebo=placebo)
    columns = suggested_columns(table, "response") or [
        k for k in free_columns(table) if _pairs_with_dlts(table, k)
    ]
    pairs = read_optional(table, "responses", columns, read, NOT_READ)
    require_response(table, "responses")
    return RowResponses(ladder, pairs)


def _pairs_with_dlts(table: InputTable, position: int) -> bool:
    """Where `ntox` counts the DLTs, `neff` counts the responses."""
    return (squashed(table.name("dlts")), squashed(table.header[position])) == ("ntox", "neff")


def _pairs(table: InputTable, sizes: list[int], placebo: bool) -> list[tuple[int, int]]:
    _find_denominator(table)
    pairs = [_pair(table, row, size) for row, size in zip(table.rows, sizes, strict=True)]
    rows = list(zip(table.rows, sizes, pairs, strict=True))
    missing = [row for row, size, (_, assessed) in rows if size and not assessed]
    blank = [row for row in missing if is_blank(table.cell(row, "responses"))]
    stated = [responses for responses, assessed in pairs if assessed]
    if blank and stated and all(stated) and "assessed" not in table:
        problem = "a blank could be no response or not assessed. Write 0 or NE."
        raise table.error(blank[0], "responses", problem)
    total = sum(responses for responses, _ in pairs)
    for row in table.totals:
        if re.match("[0-9]", table.cell(row, "responses")):
            given = whole_number(count_in(table, row, "responses")[1])
            if given < total or (given > total and not placebo):
                problem = f"the total is {given}, but the rows add up to {total}. Correct one."
                raise table.error(row, "responses", problem)
    if missing:
        numbers = some(row.number for row in missing)
        table.notes.append(f"Nobody was assessed for response in row {numbers}.")
    bare = any(not re.search("/|of", table.cell(row, "responses")) for row, _, p in rows if p[1])
    if bare and "assessed" not in table:
        table.notes.append(
            "Responses are out of the patients counted for DLT. If they have their own "
            "denominator, name it with --column assessed=NAME."
        )
    return pairs


def _find_denominator(table: InputTable) -> None:
    """A bare `Assessed` is about response only when it stands next to the responses."""
    if "assessed" in table.chosen:
        return
    positions = suggested_columns(table, "assessed") or [
        k
        for k in free_columns(table)
        if squashed(table.header[k]) == "assessed" and abs(k - table.columns["responses"]) == 1
    ]
    if len(positions) > 1:
        raise InputError(
            f"The columns {some(quoted(table.header[k]) for k in positions)} could each count "
            "those assessed. Choose one with --column assessed=NAME."
        )
    if positions:
        table.columns["assessed"] = positions[0]


def _pair(table: InputTable, row: Row, size: int) -> tuple[int, int]:
    text, assessed = table.cell(row, "responses"), _assessed(table, row)
    if _is_unknown(text) and not assessed:
        return 0, 0
    match = count_in(table, row, "responses")
    responses = whole_number(match[1])
    if not match[2] and not match[3] and _heads_a_rate(table.name("responses")):
        raise table.error(row, "responses", f"{quoted(text)} may be a rate. Write it like 2/6.")
    header = table.name("responses")
    vague = re.search("eff|recist", header.casefold()) and "resp" not in header.casefold()
    settled = "assessed" in table or "responses" in table.chosen or match[2]
    if vague and not settled and not _pairs_with_dlts(table, table.columns["responses"]):
        problem = f"it may count those assessed. If not, say {flag('responses', header)}."
        raise table.error(row, "responses", problem)
    if match[2]:
        if assessed not in (None, whole_number(match[2])):
            problem = f"does not agree with the {assessed} in {quoted(table.name('assessed'))}."
            raise table.error(row, "responses", f"{quoted(text)} {problem} Correct one.")
        assessed = whole_number(match[2])
    if assessed is None and "assessed" in table and size:
        raise table.error(row, "assessed", "the count is missing. Write 0 if there were none.")
    assessed = size if assessed is None else assessed
    mend = "Correct it, or give those assessed for response, as in 2/6."
    if assessed > MAX_PATIENTS:
        raise table.error(row, "responses", f"the count passes the limit of {MAX_PATIENTS:,}.")
    if responses > assessed:
        problem = f"there are more responses ({responses}) than patients assessed ({assessed})."
        raise table.error(row, "responses", f"{problem} {mend}")
    if match[3] and abs(float(match[3].replace(",", ".")) - 100 * responses / (assessed or 1)) >= 1:
        problem = f"the percentage in {quoted(text)} is not that of {responses} in {assessed}."
        raise table.error(row, "responses", f"{problem} {mend}")
    return responses, assessed


def _assessed(table: InputTable, row: Row) -> int | None:
    if _is_unknown(table.cell(row, "assessed")):
        return None
    match = count_in(table, row, "assessed")
    if match[2]:
        raise table.error(row, "assessed", f"{quoted(match[0])} is two counts. Give one.")
    return whole_number(match[1])


def _is_unknown(text: str) -> bool:
    unknown = answer(text) in ("blank", "pending", "unevaluable")
    return unknown or text.casefold() in ("not assessed", "not reported")


def _heads_a_rate(header: str) -> bool:
    rate = re.search(r"%|percent|rate|orr", header.casefold())
    return bool(rate) and not re.search(r"\bn\b|\bno\.|number|#", header.casefold())
