"""The simulation of backfill, against a plain one that asks `decide` about every arrival."""

from dataclasses import replace

import numpy as np
import pytest

import bayesdose as bd
from bayesdose.evaluation._backfill import BackfillTrials
from bayesdose.evaluation._responses import Truth
from bayesdose.evaluation._timing import dlt_onset

TOXICITY, RESPONSE = np.array([0.15, 0.25, 0.3, 0.4]), np.array([0.3, 0.4, 0.5, 0.5])
MODEL = bd.PowerModel([0.05, 0.12, 0.25, 0.4])
TIMING = bd.Timing(1, 4, unevaluable=0.1, response_after=1.5)
DESIGNS = {
    "boin": bd.BOIN(0.25, 4, 3, 18, stop_at=9, stay_on_1_of_3=True, backfill=True),
    "replacing": bd.BOIN(0.3, 4, 2, 14, replace_unevaluable=True, backfill={"cap": 8}),
    "crm": bd.CRM(MODEL, 0.25, 3, 12, coherence="cohort", backfill={"needs_response": False}),
    "ewoc": bd.EWOC(MODEL, 0.33, 3, 12, overdose_cutoff=0.4, backfill=True),
}


def as_seen(patient, end, now):
    """What is known now of a patient whose outcome comes at `end`."""
    if patient.start + 1.5 > now:
        patient = replace(patient, response=None, response_time=None)
    if end <= now:
        return patient
    return replace(patient, dlt=False, onset=None, evaluable=True, follow_up=now - patient.start)


def plain_trial(design, draws, k):
    """Trial k, a patient at a time, on the same random numbers: its data and its last decision."""

    def draw(stream, position):
        return stream.at(np.array([position]), np.array([k]))[0]

    patients, ends, places, cohort = [], [], 0, 0
    for arrival in range(1000):
        now, row, stage = draw(draws.arrivals, arrival), len(patients), "escalation"
        if not places:
            seen = [as_seen(*pair, now) for pair in zip(patients, ends, strict=True)]
            decision = design.decide(bd.Trial(tuple("1234"), seen, named=False))
            if decision.action == "stop":
                return bd.Trial(tuple("1234"), patients, named=False), decision, max(ends)
            if decision.next_level:
                level, places, cohort = decision.next_level, decision.cohort_size, cohort + 1
            elif decision.backfill_levels:
                level, places, stage = max(decision.backfill_levels), 1, "backfill"
            else:
                continue
        places -= 1
        tolerance, rate = draw(draws.tolerances, row), draws.toxicity[level - 1]
        dropout = draw(draws.dropouts, row) / TIMING.unevaluable
        dlt = bool(tolerance < rate and dropout >= 1)
        onset = dlt_onset(TIMING, tolerance, rate) if dlt else None
        response = bool(draw(draws.response_draws, row) < RESPONSE[level - 1] and dropout >= 1)
        patient = bd.Patient(str(row), level, dlt, evaluable=dropout >= 1, start=now, onset=onset)
        patients.append(
            replace(patient, cohort=cohort, stage=stage, response=response, response_time=1.5)
        )
        ends.append(now + (onset or min(dropout, 1)))
    raise AssertionError("The trial never stopped.")


@pytest.mark.parametrize("name", DESIGNS)
def test_each_simulated_trial_is_the_one_that_decide_conducts(name):
    design, count = DESIGNS[name], 25 if name in ("boin", "replacing") else 10
    block = BackfillTrials(design, TOXICITY, TIMING, count, [7], Truth.of(TOXICITY, RESPONSE, 0))
    endings, clock = block.run()
    assert clock.backfilled.sum() > count / 2
    for k in range(count):
        trial, decision, duration = plain_trial(design, block, k)
        assert trial.patients.tolist() == endings.patients[:, k].tolist()
        assert trial.dlts.tolist() == endings.dlts[:, k].tolist()
        assert (decision.mtd_level or 0) == endings.selected[k] + 1
        assert duration == pytest.approx(clock.duration[k])
        backfill = [p for p in trial.records if p.stage == "backfill" and p.evaluable]
        assert len(backfill) == clock.backfilled[k]
        if trial.unevaluable.sum() == 0:  # a dropout has no date for the audit to go by
            assert bd.audit(trial, design)["departure"].isna().all()
            assert bd.audit_backfill(trial, design)["departure"].isna().all()


@pytest.mark.parametrize("name", ["replacing", "crm"])
def test_what_a_backfill_dlt_rules_out_stands_in_simulation_as_in_decide(name):
    """Patients come so fast that many are pending when a DLT meets the safety rule."""
    design = replace(DESIGNS[name], backfill={"needs_response": False, "cap": 30})
    toxicity, timing = np.array([0.3, 0.3, 0.3, 0.3]), replace(TIMING, accrual_rate=15)
    block = BackfillTrials(design, toxicity, timing, 30, [8], Truth.of(toxicity, RESPONSE, 0))
    endings, _ = block.run()
    stood = 0
    for k in range(30):
        trial, decision, _ = plain_trial(design, block, k)
        assert trial.patients.tolist() == endings.patients[:, k].tolist()
        assert (decision.overruled_level or decision.mtd_level or 0) == endings.selected[k] + 1
        stood += "later outcomes do not" in design.decide(trial).reason
    assert stood


def test_backfill_that_never_opens_leaves_the_design_as_it_was():
    designs = {"with": bd.BOIN(0.25, 4, backfill=True), "without": bd.BOIN(0.25, 4)}
    result = bd.compare_designs(designs, TOXICITY, 300, timing=bd.Timing(1, 3), responses=[0] * 4)
    assert not result["backfill_patients"].any()
    for name in ("selected", "patients", "duration", "turned_away", "time_suspended"):
        np.testing.assert_allclose(*result[name].values, err_msg=name)


def test_missing_timing_or_responses_is_named():
    with pytest.raises(bd.InputError, match="timing"):
        bd.operating_characteristics(DESIGNS["boin"], TOXICITY, responses=RESPONSE)
    with pytest.raises(bd.InputError, match="response rates"):
        bd.operating_characteristics(DESIGNS["boin"], TOXICITY, timing=TIMING)
