"""What to simulate for a design that borrows: history right and wrong, and no borrowing."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from bayesdose.designs import Design
from bayesdose.models import borrowing_of, form_of
from bayesdose.rules import model_of, rule_of, with_model

#: Where history is wrong, the odds of a DLT are this many times higher or lower at every dose.
WRONG_ODDS = 4


def history_scenarios(designs: Mapping[str, Design]) -> dict[str, list[float]]:
    """For the first design that borrows: the median curve that history predicts, and two others."""
    for design in designs.values():
        if borrowed := borrowing_of(model_of(design)):
            prior = form_of(borrowed.fully_borrowing).prior(rule_of(design).ladder)
            centre, shift = logit(prior.quantile(np.array([0.5]))[0]), np.log(WRONG_ODDS)
            curves = {
                "History right": centre,
                "History wrong: more toxic": centre + shift,
                "History wrong: less toxic": centre - shift,
            }
            rates = expit(np.array(list(curves.values()))).round(4)
            return dict(zip(curves, rule_of(design).doses.as_given(rates), strict=True))
    return {}


def unborrowed(designs: Mapping[str, Design]) -> dict[str, Design]:
    """Each design that borrows, without its history, unless that is among them already."""
    plain: dict[str, Design] = {}
    for name, design in designs.items():
        if borrowed := borrowing_of(model_of(design)):
            other = with_model(design, borrowed.plain)
            if other not in (*designs.values(), *plain.values()):
                plain[f"{name}, no borrowing"] = other
    return plain
