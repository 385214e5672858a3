"""How often each design raises an alert, if it is followed exactly on complete data."""

from typing import Any

import numpy as np

import bayesdose as bd
from bayesdose.evaluation import default_obd_scenarios
from bayesdose.evaluation._alert_rates import design_alert_rates
from bayesdose.evaluation._responses import Truth
from benchmarks.measure import Rows

_ONE, _TWO = {"doses": [10, 20, 40, 80, 160]}, {"doses": [[10, 20, 40], [100, 200, 400]]}
_BLRM = {"type": "blrm", "reference_dose": 40, "prior_mean": [-0.85, 0], "prior_sd": [2, 1]}
_DRUG = {"reference_dose": 40, "prior_mean": [-1.7, 0], "prior_sd": [2, 1]}
_BAND = {"type": "ewoc", "band": [0.2, 0.35]}
_DESIGNS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "BOIN, TITE-BOIN, BF-BOIN": (_ONE, {"type": "boin"}),
    "iBOIN": (_ONE, {"type": "iboin", "skeleton": [0.1, 0.2, 0.3, 0.4, 0.5], "prior_patients": 3}),
    "Keyboard": (_ONE, {"type": "keyboard"}),
    "mTPI": (_ONE, {"type": "mtpi"}),
    "CCD": (_ONE, {"type": "ccd"}),
    "3+3": (_ONE, {"type": "three_plus_three"}),
    "Rolling six": (_ONE, {"type": "rolling_six"}),
    "Group up-and-down": (_ONE, {"type": "group_up_down"}),
    "Biased coin": (_ONE, {"type": "biased_coin"}),
    "BOIN12": (_ONE, {"type": "boin12"}),
    "CRM, TITE-CRM": (_ONE, {"type": "crm"}),
    "Penalty": (_ONE, {"type": "penalty"}),
    "EWOC": (_ONE, _BAND | {"model": _BLRM}),
    "Combination BOIN": (_TWO, {"type": "combination_boin"}),
    "PO-CRM": (_TWO, {"type": "pocrm"}),
    "EWOC, two drugs": (
        _TWO,
        _BAND
        | {"model": {"type": "combination_blrm", "a": _DRUG, "b": _DRUG | {"reference_dose": 400}}},
    ),
}


def _rates(doses: dict[str, Any], table: dict[str, Any]) -> str:
    plan = bd.Plan({"target": 0.3, "window": 28, **doses, "design": table})
    design, truth = plan.design, None
    assert design is not None
    scenarios: Any = plan.scenarios
    if isinstance(design, bd.BOIN12):
        scenarios, responses = default_obd_scenarios(design)
    curves = np.array(list(scenarios.values())).reshape(len(scenarios), -1)
    if isinstance(design, bd.BOIN12):
        truth = Truth.of(curves, np.array(list(responses.values())), 0)
    rates = design_alert_rates(design, curves, truth, trials=4000)
    return f"{rates.decisions['any']:.1%} of decisions, {rates.endings['any']:.1%} of endings"


def run() -> Rows:
    """At a target of 0.3, over the default scenarios."""
    return [
        (name, f"{_rates(doses, table)}; with guards, {_rates(doses, table | {'guards': True})}")
        for name, (doses, table) in _DESIGNS.items()
    ]
