import pytest

import bayesdose as bd
from bayesdose.trial._doses import Ladder
from bayesdose.trial._matching import on_doses
from bayesdose.trial._views import escalation_only, with_stated_responses


def test_letters_give_responses_and_stages():
    trial = bd.Trial.from_outcomes("1NNE 2TBE b1EU 2NNN x2N")
    assert (trial.dlts.tolist(), trial.responses.tolist()) == ([0, 2], [2, 2])
    assert (trial.patients.tolist(), trial.assessed.tolist()) == ([4, 7], [4, 7])
    assert [[p.cohort for p in cohort] for cohort in trial.cohorts] == [[1] * 3, [2] * 3, [3] * 3]
    assert escalation_only(trial).patients.tolist() == [3, 6]


def test_a_string_with_no_response_letter_has_responses_only_for_a_design_that_needs_them():
    trial = bd.Trial.from_outcomes("1NNT 2NU")
    assert not trial.assessed.any()
    assert with_stated_responses(trial).assessed.tolist() == [3, 1]


def test_totals_keep_their_own_denominators_among_a_plans_doses():
    trial = bd.Trial.from_counts([3, 3], [0, 1], [10, 40], responses=[1, 4], assessed=[2, 5])
    placed = on_doses(trial, Ladder.of([5, 10, 20, 40]), "the plan")
    assert (placed.responses.tolist(), placed.assessed.tolist()) == ([0, 1, 0, 4], [0, 2, 0, 5])
    bare = on_doses(bd.Trial.from_counts([3], [0], responses=[1]), Ladder.of(2), "the plan")
    assert bare.assessed.tolist() == [3, 0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"responses": [4, 0]}, "Level 1 has more responses"),
        ({"responses": [1]}, "responses has 1 values for 2 doses"),
        ({"assessed": [3, 3]}, "Give responses too"),
    ],
)
def test_impossible_totals_are_refused(given, message):
    with pytest.raises(bd.InputError, match=message):
        bd.Trial.from_counts([3, 3], [0, 1], **given)
