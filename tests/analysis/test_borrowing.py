"""What an analysis, a simulation and a protocol say of borrowing. The trials are made up."""

import tomllib

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import expit, logit

import bayesdose as bd
from bayesdose.analysis._analysis import results_of
from bayesdose.analysis._setup import resolve
from bayesdose.cli._analysing import _inputs
from bayesdose.cli._data_options import Reading
from bayesdose.plan._history_scenarios import history_scenarios, unborrowed
from bayesdose.plan._models import model_table
from bayesdose.plan._plan import parts_of
from bayesdose.report._document import Paragraph
from bayesdose.report.pages._planned_borrowing import planned_borrowing

DOSES = [10, 20, 40]
PLAIN = bd.BLRM(20, (-1, 0), (2, 1))
SAFE = {"<old>": bd.Trial.from_counts([20, 20, 20], [0, 1, 2], DOSES)}
TOXIC = bd.Trial.from_counts([6, 6, 3], [1, 3, 2], DOSES)
SHARP = bd.BLRM(20, (-3, 0), (0.4, 0.3))


def analysed(trial, model):
    content = {"target": 0.25, "doses": DOSES, "primary": "m", "sensitivity": {"m": {}}}
    plan = bd.Plan(content | {"models": {"m": model_table(model)}})
    return bd.analyze(trial, plan=plan, engine="exact", draws=200, progress=False)


def check(analysis, name):
    return next((check for check in analysis.checks if check.name == name), None)


@pytest.fixture(scope="module")
def misled():
    return analysed(TOXIC, bd.PowerPrior(PLAIN, SAFE, 1.0))


def test_the_answer_with_no_borrowing_is_that_of_the_plain_model(misled):
    without, plain = results_of(misled).borrowing["m"].without, analysed(TOXIC, PLAIN)
    assert without.mtd_level == plain.mtd_level < misled.mtd_level
    assert without.mean == pytest.approx(plain.summary()["mean"].tolist())
    assert "borrowing" not in plain.to_dict()


def test_history_that_conflicts_and_raises_the_dose_fails(misled):
    assert check(misled, "history_conflict").status == "fail"


def test_the_bayes_factor_is_that_of_brute_force(misled):
    alpha, beta = np.meshgrid(np.linspace(-11, 9, 500), np.linspace(-6, 3, 500))
    rates = expit(alpha[..., None] + np.exp(beta)[..., None] * np.log(np.array(DOSES) / 20))
    old, new = (
        (rates**trial.dlts * (1 - rates) ** (trial.patients - trial.dlts)).prod(-1)
        for trial in (SAFE["<old>"], TOXIC)
    )
    prior = np.exp(-((alpha + 1) ** 2) / 8 - beta**2 / 2)
    factor = np.average(new, weights=prior * old) / np.average(new, weights=prior)
    assert results_of(misled).borrowing["m"].log_bayes_factor == pytest.approx(
        np.log(factor), abs=0.01
    )


def test_the_choice_changes_where_the_range_of_weight_ends(misled):
    run = results_of(misled).borrowing["m"].holding[0].ranges[-1]
    for shift, same in ((0.01, True), (-0.01, False)):
        fit = bd.PowerPrior(PLAIN, SAFE, run.start + shift).fit(TOXIC, engine="exact")
        level = (fit.summary(target=0.25)["mean"] - 0.25).abs().idxmin()
        assert (level == misled.mtd_level) == same


def test_a_saved_folder_holds_the_history(misled, tmp_path):
    bd.save(misled, tmp_path / "out")
    assert bd.load(tmp_path / "out").plan.models["m"].history == SAFE
    assert all(check.status == "pass" for check in bd.reproduce(tmp_path / "out"))
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;old&gt;" in page
    assert "<old>" not in page


def test_the_forest_plot_shows_each_source_fitted_alone(misled):
    ax = bd.plot(misled, "sources", ax=Figure().subplots())
    alone = PLAIN.fit(SAFE["<old>"], engine="exact").summary(target=0.25)["mean"]
    assert ax.get_yticklabels()[0].get_text() == "<old>"
    assert ax.lines[0].get_xdata()[0] == pytest.approx(alone[misled.mtd_level], abs=1e-4)


def test_the_history_flag_selects_by_a_hierarchy_of_the_files_studies(tmp_path):
    (tmp_path / "old.csv").write_text("study,dose,n,dlts\nA,5,3,0\nB,30,6,1\n")
    flags = {"doses": "10,20", "unit": None, "window": None, "model": None}
    _, plan = _inputs(["1NNN"], Reading(), None, 0.25, history=[tmp_path / "old.csv"], **flags)
    assert list(plan.models[plan.primary].history) == ["A", "B"]


def test_a_trial_in_its_own_history_is_pointed_out():
    analysis = analysed(TOXIC, bd.PowerPrior(PLAIN, {"again": TOXIC}))
    assert "count twice" in check(analysis, "history_reading").message
    assert check(analysis, "history_conflict").status == "pass"


def test_a_mixtures_weight_after_the_data_is_its_own():
    mixture = bd.BLRMMixture([SHARP, PLAIN], [0.8, 0.2])
    borrowing = results_of(analysed(TOXIC, mixture)).borrowing["m"]
    assert borrowing.posterior_weight == pytest.approx(mixture.posterior_weights(TOXIC)[0])


def test_a_design_that_borrows_meets_wrong_history_and_its_plain_self():
    design = bd.EWOC(bd.PowerPrior(PLAIN, SAFE), doses=DOSES, max_patients=9)
    right, worse, better = map(logit, history_scenarios({"d": design}).values())
    assert worse - right == pytest.approx(np.log(4), abs=0.02)
    assert better - right == pytest.approx(-np.log(4), abs=0.02)
    plain = bd.EWOC(PLAIN, doses=DOSES, max_patients=9)
    assert unborrowed({"d": design}) == {"d, no borrowing": plain}
    assert not unborrowed({"d": design, "plain": plain})
    assert not history_scenarios({"plain": plain})


def test_the_mixture_that_a_protocol_prints_can_be_pasted_into_a_plan():
    head = {"target": 0.25, "doses": DOSES}
    table = model_table(bd.HierarchicalBLRM(20, (-1, 0), (2, 1), history=SAFE))
    plan = bd.Plan(head | {"models": {"m": table}})
    (section,) = planned_borrowing(resolve(parts_of(plan)), {})
    code = next(b.text for b in section.blocks if isinstance(b, Paragraph) and b.style == "code")
    assert bd.Plan(head | tomllib.loads(code)).models["frozen"] == plan.models["m"].as_mixture(
        TOXIC
    )
