"""Files with two dose columns. All values are made up."""

import io
import random

import pytest

import bayesdose as bd

ROWS = "25,1,3,0\n25,2,6,1\n50,1,3,2\n"
PLANNED = ([25, 50], [1, 2, 3])


def read(text, *args, **options):
    return bd.read_trial(io.StringIO(text), *args, **options)


@pytest.mark.parametrize(
    ("headers", "drugs"),
    [
        ("dose_a,dose_b", ("A", "B")),
        ("Dose 1,Dose 2", ("A", "B")),
        ("drug1,drug2", ("A", "B")),
        ("Drug A (mg),Drug B (mg/kg)", ("A", "B")),
        ("Examplinib (mg),Madeupmab (mg/kg)", ("Examplinib", "Madeupmab")),
        ("XY-12 (mg),Carboplatin (AUC)", ("XY-12", "Carboplatin")),
    ],
)
def test_two_dose_columns_make_a_grid(headers, drugs):
    trial = read(f"A made-up trial\n{headers},n,dlts\n{ROWS}Total,,12,3\n")
    assert (trial.patients.tolist(), trial.dlts.tolist()) == ([[3, 6], [3, 0]], [[0, 1], [2, 0]])
    assert (trial.drugs, trial.amounts, trial.doubts) == (drugs, ((25, 50), (1, 2)), ())


def test_patients_in_any_order_give_the_counts_of_their_cells():
    rng = random.Random(1)
    rows = [(rng.randint(1, 10), rng.randint(1, 10), rng.random() < 0.3) for _ in range(300)]
    lines = [f"P{k},{5 * b},{10 * a},{'NY'[dlt]}" for k, (a, b, dlt) in enumerate(rows)]
    trial = read("id,dose_b,dose_a,dlt\n" + "\n".join(lines))
    levels = range(1, 11)
    assert trial.dlts.tolist() == [[rows.count((a, b, True)) for b in levels] for a in levels]


def test_pending_unevaluable_and_doubts_are_those_of_one_drug():
    text = "id,dose_a,dose_b,dlt,Kit\nA,25,1,N,Y\nB,25,1,NE,Y\nC,25,2,Y,Y\nD,25,2,N,N\n"
    trial = read(text + "E,50,1,pending,Y", PLANNED)
    assert trial.patients.tolist() == [[1, 2, 0], [1, 0, 0]]
    assert (trial.pending[1, 0], trial.unevaluable[0, 0]) == (1, 1)
    assert trial.other_readings[0].trial.patients.tolist() == [[1, 1, 0], [1, 0, 0]]


@pytest.mark.parametrize(("cell", "doubts"), [("0", 0), ("none", 0), ("-", 0), ("", 1)])
def test_an_absent_dose_is_single_agent_data(cell, doubts):
    text = f"Dose 1 (mg),Dose 2 (mg),n,dlts\n25,{cell},4,1\n0,0,2,0\n{ROWS}"
    trial = read(text)
    assert trial.labels[1] == ("0 mg", "1 mg", "2 mg")
    assert (trial.patients.tolist(), len(trial.doubts)) == ([[4, 3, 6], [0, 3, 0]], doubts)
    assert read(text, ([25, 50], [0, 1, 2])).patients.tolist() == trial.patients.tolist()
    with pytest.raises(bd.InputError, match="doses from 0"):
        read(text, PLANNED)


def test_drugs_are_matched_by_name_and_never_guessed():
    text = "Y (mg),X (mg),n,dlts\n1,1,3,0\n2,1,6,1\n"
    assert read(text, ([1, 2], [1, 2]), drugs=("X", "Y")).patients.tolist() == [[3, 6], [0, 0]]
    for drugs in (("P", "Q"), ("X", "Q")):
        with pytest.raises(bd.InputError, match="dose_a=NAME"):
            read(text, ([1, 2], [1, 2]), drugs=drugs)
    assert read(text, columns={"dose_a": "X (mg)", "dose_b": "Y (mg)"}).shape == (1, 2)


