"""The partial-order CRM, and overdose control on a grid."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import bayesdose as bd
from bayesdose.models import form_of
from bayesdose.rules._rule import rule_of
from bayesdose.trial import Patient, outer_trial

KNOWN = [(1, 2), (1, 3), (3, 4), (4, 5), (2, 5)]
DOSES = [25, 50, 75], [1, 2, 3, 5]
A, B = bd.BLRM(75, (-1.7, 0), (1, 0.7)), bd.BLRM(5, (-2, 0), (1, 0.7))
BAND = 0.16, 0.33
FORBIDDEN = [(2, 3), (3, 4)]
GRID_DESIGNS = {
    "average": bd.POCRM(0.3, DOSES, 2, 24, forbidden=FORBIDDEN),
    "heaviest": bd.POCRM(0.3, DOSES, 2, 24, forbidden=FORBIDDEN, estimate="heaviest"),
    "ewoc": bd.EWOC(bd.CombinationBLRM(A, B), doses=DOSES, forbidden=FORBIDDEN),
    "band": bd.EWOC(
        bd.CombinationBLRM(A, B), doses=DOSES, forbidden=FORBIDDEN, band=BAND, max_increase=2.0
    ),
}


def trial_of(design, cohorts):
    """From each cohort's level, as users write it, and its outcomes."""
    ladder = rule_of(design).ladder
    records = [
        Patient(f"{k}-{i}", ladder.grid.level(at, "") if ladder.grid else at, bool(y), cohort=k)
        for k, (at, outcomes) in enumerate(cohorts, start=1)
        for i, y in enumerate(outcomes)
    ]
    return outer_trial(replace(ladder, records=tuple(records)))


def conducted(design, seed):
    """The cohorts so far and the decision, at every step of a random trial."""
    rng, cohorts = np.random.default_rng(seed), []
    slope = rng.uniform(0.02, 0.2)
    while True:
        decision = design.decide(trial_of(design, cohorts), seed=seed)
        yield list(cohorts), decision
        if decision.action == "stop":
            return
        rate = slope * np.sum(decision.next_level)
        cohorts.append((decision.next_level, rng.random(decision.cohort_size) < rate))


def test_the_default_orders_are_those_of_wages_and_conaway():
    orders = bd.POCRM(0.3, doses=(3, 3), cohort_size=1, max_patients=30).model.orders
    numbered = ["".join(str(3 * i + j - 3) for i, j in order) for order in orders]
    assert numbered == [
        "123456789",
        "147258369",
        "124357689",
        "142753869",
        "124753689",
        "142357869",
    ]
    assert len(bd.POCRM(0.3, (2, 2)).model.orders) == 2


def test_schedules_get_every_order_that_respects_the_known_pairs():
    valid = {
        order
        for order in permutations(range(1, 6))
        if all(order.index(low) < order.index(high) for low, high in KNOWN)
    }
    assert set(bd.POCRM(0.3, 5, known=KNOWN).model.orders) == valid
    grid = [(k, k + 1) for k in range(1, 9) if k % 3] + [(k, k + 3) for k in range(1, 7)]
    assert len(bd.POCRM(0.3, 9, known=grid).model.orders) == 42


@pytest.mark.parametrize("name", GRID_DESIGNS)
def test_no_move_skips_raises_both_drugs_or_enters_a_barred_cell(name):
    design, moves = GRID_DESIGNS[name], 0
    for seed in range(6):
        for cohorts, decision in list(conducted(design, seed))[1:]:
            here, chosen = cohorts[-1][0], list(decision.probabilities)
            assert decision.mtd_level in {None, *(cell for cell, _ in cohorts)}
            for cell in chosen:
                moves += cell != here
                assert cell not in FORBIDDEN
                assert not np.greater(cell, here).all()
                for amounts, old, new in zip(DOSES, here, cell, strict=True):
                    within = name == "band" and amounts[new - 1] <= 3 * amounts[old - 1]
                    assert within or new <= old + 1
            if risks := decision.details.get("p_overdose"):
                for i, j in filter(None, [*chosen, decision.mtd_level]):
                    assert risks[i - 1][j - 1] <= 0.25
    assert moves > 10


