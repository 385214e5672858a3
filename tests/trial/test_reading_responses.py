"""Responses, backfill and expansion in users' files. All data are made up."""

import json
import random
from pathlib import Path

import pytest

import bayesdose as bd
from bayesdose.trial._saved import trial_from_json, trial_json

MADE_UP = Path(__file__).parent / "made-up"


def patients(header, *cells):
    rows = (f"P{k},10,N,{cell}\n" for k, cell in enumerate(cells, start=1))
    return f"id,dose,dlt,{header}\n" + "".join(rows)


def responses(trial):
    return [patient.response for patient in trial.records]


def stages(trial):
    return "".join({"escalation": ".", "backfill": "b"}.get(p.stage, "x") for p in trial.records)


def noted(trial, text):
    return any(text in note for note in trial.notes)


def test_backfill_patients_are_in_no_cohort():
    trial = bd.read_trial(MADE_UP / "backfill.csv")
    assert (stages(trial), trial.patients.tolist()) == (".........bbb", [6, 3, 3])
    dated = bd.read_trial(MADE_UP / "backfill-dated.csv", window=28, as_of="2024-06-01")
    assert stages(dated) == "......bb...b"
    assert [(c[0].cohort, c[0].level) for c in dated.cohorts] == [(1, 1), (2, 2), (3, 3)]
    frame = dated.to_frame()[["responses", "assessed", "backfill"]]
    assert frame.to_numpy().tolist() == [[2, 5, 2], [1, 4, 1], [1, 3, 0]]


@pytest.mark.parametrize("name", ["backfill.csv", "backfill-dated.csv"])
def test_the_order_of_the_rows_does_not_matter(read, name):
    header, *rows = (MADE_UP / name).read_text().splitlines()
    random.Random(1).shuffle(rows)
    assert read("\n".join([header, *rows])) == bd.read_trial(MADE_UP / name)


@pytest.mark.parametrize("header", ["Response", "Best overall response (RECIST 1.1)", "BOR"])
def test_response_words(read, header):
    yes = ["Y", "cr.", "Partial Response (PR)", "PR (confirmed)", "iPR"]
    no = ["0", "SD", "PROGRESSIVE DISEASE", "Non-CR/Non-PD"]
    unknown = ["NE", "pending", "", "Not assessed", "Not evaluable (NE)"]
    trial = read(patients(header, *yes, *no, *unknown))
    assert responses(trial) == [True] * 5 + [False] * 4 + [None] * 5
    assert trial.patients.tolist() == [14]


@pytest.mark.parametrize(
    "header", ["Prior response", "Response (prior line)", "EFFFL", "No response", "RECIST"]
)
def test_other_flags_are_not_responses(read, header):
    assert responses(read(patients(header, "Y", "N"))) == [None, None]


@pytest.mark.parametrize(
    ("header", "cells", "role", "problem"),
    [
        ("Response", ("PR", "good"), "response", "'good' is not a response"),
        ("Response", ("PR", "uPR"), "response", "unconfirmed"),
        ("Response", ("PR (SD)", "SD"), "response", "not a response"),
        ("Response", ("Y", ""), "response", "only responders"),
        ("Response (1=no)", ("1", "0"), "response", "codes no as 1"),
        ("Backfill", ("Y", "maybe"), "backfill", "'maybe' is not Y or N"),
        ("Part", ("Escalation", "Escalation/expansion"), "stage", "two stages"),
    ],
)
def test_an_unreadable_column_is_a_note_unless_named(read, refusal, header, cells, role, problem):
    text = patients(header, *cells)
    trial = read(text)
    assert trial == read(patients("Comment", "", ""))
    assert noted(trial, problem)
    assert problem in refusal(text, columns={role: header})


def test_columns_are_named_and_left_out_by_hand(read, refusal):
    text = patients("AVALC,Period,Response", "PR,Main,N", "SD,Backfill,Y")
    trial = read(text, columns={"response": "AVALC", "stage": "Period"})
    assert (responses(trial), stages(trial)) == ([True, False], ".b")
    for columns in ({"response": ""}, {"ignore": "Response"}):
        assert responses(read(text, columns=columns)) == [None, None]
    assert "no cell names a stage" in refusal(text, columns={"stage": "AVALC"})
    assert "goes with" in refusal(text, columns={"response": "", "response_date": "Period"})


def test_a_response_column_named_as_the_dlt_is_only_that(read):
    trial = read("id,dose,response\n1,10,0\n2,10,1\n", columns={"dlt": "response"})
    assert (trial.dlts.tolist(), trial.assessed.tolist()) == ([1], [0])
    assert list(trial.to_frame()) == ["label", "patients", "dlts", "pending", "unevaluable"]


def test_two_response_columns_must_agree(read):
    assert responses(read(patients("BOR,Responder", "PR,Y", "SD,N"))) == [True, False]
    trial = read(patients("BOR,Responder", "PR,N", "SD,N"))
    assert responses(trial) == [None, None]
    assert noted(trial, "--column response=BOR")


def test_a_flag_takes_patients_out_of_the_denominator_of_response_alone(read):
    trial = read(patients("Response,Response evaluable", "Y,Y", "N,N", "N,Y"))
    assert (responses(trial), trial.patients.tolist()) == ([True, None, False], [3])


