"""Shared by the tests. Trial data in the tests are made up unless they come from example_trial."""

from dataclasses import MISSING, fields
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesdose as bd
from bayesdose.designs._registry import DESIGNS

ROOT = Path(__file__).parent.parent
SKELETON = [0.1, 0.2, 0.35, 0.5]
AMOUNTS = [10, 20, 40, 80]
MODELS = {
    "ordered_logit": bd.OrderedLogit(),
    "reference": bd.OrderedLogit.reference(4),
    "power": bd.PowerModel(SKELETON),
    "logistic": bd.LogisticModel(SKELETON),
    "beta_binomial": bd.BetaBinomial(),
    "blrm": bd.BLRM(40, (-0.7, 0.1), (1.5, 0.8), 0.3),
}

DIAMOND = [[1, 2], [1, 3], [2, 4], [3, 4]]
#: What a design needs in place of one drug's doses in order; None if it takes only two drugs.
NOT_ON_A_LADDER = {"pocrm": {"known": DIAMOND}, "combination_boin": None}
TWO_DRUG_MODEL = {"type": "partial_order"}

counts = bd.Trial.from_counts
outcomes = bd.Trial.from_outcomes


def designs(size):
    """The designs of one drug's DLTs and their notable options, on four doses and at 0.25."""
    shared, power, few = (0.25, 4, 3, size), MODELS["power"], min(size, 6)
    table = bd.BOIN(*shared).decision_table().astype(object)
    columns = {name: [None if v is pd.NA else v for v in table[name]] for name in table}
    return {
        "boin": bd.BOIN(*shared),
        "boin_options": bd.BOIN(*shared, start=2, stop_at=6, bound_mtd=True, first_dose_cutoff=0.8),
        "boin_global": bd.BOIN(*shared, variant="global"),
        "boin_titration": bd.BOIN(*shared, titration=True),
        "boin_varying": bd.BOIN(0.25, 4, [1, 2, 4, 3], size),
        "iboin": bd.IBOIN(*shared, skeleton=[0.08, 0.25, 0.4, 0.5], prior_patients=3, robust=True),
        "tite_boin": bd.TiteBOIN(*shared),
        "mtpi": bd.MTPI(*shared),
        "keyboard": bd.Keyboard(*shared),
        "ccd": bd.CCD(*shared),
        "table": bd.TableDesign(*shared, patients=list(table.index), **columns),
        "group_up_down": bd.GroupUpDown(*shared),
        "biased_coin": bd.BiasedCoin(0.25, 4, 1, few, elimination_cutoff=0.95),
        "three_plus_three": bd.ThreePlusThree(0.25, 4),
        "three_plus_three_expanded": bd.ThreePlusThree(
            0.25, 4, 3, 14, deescalate=False, expand=True
        ),
        "three_plus_three_high": bd.ThreePlusThree(
            0.25, 4, accept_two_of_six=True, select_top=False
        ),
        "rolling_six": bd.RollingSix(0.25, 4, max_patients=8),
        "crm": bd.CRM(power, 0.25, 3, size),
        "crm_options": bd.CRM(
            MODELS["logistic"], 0.25, 3, size, estimate="plugin", coherence="cohort", stop_at=6
        ),
        "crm_average": bd.CRM(bd.ModelAverage([power, bd.OrderedLogit()]), 0.25, 3, few),
        "tite_crm": bd.TiteCRM(power, 0.25, 3, size),
        "ewoc": bd.EWOC(bd.BLRM(40, (-1.5, 0), (1.5, 0.8)), 0.25, 3, size, doses=AMOUNTS),
        "ewoc_band": bd.EWOC(power, 0.25, 3, size, band=(0.16, 0.33)),
        "ewoc_protocol": bd.EWOC(
            bd.BLRM(40, (-1.5, 0), (1.2, 0.3)),
            0.25,
            2,
            size,
            doses=[10, 15, 20, 30],
            band=(0.16, 0.33),
            max_increase=[{"increase": 1.0}, {"dlts": 1, "increase": 0.4}],
            cohort_rules=[{"from_dose": 20, "size": 3}, {"dlts": 1, "size": 3}],
            declare_mtd={
                "patients_at_dose": 3,
                "dlts": 1,
                "any_of": [{"on_target": 0.35}, {"patients": 8}],
            },
        ),
        "penalty": bd.Penalty(*shared),
        "penalty_q": bd.Penalty(*shared, stopping="q", confidence=0.5),
    }


