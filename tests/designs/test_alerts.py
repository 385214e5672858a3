"""No unsafe dose without its alert. The data are made up."""

import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from helpers import every_design, outcomes
from scipy import stats

import bayesdose as bd
from bayesdose.evaluation._alert_rates import design_alert_rates

DOSES = [10, 20, 40, 80, 160]
SURE_IT_IS_SAFE = bd.BLRM(reference_dose=160, prior_mean=(-3, 0), prior_sd=(0.2, 0.2))
TIGHT = bd.EWOC(SURE_IT_IS_SAFE, target=0.25, doses=DOSES, band=(0.16, 0.33), max_increase=1.0)
SAFE_TRIAL = bd.Trial.from_counts([40] * 5, [0, 0, 1, 1, 2], DOSES)
BORROWING = replace(
    TIGHT,
    model=bd.PowerPrior(
        bd.BLRM(reference_dose=80, prior_mean=(-1, 0), prior_sd=(2, 1)), {"old": SAFE_TRIAL}, 1.0
    ),
)
TITE = bd.Plan({"target": 0.3, "doses": DOSES, "window": 28, "design": {"type": "tite_crm"}}).design


def day(number):
    return "" if number is None else (date(2025, 1, 1) + timedelta(number)).isoformat()


def listing(*patients):
    """Each patient is a dose, the day of dosing, that of a DLT or None, and perhaps a flag."""
    rows = [
        (f"P{k}", dose, day(dosed), day(toxic), *(more or "Y"))
        for k, (dose, dosed, toxic, *more) in enumerate(patients, start=1)
    ]
    return pd.DataFrame(rows, columns=["id", "dose", "first dose", "DLT date", "evaluable"])


def read(*patients, as_of=200):
    return bd.read_trial(listing(*patients), doses=DOSES, window=28, as_of=day(as_of))


def said(result):
    return {alert.name: alert.message for alert in result.alerts}


CLEAR = [(10, 0, None), (10, 1, None), (10, 2, None)]


def test_a_rise_after_three_dlts_in_three_is_alerted_and_not_changed():
    decision = TIGHT.decide(outcomes("1NNN 2NNN 3TTT", DOSES))
    assert decision.next_level == 4
    assert list(said(decision)) == ["eliminated_by_counts", "rises_from_toxic_dose"]
    for alert in decision.alerts:
        assert "3 of 3 patients at dose 40" in alert.message
        assert "no higher than dose 20" in alert.message
        assert alert.message in decision.caution
    assert next(iter(decision.to_dict())) == "alerts"


def test_history_that_conflicts_is_alerted_and_the_decision_without_it_always_shown():
    decision = BORROWING.decide(outcomes("1TTT", DOSES))
    assert decision.next_level == 2
    assert "With no borrowing, the trial stops with no MTD." in said(decision)["history_conflicts"]
    calm = BORROWING.decide(outcomes("1NNN", DOSES))
    assert not calm.alerts
    assert calm.without_borrowing == "With no borrowing, the next dose is dose 20."
    analysis = bd.analyze(
        outcomes("1TTN 1TNN 2TNN 2TTN 3TNN", DOSES),
        design=BORROWING,
        engine="exact",
        progress=False,
    )
    assert "With no borrowing" in said(analysis)["history_conflicts"]


def test_a_rise_on_the_day_of_first_dosing():
    decision = TITE.decide(read(*[(10, 0, None)] * 3, as_of=0))
    assert decision.next_level == 2
    assert "no higher than dose 10" in said(decision)["no_follow_up"]


def test_a_rise_past_a_dose_that_backfill_has_shown_to_be_toxic():
    design = bd.BOIN(0.25, DOSES, backfill=bd.Backfill(needs_response=False))
    decision = design.decide(outcomes("1NNN 2NNN 3NNN 4NNN b2TTT b3TN", DOSES))
    assert decision.next_level == 5
    assert "3 of 6 patients at dose 20" in said(decision)["rises_past_toxic_dose"]


def test_a_rise_on_too_few_names_the_patient_to_replace():
    decision = bd.BOIN(0.3, DOSES).decide(read(*CLEAR[:2], (10, 2, None, "N")))
    assert "replace patient P3 takes 1 more patient" in said(decision)["too_few_evaluable"]


@pytest.mark.parametrize(
    ("patient", "name"),
    [
        ((10, 3, 34), "dlt_outside_window"),
        ((10, 3, 10, "N"), "dlt_in_unevaluable_patient"),
        (("placebo", 3, 10), "dlt_on_placebo"),
    ],
)
def test_an_uncounted_dlt_is_named_with_the_decision_if_it_counted(patient, name, tmp_path):
    trial, design = read(*CLEAR, patient), bd.BOIN(0.3, DOSES)
    decision = design.decide(trial)
    assert decision.next_level == 2
    assert "patient P4" in said(decision)[name]
    assert "the next dose is dose 10" in said(decision)[name]  # 1 in 4
    analysis = bd.analyze(trial, design=design, engine="exact", progress=False)
    assert list(said(analysis)) == [name]
    bd.save(analysis, tmp_path / "saved", formats=[])
    again = bd.load(tmp_path / "saved")
    assert (again.alerts, design.decide(again.trial)) == (analysis.alerts, decision)


