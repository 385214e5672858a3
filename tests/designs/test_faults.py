"""Kinds of fault that other dose-finding software has had, each tried on every design."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from helpers import counts, designs, outcomes, random_outcomes

import bayesdose as bd
from bayesdose.rules._extras import eliminates
from bayesdose.rules._rule import rule_of
from bayesdose.rules._words import words_of

DESIGNS = designs(12)
every_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
ELIMINATING = {name: design for name, design in DESIGNS.items() if eliminates(design)}


@pytest.mark.parametrize("design", ELIMINATING.values(), ids=ELIMINATING)
def test_an_eliminated_dose_is_never_given_again(design):
    design = (
        replace(design, max_patients=30, stop_at=None)
        if words_of(design).title != "Own decision table"
        else design
    )
    for text in ("2TTT 1NNN", "1NNN 2TTT 2NNNNN"):  # the second dilutes the DLTs, against the rules
        decision = design.decide(outcomes(text))
        assert decision.next_level in (1, None)
        assert decision.eliminated == (2, 3, 4)
        assert design.select_mtd(outcomes(text)) in (1, None)


def test_boin_stays_at_level_one_below_an_eliminated_dose():
    assert bd.BOIN(0.25).decide(outcomes("2TTT 1NNN")).next_level == 1


@every_design
def test_a_safety_stop_gives_no_dose_whatever_other_rule_also_applies(design):
    if not isinstance(design, bd.TableDesign):
        design = replace(design, max_patients=3, stop_at=3)
    decision = design.decide(outcomes("1TTT"))
    assert (decision.action, decision.stop_reason) == ("stop", "too_toxic")
    assert decision.next_level is decision.mtd_level is design.select_mtd(outcomes("1TTT")) is None


@every_design
def test_no_patients_yet_means_the_starting_dose_and_no_mtd(design):
    assert design.decide(outcomes("")).next_level == design.start
    assert design.select_mtd(outcomes("")) is None


@every_design
def test_a_dose_with_only_unevaluable_patients_is_not_passed(design):
    decision = design.decide(outcomes("1NNN 2UU"))
    assert decision.next_level <= 2


@every_design
def test_any_trial_gets_a_safe_decision_with_a_reason(design):
    rng = np.random.default_rng(1)
    for _ in range(40):
        trial = outcomes(random_outcomes(rng), 4)
        decision, mtd = design.decide(trial), design.select_mtd(trial)
        assert decision.reason.endswith(".")
        assert (decision.next_level is None) == (decision.action == "stop")
        assert decision.next_level not in decision.eliminated
        here, following = trial.records[-1].level, decision.next_level or 1
        if getattr(design, "max_increase", None):
            assert design.doses[following - 1] <= 2 * design.doses[here - 1]
        else:
            assert following <= here + 1 or design.expand
        assert decision.next_level is None or decision.cohort_size >= 1
        assert mtd is None or (trial.patients[mtd - 1] > 0 and mtd not in decision.eliminated)


@every_design
def test_the_order_within_a_cohort_changes_nothing(design):
    assert design.decide(outcomes("1NNN 2TNN")) == design.decide(outcomes("1NNN 2NNT"))


@every_design
def test_rates_of_exactly_zero_and_one_are_ordinary(design):
    curves = [[0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 1, 1]]
    for trials in (None, 50):
        found = bd.operating_characteristics(design, curves, trials)
        assert (found["selected"].sum("level") + found["no_mtd"]).values == pytest.approx([1] * 3)
        assert found["dlts"][0].sum() == 0
        assert found["dlts"][1].values == pytest.approx(found["patients"][1].values)
        assert found["no_mtd"][1] == pytest.approx(1)


@every_design
def test_pending_patients_never_count_silently_as_free_of_dlt(design):
    trial = outcomes("1NNN", follow_up=[0.1, 0.1, 0.1])
    decision = design.decide(trial)
    if not rule_of(design).uses_pending:
        assert decision.action == "suspend"
        assert "must wait" in decision.reason
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mtd = design.select_mtd(trial)
    assert isinstance(design, bd.TiteCRM) or (
        mtd is None and "provisional" in str(caught[0].message)
    )


def test_eliminated_doses_stay_out_of_the_isotonic_fit():
    # Pooled with level 3's 0 of 30, level 2 would look safe and level 1 would be dragged down too.
    assert bd.BOIN(0.3, 3).select_mtd(counts([6, 3, 30], [1, 3, 0])) == 1


def test_the_last_cohort_is_checked_for_elimination():
    decision = bd.BOIN(0.3, 3, 3, 6).decide(outcomes("1NNN 2TTT"))
    assert (decision.stop_reason, decision.mtd_level, decision.eliminated) == (
        "max_patients",
        1,
        (2, 3),
    )


def test_counts_alone_say_which_current_dose_was_assumed():
    design, trial = bd.BOIN(0.3, 3), counts([6, 3, 0], [2, 0, 0])
    assert "was assumed" in design.decide(trial).reason
    assert design.decide(trial, current=1).next_level == 1


def test_named_doses_are_matched_by_name_not_position():
    design = bd.BOIN(0.3, [10, 20, 40, 80])
    assert design.select_mtd(counts([3, 6], [0, 2], [10, 40], unit="mg")) == 3
    with pytest.raises(bd.InputError, match="'30' is not in the design"):
        design.decide(counts([3, 6], [0, 2], [10, 30]))


@pytest.mark.parametrize("text", ["1N", "1NNN 2NN", "1NNN 2NUU"])
def test_escalating_on_a_short_cohort_is_pointed_out(text):
    for design in (bd.BOIN(0.3, 4), bd.CRM(bd.PowerModel.calibrated(0.3, 4), 0.3)):
        decision = design.decide(outcomes(text))
        assert decision.action == "escalate"
        assert "a cohort holds 3" in decision.caution


@every_design
def test_a_cohort_of_the_size_asked_for_is_never_called_short(design):
    rng = np.random.default_rng(5)
    for _ in range(10):
        text = ""
        while (step := design.decide(outcomes(text))).next_level:
            assert "planned" not in (step.caution or "")
            marks = rng.choice(["N", "T"], step.cohort_size, p=[0.85, 0.15])
            text += f" {step.next_level}{''.join(marks)}"
