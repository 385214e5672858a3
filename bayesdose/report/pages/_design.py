"""A design's decision table as document blocks."""

from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

from bayesdose._json import Record, records
from bayesdose._wording import sentence, setting
from bayesdose.designs import Design, IntervalRule, table_rule
from bayesdose.report._cells import DASH
from bayesdose.report._document import Block, Bullets, Document, Figure, Table
from bayesdose.report.figures import _design as figures
from bayesdose.rules import guard_clauses, rule_of, words_of
from bayesdose.trial import dose_name

if TYPE_CHECKING:
    import pandas as pd

_TWO_DRUGS = (
    "Count all evaluable patients ever treated at the current combination. Check elimination "
    "first: it removes this combination, and all at least as high in both drugs, for good, and the "
    "next cohort de-escalates; if nothing is left, stop with no MTD. The table gives the "
    "direction, and the scores say which drug moves. If neither drug can move, stay."
)


def decision_blocks(
    rule: IntervalRule, level: int | None, every: int | None = None, two_drugs: bool = False
) -> list[Block]:
    """The table in words and as a chart. A TITE design gets its table for pending patients too."""
    design, table, timed = rule.design, rule.complete_table(level), rule.pending_table(level)
    rows = [_complete_row(row) for row in records(table) if row["patients"] % (every or 1) == 0]
    header = [
        "Patients at the current dose",
        "Escalate if DLTs",
        "Stay if DLTs",
        "De-escalate if DLTs",
        "Eliminate if DLTs",
    ]
    if "eliminate_first" in table:
        header.append("Eliminate the lowest dose if DLTs")
    where = f" at {dose_name(rule.ladder, level)}" if level else ""
    note = (
        "Count all evaluable patients ever treated at the current dose. Check elimination first: "
        "it removes this dose and all above it for good, and the next cohort gets the dose "
        "below; if there is none, stop with no MTD. If the table says to escalate but the next "
        "dose is eliminated or does not exist, or to de-escalate from the lowest dose, stay."
    )
    if two_drugs:
        header[0], note = "Patients at the current combination", _TWO_DRUGS
    if guard_clauses(rule):
        note += " The plan's guards, which its protocol lists, outrank this table."
    most = min(design.max_patients, figures.CHART_PATIENTS)
    charted = f"The same table as a chart{where}, up to {most} patients."
    if "eliminate_first" in table and level != 1:
        charted += " The lowest dose is eliminated sooner; see the table."
    chart = Figure(
        f"decision-table-{level}" if level else "decision-table",
        charted,
        "A grid of moves by patients and DLTs; the decision table gives the same values.",
        [partial(figures.decision_chart, design=design, level=level)],
        (7.0, 3.8),
    )
    caption = (
        f"Decision table{where}."
        if timed is None
        else f"Decision table{where}, with nobody pending."
    )
    blocks: list[Block] = [Table(caption, header, rows, words=(), note=note), chart]
    if timed is not None:
        step = every or (design.cohort_size if isinstance(design.cohort_size, int) else 1)
        blocks.append(_timed_table(timed, step, words_of(design).pending_table_note(level)))
    return blocks


def _complete_row(row: Record) -> list[str]:
    n, up, down = row["patients"], row["escalate"], row["deescalate"]
    first, last = 0 if up is None else up + 1, n if down is None else down - 1
    least = [row[k] for k in ("deescalate", "eliminate", "eliminate_first") if k in row]
    return [
        str(n),
        {None: DASH, 0: "0"}.get(up, f"≤ {up}"),
        _range(first, last),
        *(DASH if count is None else f"≥ {count}" for count in least),
    ]


def _range(first: int, last: int) -> str:
    if last < first:
        return DASH
    return str(first) if first == last else f"{first} to {last}"


def _timed_table(table: "pd.DataFrame", step: int, more: str) -> Table:
    chosen = [row for row in records(table) if row["patients"] % step == 0]
    rows: list[list[str]] = []
    for n, of_n in groupby(chosen, lambda row: row["patients"]):
        spans: list[tuple[int, list[tuple[str, str]]]] = []
        for y, of_y in groupby(of_n, lambda row: row["dlts"]):
            runs = [
                (move, [row["pending"] for row in run]) for move, run in groupby(of_y, _timed_move)
            ]
            spans.append(
                (y, [("any" if len(runs) == 1 else _range(c[0], c[-1]), move) for move, c in runs])
            )
        for cells, alike in groupby(spans, lambda span: span[1]):
            counts = [y for y, _ in alike]
            rows += [[str(n), _range(counts[0], counts[-1]), *cell] for cell in cells]
    note = (
        "Patients include those pending. STFT is the total follow-up of the pending patients "
        "divided by the window. Thresholds are rounded towards the lower dose. For other numbers "
        "of patients use 'bayesdose next', or 'bayesdose boundaries --every 1'."
    )
    note += more
    header = ["Patients", "DLTs", "Pending", "Decision"]
    return Table("Decision table with pending patients.", header, rows, words=range(4), note=note)


def _timed_move(row: Record) -> str:
    # Rounding both thresholds up errs only towards the lower dose.
    up, down = (v and -(-v // 0.01) / 100 for v in (row["escalate_stft"], row["deescalate_stft"]))
    parts = [] if up is None else [f"escalate if STFT ≥ {up:.2f}"]
    parts += [] if down is None else [f"de-escalate if STFT ≤ {down:.2f}"]
    words = {
        "deescalate": "de-escalate",
        "suspend": "suspend accrual",
        "eliminate": "eliminate and de-escalate",
    }
    return sentence(
        ", ".join([*parts, "else stay"]) if parts else words.get(move := str(row["decision"]), move)
    )


def table_document(
    title: str | None, design: Design, level: int | None, every: int | None
) -> Document:
    """An interval design's boundaries and decision table."""
    words, rule = words_of(design), table_rule(design)
    assert rule is not None
    subtitle, prose = f"{words.title}, target DLT rate {setting(rule.design.target)}", words.prose()
    lines = [f"{subtitle}. {words.principle()}"]
    if rule.boundaries:
        lines += [f"Escalate if {prose.escalate}.", f"De-escalate if {prose.deescalate}."]
    if two_drugs := rule_of(design).ladder.grid is not None:
        lines += prose.rules[1:]
    blocks = [Bullets(lines), *decision_blocks(rule, level, every, two_drugs)]
    return Document(title or "Decision table", subtitle, blocks)
