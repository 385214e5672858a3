"""A design's next decision as document blocks."""

import numpy as np

from bayesdose._wording import percent, plural, sentence
from bayesdose.conduct import Decision
from bayesdose.designs import DoseReview
from bayesdose.report._cells import dose
from bayesdose.report._document import Block, Facts, Paragraph, Table
from bayesdose.report.pages._grid_design import next_figure, tie_sentence
from bayesdose.report.pages._review import review_blocks
from bayesdose.trial import Trial, dose_name, doses_of

_DETAILS = {
    "estimates": "Estimate",
    "p_overdose": "Pr(overdose)",
    "p_on_target": "Pr(on target)",
    "desirability": "Desirability",
}
_COUNTS = {"responses": "Responses", "unassessed": "Response unknown"}


def next_blocks(
    trial: Trial, decision: Decision, warnings: list[str], review: DoseReview | None = None
) -> list[Block]:
    """The recommendation, any warnings, and the counts behind it."""
    if decision.next_level:
        size = decision.cohort_size
        answer = (
            f"Next: {plural(size or 0, 'patient')} at "
            f"{dose_name(trial, decision.next_level, full=True)}.{tie_sentence(trial, decision)}"
        )
    elif decision.places_left:
        current = dose_name(trial, decision.current_level, full=True)
        answer = f"Fill the cohort: {plural(decision.places_left, 'more patient')} at {current}."
    elif decision.backfill_levels:
        answer = "The escalation waits."
    elif decision.action == "suspend":
        answer = "Wait: do not dose a new patient yet."
    elif decision.obd_level:
        answer = f"Stop the trial. The OBD is {dose_name(trial, decision.obd_level, full=True)}."
    elif "desirability" in decision.details:
        answer = "Stop the trial. There is no OBD."
    elif decision.mtd_level:
        answer = f"Stop the trial. The MTD is {dose_name(trial, decision.mtd_level, full=True)}."
    else:
        answer = "Stop the trial. There is no MTD."
    if decision.backfill_levels:
        highest = dose_name(trial, decision.backfill_levels[-1], full=True)
        when = "Once that cohort is full, backfill" if decision.next_level else "Backfill"
        when = "Then backfill" if decision.places_left else when
        answer += f" {when} at {highest}."
    extra = [name for name in ("pending", "unevaluable") if getattr(trial, name).any()]
    shown = [name for name in _DETAILS if name in decision.details and review is None]
    counts = [
        (title, decision.details[name])
        for name, title in _COUNTS.items()
        if name in decision.details
    ]
    futile, rows = decision.details.get("futile_levels", ()), []
    for level in range(1, trial.levels + 1):
        marks = {
            "current": level == decision.current_level,
            "next": level == decision.next_level,
            "tied": bool(trial.grid)
            and level != decision.next_level
            and level in decision.probabilities,
            "forbidden": doses_of(trial).why_closed(level) == "forbidden",
            "eliminated": level in decision.eliminated and level not in futile,
            "futile": level in futile,
            "open for backfill": level in decision.backfill_levels,
        }
        rows.append(
            [
                sentence(dose_name(trial, level, True))
                if doses_of(trial).goes_by_level
                else dose(trial, level),
                *(str(getattr(trial, name)[level - 1]) for name in ("patients", "dlts", *extra)),
                *(str(values[level - 1]) for _, values in counts),
                *(percent(np.ravel(decision.details[name])[level - 1]) for name in shown),
                ", ".join(mark for mark, holds in marks.items() if holds),
            ]
        )
    header = [
        sentence(doses_of(trial).noun),
        "Patients",
        "DLTs",
        *map(sentence, extra),
        *(title for title, _ in counts),
        *(_DETAILS[name] for name in shown),
        "",
    ]
    facts = [("Why", decision.reason)]
    if decision.backfill_reason:
        facts.append(("Backfill", decision.backfill_reason))
    if len(decision.probabilities) > 1:
        odds = (
            f"{dose_name(trial, level)} {percent(p)}" for level, p in decision.probabilities.items()
        )
        facts.append(("Chances", ", ".join(odds)))
    blocks: list[Block] = [
        Paragraph(answer, "lead"),
        *(Paragraph(text, "alert") for text in warnings),
        Facts(facts),
    ]
    if trial.grid:
        blocks.append(next_figure(trial, decision))
    if extra or review is None or decision.backfill_levels:
        blocks.append(
            Table(
                "Evaluable patients so far",
                header,
                rows,
                (0, len(header) - 1),
                [decision.next_level - 1] if decision.next_level else [],
            )
        )
    return blocks + review_blocks(review) if review else blocks
