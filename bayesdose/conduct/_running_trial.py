"""The data of a trial in progress, made ready for its design, and where the design stands."""

from dataclasses import replace

import numpy as np

from bayesdose._errors import InputError, refusal
from bayesdose._typed import parse_level
from bayesdose.conduct._cohorts import with_cohorts
from bayesdose.conduct._decide import order_unknown
from bayesdose.conduct._live import deciding_data, live_states, on_design_doses
from bayesdose.conduct._past import Past, with_ending
from bayesdose.rules import DesignSettings, Rule, Stop, rule_of, step, words_of
from bayesdose.trial import Trial, doses_of


def live_trial(
    trial: Trial, design: DesignSettings, current: str | None
) -> tuple[Trial, int | None]:
    """The data on the design's doses, and the level that `current` names."""
    trial = on_design_doses(rule_of(design), trial)
    if rule_of(design).uses_last_cohort and not trial.ordered:
        raise InputError(
            f"{words_of(design).title} needs the last cohort's outcomes, which these data do not "
            "give. Use one row a patient, with a cohort column."
        )
    if current is None and order_unknown(trial):
        raise refusal(
            "current",
            "These data do not say which dose the last cohort had. Give its level with --current, "
            "or use one row a patient, with a cohort column.",
        )
    if current is None:
        return trial, None
    return trial, doses_of(trial).level(parse_level(current, "--current"), "current")


def still_running(rule: Rule, trial: Trial) -> bool:
    """Whether the design would go on. Counts alone cannot show that `stop_at` was met."""
    if rule.design.stop_at and not trial.ordered:
        return False
    trial = with_cohorts(rule, trial)
    states = live_states(rule, deciding_data(rule, trial))
    stop = with_ending(step(rule, states), Past(rule, trial).ending).stop[0]
    if trial.pending.any():
        return bool(stop != Stop.TOO_TOXIC)
    # Responses that are missing cannot change the MTD, nor show that the trial is still open.
    return stop in (Stop.GO, Stop.WAIT) and bool(states.enrolled[0] < rule.design.max_patients)


def declared_mtd(rule: Rule, trial: Trial, level: int | None) -> bool:
    """Whether the design's own rule for stopping found `level` to be the MTD.

    Counts do not say which dose came last, so there it is enough that the rule holds at `level`.
    """
    trial = with_cohorts(rule, trial)
    if level is None or trial.pending.any():
        return False
    if (ending := Past(rule, trial).ending) and (ending.stop, ending.level) == (
        Stop.MTD_FOUND,
        level,
    ):
        return True
    states = live_states(rule, trial)
    if not trial.ordered:
        states = replace(states, current=np.array([level - 1]))
    found = step(rule, states).stop[0] == Stop.MTD_FOUND
    return bool(found and rule.select(states)[0] == level - 1)
