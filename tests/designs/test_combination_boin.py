"""BOIN for two drugs: its fit, its moves, and their symmetries."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

import bayesdose as bd
from bayesdose.conduct._screened import inner_decision
from bayesdose.designs.boin._isotonic_grid import grid_rates
from bayesdose.trial import Grid

counts, outcomes = bd.CombinationTrial.from_counts, bd.CombinationTrial.from_outcomes


def minimum_lower_sets(patients, dlts):
    """The fit by brute force over every staircase."""
    rows, columns = patients.shape
    cuts = combinations_with_replacement(range(columns, -1, -1), rows)
    stairs = [np.arange(columns) < np.array(cut)[:, None] for cut in cuts]
    fit = np.full(patients.shape, np.nan)
    while (left := np.isnan(fit)).any():
        sets = [stair & left for stair in stairs if (stair & left).any()]
        means = [(dlts + 0.05)[cells].sum() / (patients + 0.1)[cells].sum() for cells in sets]
        fit[sets[np.argmin(means)]] = min(means)
    return fit


def random_counts(rng, shape):
    patients = rng.choice([0, 0, 3, 3, 6, 7], shape)
    patients[0, 0] = 3
    return patients, rng.binomial(patients, rng.uniform(0.05, 0.5))


@pytest.mark.parametrize("shape", [(1, 5), (4, 1), (3, 5), (4, 3)])
def test_the_isotonic_fit_is_that_of_brute_force(shape):
    rng = np.random.default_rng(1)
    cases = [random_counts(rng, shape) for _ in range(25)]
    patients, dlts = np.reshape(cases, (25, 2, -1)).transpose(1, 2, 0)
    fit = grid_rates(Grid.of(shape), patients, dlts, np.ones(patients.shape, bool))
    expected = [minimum_lower_sets(*case).ravel() for case in cases]
    np.testing.assert_allclose(fit.T, expected, atol=1e-8)


@pytest.mark.parametrize("barred", [False, True])
def test_swapping_the_drugs_transposes_moves_and_all_but_tied_selections(barred):
    rng = np.random.default_rng(2)
    design = bd.CombinationBOIN(0.3, (3, 4), 3, 99, forbidden=[(2, 3)], bar_escalation=barred)
    swapped = bd.CombinationBOIN(0.3, (4, 3), 3, 99, forbidden=[(3, 2)], bar_escalation=barred)
    for _ in range(150):
        n, y = random_counts(rng, (3, 4))
        current = tuple(rng.choice(np.argwhere(n)) + 1)
        ours = design.decide(counts(n, y), current=current)
        theirs = swapped.decide(counts(n.T, y.T), current=current[::-1])
        assert ours.probabilities == {cell[::-1]: p for cell, p in theirs.probabilities.items()}
        assert set(ours.eliminated) == {cell[::-1] for cell in theirs.eliminated}
        assert not {*ours.eliminated, (2, 3)} & {
            *ours.probabilities,
            design.select_mtd(counts(n, y)),
        }
        mtd, other = design.select_mtd(counts(n, y)), swapped.select_mtd(counts(n.T, y.T))
        if mtd != (other and other[::-1]):
            fit = minimum_lower_sets(n, y)
            assert fit[mtd[0] - 1, mtd[1] - 1] == pytest.approx(fit[other[1] - 1, other[0] - 1])
            assert sum(mtd) == sum(other)
            assert mtd[1] < other[0]


def test_swapping_the_drugs_transposes_the_exact_allocation():
    rates = np.array([[0.1, 0.2, 0.45], [0.3, 0.4, 0.6]])
    ours, theirs = (
        bd.operating_characteristics(bd.CombinationBOIN(0.3, table.shape, 3, 15), table)
        for table in (rates, rates.T)
    )
    assert ours.attrs["method"] == "exact"
    tables = [result["patients"].unstack("level").values[0] for result in (ours, theirs)]
    np.testing.assert_allclose(tables[0], tables[1].T, atol=1e-12)


@pytest.mark.parametrize("shape", [(1, 4), (4, 1)])
@pytest.mark.parametrize("settings", [{}, {"first_dose_cutoff": 0.85, "stop_at": 9}])
def test_a_grid_of_one_row_moves_as_boin_does_on_every_path(shape, settings):
    single = bd.pathways(bd.BOIN(0.3, 4, 3, 30, **settings), cohorts=5)
    paired = bd.pathways(bd.CombinationBOIN(0.3, shape, 3, 30, **settings), cohorts=5)
    assert paired["action"].tolist() == single["action"].tolist()
    levels = [max(cell or [0]) for cell in paired["next_level"]]
    assert levels == single["next_level"].fillna(0).tolist()


def test_a_live_tie_shows_both_cells_and_the_seed_draws_one():
    design, trial = bd.CombinationBOIN(), outcomes("1.1NNN")
    decision = design.decide(trial)
    assert decision.probabilities == {(1, 2): 0.5, (2, 1): 0.5}
    assert "tie between combination (1, 2) and combination (2, 1)" in decision.reason
    assert {design.decide(trial, seed=seed).next_level for seed in range(9)} == {(1, 2), (2, 1)}


def test_a_tied_selection_names_its_rival():
    decision = bd.CombinationBOIN(max_patients=9).decide(outcomes("1.1NNN 1.2NNT 2.1NNT"))
    assert decision.mtd_level == (2, 1)
    assert "ties with combination (1, 2)" in decision.reason


def test_elimination_takes_the_quadrant_in_selection_too():
    trial = counts([[3, 3, 0], [3, 3, 12]], [[0, 3, 0], [0, 0, 3]])
    assert bd.CombinationBOIN().select_mtd(trial) == (2, 1)
    assert bd.CombinationBOIN().select_mtd(outcomes("1.1TTT")) is None


@pytest.mark.parametrize("last", ["1.3NNT", "1.3NTT", "2.3NNN"])
def test_data_that_left_the_protocol_lead_out_of_the_eliminated_cells(last):
    assert bd.CombinationBOIN().decide(outcomes(f"1.1NNN 1.2TTT {last}")).next_level[1] == 1


def test_dosing_an_eliminated_cell_does_not_bring_it_back_even_on_the_largest_grid():
    design = bd.CombinationBOIN(doses=(10, 10), start=(10, 8))
    decision = design.decide(outcomes("10.8NNN 10.9TTT 10.9NNN 10.9NNN 10.9NNN 10.8NNN"))
    assert decision.eliminated == ((10, 9), (10, 10))
    assert decision.next_level == (10, 8)


def test_stop_at_does_not_stop_a_trial_that_would_move():
    design = bd.CombinationBOIN(stop_at=6)
    assert design.decide(outcomes("1.1NNT 1.1NNN")).action == "escalate"
    assert design.decide(outcomes("1.1NNT 1.1NNT")).stop_reason == "enough_at_dose"


def test_single_agent_data_can_eliminate_but_are_not_given_selected_or_counted():
    doses = [0, 10, 20], [0, 1, 2]
    design, history = bd.CombinationBOIN(0.3, doses, 3, 6), "1.2NNT 1.2NNT 3.1TTT"
    assert design.decide(outcomes(history, doses)).next_level == (2, 2)
    assert design.select_mtd(outcomes(history, doses)) is None
    assert design.decide(outcomes(f"{history} 2.2NNN", doses)).probabilities == {(2, 3): 1}
    assert design.decide(outcomes("2.2NTT", doses)).next_level == (2, 2)
    assert design.decide(outcomes("2.1TTT", doses)).stop_reason == "too_toxic"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bd.CombinationBOIN(doses=5), "doses = 5"),
        (lambda: bd.CombinationBOIN(start=(3, 1)), "2 × 3"),
        (lambda: bd.CombinationBOIN(start=(1, 2), forbidden=[(1, 2)]), "is forbidden"),
        (lambda: bd.CombinationBOIN(phi1=0.4), "phi1"),
        (lambda: bd.CombinationBOIN().decide(bd.Trial.from_outcomes("1NNN")), "one drug"),
        (lambda: bd.BOIN().decide(outcomes("1.1NNN")), "two drugs"),
        (lambda: bd.CombinationBOIN().decide(counts([[3, 3]], [[0, 0]])), "current"),
        (lambda: bd.CombinationBOIN().decide(outcomes("1.1N", (2, 3), forbidden=[(2, 2)])), "rule"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, message):
    with pytest.raises(bd.InputError, match=message):
        build()


def test_for_one_drug_the_inner_decision_keeps_what_a_design_adds():
    design, trial = bd.BOIN12(), bd.Trial.from_outcomes("1NNN 1NNN 1NNN 1NNN 2EEN")
    assert inner_decision(design, trial) == design.decide(trial)
    assert inner_decision(design, trial).eliminated == (1,)
