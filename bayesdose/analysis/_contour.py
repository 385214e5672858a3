"""Which combinations are acceptable, and which are as good as the one selected."""

import math

import numpy as np

from bayesdose.analysis._choice import NEAR_TIE
from bayesdose.analysis.results._combination import Combination
from bayesdose.analysis.results._record import column
from bayesdose.analysis.results._results import ModelResult
from bayesdose.conduct import Selector
from bayesdose.designs import overdose_rule

#: The usual bound on the chance of overdosing (Babb et al. 1998), unless the design has one of its
#: own for a rate above the band.
OVERDOSE_LIMIT = 0.25


def combination_of(
    selector: Selector, level: int | None, uncertainty_model: ModelResult
) -> Combination | None:
    """None for one drug. `level` is the selected one."""
    if (grid := selector.trial.grid) is None:
        return None
    control = overdose_rule(selector.design) if selector.design else None
    limit = control.design.overdose_cutoff if control and control.design.band else OVERDOSE_LIMIT
    on_target, overdose = (
        column(uncertainty_model.summary, k) for k in ("p_on_target", "p_overdose")
    )
    acceptable = grid.open & selector.left[:, 0] & (overdose <= limit)
    chance, risk = (values[level - 1] if level else math.nan for values in (on_target, overdose))
    near = acceptable & selector.allowed(selector.left)[:, 0] & (on_target >= chance - NEAR_TIE)
    likeliest = np.argsort(-on_target, kind="stable").tolist()
    return Combination(
        drugs=grid.drugs,
        shape=grid.shape,
        overdose_limit=limit,
        acceptable=(np.flatnonzero(acceptable) + 1).tolist(),
        p_on_target=chance,
        p_overdose=risk,
        as_good=[place + 1 for place in likeliest if near[place] and place + 1 != level],
        expected_on_target=float(on_target[grid.open].sum()),
    )
