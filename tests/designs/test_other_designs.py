from dataclasses import replace

import numpy as np
import pytest
from helpers import AMOUNTS, MODELS, counts, designs, outcomes, random_outcomes

import bayesdose as bd


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1NNN", {}, (2, None)),
        ("1NTN", {}, (1, None)),
        ("1NTN 1NNN", {}, (2, None)),
        ("1NNN 2TTN", {}, (1, None)),
        ("1NNN 2TTN 1NTN", {}, (None, 1)),
        ("1NNN 2TTN 1NTT", {}, (None, None)),
        ("1NNN 2TTN", {"deescalate": False}, (None, 1)),
        ("1NNN 2TNN 2TNN", {"accept_two_of_six": True}, (None, 2)),
        ("1NNN 2TNN 2NNNT", {}, (None, 2)),
        ("1NNN 2NNN 3NNN", {}, (3, None)),
        ("1NNN 2NNN 3NNN 3NNT", {}, (None, 3)),
        ("1NNN 2NNN 3NNN 3NNT", {"select_top": False}, (None, None)),
        ("1NNN 2TTN 1NNN", {"expand": True}, (1, None)),
        ("1NNN 2TTN 1NNN 1TTTTTTNNN", {"expand": True}, (None, 1)),
    ],
)
def test_three_plus_three_follows_the_textbook(text, options, expected):
    decision = bd.ThreePlusThree(doses=3, **options).decide(outcomes(text))
    assert (decision.next_level, decision.mtd_level) == expected


def test_three_plus_three_selection_equals_the_formula_of_lin_and_shih():
    p = np.array([0.1, 0.25, 0.4])
    passes = (1 - p) ** 3 + 3 * p * (1 - p) ** 5
    found = bd.operating_characteristics(bd.ThreePlusThree(doses=3, deescalate=False), p)
    assert found["selected"][0].values == pytest.approx(
        passes.cumprod() * (1 - np.r_[passes[1:], 0])
    )


@pytest.mark.parametrize(
    ("letters", "pending", "action"),
    [
        ("NN", 0, "stay"),
        ("NNN", 0, "escalate"),
        ("NNN", 1, "stay"),
        ("TNNNN", 0, "stay"),
        ("NNNNNN", 1, "escalate"),
        ("NNNNNN", 2, "suspend"),
        ("TNNNNN", 1, "suspend"),
        ("TNNNNN", 0, "escalate"),
        ("TTNNNNN", 0, "stop"),
        ("TTN", 1, "deescalate"),
    ],
)
def test_rolling_six_follows_its_published_rules(letters, pending, action):
    shares = [1] * (3 + len(letters) - pending) + [0.5] * pending
    assert bd.RollingSix().decide(outcomes(f"1NNN 2{letters}", follow_up=shares)).action == action


def test_the_biased_coin_gives_its_chances_and_a_seeded_draw():
    design, trial = bd.BiasedCoin(0.25), outcomes("1N")
    assert design.decide(trial).probabilities == pytest.approx({1: 2 / 3, 2: 1 / 3})
    levels = [design.decide(trial, seed=seed).next_level for seed in range(600)]
    assert levels.count(2) / 600 == pytest.approx(1 / 3, abs=0.06)
    assert design.decide(trial, seed=7) == design.decide(trial, seed=7)
    assert design.decide(outcomes("1N 2T")).probabilities == {1: 1}
    assert bd.BiasedCoin(0.75).decide(outcomes("2T")).probabilities == pytest.approx(
        {1: 1 / 3, 2: 2 / 3}
    )


def test_the_crm_skips_no_dose_upwards_and_obeys_its_coherence_rule():
    low = bd.CRM(bd.PowerModel([0.01, 0.02, 0.03, 0.05], 0.3), 0.25)
    assert (
        low.decide(outcomes("1NNN")).details["closest_level"],
        low.decide(outcomes("1NNN")).next_level,
    ) == (4, 2)
    for text, expected in (("1NNT", (1, 1, 2)), ("1NNN 1NNT", (2, 1, 2)), ("1TTN 1NNN", (1, 2, 2))):
        levels = [
            replace(low, coherence=rule).decide(outcomes(text)).next_level
            for rule in ("dose", "cohort", None)
        ]
        assert tuple(levels) == expected
    steep = bd.CRM(MODELS["power"], 0.25, stop_cutoff=None)
    assert steep.decide(outcomes("4TTT")).next_level == 1
    assert replace(steep, skip_down=False).decide(outcomes("4TTT")).next_level == 3


def test_ewoc_gives_the_highest_dose_within_the_feasibility_bound():
    rng, model = np.random.default_rng(1), MODELS["blrm"]
    design = bd.EWOC(model, 0.3, max_patients=100, doses=AMOUNTS)
    for _ in range(25):
        cohorts, stopped = random_outcomes(rng).replace("U", "N").replace("TT", "NT").split(), False
        for count in range(1, len(cohorts) + 1):
            trial = outcomes(" ".join(cohorts[:count]), AMOUNTS)
            risk = model.fit(trial, "exact").summary(0.3)["p_over_target"]
            allowed = risk.index[(risk <= 0.25) & (risk.index <= trial.records[-1].level + 1)]
            stopped |= allowed.empty
            assert design.decide(trial).next_level == (None if stopped else max(allowed))


