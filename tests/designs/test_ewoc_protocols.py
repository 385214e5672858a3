"""EWOC as BLRM protocols write it. All doses, priors and outcomes are made up."""

import json
import subprocess
import sys
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import tomli_w
from helpers import MODELS, ROOT, outcomes, random_outcomes
from scipy import special, stats

import bayesdose as bd
from bayesdose.plan._designs import design_table
from bayesdose.report.pages._review import hypothetical_blocks
from bayesdose.rules._words import words_of

PLAN = ROOT / "models/made-up-blrm.toml"
DESIGN = bd.read_plan(PLAN).design
SAFE = bd.BLRM(100, (-3, 0), (1, 0.3))
FINE = [10, 12, 15, 20, 30, 40]
SO_FAR = "1N 2N 4NNN 6NTN"


def ewoc(doses=FINE, **settings):
    return bd.EWOC(SAFE, doses=doses, **settings)


def test_an_allowed_doubling_skips_levels_and_passes_the_audit():
    trial = outcomes("1NNN 4NNN 6NNN")
    assert bd.audit(trial, ewoc(max_increase=1.0))["departure"].isna().all()
    assert list(bd.audit(trial, ewoc(max_increase=0.99))["departure"][1:]) == ["higher"] * 2
    assert list(bd.audit(trial, ewoc())["departure"][1:]) == ["higher"] * 2


def test_the_audit_accepts_an_allowed_dose_above_the_recommended_one():
    design = replace(DESIGN, band=(0.01, 0.33), declare_mtd=None)
    last = bd.audit(outcomes("1N 2N 4NNN 4NNN 4NNT 6NNN"), design).iloc[-1]
    assert last["recommended"] < 6
    assert "higher but also allowed" in last["reason"]


def test_a_step_beyond_a_doubling_is_taken_only_with_a_caution():
    design = ewoc([1, 5, 25])
    decision = design.decide(outcomes("1NNN"))
    assert decision.next_level == 2
    assert "increase of 400%" in decision.caution
    assert "increase of 400%" in words_of(design).protocol_cautions()[0]
    assert ewoc([1, 2, 4]).decide(outcomes("1NNN")).caution is None


def test_no_higher_dose_within_the_limit_is_said():
    design = ewoc([1, 5, 25], max_increase=1.0)
    decision = design.decide(outcomes("1NNN"))
    assert decision.action == "stay"
    assert "No higher dose lies within the limit of 100%" in decision.reason
    assert "Only max_increase holds" in decision.caution
    assert "can be blocked" in words_of(design).protocol_cautions()[0]


def test_a_starting_dose_over_the_bound_is_a_caution():
    design = replace(DESIGN, start=8)
    assert "breaks the overdose bound" in design.decide(outcomes("")).caution
    assert "breaks the overdose bound" in words_of(design).protocol_cautions()[0]
    assert words_of(DESIGN).protocol_cautions() == []


def test_decisions_equal_the_protocol_read_by_hand():
    rng, amounts = np.random.default_rng(3), np.array([5, 10, 15, 20, 30, 40, 60, 80])
    texts = [random_outcomes(rng, 8).replace("U", "N") for _ in range(40)]
    texts += [SO_FAR + " 6NNT" + " 6NNN" * k + " 6NTN" * j for k in range(3) for j in range(4)]
    endings, earlier = set(), {}
    prefixes = (" ".join(t.split()[: k + 1]) for t in texts for k in range(len(t.split())))
    for text in dict.fromkeys(prefixes):
        trial = outcomes(text, list(amounts))
        review = bd.review_doses(DESIGN, trial)
        here, dlts, decision = trial.records[-1].level - 1, trial.dlts.sum(), review.decision
        limit = 1.5 if amounts[here] >= 40 or (dlts >= 2 and here > 0) else 2
        over, inside = np.array([(dose.p_over, dose.p_target) for dose in review.doses]).T
        allowed = (over <= 0.25) & (amounts <= limit * amounts[here])
        best = np.where(allowed, inside, -1).argmax()
        enough = trial.patients[here] >= 6 and dlts >= 1
        endings.add(decision.stop_reason)
        before, earlier[text] = earlier.get(text.rpartition(" ")[0]), decision.stop_reason
        if not allowed.any() or before == "too_toxic":
            assert decision.stop_reason == "too_toxic"
        elif best == here and enough and (inside[here] > 0.5 or trial.patients.sum() >= 21):
            assert (decision.stop_reason, decision.mtd_level) == ("mtd_found", here + 1)
        elif before:
            assert decision.stop_reason == before
        else:
            size = 3 if amounts[best] >= 20 or dlts else 1
            assert (decision.next_level, decision.cohort_size) == (best + 1, size)
            assert [dose.allowed for dose in review.doses] == list(allowed)
    assert endings == {None, "too_toxic", "mtd_found"}


def test_clauses_do_not_depend_on_their_order_and_survive_a_plan():
    content = tomllib.loads(PLAN.read_text("utf-8"))
    table = content["design"]
    for rows in (table["max_increase"], table["cohort_rules"], table["declare_mtd"]["any_of"]):
        rows.reverse()
    table["declare_mtd"] = dict(reversed(table["declare_mtd"].items()))
    assert bd.Plan(content).design == DESIGN
    content["design"] = tomllib.loads(tomli_w.dumps(design_table(DESIGN)))
    assert bd.Plan(content).design == DESIGN


