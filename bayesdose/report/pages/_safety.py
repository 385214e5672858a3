"""Alerts, a design's guards, and how often it would raise alerts."""

from collections.abc import Iterable, Mapping

from bayesdose._wording import listed, percent, plural, sentence
from bayesdose.conduct import BRIEFLY, Alert, live_states
from bayesdose.designs import Design
from bayesdose.evaluation import AlertRates
from bayesdose.report._document import Block, Bullets, Paragraph, Table
from bayesdose.rules import Stop, first_size, guard_clauses, rule_of, step, words_of
from bayesdose.trial import with_cohort


def alert_blocks(alerts: Iterable[Alert]) -> list[Block]:
    """They stand before the dose."""
    return [Paragraph(f"Alert: {alert.message}", "alert") for alert in alerts]


def alert_rate_blocks(rates: Mapping[str, AlertRates]) -> list[Block]:
    """How often each design would raise each alert that complete data can raise."""
    rows = [
        [sentence(BRIEFLY[name]), *(_share(getattr(one, kind)[name]) for one in rates.values())]
        for kind in ("decisions", "endings")
        for name in getattr(next(iter(rates.values())), kind)
        if name != "any"
    ]
    moves = len(next(iter(rates.values())).decisions) - 1
    for place, row in enumerate(rows):
        row.insert(0, "Next dose" if place < moves else "End of trial")
    rows.insert(
        moves, ["Next dose", "Any alert", *(_share(r.decisions["any"]) for r in rates.values())]
    )
    note = (
        f"From {next(iter(rates.values())).trials:,} simulated trials a design, spread over the "
        "scenarios, with complete data and no backfill."
    )
    caption = "How often an alert is raised, as a share of next-dose decisions or of trials."
    return [Table(caption, ["When", "Alert", *rates], rows, (0, 1), note=note)]


def alert_rate_line(rates: Mapping[str, AlertRates]) -> Block:
    """The same in a sentence."""
    shares = listed(f"{_share(one.decisions['any'])} ({name})" for name, one in rates.items())
    return Paragraph(f"Next-dose decisions that raise an alert: {shares}.", "note")


def study_cautions(designs: Mapping[str, Design]) -> list[Block]:
    """`design_cautions`, each once, under the names of the designs that have it."""
    having: dict[str, list[str]] = {}
    for name, design in designs.items():
        for text in design_cautions(design):
            having.setdefault(text, []).append(name)
    return [Paragraph(f"{listed(names)}: {text}", "alert") for text, names in having.items()]


def _share(share: float) -> str:
    return percent(share, 1, certain=share == 0)


def design_cautions(design: Design) -> list[str]:
    """What to check before the design goes into a protocol."""
    cautions, rule = words_of(design).protocol_cautions(), rule_of(design)
    first = with_cohort(rule.ladder, rule.start, size := first_size(rule), 1)
    if step(rule, live_states(rule, first)).stop[0] == Stop.TOO_TOXIC:
        cautions = [
            f"One DLT in the first cohort, of {plural(size, 'patient')}, ends the trial with no "
            "MTD. If that is not meant, start lower, or loosen the prior or the stopping rule.",
            *cautions,
        ]
    return cautions


def guard_blocks(design: Design) -> list[Block]:
    """The guards in a protocol's words; nothing if there are none."""
    if not (clauses := guard_clauses(rule_of(design))):
        return []
    lead = (
        "These guards outrank the design's rule and any decision table. Where one bars the "
        "design's choice, the next cohort gets the highest dose below it that all of them allow."
    )
    if "elimination_cutoff" in clauses:
        lead += " If every dose is eliminated, the trial stops with no MTD."
    return [Paragraph(lead), Bullets([f"{sentence(text)}." for text in clauses.values()])]