def test_a_cut_off_alerts_to_all_that_it_leaves_out():
    design = bd.BOIN(0.3, DOSES)
    later = [(20, 40 + k, 45) for k in range(3)]
    message = said(design.decide(read(*CLEAR, *later, as_of=35)))["dosed_after_cut_off"]
    assert "3 later patients with 3 DLTs" in message
    assert "the next dose is dose 10" in message
    assert (
        "P4, P5 and P6" in said(design.decide(read(*CLEAR, *later, as_of=44)))["dlt_after_cut_off"]
    )
    assert list(said(design.decide(read(*CLEAR, as_of=40_000)))) == ["cut_off_in_future"]
    # A dose that only a later plan has does not bar the replay of an earlier day.
    assert design.decide(read(*CLEAR, (60, 50, None), as_of=35)).next_level == 2
    with pytest.raises(bd.InputError, match="60"):
        read(*CLEAR, (60, 50, None), as_of=55)


def test_an_ending_on_a_dose_that_is_no_mtd():
    design, trial = bd.BOIN(0.3, DOSES, stop_at=9), outcomes("1NTT 1NNT 1NNT", DOSES)
    analysis = bd.analyze(trial, design=design, engine="exact", progress=False)
    assert analysis.alerts == design.decide(trial).alerts
    assert f"{stats.beta(5, 6).sf(0.3):.1%}" in said(analysis)["every_dose_too_toxic"]
    assert analysis.to_dict()["mtd"]["credible_set"] == [1, 2, 3, 4, 5]
    for limited in (replace(TIGHT, max_increase=0.5), replace(TIGHT, guards={"max_increase": 0.5})):
        decision = replace(limited, max_patients=6).decide(outcomes("1NNN 1NNN", DOSES))
        assert said(decision)["escalation_blocked"].startswith("No MTD: escalation is blocked")


def test_a_safety_stop_that_follow_up_has_undone():
    first = [(10, 0, 10), (10, 4, 17), (10, 5, None), (10, 30, 35), (10, 31, None), (10, 32, None)]
    design = bd.Plan(
        {"target": 0.3, "doses": 4, "window": 28, "design": {"type": "tite_crm"}}
    ).design
    table = listing(*first).rename(columns={"dose": "level"}).assign(level=1)
    then, now = (bd.read_trial(table, doses=4, window=28, as_of=day(k)) for k in (35, 70))
    assert design.decide(then).stop_reason == "too_toxic"
    assert design.decide(now).next_level == 1
    assert "patient P4" in said(design.decide(now))["stop_was_met"]


def test_alerts_come_before_the_dose_in_every_output(run, tmp_path):
    listing(*CLEAR, (10, 3, 34)).to_csv(tmp_path / "data.csv", index=False)
    given = [tmp_path / "data.csv", "--target", 0.3, "--doses", "10,20,40", "--window", 28]
    given += ["--as-of", day(90)]
    for command, dose in (
        ("next", "Fill the cohort"),
        ("pathways", "Outcomes"),
        ("analyze", "The MTD"),
    ):
        more = ["--engine", "exact"] if command == "analyze" else []
        out = tmp_path / command
        text = run(command, *given, *more, "--out", out).out
        assert 0 <= text.find("Alert: 1 DLT") < text.index(dose), command
        page = next(out.glob("*.html")).read_text().partition("<body")[2]
        assert 0 <= page.find("Alert: 1 DLT") < page.index(dose), command
        record = json.loads(run(command, *given, *more, "--out", out, "--json").out)
        assert record["alerts"][0]["name"] == "dlt_outside_window"


def test_a_pathway_carries_the_alerts_on_its_way():
    paths = bd.pathways(TIGHT, cohorts=1).set_index("outcomes")["alerts"]
    assert paths["1NNN"] == ""
    assert paths["1TTT"].split() == ["eliminated_by_counts", "rises_from_toxic_dose"]


def hostile_course(rng, design, cells):
    """Overrides, short cohorts, backfill, and patients who are pending or unevaluable."""
    words, place = [], 0
    for _ in range(rng.integers(1, 6)):
        rate = rng.choice([0.05, 0.3, 0.7])
        letters = rng.choice(
            list("NETU"),
            rng.choice([1, 2, 3, 3, 3, 4]),
            p=[0.6 * (1 - rate), 0.3 * (1 - rate), 0.9 * rate, 0.1],
        )
        added = words and rng.random() < 0.2
        level = cells[rng.integers(place + 1) if added else place]
        words.append("b" * bool(added) + ".".join(map(str, np.ravel(level))) + "".join(letters))
        place = int(np.clip(place + rng.choice([-1, 0, 1, 1, 2]), 0, len(cells) - 1))
    text = " ".join(words)
    count = sum(letter in "NETU" for letter in text)
    shares = [1.0] * count
    if rng.random() < 0.4:
        shares[-3:] = rng.random(min(count, 3)).round(2).tolist()
    if isinstance(cells[0], tuple):
        return bd.CombinationTrial.from_outcomes(text, design.doses, follow_up=shares), text, shares
    return bd.Trial.from_outcomes(text, design.doses, follow_up=shares), text, shares


