"""One course, one answer: what holds of every registered design, through public names."""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import assert_simulates, every_design

import bayesdose as bd

EVERY = every_design(12)
each = pytest.mark.parametrize("design", EVERY.values(), ids=EVERY)
CURVE = [0.12, 0.27, 0.42, 0.6]
RESPONSES = [0.1, 0.3, 0.5, 0.5]


def two_drugs(design):
    return isinstance(design.start, tuple)


def levels_of(design):
    return [(1, 1), (1, 2), (2, 1), (2, 2)] if two_drugs(design) else [1, 2, 3, 4]


def scenario(design, rates=CURVE):
    return [rates[:2], rates[2:]] if two_drugs(design) else rates


def trial_of(design, cohorts):
    """Each cohort is a stage's letter, a level and its patients' letters."""
    text = " ".join(f"{s}{'.'.join(map(str, np.ravel(k)))}{marks}" for s, k, marks in cohorts)
    return (bd.CombinationTrial if two_drugs(design) else bd.Trial).from_outcomes(
        text, design.doses
    )


def letters(design, rng, size, rate):
    marks = "NTEB" if isinstance(design, bd.BOIN12) else "NTNT"
    drawn = [marks[(rng.random() < rate) + 2 * (rng.random() < 0.4)] for _ in range(size)]
    return "".join(sorted(drawn, key="NETB".index))


def stepped(design, rng):
    """A trial that follows `decide` to its end, and the last decision."""
    cohorts, rates = [], np.sort(rng.random(4) * rng.choice([0.1, 0.6, 1]))
    while (decision := design.decide(trial_of(design, cohorts))).next_level:
        rate = rates[levels_of(design).index(decision.next_level)]
        cohorts.append(("", decision.next_level, letters(design, rng, decision.cohort_size, rate)))
    return cohorts, decision


def overridden(design, rng, stages=("", "", "b", "x")):
    """A trial that ignores the design's doses, though not its cohorts' sizes."""
    cohorts, level = [], design.start
    size = design.decide(trial_of(design, [])).cohort_size
    for place in range(rng.integers(2, 7)):
        stage = rng.choice(stages) if place else ""
        if place and rng.random() < 0.5:
            level = levels_of(design)[rng.integers(4)]
        count = rng.integers(1, 7) if stage else size
        cohorts.append((stage, level, letters(design, rng, count, rng.choice([0, 0.3, 0.9]))))
    return cohorts


def as_rows(design, cohorts, columns):
    """The same patients in a table. Each waits for the one before, so none is ever pending."""
    rows, stages = [], {"": "escalation", "b": "backfill", "x": "expansion"}
    for number, (stage, level, marks) in enumerate(cohorts, start=1):
        for mark in marks:
            dosed = date(2001, 1, 1) + timedelta(40 * len(rows))
            row = dict(
                zip(
                    ["level_a", "level_b"] if two_drugs(design) else ["level"],
                    np.ravel(level),
                    strict=True,
                )
            )
            row |= {"id": f"P{len(rows) + 1}", "dlt": "YN"[mark in "NE"], "stage": stages[stage]}
            row |= {"cohort": number} if "cohort" in columns else {}
            row |= {"first dose": dosed.isoformat()} if "dates" in columns else {}
            rows.append(
                row | ({"response": "YN"[mark in "NT"]} if isinstance(design, bd.BOIN12) else {})
            )
    dates = {"window": 28, "as_of": "2020-01-01"} if "dates" in columns else {}
    doses = (2, 2) if two_drugs(design) else 4
    return bd.read_trial(pd.DataFrame(rows), doses=doses, **dates)


def answer(decision):
    names = "action next_level cohort_size eliminated stop_reason mtd_level obd_level mtd_reached"
    return {name: getattr(decision, name) for name in names.split()}


@each
def test_a_trial_that_follows_decide_has_no_departure(design):
    rng = np.random.default_rng(1)
    for _ in range(6):
        cohorts, _ = stepped(design, rng)
        table = bd.audit(trial_of(design, cohorts), design)
        assert len(table) == len(cohorts)
        assert table["departure"].isna().all(), cohorts


