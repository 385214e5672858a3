"""Trials that did not go to plan. The data are made up."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from helpers import DIAMOND, outcomes

import bayesdose as bd

DOSES = [10, 20, 40, 80, 160]
HEAD = 'target = 0.3\ndoses = [10, 20, 40, 80, 160]\nunit = "mg"\nwindow = 28\n'
BACKFILLING = bd.BOIN(0.3, DOSES, backfill=bd.Backfill(needs_response=False))


def day(number):
    return (date(2025, 1, 1) + timedelta(int(number))).isoformat()


def dated(patients, as_of):
    """Each patient is a cohort's label, a dose, the day of dosing, and that of a DLT or None."""
    rows = [
        (f"P{k}", cohort, dose, day(dosed), "" if toxic is None else day(toxic))
        for k, (cohort, dose, dosed, toxic) in enumerate(patients, start=1)
    ]
    table = pd.DataFrame(rows, columns=["id", "cohort", "dose", "first dose", "DLT date"])
    return bd.read_trial(table, doses=DOSES, window=28, as_of=day(as_of))


def planned(tmp_path, design):
    (tmp_path / "plan.toml").write_text(f"{HEAD}[design]\n{design}\n")
    return "--plan", tmp_path / "plan.toml"


def analysed(trial, design):
    analysis = bd.analyze(trial, design=design, engine="exact", progress=False)
    return analysis, {check.name: check for check in analysis.checks}


def test_expansion_at_an_eliminated_dose_does_not_bring_it_back():
    trial, design = outcomes("1NNN 2NNN 3TTT x3NNNNNN", DOSES), bd.BOIN(0.3, DOSES)
    decision = design.decide(trial)
    assert (decision.next_level, decision.eliminated) == (2, (3, 4, 5))
    assert "eliminated at 3 DLTs in 3 patients" in decision.reason
    analysis, checks = analysed(trial, design)
    assert (analysis.mtd_level, checks["conduct"].status) == (2, "fail")
    assert "expansion from patient 10" in checks["conduct"].message
    assert list(bd.audit(trial, design)["departure"].dropna()) == ["eliminated"]


def test_only_the_expansion_patients_dosed_after_an_elimination_departed():
    escalation = [(1, 10, 0, None)] * 3 + [(2, 20, 40, None)] * 2 + [(2, 20, 40, 45)]
    early = [("Expansion", 20, 80 + k, 90 + k) for k in range(3)]  # 4 of 6 on day 92
    late = [("Expansion", 20, start, None) for start in (91, 93, 94)]
    table = bd.audit(dated(escalation + early + late, 200), bd.BOIN(0.3, DOSES))
    assert table.dropna(subset="departure")["patients"].tolist() == [2]


STOPPED_BY_BACKFILL = (
    [(1, 10, 5, None)] * 3
    + [(2, 20, 40, None)] * 3
    + [("Backfill", 10, 41 + k, 50 + k if k < 5 else None) for k in range(7)]
)


@pytest.mark.parametrize("design", [BACKFILLING, bd.BOIN(0.3, DOSES)], ids=["backfill", "plain"])
def test_a_stop_takes_effect_on_the_day_of_its_dlt_and_stands(design):
    """On day 54 it is 5 of 8 at the lowest dose. Two more then finish with no DLT."""
    assert design.decide(dated(STOPPED_BY_BACKFILL, 53)).action == "suspend"
    for as_of in (54, 55, 70, 74, 75, 115):
        decision = design.decide(dated(STOPPED_BY_BACKFILL, as_of))
        assert (decision.stop_reason, decision.mtd_level) == ("too_toxic", None), as_of
    analysis, _ = analysed(dated(STOPPED_BY_BACKFILL, 115), design)
    assert analysis.mtd_level is None
    assert "eliminated at 5 DLTs in 8 patients" in analysis.conclusion