def test_a_response_is_known_from_its_date(read):
    cells = ["2024-01-01,PR,2024-02-26", "2024-01-02,PR,2024-04-01", "2024-01-03,SD,"]
    text = patients("first dose,response,response date", *cells)
    trial = read(text, window=28, as_of="2024-03-01")
    assert responses(trial) == [True, None, False]
    assert [p.response_time for p in trial.records] == [2, None, None]
    assert noted(read(text.replace("2024-02-26", "2023-02-26")), "before the first dose")


def test_the_response_is_the_best_of_a_patients_cycles(read):
    rows = "A,1,10,N,\nA,2,10,N,SD\nA,3,10,N,PR\nB,1,10,Y,\nB,2,10,N,PD\n"
    assert responses(read("id,cycle,dose,dlt,response\n" + rows)) == [True, False]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Part", ("Dose escalation", "Part 2: Expansion", "Back-fill", "Non-backfill"), ".xb."),
        ("Expansion", ("", "x"), ".x"),
        ("Anything", ("escalation", "backfill"), ".b"),
        ("Cohort", ("1", "Backfill 1", "BF2", "Expansion"), ".bbx"),
        ("Cohort,Backfill", ("1,N", ",Y"), ".b"),
        ("Stage", ("III", "IV"), ".."),
        ("Comment", ("", "backfill candidate"), ".."),
    ],
)
def test_marks_of_a_stage(read, header, cells, expected):
    assert stages(read(patients(header, *cells))) == expected


def test_backfill_is_never_inferred_and_never_unsettles_the_order(read):
    assert stages(read("id,dose,dlt\n1,10,N\n2,20,N\n3,10,N\n")) == "..."
    by_dose = "id,dose,dlt,backfill\n1,10,N,N\n3,10,N,{}\n2,20,N,N\n"
    assert read(by_dose.format("Y")).ordered
    assert not read(by_dose.format("N")).ordered


def test_backfill_may_carry_the_number_of_an_earlier_cohort_or_span_doses(read):
    rows = "1,1,10,N,N\n2,2,20,N,N\n3,3,40,N,N\n4,1,10,N,Y\n5,1,20,N,Y\n6,4,80,N,N\n"
    trial = read("id,cohort,dose,dlt,backfill\n" + rows)
    assert (stages(trial), len(trial.cohorts)) == ("...bb.", 4)


def test_groups_that_span_doses_are_no_cohorts_beside_expansion(read):
    trial = read("id,cohort,dose,dlt\n1,1,10,N\n2,1,20,N\n3,Expansion,10,N\n")
    assert (stages(trial), trial.cohorts) == ("..x", None)


def test_a_part_that_also_names_schedules_is_still_refused(refusal):
    assert "schedule" in refusal(patients("Part", "Escalation QD", "Expansion BID"))


@pytest.mark.parametrize(
    ("text", "totals"),
    [
        ("dose,n,dlts,Responders\n10,3,0,0\n20,6,1,2 (33%)\nTotal,9,1,2", ((0, 3), (2, 6))),
        ("dose,n,dlts,n_eff,responses\n10,3,0,,\n20,6,1,8,7", ((0, 0), (7, 8))),
        ("dose,n,dlts,ORR\n10,3,0,1/4\n20,6,1,2/5 (40%)", ((1, 4), (2, 5))),
        ("Dose,10 mg,20 mg\nN,3,6\nDLTs,0,1\nAssessed,3,5\nResponses,0,2", ((0, 3), (2, 5))),
        ("dose,npts,ntox,neff\n10,3,0,1\n20,6,1,2", ((1, 3), (2, 6))),
        ("dose,n,dlts,ORR\n10,3,0,0\n20,60,1,33", None),
        ("dose,n,dlts,Efficacy\n10,3,0,3\n20,6,1,5", None),
        ("dose,n,dlts,Responses\n10,3,0,4\n20,6,1,2", None),
        ("dose,n,dlts,Responses\n10,3,0,\n20,6,1,2", None),
        ("dose,n,dlts,Responses\n10,3,0,0\n20,6,1,2\nTotal,9,1,3", None),
    ],
)
def test_responses_per_dose(read, text, totals):
    trial = read(text)
    assert (trial.response_totals, trial.dlts.tolist()) == (totals, [0, 1])
    assert noted(trial, "Responses were not read") == (totals is None)


def test_counts_of_a_later_stage_need_rows_of_their_own(read):
    trial = read("dose,part,n,dlts,responses\n10,Escalation,3,0,1\n10,Expansion,9,1,3\n")
    assert (trial.to_frame()["expansion"].tolist(), trial.response_totals) == ([9], ((4, 12),))
    assert set(stages(read("dose,n,dlts,backfill\n10,4,0,1\n20,3,0,0\n"))) == {"."}


def test_other_readings_keep_responses_and_stages_and_are_saved(read):
    counted = read("dose,cohort,arm,n,dlts,responses\n10,1,A,3,0,1\n10,2,B,4,1,2\n")
    assert counted.other_readings[0].trial.response_totals == ((2, 4),)
    listed = read(patients("arm,backfill,response", "A,N,N", "B,N,Y", "B,Y,N"))
    other = listed.other_readings[0].trial
    assert (responses(other), stages(other)) == ([True, False], ".b")
    for trial in (counted, listed, bd.Trial.from_outcomes("1NN b1T")):
        saved = json.loads(trial_json(trial))
        del saved["format_version"]
        again = trial_from_json(saved)
        assert again == trial
        assert (again.other_readings, again.lettered) == (trial.other_readings, trial.lettered)
