"""Large studies run, or are refused before the work."""

import pytest

import bayesdose as bd
from bayesdose.rules._rule import rule_of


@pytest.mark.parametrize(
    ("command", "limit"),
    [
        ("simulate --max-patients 10000", "100,000,000 simulated cohorts"),
        ("calibrate --max-patients 10000", "100,000,000 simulated cohorts"),
        ("sample-size --wanted 0.6 --up-to 10000", "the limit is 250"),
        ("simulate --trials 1000000000 --random 1000", "limit of 1,000,000"),
    ],
)
def test_a_study_that_would_not_finish_is_refused(run, command, limit):
    ran = run(*command.split(), "--target", 0.3)
    assert (ran.code, limit in ran.err) == (2, True)


def test_long_trials_count_for_more_in_calendar_time():
    with pytest.raises(bd.InputError, match="each counts 20 times"):
        bd.operating_characteristics(bd.BOIN(max_patients=2_000), timing=bd.Timing(3, 5))


def test_a_sample_size_that_is_never_reached_is_no_bar():
    result = bd.operating_characteristics(bd.BOIN(max_patients=10_000, stop_at=9))
    assert result["sample_size"].max() < 45


def test_a_long_trial_builds_few_decision_tables():
    design = bd.BOIN(max_patients=1_500)
    result = bd.operating_characteristics(design, [0.01, 0.02, 0.3, 0.6, 0.7], trials=2)
    assert result["sample_size"].item() == 1_500
    assert len(rule_of(design)._tables) <= 8
