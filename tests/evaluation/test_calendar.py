from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_simulates, designs

import bayesdose as bd
from bayesdose.evaluation._calendar import CalendarTrials
from bayesdose.rules._rule import rule_of
from bayesdose.trial._trial import course_of
from bayesdose.trial._views import as_of

CURVE = np.array([0.12, 0.27, 0.42, 0.6])
DESIGNS = designs(12)
UNIFORM, WEIBULL = bd.Timing(3, 5), bd.Timing(3, 5, onset="weibull", shape=4)


def assert_matches_exact(design, timing, trials):
    exact = bd.operating_characteristics(design, CURVE)
    found = bd.operating_characteristics(design, CURVE, trials, timing=timing)
    assert_simulates(found, exact)


@pytest.mark.parametrize("timing", [UNIFORM, WEIBULL])
def test_boin_in_calendar_time_has_its_exact_characteristics(timing):
    assert_matches_exact(bd.BOIN(0.25, 4, 3, 30), timing, 20_000)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_every_design_has_its_exact_characteristics_when_accrual_is_slow(design):
    assert_matches_exact(design, bd.Timing(1, 0.5, accrual="fixed"), 2_000)


@pytest.mark.parametrize("rate", [0.1, 0.6, 1.0])
@pytest.mark.parametrize(
    ("options", "late"),
    [
        ({}, 0.5),
        ({"onset": "weibull", "late_share": 0.8}, 0.8),
        ({"onset": "weibull", "shape": 4}, None),
    ],
)
def test_event_times_have_the_stated_rate_and_late_share(options, late, rate):
    trials = CalendarTrials(
        bd.BOIN(0.3, 1, 10, 10), np.array([rate]), bd.Timing(3, 5, **options), 10_000, [1]
    )
    trials.run()
    onsets = (trials.known - trials.start)[trials.toxic]
    assert len(onsets) / 100_000 == pytest.approx(rate, abs=0.006)
    assert 0 <= onsets.min() <= onsets.max() <= 1 + 1e-9
    if late is None:  # F(t) = 1 - (1 - p)^(t^4), in windows
        late = 1 - (1 - (1 - min(rate, 1 - 1e-12)) ** (0.5**4)) / rate
    assert (onsets > 0.5).mean() == pytest.approx(late, abs=0.02)


def clock(design, timing):
    found = bd.operating_characteristics(design, [0] * 4, 5, timing=timing).isel(scenario=0)
    assert found["duration_quantiles"].values == pytest.approx([float(found["duration"])] * 5)
    return [float(found[name]) for name in ("duration", "time_suspended", "turned_away")]


def test_durations_equal_cases_worked_by_hand():
    timing = bd.Timing(28, 1 / 10, accrual="fixed")  # no DLTs, and a patient every ten days
    # Dosed on days 0, 10 and 20; closed until 48, which loses 30 and 40; then 50, 60 and 70.
    assert clock(bd.BOIN(0.3, 4, 3, 6), timing) == pytest.approx([98, 28, 2])
    # On day 30 two of three are pending; the second completes on 38; then 40, 50 and 60.
    assert clock(bd.TiteBOIN(0.3, 4, 3, 6), timing) == pytest.approx([88, 8, 1])
    # Never suspended: the sixth is dosed on day 50.
    crm = bd.TiteCRM(bd.PowerModel([0.1, 0.2, 0.3, 0.4]), max_patients=6)
    assert clock(crm, timing) == pytest.approx([78, 0, 0])


@pytest.mark.parametrize(("accrual", "variance"), [("poisson", 1), ("uniform", 1 / 3)])
def test_one_cohort_takes_its_arrival_gaps_plus_a_window(accrual, variance):
    found = bd.operating_characteristics(
        bd.BOIN(0.3, 1, 10, 10), [0], 20_000, timing=bd.Timing(3, 2, accrual=accrual)
    )
    assert found["duration"][0] == pytest.approx(9 / 2 + 3, abs=0.05)
    assert found["duration_sd"][0] == pytest.approx(np.sqrt(9 * variance) / 2, abs=0.05)


@pytest.mark.parametrize("name", ["tite_boin", "tite_crm", "rolling_six", "boin_titration", "crm"])
def test_simulated_trials_pass_the_audit_of_their_own_design(name):
    """The audit rebuilds what was known at each decision and calls `decide` on it."""
    design = replace(DESIGNS[name], max_patients=18)
    trials = CalendarTrials(design, CURVE, bd.Timing(3, 2), 25, [2])
    endings, _ = trials.run()
    for k in range(25):
        patients, cohort, left = [], 0, 0
        for row in range(trials.treated[k]):
            start, toxic = trials.start[row, k], bool(trials.toxic[row, k])
            onset = trials.known[row, k] - start if toxic else None
            patient = bd.Patient(
                str(row),
                int(trials.level[row, k]) + 1,
                toxic,
                start=start,
                onset=onset,
                cohort=cohort + 1,
            )
            if not left:
                so_far = bd.Trial(rule_of(design).ladder.labels, (*patients, patient), named=False)
                decision = design.decide(as_of(so_far, course_of(so_far).decision_points()[cohort]))
                assert decision.next_level == patient.level
                cohort, left = cohort + 1, decision.cohort_size
            patients.append(replace(patient, cohort=cohort))
            left -= 1
        if endings.stop[k] != 2:
            final = bd.Trial(rule_of(design).ladder.labels, patients, named=False)
            assert design.select_mtd(final) == (endings.selected[k] + 1 or None)


def test_compared_designs_see_the_same_patients():
    runs = [
        CalendarTrials(d, np.full(4, 0.3), UNIFORM, 200, [3])
        for d in (DESIGNS["boin"], DESIGNS["tite_crm"])
    ]
    for run in runs:
        run.run()
    both = np.arange(12)[:, None] < np.minimum(runs[0].treated, runs[1].treated)
    assert (runs[0].toxic == runs[1].toxic)[both].all()
    assert (runs[0].arrivals.values[:32] == runs[1].arrivals.values[:32]).all()


def test_unevaluable_patients_are_lost_or_replaced():
    timing = replace(UNIFORM, unevaluable=0.2)
    lost, replaced = (
        bd.operating_characteristics(
            bd.BOIN(0.3, 4, 3, 12, replace_unevaluable=flag), [0] * 4, 4000, timing=timing
        )
        for flag in (False, True)
    )
    assert lost["sample_size"][0] == pytest.approx(0.8 * 12, abs=0.1)
    assert lost["sample_size"][0] + lost["unevaluable"][0] == pytest.approx(12)
    assert replaced["sample_size"][0] == 12
    assert replaced["duration"][0] > lost["duration"][0]


def test_a_clock_that_contradicts_itself_is_refused():
    with pytest.raises(bd.InputError, match="either shape or late_share"):
        bd.Timing(3, 5, onset="weibull")
    with pytest.raises(bd.InputError, match="same unit of time"):
        bd.Timing(90, 50)