@pytest.mark.parametrize("name", GRID_DESIGNS)
def test_a_forbidden_cell_with_data_is_left_and_never_selected(name):
    design = GRID_DESIGNS[name]
    trial = trial_of(design, [((1, 1), [0] * 3), ((2, 3), [1, 0, 0, 0, 0] * 3)])
    assert design.select_mtd(trial) == (1, 1)
    assert not set(design.decide(trial).probabilities) & set(FORBIDDEN)


@pytest.mark.parametrize("name", GRID_DESIGNS)
def test_swapping_the_drugs_transposes_the_result(name):
    design = GRID_DESIGNS[name]
    model, sampled = None, name in ("ewoc", "band")
    if sampled:
        model = bd.CombinationBLRM(B, A)
    forbidden = [cell[::-1] for cell in FORBIDDEN]
    swapped = replace(design, model=model, doses=DOSES[::-1], forbidden=forbidden)
    for seed in range(3):
        for cohorts, ours in conducted(design, seed):
            theirs = swapped.decide(trial_of(swapped, [(c[::-1], y) for c, y in cohorts]))
            assert {c[::-1]: p for c, p in theirs.probabilities.items()} == ours.probabilities
            assert theirs.mtd_level == (ours.mtd_level and ours.mtd_level[::-1])


@pytest.mark.parametrize(("estimate", "single"), [("average", "mean"), ("heaviest", "plugin")])
def test_a_grid_of_one_row_moves_as_the_crm_does(estimate, single):
    row = bd.POCRM(0.3, (1, 5), 2, 20, estimate=estimate)
    crm = bd.CRM(bd.PowerModel.calibrated(0.3, 5), 0.3, 2, 20, estimate=single)
    for seed in range(10):
        assert_same_moves(crm, row, seed)


@pytest.mark.parametrize("settings", [{}, {"band": BAND, "max_increase": 2.0}])
def test_a_grid_of_one_row_moves_as_single_agent_overdose_control_does(settings):
    harmless = bd.BLRM(25, (-15, 0), (0.01, 0.01))
    model = bd.CombinationBLRM(harmless, B, interaction_sd=0.01)
    row = bd.EWOC(model, doses=([25], DOSES[1]), max_patients=15, **settings)
    for seed in range(4):
        assert_same_moves(bd.EWOC(B, doses=DOSES[1], max_patients=15, **settings), row, seed)


def assert_same_moves(single, row, seed):
    for cohorts, one in conducted(single, seed):
        if any(abs(risk - 0.25) < 0.002 for risk in one.details.get("p_overdose", ())):
            continue  # too close to the bound for two separate computations to call alike
        two = row.decide(trial_of(row, [((1, level), y) for level, y in cohorts]))
        assert (two.action, two.stop_reason) == (one.action, one.stop_reason)
        assert two.next_level == (one.next_level and (1, one.next_level))
        assert two.mtd_level == (one.mtd_level and (1, one.mtd_level))


def test_a_tie_shows_both_cells_and_a_toxic_start_stops_the_trial():
    design = bd.POCRM(0.3, (3, 3))
    tie = design.decide(trial_of(design, [((1, 1), [0, 0, 0])]))
    assert tie.probabilities == {(1, 2): 0.5, (2, 1): 0.5}
    toxic = design.decide(trial_of(design, [((1, 1), [1, 1, 1])] * 2))
    assert (toxic.stop_reason, toxic.mtd_level) == ("too_toxic", None)


def test_schedules_move_by_the_known_order_alone():
    design, actions = bd.POCRM(0.25, 5, 2, 20, known=KNOWN), set()
    for seed in range(15):
        for cohorts, decision in list(conducted(design, seed))[1:]:
            here = cohorts[-1][0]
            for level in decision.probabilities:
                assert {low for low, high in KNOWN if high == level} <= {at for at, _ in cohorts}
                assert (here, level) not in [(1, 4), (1, 5), (3, 5)]
            if {here, decision.next_level} in ({2, 3}, {2, 4}):
                actions.add(decision.action)
    assert actions == {"switch"}


