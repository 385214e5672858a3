"""One model speaks for the headline's uncertainty."""

import numpy as np
import pytest
from helpers import MODELS, counts, outcomes, random_outcomes, reference_curves

import bayesdose as bd

THREE_PLUS_THREE = outcomes("1NNN 2NNN 3NTT 2NNN", 4)
CRM = {"type": "power", "prior_mtd": 3}


def analyze(trial, **plan):
    plan = bd.Plan({"target": 0.3, "doses": 4} | plan) if plan else None
    return bd.analyze(trial, 0.3, plan=plan, engine="exact", draws=50)


def test_the_headline_equals_importance_sampling_from_the_reference_priors_formula():
    mtd = analyze(THREE_PLUS_THREE, design={"type": "3+3"}).to_dict()["mtd"]
    p = reference_curves(4, 10**6, np.random.default_rng(1))
    n, y = THREE_PLUS_THREE.patients, THREE_PLUS_THREE.dlts
    weights = (p**y * (1 - p) ** (n - y)).prod(axis=1)
    weights /= weights.sum()
    closest = np.bincount(abs(p - 0.3).argmin(axis=1), weights)
    limits = np.quantile(p[:, 1], [0.025, 0.975], weights=weights, method="inverted_cdf")
    expected = [weights @ p[:, 1], *limits, closest[1], weights @ (p[:, 1] > 0.3)]
    names = ["posterior_mean", "lower", "upper", "p_mtd", "p_over_target"]
    assert [mtd[name] for name in names] == pytest.approx(expected, abs=0.004)
    assert (mtd["level"], mtd["credible_set"], mtd["uncertainty_model"]) == (
        2,
        [2, 3, 4],
        "reference",
    )
    assert mtd["model"] == "beta_binomial"
    assert mtd["unpooled_estimate"] == pytest.approx(0.05 / 6.1)


@pytest.mark.parametrize(
    ("plan", "uncertainty_model"),
    [
        ({"design": {"type": "boin"}, "models": {"crm": CRM}}, "reference"),
        ({"design": {"type": "boin"}, "models": {"crm": CRM}, "uncertainty": "crm"}, "crm"),
        ({"design": {"type": "crm", "model": "crm"}, "models": {"crm": CRM}}, "crm"),
        ({"design": {"type": "penalty"}, "models": {"crm": CRM}}, "design_model"),
        ({"primary": "crm", "models": {"crm": CRM}}, "crm"),
        ({"models": {"mine": {"type": "ordered_logit", "prior": "reference"}}}, "mine"),
        ({"models": {"reference": CRM}}, "reference_2"),
    ],
)
def test_the_speaker_is_the_named_model_or_the_one_that_selects_or_the_reference(
    plan, uncertainty_model
):
    analysis = analyze(THREE_PLUS_THREE, **plan)
    mtd = analysis.to_dict()["mtd"]
    fit = analysis.plan.models[uncertainty_model].fit(THREE_PLUS_THREE, "exact")
    row = fit.summary().loc[mtd["level"]]
    assert mtd["uncertainty_model"] == uncertainty_model
    assert (mtd["posterior_mean"], mtd["upper"], mtd["p_mtd"]) == pytest.approx(
        tuple(row[["mean", "upper", "p_mtd"]])
    )
    assert tuple(mtd["credible_set"]) == fit.mtd_set().levels


def test_only_an_analysis_without_a_plan_has_the_reference_as_its_ordered_logit():
    assert analyze(THREE_PLUS_THREE).plan.models["ordered_logit"] == MODELS["reference"]
    assert analyze(THREE_PLUS_THREE, title="x").plan.models["ordered_logit"] == bd.OrderedLogit(20)
    with pytest.raises(bd.InputError, match="Did you mean 'crm'"):
        analyze(THREE_PLUS_THREE, models={"crm": CRM}, uncertainty="cmr")


def test_not_reached_follows_the_model_and_not_the_pooled_estimate():
    mtd = analyze(outcomes("1NNN 2NTN 2NTN 2NNN 3NNN")).to_dict()["mtd"]
    assert (mtd["estimate"], mtd["reached"]) == (pytest.approx(0.054, abs=5e-4), True)


def test_a_beta_binomial_that_speaks_says_that_it_covers_tried_doses_and_is_too_sure():
    analysis = analyze(
        counts([3, 9, 6, 0], [0, 2, 4, 0]), primary="b", models={"b": {"type": "beta_binomial"}}
    )
    assert "among the tried doses" in analysis.conclusion
    assert {c.name: c.status for c in analysis.checks}["calibration"] == "caution"


def test_an_ewoc_designs_band_is_the_analysiss_unless_the_plan_sets_another():
    design = {"type": "ewoc", "band": [0.16, 0.33]}
    results = analyze(THREE_PLUS_THREE, design=design).to_dict()
    summary = results["models"][results["mtd"]["model"]]["summary"]
    fit = bd.PowerModel.calibrated(0.3, 4).fit(THREE_PLUS_THREE, "exact")
    assert results["settings"]["band"] == [0.16, 0.33]
    assert [row["p_overdose"] for row in summary] == pytest.approx(
        fit.summary(0.33)["p_over_target"]
    )
    chosen = analyze(THREE_PLUS_THREE, design=design, analysis={"band": [0.2, 0.4]})
    assert chosen.to_dict()["settings"]["band"] == [0.2, 0.4]


def test_no_sentence_of_the_first_screen_passes_two_lines_of_a_terminal():
    rng = np.random.default_rng(2)
    for design in ("boin", "3+3", "ewoc", "crm") * 2:
        analysis = analyze(outcomes(random_outcomes(rng), 4), design={"type": design})
        shown = [c.message for c in analysis.checks if c.status != "pass"]
        sentences = " ".join([analysis.conclusion, *shown]).split(". ")
        assert [text for text in sentences if len(text) > 160] == []