def raw_counts(text, shares):
    """By dose: the letter and follow-up of each evaluable patient, from the text alone."""
    seen, shares = {}, iter(shares)
    for word in text.split():
        dose = tuple(int(k) for k in word.strip("bNETU").split("."))
        for letter in (letter for letter in word if letter in "NETU"):
            if (share := next(shares), letter)[1] != "U":
                seen.setdefault(dose, []).append((letter, share))
    return seen


def owed(decision, design, seen, dose_order):
    """The alerts that this decision must have, worked out from the raw counts."""

    def at_most(low, high):
        return dose_order(tuple(np.ravel(low)), tuple(np.ravel(high)))

    dlts = {dose: sum(letter == "T" for letter, _ in group) for dose, group in seen.items()}
    high = {dose for dose, y in dlts.items() if y / len(seen[dose]) > design.target + 1e-9}
    gone = {
        dose
        for dose, y in dlts.items()
        if (n := len(seen[dose])) >= 3 and stats.beta(y + 1, n - y + 1).sf(design.target) > 0.95
    }
    given = [
        decision.next_level,
        decision.obd_level or decision.mtd_level,
        *decision.backfill_levels,
    ]
    names = {"eliminated_by_counts" for to in given if to and any(at_most(g, to) for g in gone)}
    to, here = decision.next_level, tuple(np.ravel(decision.current_level))
    if to and decision.current_level and not at_most(to, here):
        group = seen.get(here, [])
        finished = any(letter != "T" and share == 1 for letter, share in group)
        pending = any(letter != "T" and share < 1 for letter, share in group)
        rules = {
            "rises_from_toxic_dose": here in high,
            "rises_past_toxic_dose": any(at_most(dose, here) for dose in high - {here}),
            "no_follow_up": pending and not finished,
            "too_few_evaluable": len(group) < min(np.ravel(design.cohort_size))
            and not getattr(design, "titration", False),
        }
        names |= {name for name, holds in rules.items() if holds}
    return names


HOSTILE = every_design(24) | {
    "tight": TIGHT,
    "borrowing": BORROWING,
    "tight_crm": bd.CRM(
        SURE_IT_IS_SAFE,
        target=0.25,
        doses=DOSES,
        coherence=None,
        backfill={"needs_response": False},
    ),
    "no_elimination": bd.BOIN(0.25, 4, max_patients=9, elimination_cutoff=None),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_no_unsafe_recommendation_lacks_its_alert(name):
    design, rng = HOSTILE[name], np.random.default_rng(list(HOSTILE).index(name))
    doses = bd.rules.rule_of(design).doses
    cells = [doses.outer(level) for level in range(1, design.levels + 1)]
    places = {tuple(np.ravel(cell)): place for place, cell in enumerate(cells)}
    for _ in range(12 if name == "borrowing" else 30):
        trial, text, shares = hostile_course(rng, design, cells)
        decision = design.decide(trial)
        names = owed(
            decision,
            design,
            raw_counts(text, shares),
            lambda a, b: doses.at_most[places[a], places[b]],
        )
        assert names <= set(said(decision)), (text, shares, decision)
        if design.guards and not min(shares) < 1:  # lower doses are left to the alert
            assert names <= {"rises_past_toxic_dose"}, (text, decision)


@pytest.mark.parametrize("target", [0.2, 0.25, 0.3])
def test_boin_as_designed_rarely_raises_an_alert(target):
    curves = np.array(list(bd.default_scenarios(target, 5).values()))
    assert design_alert_rates(bd.BOIN(target, 5), curves).decisions["any"] < 0.01
    assert design_alert_rates(TIGHT, curves, trials=200).decisions["any"] > 0.1


def test_a_dose_that_looks_toxic_is_never_called_well_below_the_target():
    decision = replace(TIGHT, max_patients=12).decide(outcomes("1NNN 2NNN 3TTN 3TNN", DOSES))
    assert (decision.mtd_level, decision.mtd_reached) == (3, True)
    assert said(decision)["dose_looks_toxic"].endswith("The more cautious choice is dose 20.")
    backfilling = replace(TIGHT, backfill={"needs_response": False})
    decision = backfilling.decide(outcomes("1NNN 2NNN 3NNN b2TTT 4NNN", DOSES))
    assert "3 of 6 patients at dose 20" in said(decision)["dose_looks_toxic"]


def test_uncounted_dlts_of_two_kinds_are_also_counted_together():
    second = [(20, 40, 73), (20, 40, 45, "N"), (20, 40, None), (20, 40, None)]
    for message in said(bd.BOIN(0.3, DOSES).decide(read(*CLEAR, *second))).values():
        assert "If every such DLT counted, the next dose is dose 10." in message  # 2 in 4
