"""A design's decision table, next decision and pathways as document blocks."""

from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from bayesdose._wording import percent, sentence, setting
from bayesdose.analysis._json import Record, plain
from bayesdose.designs._decision import VERBS, Decision
from bayesdose.designs._design import Design
from bayesdose.designs._interval import IntervalDesign
from bayesdose.designs._tite_boin import TiteBOIN
from bayesdose.report import _design_figures as figures
from bayesdose.report._cells import DASH, dose
from bayesdose.report._document import Block, Facts, Figure, Paragraph, Table
from bayesdose.trial._trial import Trial

if TYPE_CHECKING:
    import pandas as pd

_DETAILS = {"estimates": "Estimate", "p_overdose": "Pr(overdose)", "p_on_target": "Pr(on target)"}


def records(table: "pd.DataFrame") -> list[Record]:
    """A table's rows, with its named index as columns and None for what is missing."""
    flat = table.reset_index(drop=table.index.names == [None])
    return list(plain(flat.astype(object).where(flat.notna(), None).to_dict("records")))


def table_levels(design: IntervalDesign) -> list[int | None]:
    """One table serves all doses, unless the design has one for each."""
    return [None] if design._rows == 1 else list(range(1, design.levels + 1))


def decision_blocks(
    design: IntervalDesign, level: int | None, every: int | None = None
) -> list[Block]:
    """The table in words and as a chart. A TITE design gets its table for pending patients too."""
    table = IntervalDesign.decision_table(design, level)
    rows = [_complete_row(row) for row in records(table) if row["patients"] % (every or 1) == 0]
    header = [
        "Patients at the current dose",
        "Escalate if DLTs",
        "Stay if DLTs",
        "De-escalate if DLTs",
        "Eliminate if DLTs",
    ]
    header += ["Eliminate the lowest dose if DLTs"] * ("eliminate_first" in table)
    timed, where = isinstance(design, TiteBOIN), f" at {design._doses._name(level)}" * bool(level)
    note = (
        "Count all evaluable patients ever treated at the current dose. Check elimination first: "
        "it removes this dose and all above it for good, and the next cohort gets the dose "
        "below; if there is none, stop with no MTD. If the table says to escalate but the next "
        "dose is eliminated or does not exist, or to de-escalate from the lowest dose, stay."
    )
    chart = Figure(
        f"decision-table{f'-{level}' * bool(level)}",
        f"The same table as a chart{where}, up to "
        f"{min(design.max_patients, figures.CHART_PATIENTS)} patients."
        + " The lowest dose is eliminated sooner; see the table."
        * ("eliminate_first" in table and level != 1),
        "A grid of moves by patients and DLTs; the decision table gives the same values.",
        [partial(figures.decision_chart, design=design, level=level)],
        (7.0, 3.8),
    )
    caption = f"Decision table{where}{', with nobody pending' * timed}."
    blocks: list[Block] = [Table(caption, header, rows, words=(), note=note), chart]
    if isinstance(design, TiteBOIN):
        step = every or (design.cohort_size if isinstance(design.cohort_size, int) else 1)
        blocks.append(_timed_table(design, level, step))
    return blocks


def _complete_row(row: Record) -> list[str]:
    n, up, down = row["patients"], row["escalate"], row["deescalate"]
    first, last = 0 if up is None else up + 1, n if down is None else down - 1
    least = [row[k] for k in ("deescalate", "eliminate", "eliminate_first") if k in row]
    return [
        str(n),
        DASH if up is None else f"≤ {up}" if up else "0",
        _range(first, last),
        *(DASH if count is None else f"≥ {count}" for count in least),
    ]


def _range(first: int, last: int) -> str:
    return DASH if last < first else str(first) if first == last else f"{first} to {last}"


def _timed_table(design: TiteBOIN, level: int | None, step: int) -> Table:
    chosen = [row for row in records(design.decision_table(level)) if row["patients"] % step == 0]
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
    note += (
        " At the lowest dose, where the table says to de-escalate, stay, but suspend accrual "
        f"if more than {setting(design.max_pending)} are pending."
    )
    if design.first_dose_cutoff and level != 1:
        note += " The lowest dose is eliminated at the counts in the table above."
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


