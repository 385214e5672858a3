"""The data of a trial in progress, made ready for its design's decision."""

import numpy as np

from bayesdose._errors import InputError
from bayesdose._typed import parse_level
from bayesdose.conduct._decide import order_unknown
from bayesdose.conduct._live import on_design_doses
from bayesdose.rules import DesignSettings, rule_of, words_of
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
    unknown = order_unknown(trial) if trial.grid else np.count_nonzero(trial.patients) > 1
    if current is None and not trial.ordered and unknown:
        raise InputError(
            "These data do not say which dose the last cohort had. Give its level with --current, "
            "or use one row a patient, with a cohort column."
        )
    if current is None:
        return trial, None
    return trial, doses_of(trial).level(parse_level(current, "--current"), "current")
