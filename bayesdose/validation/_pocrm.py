"""The partial-order CRM beside independent quadrature, and its likelihood beside R's pocrm."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from bayesdose._values import Floats
from bayesdose.designs import POCRM
from bayesdose.examples import shipped
from bayesdose.inference import Counts, Form, log_likelihood, log_rates
from bayesdose.models import PartialOrderModel, form_of
from bayesdose.trial import Grid, Ladder, Patient, Trial, empty_trial

_FILE = "pocrm.json"
_Comparison = tuple[str, str, Any, Any, float]
#: pocrm prints three decimals, and its search for the power stops within 1.2e-4.
_PRINTED = 6.2e-4


def _cases() -> Iterator[tuple[POCRM, Trial, dict[str, Any]]]:
    for setup in shipped(_FILE)["setups"]:
        grid = Grid.of(setup["shape"]) if setup["shape"] else None
        ladder = empty_trial(grid or Ladder.of(len(setup["skeleton"])))
        orders = [[grid.cells[k - 1] if grid else k for k in order] for order in setup["orders"]]
        model = PartialOrderModel(setup["skeleton"], orders, weights=setup["weights"])
        design = POCRM(setup["target"], setup["shape"] or ladder.levels, 1, 100, model=model)
        for case in setup["cases"]:
            outcomes = zip(case["levels"], case["dlts"], strict=True)
            records = tuple(Patient(str(k), at, bool(y)) for k, (at, y) in enumerate(outcomes))
            yield design, replace(ladder, records=records), case


def _fitted(order: Form, trial: Trial) -> tuple[float, float, Floats]:
    """One order's largest log likelihood, and the power and rates that give it."""
    from scipy.optimize import minimize_scalar

    def curve(beta: float) -> Floats:
        return order.logits({"beta": np.array([beta])}, trial).T

    def misfit(beta: float) -> float:
        return -log_likelihood(Counts.of(trial), *log_rates(curve(beta))).item()

    best = minimize_scalar(misfit, bounds=(-6, 6), options={"xatol": 1e-9})
    return -best.fun, np.exp(best.x), expit(curve(best.x))[:, 0]


def pocrm_posteriors() -> Iterator[_Comparison]:
    source = shipped(_FILE)["bayesian"]
    for design, trial, case in _cases():
        form: Any = form_of(design.model)
        name, twin, counts = case["name"], form.twin(trial), Counts.of(trial)
        betas = [one.masses @ one.grid.beta for one in twin.twins]
        yield source, f"{name}: orders' chances", case["order_chances"], twin.shares, 1e-6
        yield source, f"{name}: means of β", case["beta_means"], betas, 1e-6
        yield source, f"{name}: mean rates", case["means"], twin.mean, 1e-6
        dosed_by = form.batch(counts, [design.target], trial).mean[:, 0]
        yield source, f"{name}: the design's mean rates", case["means"], dosed_by, 1e-6


def pocrm_likelihoods() -> Iterator[_Comparison]:
    source = shipped(_FILE)["likelihood"]
    for design, trial, case in _cases():
        form: Any = form_of(design.model)
        heights, powers, rates = zip(*(_fitted(one, trial) for one in form.members), strict=True)
        chances = softmax(np.array(heights) + np.log(form.weights))
        for answer in case["pocrm"]:
            name, order = f"{case['name']}, order {answer['order']}", answer["order"] - 1
            level = np.abs(rates[order] - design.target).argmin() + 1
            yield source, f"{name}: orders' weights", answer["order_chances"], chances, _PRINTED
            yield source, f"{name}: short of the heaviest", 0, chances.max() - chances[order], 1e-9
            yield source, f"{name}: power", answer["power"], powers[order], _PRINTED
            yield source, f"{name}: rates", answer["rates"], rates[order], _PRINTED
            yield source, f"{name}: next level", answer["level"], level, 0