@each
def test_the_last_pathways_conclude_as_decide_does(design):
    rng = np.random.default_rng(2)
    for _ in range(6):
        (*before, (_, level, marks)), last = stepped(design, rng)
        paths = bd.pathways(design, trial_of(design, before), cohorts=1).astype(object)
        word = ".".join(map(str, np.ravel(level))) + marks
        path = paths.where(paths.notna(), None)[paths["outcomes"] == word].iloc[0]
        for name in ("action", "mtd_level", "obd_level", "mtd_reached", "overruled_level"):
            assert path.get(name) == getattr(last, name), (name, before, word)


@each
def test_the_analysis_concludes_as_the_last_decision_does(design):
    cohorts, last = stepped(design, np.random.default_rng(list(EVERY.values()).index(design)))
    content = bd.analyze(
        trial_of(design, cohorts), design=design, models={}, engine="exact", progress=False
    )
    results = content.to_dict()
    assert (content.mtd_level, results["mtd"]["reached"]) == (last.mtd_level, last.mtd_reached)
    assert results.get("benefit", {}).get("obd_level") == last.obd_level
    assert not results["mtd"]["interim"]
    assert {check.name: check.status for check in content.checks}["conduct"] == "pass"


@each
def test_a_string_rows_and_dated_rows_give_one_answer(design):
    rng = np.random.default_rng(3)
    trials = [stepped(design, rng)[0] for _ in range(2)]
    trials += [trials[0][: len(trials[0]) // 2 + 1]]
    # Without a cohort column, cohorts are known only if they have their planned sizes.
    fixed = len({len(marks) for trial in trials for *_, marks in trial}) == 1
    fixed &= not (getattr(design, "titration", 0) or getattr(design, "cohort_rules", 0))
    for place, cohorts in enumerate([*trials, *(overridden(design, rng) for _ in range(4))]):
        expected = answer(design.decide(trial_of(design, cohorts)))
        forms = ["cohort", "cohort dates"] + ["dates", ""] * (fixed or place < len(trials))
        for columns in forms:
            found = design.decide(as_rows(design, cohorts, columns))
            assert answer(found) == expected, (cohorts, columns)


@each
def test_no_patient_of_any_kind_lifts_an_elimination_or_a_stop(design):
    rng = np.random.default_rng(4)
    design = design if isinstance(design, bd.TableDesign) else replace(design, max_patients=60)
    for _ in range(12):
        cohorts, eliminated, stopped = overridden(design, rng), set(), False
        cohorts.append((rng.choice(["", "b", "x"]), cohorts[-1][1], "N" * 9))
        for count in range(1, len(cohorts) + 1):
            trial = trial_of(design, cohorts[:count])
            decision = design.decide(trial)
            assert eliminated <= set(decision.eliminated), cohorts[:count]
            eliminated = set(decision.eliminated)
            named = {decision.next_level, decision.mtd_level, decision.obd_level}
            assert not eliminated & {*named, *decision.backfill_levels}
            if stopped:
                assert (decision.stop_reason, named) == ("too_toxic", {None}), cohorts[:count]
                assert design.select_mtd(trial) is None
            stopped = decision.stop_reason == "too_toxic"


@each
def test_calendar_time_with_slow_accrual_is_the_exact_engine(design):
    slow, study = (
        bd.Timing(1, 0.5, accrual="fixed"),
        partial(bd.operating_characteristics, scenarios=scenario(design)),
    )
    if isinstance(design, bd.BOIN12):  # it is never enumerated, so a long run stands in
        study = partial(study, responses=RESPONSES, correlation=0.4)
        exact = study(design, trials=400_000)
    else:
        exact = study(replace(design, backfill=None) if hasattr(design, "backfill") else design)
        assert exact.attrs["method"] == "exact"
    assert_simulates(study(design, trials=2_000, timing=slow), exact)


@each
def test_a_cohort_with_a_patient_pending_and_a_place_left_is_filled_first(design):
    first = design.decide(trial_of(design, []))
    word = ".".join(map(str, np.ravel(design.start))) + "N"
    kind = bd.CombinationTrial if two_drugs(design) else bd.Trial
    decision = design.decide(kind.from_outcomes(word, design.doses, follow_up=[0.1]))
    if first.caution:  # its prior rules out the starting dose
        assert decision.action == "suspend"
    else:
        assert decision.places_left == first.cohort_size - 1
    assert decision.next_level is None or not decision.places_left


def test_every_public_design_is_among_them():
    classes = (getattr(bd, name) for name in bd.__all__)
    public = {kind for kind in classes if isinstance(kind, type) and issubclass(kind, bd.Design)}
    assert public - {bd.Design} <= {type(design) for design in EVERY.values()}
