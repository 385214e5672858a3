"""The analysis of two drugs, and of partly ordered schedules."""

import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import bayesdose as bd
from bayesdose.analysis._analysis import results_of
from bayesdose.analysis._default_rule import isotonic_rule
from bayesdose.analysis._predictive import monotonicity
from bayesdose.analysis._setup import prepare
from bayesdose.conduct._selection import Selector
from bayesdose.trial import inner_trial
from bayesdose.trial._trial import doses_of

QUICK = {"engine": "exact", "draws": 200, "progress": False}
ONE_SWEEP = {"combination": {"interaction_sd": [2.0]}}


def quick_plan(trial, design):
    """The default model, with one prior varied."""
    _, plan = prepare(trial, 0.3, None, design=design)
    return bd.Plan(plan.parts.to_table() | {"sensitivity": ONE_SWEEP})


@pytest.fixture(scope="module")
def analysis():
    trial = bd.example_trial("combination")
    design = bd.CombinationBOIN(0.3, trial.labels, max_patients=42)
    return bd.analyze(trial, plan=quick_plan(trial=trial, design=design), **QUICK)


def test_the_example_follows_its_design_and_selects_a_pair(analysis):
    assert analysis.mtd_level == analysis.plan.design.select_mtd(analysis.trial) == (3, 2)
    assert isinstance(analysis.trial, bd.CombinationTrial)
    assert not any(step["departure"] for step in analysis.to_dict()["audit"])
    assert analysis.summary().loc[(3, 2), "mean"] == analysis.to_dict()["mtd"]["posterior_mean"]
    assert analysis.sensitivity.tipping_points()["mtd_level"].map(len).eq(2).all()


def test_the_stated_chances_agree_with_the_models_own_draws(analysis):
    fit = analysis.plan.models["combination"].fit(analysis.trial, engine="exact")
    rates = fit.draws["posterior"]["p"].values.reshape(-1, 16)
    results = analysis.to_dict()
    stated, selected = results["combination"], rates[:, results["mtd"]["level"] - 1]
    assert stated["p_on_target"] == pytest.approx(np.mean(abs(selected - 0.3) < 0.12), abs=0.02)
    closest = abs(rates - 0.3).argmin(axis=1) + 1 == results["mtd"]["level"]
    assert results["mtd"]["p_mtd"] == pytest.approx(closest.mean(), abs=0.02)
    risks = (rates > 0.42).mean(axis=0)[np.array(stated["acceptable"]) - 1]
    assert risks.max() < 0.27
    assert not any(a >= 3 and b >= 3 for a, b in stated["acceptable_pairs"])


def test_a_two_drug_analysis_is_saved_opened_and_reproduced(analysis, tmp_path):
    page = bd.save(analysis, tmp_path / "out").read_text(encoding="utf-8")
    assert "Acceptable combinations" in page
    assert "beta-binomial" not in page
    saved = json.loads((tmp_path / "out" / "results.json").read_text())
    assert saved["mtd"]["pair"] == [3, 2]
    assert bd.load(tmp_path / "out").mtd_level == (3, 2)
    assert {check.status for check in bd.reproduce(tmp_path / "out")} == {"pass"}


def test_plot_draws_the_value_of_every_cell(analysis):
    ax = bd.plot(analysis, "overdose", ax=Figure().subplots())
    assert len(ax.texts) == 16
    with pytest.raises(bd.InputError, match="no figure 'curve'"):
        bd.plot(analysis, "curve", ax=Figure().subplots())