@pytest.mark.parametrize(
    "known", [KNOWN, [(1, 2), (3, 4), (4, 5)], [(1, 2), (1, 3), (3, 4), (4, 5)]]
)
def test_without_dlts_no_branch_of_the_schedules_holds_the_trial(known):
    design, cohorts = bd.POCRM(0.25, 5, 2, 20, known=known), []
    while (step := design.decide(trial_of(design, cohorts))).next_level:
        cohorts.append((step.next_level, [0, 0]))
    assert step.mtd_level == 5


def test_the_chances_of_being_the_mtd_match_draws_and_leave_out_forbidden_cells():
    design = GRID_DESIGNS["average"]
    trial = trial_of(design, [((1, 1), [0, 0]), ((1, 2), [0, 0]), ((2, 2), [0, 1, 0, 1])])
    form = form_of(design.model)
    cells = form.aligned(trial)
    twin = form.twin(cells)
    rates = 1 / (1 + np.exp(-twin.draw(np.random.default_rng(1), 200_000)["logit_p"]))
    nearest = np.where(cells.grid.open, abs(rates - 0.3), 9).argmin(axis=1)
    shares = np.bincount(nearest, minlength=12) / len(nearest)
    assert twin.mtd_chances(0.3).by_level == pytest.approx(shares, abs=0.004)


def test_the_meetings_table_says_why_each_cell_is_barred():
    design = replace(GRID_DESIGNS["band"], max_increase=1.0)
    review = bd.review_doses(design, trial_of(design, [((1, 1), [0] * 12)]))
    why = {dose.level: dose.why_not for dose in review.doses}
    assert {cell for cell in why if why[cell] is None} == {(1, 1), (1, 2), (2, 1)}
    assert (why[2, 2], why[1, 3], why[2, 3]) == ("raises both drugs", "step over 100%", "forbidden")
    assert review.to_frame().shape[0] == 12


def test_cohort_rules_and_the_declaration_rule_hold_on_a_grid():
    rules = [{"from_dose": [50, 0], "size": 4}]
    design = replace(GRID_DESIGNS["band"], cohort_rules=rules, declare_mtd={"patients_at_dose": 6})
    endings = set()
    for seed in range(4):
        for cohorts, step in conducted(design, seed):
            if step.next_level and sum(len(y) for _, y in cohorts) <= 26:
                assert step.cohort_size == (4 if step.next_level[0] > 1 else 3)
        endings.add(step.stop_reason)
        if step.stop_reason == "mtd_found":
            assert step.mtd_level == cohorts[-1][0]
            assert sum(len(y) for cell, y in cohorts if cell == step.mtd_level) >= 6
    assert "mtd_found" in endings


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bd.POCRM(0.3, 5), "known to be less toxic"),
        (lambda: bd.POCRM(0.3, 3, known=[(2, 1)]), "less toxic level must come first"),
        (lambda: bd.POCRM(0.3, 8, known=[]), "more than 100 complete orders"),
        (lambda: bd.POCRM(0.3, DOSES, known=KNOWN), "known is for schedules"),
        (lambda: bd.PartialOrderModel([0.1, 0.2], [[1, 1]]), "every regimen once"),
        (lambda: bd.PartialOrderModel([0.1, 0.2], [[(1, 2), (1, 1)]]), "known to be less toxic"),
        (lambda: bd.CRM(bd.POCRM(0.3, 5, known=KNOWN).model), "Use POCRM"),
        (lambda: bd.EWOC(A, doses=DOSES), "one drug"),
        (lambda: bd.EWOC(bd.CombinationBLRM(A, B)), "doses is needed"),
        (
            lambda: replace(GRID_DESIGNS["ewoc"], cohort_rules=[{"from_dose": 50, "size": 3}]),
            "an amount for each drug",
        ),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(build, message):
    with pytest.raises(bd.InputError, match=message):
        build()