@pytest.mark.parametrize(
    "design",
    [
        BACKFILLING,
        bd.TiteBOIN(0.3, DOSES),
        bd.ThreePlusThree(0.3, DOSES),
        bd.CRM(bd.PowerModel.calibrated(0.3, 5), 0.3, doses=DOSES),
    ],
    ids=type,
)
def test_what_is_ruled_out_on_one_day_is_ruled_out_on_every_later_day(design):
    rng, ever = np.random.default_rng(6), 0
    for _ in range(6):
        patients = [(k + 1, DOSES[k], 35 * k, None) for k in range(2) for _ in range(3)]
        for dosed in np.sort(rng.integers(36, 70, 12)):
            toxic = dosed + rng.integers(1, 28) if rng.random() < 0.65 else None
            patients.append(
                (rng.choice(["Backfill", "Expansion"]), rng.choice([10, 10, 20]), dosed, toxic)
            )
        eliminated, stopped = set(), False
        for as_of in sorted({p[3] or p[2] + 28 for p in patients[6:]}):
            decision = design.decide(dated(patients, as_of))
            assert eliminated <= set(decision.eliminated)
            assert decision.stop_reason == "too_toxic" or not stopped
            eliminated, stopped = set(decision.eliminated), decision.stop_reason == "too_toxic"
        ever += bool(eliminated or stopped)
    assert ever


def test_an_elimination_stands_in_a_file_with_no_cohort_column():
    words = "1NNN 2TTT 1NNN 2NNN 2NNN 1NNN".split()  # noqa: SIM905
    rows = [(int(word[0]), "YN"[mark == "N"]) for word in words for mark in word[1:]]
    trial = bd.read_trial(pd.DataFrame(rows, columns=["level", "dlt"]), doses=3)
    assert bd.BOIN(0.3, 3).decide(trial).next_level == 1
    analysis, checks = analysed(trial, bd.BOIN(0.3, 3))
    assert (analysis.mtd_level, checks["conduct"].status) == (1, "fail")


def test_a_models_safety_stop_stands():
    design = bd.CRM(bd.PowerModel.calibrated(0.3, 4), 0.3)
    trial = outcomes("1TTT 1NNN 1NNN 1NNN", 4)
    assert design.decide(bd.Trial.from_counts(trial.patients, trial.dlts)).action == "stay"
    assert "before that of patient 4" in design.decide(trial).reason
    analysis, checks = analysed(trial, design)
    assert (analysis.mtd_level, checks["conduct"].status) == (None, "fail")


def test_expansion_does_not_restart_an_escalation_that_has_ended():
    design = bd.BOIN(0.3, 5, stop_at=6)
    assert design.decide(outcomes("1NNN 2NNT 2NNT")).stop_reason == "enough_at_dose"
    decision = design.decide(outcomes("1NNN 2NNT 2NNT x2NNNNNN"))
    assert (decision.stop_reason, decision.mtd_level) == ("enough_at_dose", 2)
    assert "it selected level 2" in design.decide(outcomes("1NNN 2NNT 2NNT x2TTTT")).caution


@pytest.mark.parametrize("design", ['type = "boin"', 'type = "tite_crm"', 'type = "tite_boin"'])
def test_a_half_filled_cohort_is_filled(run, tmp_path, design):
    shares = ["--follow-up", "1,1,1,0.14,0.04"]
    ran = run("next", "1NNN 2NN", *shares, *planned(tmp_path, design))
    assert "Fill the cohort: 1 more patient at 20 mg." in ran.text
    assert "at 40 mg" not in ran.text


def test_a_cohort_whose_dlts_already_call_for_a_lower_dose_is_not_filled():
    design = bd.BOIN(0.3, 5, 4)
    assert design.decide(outcomes("1NNNN 2NNT", follow_up=[1] * 4 + [0.5] * 3)).places_left == 1
    assert design.decide(outcomes("1NNNN 2NTT", follow_up=[1] * 4 + [0.5] * 3)).places_left == 0


def test_every_conclusion_passes_over_a_dose_that_the_counts_rule_out(run, tmp_path):
    plan = planned(tmp_path, 'type = "crm"\nmax_patients = 12')
    text = "1NNN 2NNN 3TTT 2NNN"
    assert bd.read_plan(plan[1]).design.select_mtd(outcomes(text)) == 3
    said = "The MTD is 20 mg. The design's rule alone would give 40 mg."
    assert said in run("next", text, *plan).text
    assert (
        "2NNN Stop; MTD 20 mg (the design alone: 40 mg)" in run("pathways", text[:-5], *plan).text
    )
    mtd = bd.analyze(outcomes(text), plan=plan[1], engine="exact").to_dict()["mtd"]
    assert (mtd["level"], mtd["overruled_level"]) == (2, 3)


