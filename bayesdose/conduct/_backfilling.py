"""Backfill in a live trial: the doses that are open, beside the escalation's decision."""

from dataclasses import dataclass, replace

import numpy as np

from bayesdose._wording import plural, sentence
from bayesdose.conduct._backfill_words import closure_text, opening_text
from bayesdose.conduct._decision import Decision
from bayesdose.conduct._live import deciding_data, live_states
from bayesdose.rules import Words, backfill_of, closures, completed_only
from bayesdose.trial import Trial, dose_name, escalation_only


@dataclass(frozen=True)
class Opening:
    """One dose's standing for backfill. `closed` is the gravest ground, or None if it is open."""

    level: int
    closed: str | None
    reason: str


def openings(words: Words, trial: Trial, escalation: int) -> list[Opening]:
    """Every dose's standing while the escalation is at that level, from 1."""
    states = live_states(words.rule, deciding_data(words.rule, trial))
    states = replace(states, current=np.array([escalation - 1]))
    assigned = trial.patients + trial.unevaluable
    grounds = closures(words.rule, states, assigned[:, None], trial.responses[:, None] > 0)
    rows = []
    for level in range(1, trial.levels + 1):
        closed = next((name for name, holds in grounds.items() if holds[level - 1, 0]), None)
        if closed is None:
            why = f"is open: {opening_text(backfill_of(words.rule.design), trial, level)}"
        else:
            why = f"is closed: {closure_text(words, closed, completed_only(states), trial, level)}"
        rows.append(Opening(level, closed, f"{sentence(dose_name(trial, level))} {why}."))
    return rows


def escalation_goes_on(decision: Decision, trial: Trial) -> bool:
    """Whether a cohort is due or is still being followed. Backfill ends with the escalation."""
    waiting = decision.action == "suspend" and escalation_only(trial).pending.any()
    return bool(decision.next_level or waiting)


def with_backfill(words: Words, decision: Decision, trial: Trial, ended: bool) -> Decision:
    """The decision, with the doses that are open to a patient who finds the cohort full."""
    if ended or not escalation_goes_on(decision, trial):
        return replace(decision, backfill_reason="Backfill ends with the escalation.")
    escalation = decision.next_level or decision.current_level or 1
    lower = openings(words, trial, escalation)[: escalation - 1]
    name = dose_name(trial, escalation)
    reasons = [row.reason for row in reversed(lower)] or [f"There is no dose below {name}."]
    if (places := decision.places_left) and not decision.next_level:
        reasons.insert(
            0, f"The cohort at {name} has {plural(places, 'place')} left, which comes first."
        )
    return replace(
        decision,
        backfill_levels=tuple(row.level for row in lower if row.closed is None),
        backfill_reason=" ".join(reasons),
    )
