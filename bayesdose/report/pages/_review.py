"""The tables and figures of a dose-escalation meeting, and a protocol's hypothetical outcomes."""

from functools import partial

from bayesdose._wording import percent, setting
from bayesdose.conduct import BRIEFLY, VERBS, live_states
from bayesdose.designs import Design, DoseReview, ReviewedDose, overdose_rule
from bayesdose.evaluation import hypothetical_outcomes
from bayesdose.report._cells import DASH, chance, dose
from bayesdose.report._document import Block, Figure, Paragraph, Table
from bayesdose.report.figures._review import dosing_chances, next_cohort
from bayesdose.trial import dose_name


def review_blocks(review: DoseReview) -> list[Block]:
    """Each dose's chances and standing, and what the next cohort may show."""
    decision, banded = review.decision, len(review.rates) > 1
    marked = [k for k, d in enumerate(review.doses) if d.level and d.level == decision.next_level]
    header = ["Dose", "DLTs", "Mean", "Under", *(["Target"] if banded else []), "Over", "Allowed"]
    rows = [
        [
            _name(row),
            f"{row.dlts}/{row.patients}" if row.patients else DASH,
            *(
                percent(p)
                for p in (row.mean, row.p_under, row.p_target, row.p_over)
                if p is not None
            ),
            _standing(row, review),
        ]
        for row in review.doses
    ]
    note = (
        f"Mean is the estimated DLT rate. {_intervals(review.rates)} A dose is allowed only if "
        f"Over is at most {setting(review.overdose_cutoff)}."
    )
    if not all(row.level for row in review.doses):
        note += " * Assessed only: add it to the plan's doses before giving it."
    if decision.action == "suspend":
        note += " Pending patients count by their follow-up, so these chances are provisional."
    blocks: list[Block] = [Table("Risk by dose", header, rows, (0, len(header) - 1), marked, note)]
    panels = [partial(dosing_chances, review=review)]
    caption = "The chance of under-, target and overdosing at each dose."
    if decision.next_level:
        blocks.append(_predictive_table(review, marked))
        panels.append(partial(next_cohort, review=review))
        caption += " Below, the DLTs that the next cohort may have there."
    alt = "Stacked bars by dose; the tables give the same numbers."
    return [*blocks, Figure("doses", caption, alt, panels, (7.0, 2.9 * len(panels)))]


def _name(row: ReviewedDose) -> str:
    return row.label if row.level else f"{row.label}*"


def _standing(row: ReviewedDose, review: DoseReview) -> str:
    text = "yes" if row.allowed else f"no: {row.why_not}"
    levels = {"current": review.decision.current_level, "next": review.decision.next_level}
    marks = [mark for mark, level in levels.items() if level and level == row.level]
    return f"{text} ({', '.join(marks)})" if marks else text


def _intervals(rates: tuple[float, ...]) -> str:
    low, high = setting(rates[0]), setting(rates[-1])
    if len(rates) == 1:
        return f"Under and Over are the chances of a DLT rate below and above {high}."
    return (
        f"Under, Target and Over are the chances of a DLT rate below {low}, from {low} to {high}, "
        f"and above {high}."
    )


def _predictive_table(review: DoseReview, marked: list[int]) -> Table:
    rows = [
        [
            _name(row),
            str(row.cohort_size),
            percent(row.p_no_dlt),
            percent(row.p_one_dlt),
            chance(row.p_more_dlts if row.cohort_size > 1 else None),
        ]
        for row in review.doses
    ]
    header = ["Dose", "Patients", "No DLT", "1 DLT", "2+ DLTs"]
    return Table(
        "Predicted DLTs in the next cohort, if given each dose", header, rows, (0,), marked
    )


def hypothetical_blocks(design: Design) -> list[Block]:
    """What a design with overdose control would do on the first DLTs at each dose."""
    if (rule := overdose_rule(design)) is None:
        return []
    ladder, banded, rows = rule.ladder, len(rule.rates) > 1, []
    lowest = int(rule.doses.open.argmax()) + 1
    for case in hypothetical_outcomes(design):
        step = case.decision
        if step.next_level:
            then = f"{VERBS[step.action]} {dose_name(ladder, step.next_level)}"
        elif step.mtd_level:
            then = f"Stop; MTD {dose_name(ladder, step.mtd_level)}"
        else:
            then = "Stop; no MTD"
        detail = rule.moves(live_states(rule, case.trial)).detail
        shown = (step.next_level or step.mtd_level or lowest) - 1
        over, inside = detail["risk"][shown, 0], detail["on_target"][shown, 0]
        chances = [1 - over - inside, inside, over] if banded else [1 - over, over]
        outcome = [dose(ladder, case.level), f"{case.dlts}/{case.patients}"]
        if alerts := "; ".join(BRIEFLY[alert.name] for alert in step.alerts):
            then = f"Alert: {alerts}. {then}"
        rows.append([*outcome, then, str(step.cohort_size or DASH), *map(percent, chances)])
    header = ["Dose", "DLTs", "Decision", "Next cohort", "Under"]
    header += ["Target", "Over"] if banded else ["Over"]
    text = (
        "Each row supposes that the earlier cohorts had no DLT and were dosed as the design "
        "recommends. It gives the decision after one outcome of the next cohort, up to 3 DLTs."
    )
    note = (
        f"{_intervals(tuple(rule.rates))} They are for the dose decided on, or the lowest dose "
        "if there is none."
    )
    return [Paragraph(text), Table("Hypothetical outcomes.", header, rows, (0, 2), note=note)]