def test_ewoc_does_not_stop_without_data_and_blames_a_prior_that_stops_it():
    design = bd.EWOC(bd.PowerModel([0.15, 0.2, 0.3]), 0.25)
    assert design.decide(outcomes("1UUU")).next_level == 1
    assert "it is the prior" in design.decide(outcomes("1N")).reason


def test_theorem_3_1_stopping_implies_the_stated_chance_of_being_on_target():
    rng, stops = np.random.default_rng(2), 0
    for _ in range(300):
        # The theorem's proof needs max(K) ≥ max(N_D, M_E); Condition 3.1 and L(β > 0) give that.
        k, other, stay = rng.uniform(1.5, 2, 2), rng.uniform(0.1, 0.3, 2), rng.uniform(0.9, 1, 2)
        penalties = bd.Penalties(*k, stay[0], other[0], stay[1], other[1])
        design = bd.Penalty(
            0.25, 3, max_patients=999, stop_penalties=penalties, confidence=rng.uniform(0.4, 0.8)
        )
        patients = rng.integers(1, 40, 3)
        decision = design.decide(counts(patients, rng.binomial(patients, [0.1, 0.27, 0.5])))
        if decision.stop_reason == "mtd_found":
            stops += 1
            own = decision.overruled_level or decision.mtd_level
            assert decision.details["p_on_target"][own - 1] >= design.confidence
    assert 30 < stops < 290


def test_expected_penalties_are_equation_2_and_stand_in_the_reason():
    trial = outcomes("1NNN 2NTN", 5)
    low, on, high = (
        bd.OrderedLogit()
        .fit(trial, "exact")
        .summary(0.25, band=(0.15, 0.4))
        .loc[2, ["p_underdose", "p_on_target", "p_overdose"]]
    )
    decision = bd.Penalty(move_penalties=bd.Penalties(1, 2, 3, 4, 5, 6)).decide(trial)
    expected = {
        "escalate": 2 * on + 4 * high,
        "stay": 3 * high + 5 * low,
        "deescalate": on + 6 * low,
    }
    assert decision.details["expected_penalties"] == pytest.approx(expected)
    assert f"{expected['stay']:.3f} to stay" in decision.reason
    assert bd.Penalties.from_beta(0.9).xi(0.7) == pytest.approx(1 / 0.3 + 0.9 * (1 - 0.6) / 0.3)


@pytest.mark.parametrize("parent", ["boin", "crm"])
def test_with_nobody_pending_a_tite_design_equals_its_parent(parent):
    rng, all_designs = np.random.default_rng(3), designs(18)
    timed, plain = all_designs[f"tite_{parent}"], all_designs[parent]
    for _ in range(60):
        trial = outcomes(random_outcomes(rng), 4)
        assert timed.decide(trial) == plain.decide(trial)


def timed_trial(n, y, pending, stft):
    shares = [1] * (n - pending) + [stft / max(pending, 1)] * pending
    return outcomes(f"2{'T' * y}{'N' * (n - y)}", 3, follow_up=shares)


@pytest.mark.parametrize(
    ("n", "y", "pending", "stft", "action"),
    [
        (9, 1, 3, 0.76, "stay"),
        (9, 1, 3, 0.78, "escalate"),
        (9, 2, 2, 1.58, "deescalate"),
        (9, 2, 2, 1.60, "stay"),
        (15, 3, 3, 1.15, "deescalate"),
        (3, 0, 2, 1.9, "suspend"),
        (3, 1, 2, 1.9, "deescalate"),
        (6, 0, 3, 0.0, "escalate"),
    ],
)
def test_tite_boin_turns_at_the_published_thresholds(n, y, pending, stft, action):
    assert bd.TiteBOIN(0.2, 3).decide(timed_trial(n, y, pending, stft)).action == action


@pytest.mark.parametrize("method", ["imputation", "ess"])
def test_the_tite_table_is_the_rule(method):
    design, rng = bd.TiteBOIN(0.3, 3, max_patients=11, method=method), np.random.default_rng(4)
    low, high = design.boundaries
    for (n, y, pending), row in design.decision_table().loc[:10].iterrows():
        stft = pending * rng.random()
        action, expected = design.decide(timed_trial(n, y, pending, stft)).action, row["decision"]
        if " or " in expected:
            expected = (
                "escalate"
                if stft >= row["escalate_stft"]
                else "deescalate"
                if stft <= row["deescalate_stft"]
                else "stay"
            )
        assert action == expected.replace("eliminate", "deescalate")
        if method == "ess" and action != "suspend":
            rate = y / (n - pending + stft)
            assert action == (
                "escalate" if rate <= low else "deescalate" if rate > high else "stay"
            )


def test_a_tite_design_waits_for_the_last_outcomes_before_selecting():
    trial = outcomes("1NNN 2NNN", follow_up=[1] * 5 + [0.5])
    for design in (bd.TiteBOIN(max_patients=6), bd.TiteCRM(MODELS["power"], max_patients=6)):
        decision = design.decide(trial)
        assert (decision.action, decision.mtd_level) == ("suspend", None)