def test_a_trial_that_ends_without_a_declared_mtd_says_so():
    design = ewoc(max_patients=6, declare_mtd={"dlts": 1})
    decision = design.decide(outcomes("1NNN 2NNN"))
    assert (decision.stop_reason, decision.mtd_level) == ("max_patients", 2)
    assert "not as a declared MTD" in decision.caution


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_increase": 50}, "for 50% write 0.5"),
        ({"max_increase": 0}, "above 0"),
        ({"max_increase": 1, "doses": list("abc")}, "BLRM needs positive"),
        ({"max_increase": [{"dlts": 1, "increase": 1}]}, "no row applies at the lowest"),
        ({"max_increase": [{"increase": 0.5}, {"dlts": 1, "increase": 1}]}, "row 2 would never"),
        ({"cohort_rules": [{"from_dose": 99, "size": 3}]}, "above the highest dose"),
        ({"cohort_rules": [{"dlts": 1}]}, "row 1: needs a key 'size'"),
        ({"declare_mtd": {"any_of": [{"on_target": 0.5}]}}, "needs a band"),
        ({"declare_mtd": {"patient": 6}}, "unknown key 'patient'"),
        ({"declare_mtd": {}}, "needs a condition"),
    ],
)
def test_a_clause_that_cannot_have_been_meant_is_refused(settings, message):
    with pytest.raises(bd.InputError, match=message):
        ewoc(**settings)


def test_the_review_equals_weighted_draws_from_the_prior():
    review = bd.review_doses(DESIGN, outcomes(SO_FAR), assess=[50, 40]).to_frame()
    amounts = np.array([5, 10, 15, 20, 30, 40, 50, 60, 80])
    normal = stats.norm.ppf(stats.qmc.Sobol(2, seed=1).random(2**16))
    alpha, beta = (normal * [1.5, 0.7] + [-1.1, 0]).T[..., None]
    p = special.expit(alpha + np.exp(beta) * np.log(amounts / 60))
    weight = (1 - p[:, 0]) * (1 - p[:, 1]) * (1 - p[:, 3]) ** 3 * p[:, 5] * (1 - p[:, 5]) ** 2
    expected = {
        "mean": p,
        "p_under": p < 0.16,
        "p_target": (p > 0.16) & (p < 0.33),
        "p_over": p > 0.33,
        "p_no_dlt": (1 - p) ** 3,
        "p_one_dlt": 3 * p * (1 - p) ** 2,
        "p_more_dlts": p**3 + 3 * p**2 * (1 - p),
    }
    for name, values in expected.items():
        assert list(review[name]) == pytest.approx(weight @ values / weight.sum(), abs=2e-3), name
    assert review.loc["50 mg", "why_not"] == "overdose risk"


@pytest.mark.parametrize("name", ["power", "ordered_logit"])
def test_a_model_of_levels_cannot_assess_another_dose(name):
    design = bd.EWOC(MODELS[name], doses=[10, 20, 40, 80])
    with pytest.raises(bd.InputError, match="no DLT rate between the planned doses"):
        bd.review_doses(design, outcomes("1NNN"), assess=[100])


def test_a_chance_within_numerical_error_of_the_bound_is_pointed_out():
    review = bd.review_doses(DESIGN, outcomes(SO_FAR))
    assert review.warnings == ()
    close = replace(DESIGN, overdose_cutoff=review.doses[5].p_over + 1e-4)
    assert "40 mg" in bd.review_doses(close, outcomes(SO_FAR)).warnings[0]
    assert len(bd.plot(review).patches) == len(bd.plot(review, "next_cohort").patches) == 24


def test_hypothetical_outcomes_follow_the_dlt_free_path():
    rows = [row[:4] for row in hypothetical_blocks(DESIGN)[1].rows]
    assert ["5 mg", "0/1", "Escalate to 10 mg", "1"] in rows
    assert ["20 mg", "0/3", "Escalate to 40 mg", "3"] in rows
    assert hypothetical_blocks(bd.BOIN()) == []


def test_next_saves_the_meetings_report_without_loading_pymc(tmp_path):
    code = (
        "import atexit, sys; from bayesdose.cli._main import main; "
        "atexit.register(lambda: print('pymc' in sys.modules, file=sys.stderr)); main(sys.argv[1:])"
    )
    arguments = [
        "next",
        SO_FAR,
        "--plan",
        PLAN,
        "--assess",
        "50",
        "--json",
        "--out",
        tmp_path / "m",
    ]
    ran = subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True
    )
    assert ran.stderr.split()[-1] == "False"
    assert json.loads(ran.stdout)["review"]["doses"][6]["label"] == "50 mg"
    assert "Risk by dose" in (tmp_path / "m/report.html").read_text("utf-8")


def test_max_increase_is_a_flag(run):
    flags = ["--design", "ewoc", "--target", "0.3", "--doses", "10,15,20,40,80,160", "--json"]
    assert run("next", "1NNNNNN", *flags, "--max-increase", "1").json["next_level"] == 3
    assert run("next", "1NNNNNN", *flags).json["next_level"] == 2