def every_design(size):
    """Each registered design as a plan builds it, on each kind of doses that it takes.

    Some are there with backfill or guards too. Those of `designs` are added.
    """
    options, found = designs(size), {}
    kinds = {"": {"doses": 4}, "_two_drugs": {"shape": [2, 2]}}
    for name, kind in DESIGNS.items():
        settings = {field.name: field for field in fields(kind)}
        table = {"type": name, "max_patients": size}
        for key, field in settings.items():  # those with no default come from its example
            if field.default is MISSING and key != "model":
                table[key] = [
                    "none" if v is None else v
                    for v in np.ravel(getattr(options[name], key)).tolist()
                ]
                table[key] = table[key] if np.ndim(getattr(options[name], key)) else table[key][0]
        variants = {"": {}}
        if name in ("crm", "tite_crm", "ewoc", "boin12", "pocrm"):
            variants["_guarded"] = {"guards": True}
        if "backfill" in settings and "window" not in settings:
            variants["_backfill"] = {"backfill": {"needs_response": False, "cap": 8}}
        for (doses, head), (variant, more) in product(kinds.items(), variants.items()):
            if doses and ("forbidden" not in settings or "backfill" in more):
                continue
            if not doses and name in NOT_ON_A_LADDER:
                if NOT_ON_A_LADDER[name] is None:
                    continue
                more = more | NOT_ON_A_LADDER[name]
            if doses and name == "ewoc":
                more = more | {"model": TWO_DRUG_MODEL}
            plan = bd.Plan({"target": 0.25, "window": 28, **head, "design": table | more})
            found[name + doses + variant] = plan.design
    return found | options


def assert_simulates(found, exact):
    """Counts pass a binomial test, and means lie within four standard errors, of exact values."""
    trials = found.attrs["trials"]
    for name in ("selected", "no_mtd", "stopped"):
        for share, chance in zip(found[name].values.flat, exact[name].values.flat, strict=True):
            assert stats.binomtest(round(share * trials), trials, min(chance, 1)).pvalue > 6e-5, (
                name
            )
    for name in ("patients", "dlts"):
        assert (abs(found[name] - exact[name]) <= 4 * found[f"{name}_se"] + 1e-9).all(), name


def random_outcomes(rng, levels=4, cohorts=6):
    """A trial that follows no design."""
    words = [
        f"{rng.integers(1, levels + 1)}" + "".join(rng.choice(list("NNNTTU"), rng.integers(1, 5)))
        for _ in range(rng.integers(1, cohorts + 1))
    ]
    return " ".join(words)


def reference_curves(doses, size, rng):
    """Draws of p from the reference prior, written from its formula in the manual."""
    means = [-1.8] + [-3.8 + 0.3 * j for j in range(1, doses)]
    central = np.exp(means).cumsum()
    odds = np.exp(rng.normal(means[0], 3**0.5, (size, doses)))
    for j in range(1, doses):
        mean = means[j] + 0.7 * np.log(odds[:, j - 1] / central[j - 1])
        odds[:, j] = odds[:, j - 1] + np.exp(rng.normal(mean, 3**0.5))
    return odds / (1 + odds)


def prior_curves(name, size, rng):
    """Draws of p from each prior in MODELS, written from the papers' formulas."""
    skeleton = np.array(SKELETON)
    if name == "ordered_logit":
        odds = np.exp(rng.normal(0, 20**0.5, (size, 4))).cumsum(axis=1)
        return odds / (1 + odds)
    if name == "reference":
        return reference_curves(4, size, rng)
    if name == "beta_binomial":
        return rng.beta(0.05, 0.05, (size, 4))
    if name == "blrm":
        alpha, beta = rng.multivariate_normal([-0.7, 0.1], [[2.25, 0.36], [0.36, 0.64]], size).T
        logit = alpha[:, None] + np.exp(beta)[:, None] * np.log(np.array(AMOUNTS) / 40)
    else:
        slope = np.exp(rng.normal(0, 1.34**0.5, (size, 1)))
        if name == "power":
            return skeleton**slope
        logit = 3 + slope * (np.log(skeleton / (1 - skeleton)) - 3)
    return 1 / (1 + np.exp(-np.clip(logit, -700, 700)))
