import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import counts, outcomes
from scipy import stats

import bayesdose as bd
from bayesdose.trial._trial import course_of
from bayesdose.trial._views import as_of

STEP = {"escalate": 1, "stay": 0, "deescalate": -1}
PAIRS = [(n, y) for n in range(1, 13) for y in range(n + 1)]


def step(design, n, y):
    """The move from the middle of three doses."""
    return STEP[design.decide(counts([0, n, 0], [0, y, 0])).action]


def best(scores):
    """The step for the best of (escalate, stay, de-escalate), with ties staying."""
    return 0 if scores[1] >= max(scores) - 1e-9 else 1 - int(np.argmax(scores))


def test_the_example_trial_of_yuan_2016_is_followed_to_its_mtd():
    design, trial = bd.BOIN(0.3, 5, 3, 30, titration=True), bd.example_trial("yuan2016")
    assert bd.audit(trial, design)["departure"].isna().all()
    sizes = [
        design.decide(as_of(trial, course_of(trial).decision_points()[k])).cohort_size
        for k in range(len(trial.cohorts))
    ]
    assert sizes == [len(cohort) for cohort in trial.cohorts]
    decision = design.decide(trial)
    assert (decision.action, decision.mtd_level) == ("stop", 4)
    row = bd.BetaBinomial().fit(trial, "exact").summary().loc[4]
    assert (trial.dlts[3], trial.patients[3]) == (5, 17)
    assert [round(row[f"clopper_pearson_{end}"], 2) for end in ("lower", "upper")] == [0.10, 0.56]


@pytest.mark.parametrize("variant", ["local", "global"])
def test_boin_is_long_memory_coherent(variant):
    for target in np.random.default_rng(1).uniform(0.1, 0.5, 25):
        table = bd.BOIN(target, max_patients=60, variant=variant).decision_table().astype(float)
        assert not (table["escalate"] / table.index > target).any()
        assert not (table["deescalate"] / table.index < target).any()


@pytest.mark.parametrize("costs", [None, (3, 1, 1), (1, 2, 1)])
def test_boin_takes_the_least_costly_move_under_any_priors(costs):
    priors = [(1, 1, 1), (0.15, 0.6, 0.25), (1, 1, 1)]
    design = bd.BOIN(
        0.3,
        3,
        phi1=0.2,
        phi2=0.45,
        hypothesis_priors=priors,
        error_weights=costs,
        elimination_cutoff=None,
    )
    for n, y in PAIRS:
        support = np.array(priors[1]) * stats.binom.pmf(y, n, [0.2, 0.3, 0.45])
        assert step(design, n, y) == best(-np.array(costs or 1) * (1 - support / support.sum()))


def test_a_negative_escalation_boundary_is_not_clipped_to_zero():
    design = bd.BOIN(0.3, 3, hypothesis_priors=(0.1, 0.8, 0.1))
    assert step(design, 3, 0) == 0
    assert design.boundaries is None
    assert design.decision_table().loc[3, "escalate"] is pd.NA


def test_the_global_design_is_mtpi_and_a_tie_stays():
    ours = bd.BOIN(0.25, 3, variant="global")
    assert ours.decision_table().equals(bd.MTPI(0.25, 3, phi1=0.15, phi2=0.35).decision_table())
    assert step(ours, 2, 1) == 0


def test_keyboard_moves_towards_the_strongest_key():
    design, edges = (
        bd.Keyboard(0.3, 3, elimination_cutoff=None),
        np.r_[0, np.arange(0.05, 1, 0.1), 1],
    )
    for n, y in PAIRS:
        masses = np.diff(stats.beta.cdf(edges, y + 1, n - y + 1)) / np.diff(edges)
        assert step(design, n, y) == best([masses[:3].max(), masses[3], masses[4:].max()])