def test_nothing_untried_eliminated_forbidden_or_of_one_drug_is_selected():
    rng, doses = np.random.default_rng(4), ([0, 10, 20], [1, 2, 4])
    model = bd.CombinationBLRM(bd.BLRM(10, (-1, 0), (2, 1)), bd.BLRM(2, (-1, 0), (2, 1)))
    for _ in range(150):
        patients = 3 * rng.integers(0, 3, (3, 3))
        dlts = rng.binomial(patients, rng.uniform(0, 0.7, (3, 3)))
        trial = inner_trial(
            bd.CombinationTrial.from_counts(patients, dlts, doses, forbidden=[(2, 3)])
        )
        toxic = np.argwhere((patients > 0) & (dlts >= np.where(patients == 3, 3, 4))) + 1
        legal = {
            (a, b)
            for a, b in (np.argwhere(patients) + 1).tolist()
            if a > 1 and (a, b) != (2, 3) and not (toxic <= (a, b)).all(axis=1).any()
        }
        selector = Selector(trial, 0.3)
        by_rule = selector.by_rule(isotonic_rule(0.3, trial))
        for level in (by_rule, selector.by_model(model, rng.uniform(size=9))):
            assert trial.grid.cells[level - 1] in legal if legal else level is None


@pytest.mark.parametrize(
    ("outcomes", "departure"),
    [
        ("1.1NNN 1.2NNN", None),
        ("1.1NNN 2.1NNN", None),
        ("1.1NNN 2.2NNN", "both_raised"),
        ("1.1NNN 1.3NNN", "higher"),
        ("1.1NNN 1.1NNN", "lower"),
        ("1.1NNN 3.1NNN", "forbidden"),
        ("1.1NNN 1.2TTT 2.2NNN", "eliminated"),
        ("1.1NNN 1.2NTN 2.1NNN", "other"),
    ],
)
def test_the_audit_names_each_departure_on_a_grid(outcomes, departure):
    design = bd.CombinationBOIN(0.3, (3, 3), forbidden=[(3, 1)])
    table = bd.audit(bd.CombinationTrial.from_outcomes(outcomes, (3, 3)), design)
    assert table["departure"].fillna("").iloc[-1] == (departure or "")
    assert table["level"].iloc[0] == (1, 1)


def test_a_fall_counts_only_between_combinations_in_known_order():
    def tested(dlts):
        trial = inner_trial(bd.CombinationTrial.from_counts([[9, 9], [9, 9]], dlts))
        return monotonicity(trial, doses_of(trial), np.random.default_rng(1))

    assert tested([[0, 8], [0, 8]]).falls == []
    fallen = tested([[0, 8], [0, 0]])
    assert fallen.falls == [4]
    assert fallen.p_value < 0.01


def test_a_toxic_schedule_takes_with_it_only_those_known_to_be_more_toxic():
    design = bd.POCRM(0.3, 4, known=[(1, 2), (1, 3), (2, 4), (3, 4)], max_patients=18)
    trial = bd.Trial.from_counts([3, 3, 12, 0], [0, 3, 3, 0])
    analysis = bd.analyze(trial, design=design, **QUICK)
    assert [row.eliminated for row in results_of(analysis).doses] == [False, True, False, True]
    assert analysis.mtd_level == 3
    assert list(results_of(analysis).models) == ["design_model"]
    assert next(c for c in analysis.checks if c.name == "monotonicity").status == "pass"


def test_a_plan_must_forbid_what_the_data_forbid():
    trial = bd.CombinationTrial.from_outcomes("1.1NNN", (2, 2), forbidden=[(2, 2)])
    with pytest.raises(bd.InputError, match=r"forbidden = \[\[2, 2\]\]"):
        bd.analyze(trial, plan=bd.Plan({"target": 0.3, "shape": [2, 2]}))


def test_calibration_never_takes_a_forbidden_cell_for_the_true_mtd():
    design = bd.CombinationBOIN(0.3, (1, 2), max_patients=3)
    model = bd.PartialOrderModel.calibrated(0.3, (1, 2))
    result = bd.calibration(replace(design, forbidden=[(1, 2)]), model, [[0.05, 0.3]], 20)
    assert result["actual_p_mtd"].item() == 1
    assert result["actual_on_target"].item() == 0
