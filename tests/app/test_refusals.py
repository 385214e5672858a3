"""The control beside which each form shows a refusal."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import bayesdose as bd
from bayesdose._errors import ErrorParts, error_parts
from bayesdose.app import _data_input
from bayesdose.app._data import Data
from bayesdose.app._deciding import Controls, Planned, decide
from bayesdose.app._process import in_process
from bayesdose.app._work import told_of
from bayesdose.app.pages import _design_form, next_dose
from bayesdose.app.pages._design_answer import characteristics
from bayesdose.app.pages._design_form import STARTER, edited, texts_of

OUTCOMES, PAIRS = "1NNN 2NTN", "1.1NNN 2.1NTN"
COUNTS = "level,patients,dlts\n1,3,0\n2,6,1\n"
TOTALS = "level,patients,dlts,responses\n1,3,0,1\n2,6,1,2\n"
TIMED = {"window": "28", "accrual_rate": "3"}


def refused(function, *arguments):
    with pytest.raises(bd.InputError) as caught:
        function(*arguments)
    return error_parts(caught.value)


def data_of(text, folder, **options):
    if "\n" not in text:
        return Data(outcomes=text, **options)
    (folder / "doses.csv").write_text(text)  # a message then begins with a control's name
    return Data(file=folder / "doses.csv", **options)


@pytest.mark.parametrize(
    ("control", "text", "options"),
    [
        ("doses", OUTCOMES, {"doses": "0"}),
        ("doses", COUNTS, {"doses": "20,20"}),
        ("doses", PAIRS, {"doses": "40x40"}),
        ("unit", OUTCOMES, {"unit": "mg;mg"}),
        ("unit", COUNTS, {"unit": "mg;mg"}),
        ("window", COUNTS, {"window": 0}),
        ("as_of", OUTCOMES, {"as_of": "2025-01-01"}),
        ("as_of", COUNTS, {"as_of": "x"}),
        ("date_format", COUNTS, {"date_format": "x"}),
        ("encoding", COUNTS, {"encoding": "x"}),
        ("follow_up", COUNTS, {"follow_up": "1"}),
        ("follow_up", OUTCOMES, {"follow_up": "x"}),
        ("follow_up", OUTCOMES, {"follow_up": "1"}),
        ("follow_up", OUTCOMES, {"follow_up": "2,1,1,1,1,1"}),
        (None, "1XYZ", {}),
        (None, PAIRS, {"doses": "5"}),
        (None, "what,is\n1,2\n", {}),
    ],
)
def test_the_data(tmp_path, control, text, options):
    error = refused(data_of(text, tmp_path, **options).trial, None)
    assert _data_input.control_of(error) == control


@pytest.mark.parametrize(
    ("control", "kind", "changes"),
    [
        ("target", "boin", {"target": None}),
        ("target", "boin", {"target": 1}),
        ("target", "boin", {"target": 0.8}),
        ("cohort_size", "boin", {"cohort_size": 0}),
        ("cohort_size", "three_plus_three", {"cohort_size": 2}),
        ("cohort_size", "rolling_six", {"cohort_size": 3}),
        ("max_patients", "crm", {"max_patients": 0}),
        ("min_response", "boin12", {"min_response": 2}),
        ("stop_at", "boin", {"stop_at": 0}),
        ("backfill", "boin", {"backfill": True, "titration": True}),
        ("backfill", "boin", {"backfill": True, "doses": "2x3"}),
        ("kind", "pocrm", {}),
        ("kind", "mtpi", {"doses": "2x3"}),
        ("kind", "ewoc", {"doses": "2x3"}),
        ("current", "boin", {"text": COUNTS}),
        ("current", "boin", {"text": COUNTS, "current": "3"}),
        ("current", "boin", {"current": "x"}),
        ("current", "boin", {"current": "0"}),
        ("current", "boin", {"current": "1"}),
        ("current", "boin", {"text": PAIRS, "doses": "2x3", "current": "9,9"}),
        ("data-doses", "boin", {"doses": None}),
        ("data-doses", "boin", {"doses": "0x3"}),
        ("data-window", "tite_boin", {}),
        ("data-None", "boin", {"text": "9NNN"}),
        ("data-None", "boin12", {"text": TOTALS, "current": "2", "utility_both": 30}),
    ],
)
def test_next_dose(tmp_path, control, kind, changes):
    given = {"text": OUTCOMES, "doses": "5", "target": 0.3, "current": None} | changes
    data = data_of(given.pop("text"), tmp_path, doses=given.pop("doses"))
    target, current = given.pop("target"), given.pop("current")
    error = refused(decide, data, Controls(kind, target, given), current, False)
    assert (next_dose.control_of(error) or f"data-{_data_input.control_of(error)}") == control


def test_next_dose_with_a_plan_that_has_no_design():
    choice = Planned(bd.Plan({"target": 0.3, "doses": 5}), "")
    assert next_dose.control_of(refused(decide, Data(), choice, None, True)) == "planned"


@pytest.mark.parametrize(
    ("control", "texts"),
    [
        ("target", {"target": ""}),
        ("target", {"target": "0.8"}),
        ("target", {"type": "ccd", "target": "0.01"}),
        ("doses", {"doses": "0x3"}),
        ("doses", {"doses": "40x40"}),
        ("doses", {"type": "ewoc", "doses": "2x3"}),
        ("doses", {"type": "pocrm"}),
        ("unit", {"unit": "mg; mg"}),
        ("type", {"type": "iboin"}),
        ("type", {"type": "mtpi", "doses": "2x3"}),
        ("cohort_size", {"type": "three_plus_three", "cohort_size": "2"}),
        ("start", {"start": "x"}),
        ("start", {"doses": "2x3", "start": "9,9"}),
        ("utility_both", {"type": "boin12", "utility_both": "0.6"}),
        ("backfill", {"type": "tite_crm", "window": "28", "backfill": "yes"}),
        ("window", {"type": "tite_boin"}),
        ("window", {"accrual_rate": "3"}),
        ("accrual_rate", {"accrual_rate": "x"}),
        ("accrual_rate", TIMED | {"accrual_rate": "0"}),
        ("accrual_rate", TIMED | {"accrual_rate": "1e9"}),
        ("accrual_rate", {"backfill": "yes"}),
        ("scenarios", {"scenarios": "x"}),
        ("scenarios", {"scenarios": "a: 0.1\na: 0.2"}),
        ("responses", {"responses": "target: 0.1"}),
        ("responses", TIMED | {"backfill": "yes"}),
        ("responses", {"type": "boin12", "doses": "2", "scenarios": "0.1, 0.2"}),
        ("responses", {"doses": "2x2", "responses": "0.1, 0.2, 0.3, 0.4"}),
    ],
)
def test_the_design(control, texts):
    error = refused(lambda: characteristics(bd.Plan(edited(STARTER, texts_of(STARTER) | texts)[0])))
    assert _design_form.control_of(error) == control


def test_no_control_is_taken_from_a_message():
    for error in (ErrorParts("doses --current target"), told_of(RuntimeError("start"))):
        assert _data_input.control_of(error) is next_dose.control_of(error) is None
        assert _design_form.control_of(error) == "type"


def test_a_refusal_in_a_process_keeps_its_parts(tmp_path):
    call = partial(bd.Plan, STARTER | {"design": {"type": "boin", "start": 9}})
    with ThreadPoolExecutor(1) as pool:  # Playwright may have a loop running in this thread
        error = refused(pool.submit(asyncio.run, in_process(call, tmp_path, None)).result)
    assert error == refused(call)
    assert (error.places, error.setting) == (("[design]",), "start")
