"""What the raw counts say, with no prior. Guards and alerts ask the same questions of them.

Each answer is by trial, or by level and trial. Levels count from 0.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from bayesdose._values import Bools, Floats, Ints
from bayesdose.rules._rule import Rule
from bayesdose.rules._states import States
from bayesdose.rules._thresholds import TIE, eliminating_dlts
from bayesdose.trial import DoseSpace

BOIN_CUTOFF = 0.95


def eliminated_by_counts(
    doses: DoseSpace, target: float, patients: Ints, dlts: Ints, cutoff: float = BOIN_CUTOFF
) -> Bools:
    """What BOIN's rule eliminates."""
    limits = _eliminating(target, cutoff, 1 << int(patients.max()).bit_length())
    gone = doses.at_or_above(dlts >= limits.take(patients))
    return np.asarray(gone | gone[doses.open].all(axis=0))


@lru_cache(maxsize=256)
def _eliminating(target: float, cutoff: float, reach: int) -> Ints:
    return eliminating_dlts(target, cutoff, np.arange(reach))


def observed_above(rate: float, states: States) -> Bools:
    """Whether the DLT rate is above `rate`, among the patients who have an outcome."""
    return np.asarray(states.dlts > rate * states.completed + TIE)


def last_cohort_size(rule: Rule, states: States) -> Ints:
    """How many patients a cohort at the current dose was to hold."""
    before = replace(states, enrolled=np.maximum(states.enrolled - 1, 0))
    return rule.cohort_size(before, states.current)


def longest_follow_up(states: States) -> Floats:
    """At the current dose, in windows, of a patient with no DLT. It is 1 if nobody is pending."""
    if states.pending_weight is None:
        return np.ones(len(states))
    finished = (states.at(states.completed - states.dlts) > 0) | (states.waiting() == 0)
    pending = states.pending_weight * (states.pending_level == states.current)
    return np.where(finished, 1, pending.max(axis=0, initial=0))
