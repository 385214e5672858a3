"""The screen of a recommendation against the raw counts, for many trials at once.

It uses no prior and nothing of the design but its target, doses and cohort size. Levels count
from 0. To rise is to go to a dose that is not known to be at most as toxic as the current one.
"""

import math

import numpy as np

from bayesdose._values import Bools, Ints
from bayesdose.inference import default_band
from bayesdose.rules import (
    Rule,
    States,
    eliminated_by_counts,
    last_cohort_size,
    longest_follow_up,
    observed_above,
)
from bayesdose.trial import DoseSpace

#: Each alert that a trial with a tidy file can raise, in a few words.
BRIEFLY = {
    "eliminated_by_counts": "the counts rule the dose out",
    "rises_from_toxic_dose": "rises from a dose above the target",
    "rises_past_toxic_dose": "rises past a lower dose that is above the target",
    "no_follow_up": "rises before anyone has finished the window",
    "too_few_evaluable": "rises on less than a cohort",
    "every_dose_too_toxic": "no MTD, as every dose looks too toxic",
    "dose_looks_toxic": "the dose, or a lower one, looks too toxic",
    "escalation_blocked": "no MTD, as escalation is blocked",
    "history_conflicts": "raised by history that the data conflict with",
}


def ruled_out(doses: DoseSpace, target: float, states: States) -> Bools:
    """By level and trial: what BOIN's rule eliminates, with or without the pending patients."""
    gone = eliminated_by_counts(doses, target, states.patients, states.dlts)
    if states.pending is None:
        return gone
    return gone | eliminated_by_counts(doses, target, states.completed, states.dlts)


def toxic_below(rule: Rule, states: States, level: Ints) -> Bools:
    """By level and trial: the doses above the target that lie below `level` or the current one."""
    at_most, each = rule.doses.at_most, np.arange(rule.doses.levels)[:, None]
    below = (at_most[:, level] | at_most[:, states.current]) & (each != level)
    above = observed_above(rule.design.target, states)
    return np.asarray(below & (each != states.current) & above)


def screen_move(rule: Rule, states: States, level: Ints) -> dict[str, Bools]:
    """By the alert's name: whether giving `level` next would raise it."""
    target, rises = rule.design.target, ~rule.doses.at_most[level, states.current]
    return {
        "eliminated_by_counts": states.at(ruled_out(rule.doses, target, states), level),
        "rises_from_toxic_dose": rises & states.at(observed_above(target, states)),
        "rises_past_toxic_dose": rises & toxic_below(rule, states, level).any(axis=0),
        "no_follow_up": rises & (longest_follow_up(states) < 1),
        "too_few_evaluable": rises & (states.at(states.patients) < last_cohort_size(rule, states)),
    }


def screen_choice(doses: DoseSpace, target: float, states: States, level: Ints) -> dict[str, Bools]:
    """The same of taking `level` forward; -1 is no dose."""
    chosen, level = level >= 0, np.maximum(level, 0)
    tolerated = (states.completed > 0) & ~observed_above(target, states) & doses.open[:, None]
    too_toxic = states.at(observed_above(deescalation_boundary(target), states), level)
    nothing_lower = ~(tolerated & doses.at_most[:, level]).any(axis=0)
    overdosed = doses.at_or_above(observed_above(default_band(target)[1], states))
    eliminated = chosen & states.at(ruled_out(doses, target, states), level)
    every_dose = chosen & too_toxic & nothing_lower & ~eliminated
    return {
        "eliminated_by_counts": eliminated,
        "every_dose_too_toxic": every_dose,
        "dose_looks_toxic": chosen & states.at(overdosed, level) & ~eliminated & ~every_dose,
    }


def screen_ending(rule: Rule, states: States, level: Ints) -> dict[str, Bools]:
    """`screen_choice`, and whether only the design's limit on a step kept it at that dose."""
    found = screen_choice(rule.doses, rule.design.target, states, level)
    return found | {"escalation_blocked": (level == states.current) & rule.held_back(states)}


def deescalation_boundary(target: float) -> float:
    """BOIN's λd, with its default upper rate (Liu and Yuan 2015, equation 2)."""
    high = default_band(target)[1]
    odds_ratio = high * (1 - target) / (target * (1 - high))
    return math.log((1 - target) / (1 - high)) / math.log(odds_ratio)