@pytest.mark.parametrize(
    ("header", "cells", "doses", "mend"),
    [
        ("dose_b (mg)", "-1 2", None, "--column level_b=NAME"),
        ("dose_b", "1mg 5000", None, "--column level_b=dose_b"),
        ("dose_b", "1 2", ([1, 2], [5, 6, 7]), "--column level_b=dose_b"),
        ("level_b", "2 9", (2, 3), "--column dose_b=NAME"),
    ],
)
def test_a_mend_for_one_drugs_doses_names_that_drugs_role(header, cells, doses, mend):
    low, high = cells.split()
    with pytest.raises(bd.InputError, match=mend):
        read(f"dose_a,{header},n,dlts\n1,{low},3,0\n2,{high},3,1\n", doses)


def test_a_partner_beside_a_plain_dose_is_read_when_named_or_planned():
    text = f"Dose (mg),Drug B (mg),n,dlts\n{ROWS}"
    with pytest.raises(bd.InputError, match='--column dose_b="Drug B'):
        read(text)
    assert read(text, columns={"dose_b": "Drug B (mg)"}).patients.tolist() == [[3, 6], [3, 0]]
    assert read(text, PLANNED).patients.tolist() == [[3, 6, 0], [3, 0, 0]]


def test_levels_take_a_shape():
    trial = read("level_a,level_b,n,dlts\n1,1,3,0\n1,3,3,1\n", (2, 3))
    assert (trial.patients.tolist(), trial.amounts) == ([[3, 0, 3], [0, 0, 0]], None)


@pytest.mark.parametrize(
    ("text", "doubts"),
    [
        ("dose_a,dose_b,n,dlts\n10,5,3,0\n20,5,6,1", 0),
        ("Dose (mg),Cisplatin (mg),n,dlts\n10,5,3,0\n20,5,6,1", 0),
        ("Dose,n,dlts\n10 mg + 5 mg,3,0\n20 mg + 9 mg,6,1", 0),
        ("Planned dose (mg),Actual dose (mg),n,dlts\n10,10,3,0\n20,20,6,1", 0),
        ("Dose (mg),Total daily dose (g),n,dlts\n10,0.02,3,0\n20,0.04,6,1", 0),
        ("Level,X (mg),X (mg/kg),n,dlts\n1,70,1,3,0\n2,140,2,6,1", 0),
        ("Dose (mg),Cisplatin (mg),n,dlts\n10,5,3,0\n20,9,6,1", 1),
        ("Level,X (mg),Y (mg),n,dlts\n1,10,5,3,0\n2,20,9,6,1", 1),
    ],
)
def test_one_ladder_stays_one_drug_with_a_doubt_if_both_doses_vary(text, doubts):
    trial = read(text)
    assert (trial.patients.tolist(), len(trial.doubts)) == ([3, 6], doubts)
    assert all("--column dose_b=" in doubt for doubt in trial.doubts)


def test_numbered_cells_that_form_no_ladder_are_a_grid():
    trial = read("Level,X (mg),Y (mg),n,dlts\n1,25,1,3,0\n2,25,2,6,1\n3,50,1,3,2")
    assert trial.patients.tolist() == [[3, 6], [3, 0]]


def test_one_drug_and_two_are_never_mixed():
    with pytest.raises(bd.InputError, match="two drugs"):
        read(f"dose_a,dose_b,n,dlts\n{ROWS}", [25, 50, 100])
    with pytest.raises(bd.InputError, match="a column each"):
        read("dose,n,dlts\n25,3,0", PLANNED)


@pytest.mark.parametrize(
    "keys", [{"shape": [2, 3]}, {"doses": PLANNED, "unit": ["mg", "g"], "forbidden": [[2, 3]]}]
)
def test_a_two_drug_plan_round_trips(keys):
    plan = bd.Plan({"target": 0.3, **keys})
    assert bd.Plan(plan.to_dict()) == plan
