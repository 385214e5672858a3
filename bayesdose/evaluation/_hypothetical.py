"""Hypothetical outcomes and the decisions that follow, for the protocol of an EWOC design."""

from dataclasses import dataclass

from bayesdose.conduct import Decision, screened
from bayesdose.designs import Design
from bayesdose.rules import rule_of
from bayesdose.trial import Trial, with_cohort

_MOST_DLTS = 3


@dataclass(frozen=True)
class Hypothetical:
    """A cohort's outcome, after cohorts with no DLT at the doses that the design led through."""

    level: int
    patients: int
    dlts: int
    trial: Trial
    decision: Decision


def hypothetical_outcomes(design: Design) -> list[Hypothetical]:
    """Up to 3 DLTs in each cohort of the DLT-free path, for as long as that path climbs."""
    outcomes: list[Hypothetical] = []
    before, stays = rule_of(design).ladder, 0
    step = screened(design, before).decision
    while step.next_level and step.cohort_size and stays < 3:
        level, size, cohort = step.next_level, step.cohort_size, []
        for dlts in range(min(size, _MOST_DLTS) + 1):
            trial = with_cohort(before, level, size, dlts)
            cohort.append(Hypothetical(level, size, dlts, trial, screened(design, trial).decision))
        outcomes += cohort
        before, step = cohort[0].trial, cohort[0].decision
        stays = stays + 1 if step.next_level == level else 0
        if level == design.levels:
            break
    return outcomes
