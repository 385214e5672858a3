"""Guards on a design's own rule. The data are made up."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import outcomes

import bayesdose as bd

DOSES = [10, 20, 30, 40, 80]
OFF = bd.Guards(
    elimination_cutoff=None,
    hold_above_target=False,
    min_evaluable=None,
    min_follow_up=None,
    no_skipping=False,
)
SURE_IT_IS_SAFE = bd.BLRM(reference_dose=80, prior_mean=(-2.5, 0), prior_sd=(0.2, 0.2))
BOLD = bd.EWOC(
    SURE_IT_IS_SAFE, target=0.25, doses=DOSES, band=(0.16, 0.33), max_increase=1.0, max_patients=12
)


@pytest.mark.parametrize(
    ("guard", "course", "own", "guarded"),
    [
        ({"elimination_cutoff": 0.95}, "1NNN 2TTT", 4, 1),
        ({"hold_above_target": True}, "1NNN 2TNN", 4, 2),
        ({"min_evaluable": 6}, "1NNN", 2, 1),
        ({"min_evaluable": "cohort"}, "1NNU", 2, 1),
        ({"no_skipping": True}, "1NNN 2NNN", 4, 3),
        ({"max_increase": 0.5}, "1NNN 2NNN", 4, 3),
    ],
)
def test_each_guard_holds_in_decisions_and_audits(guard, course, own, guarded):
    design, trial = replace(BOLD, guards=replace(OFF, **guard)), outcomes(course, DOSES)
    assert (
        BOLD.decide(trial).next_level == replace(BOLD, guards=OFF).decide(trial).next_level == own
    )
    decision = design.decide(trial)
    assert decision.next_level == guarded
    assert f"alone would give dose {DOSES[own - 1]}, but a guard bars it" in decision.reason
    assert not bd.review_doses(design, trial).doses[own - 1].allowed
    went_on = outcomes(f"{course} {own}NNN", DOSES)
    assert bd.audit(went_on, design)["departure"].iloc[-1] in ("higher", "eliminated")


def test_the_step_limit_counts_from_the_highest_dose_given():
    design = replace(BOLD, max_increase=9.0, guards=replace(OFF, max_increase=0.5))
    assert design.decide(outcomes("1NNN 3NNN 1NNN", DOSES)).next_level == 4


def test_only_the_missing_patients_are_added():
    design = bd.BOIN(0.3, DOSES, guards=True, replace_unevaluable=True)
    short, full = (design.decide(outcomes(text, DOSES)) for text in ("1NNU", "1NNU 1N"))
    assert (short.next_level, short.cohort_size) == (1, 1)
    assert (full.next_level, full.places_left, full.caution) == (2, 0, None)


def test_the_least_follow_up():
    design = bd.TiteCRM(
        SURE_IT_IS_SAFE, target=0.25, doses=DOSES, window=28, guards={"min_follow_up": 0.5}
    )
    for longest, level in ((0.4, 1), (0.5, 2)):
        trial = bd.Trial.from_outcomes("1NNN", DOSES, follow_up=[longest, 0.1, 0])
        assert design.decide(trial).next_level == level


def test_a_guards_elimination_stands_and_can_stop_the_trial():
    design = replace(BOLD, guards=True, max_patients=30)
    diluted = outcomes("1NNN 2TTT 2NNNNNNNNNNNN", DOSES)
    assert (design.decide(diluted).eliminated, design.select_mtd(diluted)) == ((2, 3, 4, 5), 1)
    assert design.decide(outcomes("1TTT", DOSES)).stop_reason == "too_toxic"


def test_guards_hold_in_every_engine():
    design, curve = replace(BOLD, guards=True), [[0, 1, 1, 1, 1]]
    assert bd.operating_characteristics(BOLD, curve)["patients"].values[0, 3] > 0
    for options in ({}, {"trials": 20}, {"trials": 20, "timing": bd.Timing(28, 0.1)}):
        result = bd.operating_characteristics(design, curve, **options)
        np.testing.assert_allclose(result["patients"][0], [9, 3, 0, 0, 0])
        np.testing.assert_allclose(result["selected"][0], [1, 0, 0, 0, 0])


@pytest.mark.parametrize("design", [bd.BOIN(0.3, 4, max_patients=15), bd.ThreePlusThree(0.3, 4)])
def test_the_defaults_change_nothing_in_a_design_that_keeps_them(design):
    plain, guarded = (
        bd.operating_characteristics(d) for d in (design, replace(design, guards=True))
    )
    np.testing.assert_allclose(guarded["selected"], plain["selected"])
    np.testing.assert_allclose(guarded["patients"], plain["patients"])


def test_guards_survive_a_plan_and_another_process():
    table = {"type": "crm", "guards": {"elimination_cutoff": "none", "min_evaluable": 6}}
    plan = bd.Plan({"target": 0.3, "doses": DOSES, "design": table})
    assert plan.design.guards == bd.Guards(elimination_cutoff=None, min_evaluable=6)
    assert bd.Plan(plan.to_dict()).design == plan.design
    assert pickle.loads(pickle.dumps(plan.design)).decide(outcomes("1NNN", DOSES)).next_level == 1


@pytest.mark.parametrize(
    ("kind", "guards", "message"),
    [
        (bd.BOIN, {"max_increase": 1.0}, "needs dose amounts"),
        (bd.BOIN, {"min_evaluable": "all"}, "min_evaluable"),
        (bd.BOIN, {"hold": True}, "unknown key 'hold'"),
        (bd.ThreePlusThree, {"min_evaluable": 6}, "can take no others"),
    ],
)
def test_bad_guards_are_refused(kind, guards, message):
    with pytest.raises(bd.InputError, match=message):
        kind(0.3, 4, guards=guards)


def test_a_new_plan_has_guards_and_its_protocol_states_them(run, tmp_path):
    run("init", tmp_path / "plan.toml")
    assert bd.read_plan(tmp_path / "plan.toml").design.guards == bd.Guards()
    (tmp_path / "tight.toml").write_text(
        'target = 0.25\ndoses = [10, 20, 40]\n[design]\ntype = "crm"\nmax_patients = 9\n'
        "stop_cutoff = 0.5\nguards = true\n"
    )
    run("protocol", "--plan", tmp_path / "tight.toml", "--out", tmp_path / "protocol")
    page = (tmp_path / "protocol" / "protocol.html").read_text()
    assert page.index("One DLT in the first cohort") < page.index("These guards outrank")
    assert "How often an alert is raised" in page
    record = json.loads(run("simulate", "--plan", tmp_path / "tight.toml", "--json").out)
    assert record["alert_rates"]["crm"]["decisions"]["any"] == 0


def test_a_tie_falls_to_the_side_that_the_guards_allow():
    design = bd.CombinationBOIN(0.3, ([10, 30], [1, 2, 3]), guards={"max_increase": 1.0})
    decision = design.decide(bd.CombinationTrial.from_outcomes("1.1NNN", design.doses))
    assert decision.probabilities == {(1, 2): 1.0}
    assert "a guard bars it" in decision.reason


def test_a_stricter_elimination_is_credited_to_the_guard():
    design = bd.BOIN(0.3, DOSES, guards={"elimination_cutoff": 0.9})
    decision = design.decide(outcomes("1TTN", DOSES))
    assert decision.stop_reason == "too_toxic"
    assert "exceeds 90%" in decision.reason
    with pytest.raises(bd.InputError, match="before it could escalate"):
        replace(design, stop_at=6, guards={"min_evaluable": 9})