def test_boundaries_given_directly_and_ccd_follow_their_inequalities():
    direct = bd.BOIN(0.3, 3, lambda_e=0.25, lambda_d=0.5, elimination_cutoff=None)
    ccd = bd.CCD(0.35, 3, delta=0.15, elimination_cutoff=None)
    for n, y in PAIRS:
        assert step(direct, n, y) == (4 * y <= n) - (2 * y > n)
        assert step(ccd, n, y) == (5 * y <= n) - (2 * y >= n)


@pytest.mark.parametrize("kind", [bd.BOIN, bd.MTPI, bd.Keyboard, bd.CCD])
def test_the_printed_table_is_the_rule(kind):
    design = kind(0.3, 3)
    table = design.decision_table().astype(float)
    for n, y in PAIRS:
        row, decision = table.loc[n], design.decide(counts([0, n, 0], [0, y, 0]))
        assert STEP[decision.action] == int(y <= row["escalate"]) - int(y >= row["deescalate"])
        assert bool(decision.eliminated) == (y >= row["eliminate"])


def test_a_trial_far_larger_than_planned_still_gets_the_right_move():
    for kind, (y, move) in itertools.product(
        [bd.BOIN, bd.Keyboard], [(90, 1), (2700, 0), (8000, -1)]
    ):
        assert step(kind(0.3, 3, max_patients=10_000), 9000, y) == move


def test_cohort_sizes_follow_their_list_and_the_last_is_cut_to_fit():
    design, sizes, text = bd.BOIN(0.3, 2, [1, 2, 4], 13), [], ""
    while (decision := design.decide(outcomes(text))).next_level:
        sizes.append(decision.cohort_size)
        text += f" {decision.next_level}{'N' * sizes[-1]}"
    assert sizes == [1, 2, 4, 4, 2]


def test_unevaluable_patients_count_towards_the_sample_size_unless_replaced():
    trial = outcomes("1NNU")
    assert bd.BOIN(max_patients=3).decide(trial).action == "stop"
    assert bd.BOIN(max_patients=3, replace_unevaluable=True).decide(trial).cohort_size == 1


OWN = {"patients": [3, 6], "escalate": [0, 1], "deescalate": [2, 3], "eliminate": [3, 4]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_patients": 12}, "no row for 9 patients"),
        ({"escalate": [2, 2]}, "3 patients both escalates and de-escalates"),
        ({"deescalate": [3, 2]}, "must not fall"),
        ({"eliminate": [1, 4]}, "eliminates a dose that it does not leave"),
        ({"eliminate": [4, 4]}, "4 in the row for only 3"),
        ({"escalate": [0]}, "1 values for 2 rows"),
    ],
)
def test_an_own_table_is_checked_for_gaps_and_contradictions(change, message):
    with pytest.raises(bd.InputError, match=message):
        bd.TableDesign(**{"max_patients": 9} | OWN | change)


def test_titration_does_not_fill_a_cohort_at_a_dose_that_an_own_table_eliminated():
    columns = {"patients": [1, 2], "escalate": [0, 0], "deescalate": [1, 1], "eliminate": [1, 1]}
    design = bd.TableDesign(max_patients=3, titration=True, **columns)
    assert design.decide(outcomes("1N 2T")).next_level == 1


def test_an_own_table_says_when_it_has_no_row():
    decision = bd.TableDesign(max_patients=9, **OWN).decide(outcomes("2NTTN"))
    assert decision.next_level == 1
    assert "no row for 4" in decision.reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 30}, "for 30% write 0.3"),
        ({"phi1": 0.4}, "phi1 = 0.4"),
        ({"target": 0.8}, "phi2 = 1.12"),
        ({"start": 6}, "from 1 to 5"),
        ({"cohort_size": 0}, "cohort_size = 0"),
        ({"lambda_e": 0.2}, "both lambda_e and lambda_d"),
        ({"hypothesis_priors": [(1, 1, 1)] * 2}, "one a dose"),
    ],
)
def test_bad_settings_name_their_cause(options, message):
    with pytest.raises(bd.InputError, match=message):
        bd.BOIN(**options)