def test_next_selects_by_the_plans_primary_rule(run, tmp_path):
    (tmp_path / "plan.toml").write_text(
        f'primary = "boin"\n{HEAD}[design]\ntype = "crm"\nmax_patients = 12\n'
    )
    text, plan = "1NNN 2NNN 3NTT 2NNN", tmp_path / "plan.toml"
    assert bd.analyze(outcomes(text), plan=plan, engine="exact").mtd_level == 2
    said = "The MTD is 20 mg. The design's rule alone would give 40 mg."
    assert said in run("next", text, "--plan", plan).text


@pytest.mark.parametrize("last", ["3NNN", "3NUU"])
def test_a_trial_with_no_dlt_ends_without_reaching_the_mtd(run, tmp_path, last):
    ran = run("next", f"1NNN 2NNN {last}", *planned(tmp_path, 'type = "boin"\nmax_patients = 9'))
    assert "The MTD was not reached" in ran.text
    assert "The MTD is" not in ran.text
    assert f"Only {last.count('N')} patient" in ran.text


def test_boin12_says_when_nobody_responded_and_its_report_opens_with_the_obd(run, tmp_path):
    plan = planned(tmp_path, 'type = "boin12"\nmax_patients = 12')
    ran = run("next", "1NNN 2NNN 3NNN 4NNN", *plan)
    assert "Nobody responded" in ran.text
    assert "The MTD was not reached" in ran.text
    ran = run("analyze", "1NNN 2NEN 3EET 3ENT", *plan, "--engine", "exact")
    assert ran.text.startswith("BOIN12 selects 20 mg as the optimal biological dose")
    assert "The design selects the OBD under its own" in ran.text


def test_calendar_time_keeps_both_sides_of_a_tie():
    design, curve = bd.POCRM(0.3, 4, 3, 12, known=DIAMOND), [0.05, 0.25, 0.25, 0.5]
    found = bd.operating_characteristics(design, curve, 4000, timing=bd.Timing(28, 0.1))
    errors = abs(found["patients"].values[0] - [4.30, 3.62, 3.62, 0.46])
    assert (errors <= 4 * found["patients_se"].values[0] + 0.005).all()


@pytest.mark.parametrize("place", range(7))
def test_an_undated_unevaluable_patient_never_sets_the_current_dose(place):
    rows = [(10, "N", day(k)) for k in range(3)] + [
        (20, dlt, day(40 + k)) for k, dlt in enumerate("YYN")
    ]
    rows.insert(place, (10, "NE", ""))
    trial = bd.read_trial(pd.DataFrame(rows, columns=["dose", "dlt", "first dose"]), doses=DOSES)
    decision = bd.BOIN(0.3, DOSES).decide(trial)
    assert (decision.current_level, decision.next_level) == (2, 1)


@pytest.mark.parametrize("kind", ["boin", "tite_boin", "crm", "tite_crm"])
def test_a_stop_stands_though_later_patients_keep_the_cohorts_label(kind):
    design = bd.Plan({"target": 0.3, "doses": DOSES, "window": 28, "design": {"type": kind}}).design
    first = [(1, 10, k, k + 4) for k in range(3)]
    trial = dated(first + [(1, 10, 9 + k, None) for k in range(3)], as_of=60)
    assert design.decide(trial).stop_reason == "too_toxic"
    assert bd.audit(trial, design)["departure"].iloc[-1] in ("eliminated", "after_safety_stop")
    # Six who were all dosed before the third DLT are one cohort.
    together = dated([(1, 10, k, 20 if k < 3 else None) for k in range(6)], as_of=60)
    assert len(bd.audit(together, design)) == 1


def test_no_cohort_is_filled_after_a_stop():
    patients = [(1 + k // 3, 10, 40 * (k // 3) + k % 3, None) for k in range(6)]
    patients[0], patients[3] = (1, 10, 0, 4), (2, 10, 40, 45)
    trial = dated([*patients, (3, 20, 90, None)], as_of=90)
    decision = bd.BOIN(0.3, DOSES, stop_at=6, backfill=BACKFILLING.backfill).decide(trial)
    assert (decision.next_level, decision.places_left, decision.backfill_levels) == (None, 0, ())


def test_a_cohort_cut_short_by_a_dlt_does_not_shorten_the_next():
    assert bd.BOIN(0.3, DOSES).decide(outcomes("1NNN 2T 1N", DOSES)).places_left == 2
