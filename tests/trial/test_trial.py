import pytest

from bayesdose._errors import InputError
from bayesdose.trial._labels import dose_amounts, dose_labels
from bayesdose.trial._patient import Patient
from bayesdose.trial._trial import Trial


def test_counts_keep_untried_doses_and_have_no_order():
    trial = Trial.from_counts([3, 0, 6], [0, 0, 2], [10, 20, 40], unit="mg")
    assert trial.labels == ("10 mg", "20 mg", "40 mg")
    assert trial.amounts == (10, 20, 40)
    assert (trial.patients.tolist(), trial.dlts.tolist()) == ([3, 0, 6], [0, 0, 2])
    assert not trial.ordered and trial.cohorts is None


def test_levels_are_not_amounts():
    trial = Trial.from_counts([3, 3], [0, 1])
    assert not trial.named and trial.amounts is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([3], [4]), "more DLTs"),
        (([3, 3], [0]), "one of each per dose"),
        (([-1], [0]), "whole number"),
        (([2.5], [0]), "whole number"),
        (([3, 3], [0, 0], [20, 10]), "lowest to highest"),
        (([3, 3], [0, 0], ["a", "a"]), "twice"),
        (([1] * 51, [0] * 51), "50"),
        (([6000, 6000], [0, 0]), "limit is 10,000"),
    ],
)
def test_impossible_counts_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Trial.from_counts(*arguments)


def test_outcomes_keep_order_cohorts_and_unevaluable_patients():
    trial = Trial.from_outcomes("1NNU 3TN 1N", doses=4)
    assert [patient.level for patient in trial.records] == [1, 1, 1, 3, 3, 1]
    assert [len(cohort) for cohort in trial.cohorts] == [3, 2, 1]
    assert trial.to_frame().loc[1].tolist() == ["1", 3, 0, 0, 1]
    assert trial.dlts.tolist() == [0, 0, 1, 0]


def test_only_an_evaluable_patient_without_a_dlt_can_be_pending():
    trial = Trial.from_outcomes("1NNTU", follow_up=[1, 0.5, 0.5, 0.5])
    assert [patient.pending for patient in trial.records] == [False, True, False, False]


def test_follow_up_needs_one_value_a_patient():
    with pytest.raises(InputError, match="1 values for 2 patients"):
        Trial.from_outcomes("1NN", follow_up=[1])


def test_a_patient_must_be_at_one_of_the_doses():
    with pytest.raises(InputError, match="level 3"):
        Trial(("a", "b"), (Patient("1", 3, False),))


def test_counts_cannot_be_changed_in_place():
    with pytest.raises(ValueError, match="read-only"):
        Trial.from_outcomes("1N").patients[0] = 9


def test_only_bare_amounts_take_the_unit():
    assert dose_labels([2.5, "5 mg BD"], "mg") == ("2.5 mg", "5 mg BD")


@pytest.mark.parametrize(
    ("labels", "amounts"),
    [
        (["500 mcg", "2 mg", "1 g"], (0.5, 2, 1000)),
        (["50 µg", "100ug"], (50, 100)),
        (["0", "2.5"], (0, 2.5)),
        (["200mg BD", "400 mg bd"], (200, 400)),
        (["1 x 10^9", "2.5 * 10¹⁰"], (1e9, 2.5e10)),
        (["1 puff", "2 puff"], (1, 2)),
        (["1a", "2a"], None),
        (["DL-1", "DL1"], None),
        (["-1", "1"], None),
        (["100 + 50", "200 + 50"], None),
        (["100 mg QD", "200 mg BID"], None),
        (["1 mg", "2 mg/kg"], None),
        (["20", "10"], None),
    ],
)
def test_labels_give_amounts_only_on_one_increasing_scale(labels, amounts):
    assert dose_amounts(labels) == amounts
