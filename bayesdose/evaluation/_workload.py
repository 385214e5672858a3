"""Refusing, before it starts, a simulation whose trials are too long to finish."""

from dataclasses import replace

import numpy as np

from bayesdose._errors import refusal
from bayesdose._limits import LONG_TRIAL_PATIENTS, MAX_LONG_TRIAL_COHORTS
from bayesdose._values import Floats
from bayesdose.designs import Design
from bayesdose.evaluation._engine import simulate_each
from bayesdose.rules import Stop, seeks_obd

_PILOT_TRIALS = 20


def cohort_ends(design: Design, patients: int) -> list[int]:
    """The sample size after each planned cohort, as far as `patients`."""
    planned, ends = np.atleast_1d(design.cohort_size), [0]
    while (end := ends[-1] + int(planned[min(len(ends), len(planned)) - 1])) <= patients:
        ends.append(end)
    return ends[1:]


def runs_past(design: Design, patients: int, toxicity: Floats) -> bool:
    """Whether trials go on past `patients`, judged by a few under a fixed seed.

    A design with a stopping rule may have a sample size that it never comes near.
    """
    if seeks_obd(design):  # DLT rates alone do not say
        return True
    curves = toxicity[np.linspace(0, len(toxicity) - 1, _PILOT_TRIALS).round().astype(int)]
    pilot = replace(design, max_patients=patients)
    endings, _ = simulate_each(pilot, curves, np.random.default_rng(0))
    return bool((endings.stop == Stop.MAX_PATIENTS).any())


def require_feasible(
    design: Design, toxicity: Floats, trials: int, processes: int, cost: int = 1
) -> None:
    """Refuse too many long trials.

    Args:
        design: The design.
        toxicity: The true curves, by scenario and level.
        trials: For each curve.
        processes: That share the work.
        cost: How many plain cohorts each of these counts as.
    """
    if design.max_patients <= LONG_TRIAL_PATIENTS:
        return
    cohorts = cost * max(len(cohort_ends(design, design.max_patients)), 1)
    allowed, asked = MAX_LONG_TRIAL_COHORTS * processes // cohorts, trials * len(toxicity)
    if asked > allowed and runs_past(design, LONG_TRIAL_PATIENTS, toxicity):
        counted = f", and here each counts {cost:,} times" if cost > 1 else ""
        raise refusal(
            "max_patients",
            f"max_patients = {design.max_patients:,}: trials of over {LONG_TRIAL_PATIENTS:,} "
            f"patients have a limit of {MAX_LONG_TRIAL_COHORTS:,} simulated cohorts for each "
            f"process{counted}. That allows {allowed:,} trials over all scenarios, not {asked:,}. "
            "Lower max_patients or trials, set stop_at, or use more jobs.",
        )