def next_blocks(trial: Trial, decision: Decision, warnings: list[str]) -> list[Block]:
    """The recommendation, any warnings, and the counts behind it."""
    if decision.next_level:
        size = decision.cohort_size
        answer = (
            f"Next: {size} patient{'s' * (size != 1)} at "
            f"{trial._name(decision.next_level, full=True)}."
        )
    elif decision.action == "suspend":
        answer = "Wait: do not dose a new patient yet."
    elif decision.mtd_level:
        answer = f"Stop the trial. The MTD is {trial._name(decision.mtd_level, full=True)}."
    else:
        answer = "Stop the trial. There is no MTD."
    extra = [name for name in ("pending", "unevaluable") if getattr(trial, name).any()]
    shown = [name for name in _DETAILS if name in decision.details]
    rows = []
    for level in range(1, trial.levels + 1):
        marks = {
            "current": level == decision.current_level,
            "next": level == decision.next_level,
            "eliminated": level in decision.eliminated,
        }
        rows.append(
            [
                sentence(trial._name(level, True)) if trial._by_level else dose(trial, level),
                *(str(getattr(trial, name)[level - 1]) for name in ("patients", "dlts", *extra)),
                *(percent(decision.details[name][level - 1]) for name in shown),
                ", ".join(mark for mark, holds in marks.items() if holds),
            ]
        )
    header = [
        "Dose",
        "Patients",
        "DLTs",
        *map(sentence, extra),
        *(_DETAILS[name] for name in shown),
        "",
    ]
    facts = [("Why", decision.reason)]
    if len(decision.probabilities) > 1:
        odds = (f"{trial._name(level)} {percent(p)}" for level, p in decision.probabilities.items())
        facts.append(("Chances", ", ".join(odds)))
    return [
        Paragraph(answer, "lead"),
        *(Paragraph(text, "alert") for text in warnings),
        Facts(facts),
        Table(
            "Evaluable patients so far",
            header,
            rows,
            (0, len(header) - 1),
            [decision.next_level - 1] if decision.next_level else [],
        ),
    ]


def pathway_blocks(design: Design, paths: "pd.DataFrame", curve: Any = None) -> list[Block]:
    """Pathways as a table and, if it would be legible, a tree."""
    doses, found, rows = design._doses, records(paths), []
    for path in found:
        if path["action"] == "stop":
            then = (
                f"Stop; MTD {doses._name(path['mtd_level'])}"
                if path["mtd_level"]
                else "Stop; no MTD"
            )
        else:
            then = f"{VERBS[path['action']]} {doses._name(path['next_level'])}"
        chance = [percent(path["probability"], certain=True)] if "probability" in path else []
        rows.append([path["outcomes"], then, *chance, sentence(path["incoherent"])])
    flagged = [place for place, path in enumerate(found) if path["incoherent"]]
    header = ["Outcomes", "Then", *["Chance"] * ("probability" in paths), "Incoherent"]
    if not flagged:
        header, rows = header[:-1], [row[:-1] for row in rows]
    note = "Each word is a cohort: its level, then N for no DLT and T for a DLT, in any order. "
    note += (
        "A path is incoherent if it escalates straight after a cohort whose DLT rate is above the "
        "target, or de-escalates straight after one with no DLT."
        if flagged
        else "No path is incoherent."
    )
    if curve is not None:
        note += (
            f" Chances assume true DLT rates of {', '.join(percent(p, 0, True) for p in curve)}."
        )
    words = (0, 1, len(header) - 1) if flagged else (0, 1)
    blocks: list[Block] = [Table("Dose transition pathways.", header, rows, words, flagged, note)]
    if len(paths) > figures.MOST_LEAVES:
        return [
            *blocks,
            Paragraph(f"A tree is drawn for up to {figures.MOST_LEAVES} paths.", "note"),
        ]
    tree = Figure(
        "pathways",
        "The same pathways as a tree. L is the dose level, followed by DLTs out of patients.",
        f"A tree of {len(paths)} pathways; the table lists each of them.",
        [partial(figures.pathway_tree, paths=paths)],
        (7.0, 0.6 + 0.2 * len(paths)),
    )
    return [*blocks, tree]
