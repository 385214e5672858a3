import pytest

import bayesdose as bd
from bayesdose.trial._combination import inner_trial, outer_trial
from bayesdose.trial._grid import Grid
from bayesdose.trial._matching import on_doses
from bayesdose.trial._trial import doses_of

DOSES = ([25, 50], [1, 2, 3])


def test_counts_and_outcomes_agree():
    lettered = bd.CombinationTrial.from_outcomes("1.1NNN 1.2NTN 2.1TTU", DOSES)
    counted = bd.CombinationTrial.from_counts([[3, 3, 0], [2, 0, 0]], [[0, 1, 0], [2, 0, 0]], DOSES)
    assert lettered.patients.tolist() == counted.patients.tolist() == [[3, 3, 0], [2, 0, 0]]
    assert lettered.dlts.tolist() == counted.dlts.tolist()
    assert counted.to_frame().loc[(1, 2), ["label", "dlts"]].tolist() == ["A 25 + B 2", 1]
    assert doses_of(inner_trial(counted)).outer(4) == (2, 1)


def test_single_agent_and_forbidden_cells_are_not_open():
    grid = Grid.of(([0, 25, 50], ["0 mg", "1 mg", "2 mg"]), forbidden=[(3, 3)])
    assert grid.open.reshape(3, 3).tolist() == [[0, 0, 0], [0, 1, 1], [0, 1, 0]]


def test_a_trial_takes_its_place_on_a_larger_grid():
    trial = bd.CombinationTrial.from_counts([[3, 6]], [[0, 2]], ([50], [1, 3]), forbidden=[(1, 2)])
    placed = outer_trial(on_doses(inner_trial(trial), Grid.of(DOSES), "the plan"))
    assert (placed.patients.tolist(), placed.forbidden) == ([[0, 0, 0], [3, 0, 6]], ((2, 3),))
    bare = inner_trial(bd.CombinationTrial.from_outcomes("1.1N 2.1T"))
    assert on_doses(bare, Grid.of(DOSES), "the plan").dlts.tolist() == [0, 0, 0, 1, 0, 0]
    with pytest.raises(bd.InputError, match="Drug A: .*dose '50' is not in the plan"):
        on_doses(inner_trial(trial), Grid.of(([10, 20], [1, 3])), "the plan")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[3, 3], [3]], [[0, 0], [0]]), "2 rows of 2 values"),
        (([[3]], [[4]]), r"\(1, 1\) has more DLTs"),
        (([[0] * 11] * 10, [[0] * 11] * 10), "110 combinations; the limit is 100"),
        (([[3]], [[0]], ([0], [5])), "Every combination is forbidden"),
    ],
)
def test_impossible_tables_are_refused(arguments, message):
    with pytest.raises(bd.InputError, match=message):
        bd.CombinationTrial.from_counts(*arguments)
