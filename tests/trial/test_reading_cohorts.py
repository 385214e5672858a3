"""A cohort is patients dosed together, whatever their label says. All data are made up."""

import random
from datetime import date, timedelta

import pytest

import bayesdose as bd
from bayesdose.trial._combination import inner_trial

DOSES = [10, 20, 40, 80, 160]
#: A label, a level and the outcomes of each cohort.
RETURN = [(1, 1, "NNN"), (2, 2, "NNN"), (3, 3, "YYN"), (2, 2, "YYY")]
UNDATED = ("id", "cohort", "dose", "dlt")


def rows_of(cohorts, name="P{:02}".format):
    marks = [(label, level, dlt) for label, level, outcomes in cohorts for dlt in outcomes]
    return [
        {
            "id": name(k),
            "cohort": label,
            "dose": DOSES[level - 1],
            "dlt": dlt,
            "start": date(2024, 1, 1) + timedelta(3 * k),
        }
        for k, (label, level, dlt) in enumerate(marks, start=1)
    ]


def text(rows, columns=(*UNDATED, "start")):
    lines = [columns, *([row[name] for name in columns] for row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def course(trial):
    return [(group[0].level, len(group), sum(p.dlt for p in group)) for group in trial.cohorts]


def truth(cohorts):
    return [(level, len(outcomes), outcomes.count("Y")) for _, level, outcomes in cohorts]


def sound(rng):
    """Five to nine cohorts of three, which never stay at a dose."""
    cohorts, level = [], 1
    for label in range(1, rng.randint(6, 10)):
        cohorts.append((label, level, "".join(rng.choices("NNY", k=3))))
        level = rng.choice([k for k in (level - 1, level + 1) if 1 <= k <= len(DOSES)])
    return cohorts


def reused(rng):
    """The same, but one cohort takes the label of an earlier one at its dose."""
    while True:
        cohorts = sound(rng)
        early, late = sorted(rng.sample(range(len(cohorts)), 2))
        if cohorts[early][1] == cohorts[late][1]:
            cohorts[late] = (cohorts[early][0], *cohorts[late][1:])
            return cohorts


def by_site(rows, rng, form):
    counts = dict.fromkeys((1, 2, 3), 0)
    for row in rows:
        counts[site := rng.randint(1, 3)] += 1
        row["id"] = form.format(site, counts[site])
    return rows


def test_dates_make_a_label_that_comes_back_the_last_cohort(read):
    trial = read(text(rows_of(RETURN)), DOSES)
    assert (course(trial), trial.doubts) == (truth(RETURN), ())
    assert any("own: '2' (row 11, 12 and 13)" in note for note in trial.notes)
    assert bd.BOIN(0.3, DOSES).decide(trial).next_level == 1


def test_dates_give_the_true_cohorts_in_any_order_of_rows(read):
    rng = random.Random(1)
    for _ in range(100):
        rng.shuffle(rows := rows_of(cohorts := reused(rng)))
        trial = read(text(rows), DOSES)
        assert (course(trial), trial.doubts) == (truth(cohorts), ())
        assert any("comes back" in note for note in trial.notes)


def test_overlapping_cohorts_are_in_date_order_whatever_the_rows(read):
    rng = random.Random(2)
    for _ in range(100):
        for row in (rows := rows_of(sound(rng))):
            row["start"] += timedelta(rng.choice([0, 0, 0, 3, 6, 12]))
        trial, days = read(text(rows), DOSES), {row["id"]: row["start"] for row in rows}
        assert [days[patient.id] for patient in trial.records] == sorted(days.values())
        assert read(text(rng.sample(rows, len(rows))), DOSES) == trial


@pytest.mark.parametrize(
    "ending", [[(3, 3, "YYN"), (2, 2, "N")], [(3, 3, "Y"), (2, 2, "N"), (3, 3, "NN")]]
)
def test_a_late_patient_who_shapes_the_last_cohort_is_a_doubt_that_backfill_settles(read, ending):
    rows = rows_of(cohorts := [(1, 1, "NNN"), (2, 2, "NN"), *ending])
    trial = read(text(rows), DOSES)
    assert course(trial) == truth(cohorts)
    assert "backfill" in trial.doubts[0]
    assert [step[:2] for step in course(trial.other_readings[0].trial)] == [(1, 3), (2, 3), (3, 3)]
    for k, row in enumerate(rows):
        row["backfill"] = "NY"[k > 4 and row["cohort"] == 2]
    mended = read(text(rows, (*UNDATED, "start", "backfill")), DOSES)
    assert ([step[:2] for step in course(mended)], mended.doubts) == ([(1, 3), (2, 2), (3, 3)], ())


def test_a_shared_day_or_an_undated_dropout_parts_no_cohort(read):
    rows = rows_of(cohorts := [(1, 1, "NNN"), (2, 2, "NNN")])
    rows[3]["start"] = rows[2]["start"]
    rows[1] |= {"start": "", "dlt": "NE"}
    trial = read(text(rows[::-1]), DOSES)
    assert course(trial) == truth(cohorts)
    assert not any("comes back" in note for note in trial.notes)


def test_single_agent_patients_part_no_cohort_of_two_drugs(read):
    doses = ["1,10,5", "2,20,0", "1,10,5", "2,20,0", "1,10,5"]
    rows = "".join(f"{k},{dose},N,2024-01-0{k}\n" for k, dose in enumerate(doses, start=1))
    trial = read("id,cohort,dose_a,dose_b,dlt,start\n" + rows)
    assert [patient.cohort for patient in inner_trial(trial).records] == [1, 1, 1, 2, 2]


def test_a_label_at_two_doses_is_refused_unless_dates_part_it(read, refusal):
    rows = rows_of(cohorts := [(1, 1, "NNN"), (2, 2, "NNN"), (1, 3, "NNY")])
    assert course(read(text(rows), DOSES)) == truth(cohorts)
    assert "another dose in row 2" in refusal(text(rows, UNDATED))
    unparted = [(1, 1, "NNN"), (1, 2, "NNN"), (2, 3, "NNN")]
    arms = [(1, 1, "NNN"), (2, 1, "NNN"), (1, 2, "NNN"), (2, 2, "NNN")]
    for cohorts in (unparted, arms):
        assert "another dose in row 2" in refusal(text(rows_of(cohorts)))


def test_without_dates_the_doubt_names_the_label_its_rows_and_the_mend(read):
    trial = read(text(rows_of(RETURN), UNDATED), DOSES)
    assert "before '2' (row 11, 12 and 13). If so, number the cohorts" in trial.doubts[0]
    assert bd.BOIN(0.3, DOSES).decide(trial.other_readings[0].trial).next_level == 1


@pytest.mark.parametrize(
    "evidence", ["numbers", "gaps", "rows", "latest first", "rows with sites", "words"]
)
def test_without_dates_the_other_reading_has_the_true_cohorts(read, evidence):
    rng = random.Random(3)
    for _ in range(60):
        rows, columns = rows_of(cohorts := reused(rng)), UNDATED[1:]
        if evidence in ("numbers", "gaps"):
            rows = rows_of(cohorts, lambda k: f"S-{k * (1 + (evidence == 'gaps'))}")
            rows, columns = rng.sample(rows, len(rows)), UNDATED
        elif evidence == "latest first":
            rows.reverse()
        elif evidence == "rows with sites":
            rows, columns = by_site(rows, rng, "0{}-{:03}"), UNDATED
        elif evidence == "words":
            rows = [row | {"cohort": "ZYXWVUTSRQ"[row["cohort"]]} for row in rows]
        (other,) = read(text(rows, columns), DOSES).other_readings
        assert course(other.trial) == truth(cohorts), text(rows, columns)


def test_a_sites_own_numbers_show_a_label_that_comes_back(read):
    rows = rows_of(RETURN, lambda k: f"{k % 2 + 1}{(k + 1) // 2:02}")
    trial = read(text(sorted(rows, key=lambda row: row["id"]), UNDATED), DOSES)
    assert course(trial.other_readings[0].trial) == truth(RETURN)


@pytest.mark.parametrize("key", ["shuffled", "id", "dose", "dlt", "cohort"])
@pytest.mark.parametrize("sites", [None, "{}{:02}", "0{}-{:03}"])
def test_sound_labels_raise_no_doubt_however_the_rows_are_sorted(read, key, sites):
    rng = random.Random(4)
    for _ in range(40):
        rows = rows_of(cohorts := sound(rng)[: rng.randint(5 if sites else 2, 9)])
        rows = by_site(rows, rng, sites) if sites else rows
        rows.sort(key=lambda row: row.get(key) or rng.random(), reverse=rng.random() < 0.5)
        trial = read(text(rows, UNDATED), DOSES)
        assert (course(trial), trial.doubts) == (truth(cohorts), ()), text(rows, UNDATED)


@pytest.mark.parametrize("columns", [UNDATED, UNDATED[1:]])
def test_shuffled_rows_with_random_numbers_or_none_raise_no_doubt(read, columns):
    rng = random.Random(5)
    for _ in range(100):
        rows = rows_of(sound(rng), rng.sample(range(1000, 99_999), 40).__getitem__)
        assert not read(text(rng.sample(rows, len(rows)), columns), DOSES).doubts


def test_rows_sorted_by_outcome_are_told_from_a_toxic_cohort_that_reuses_a_label(read):
    by_outcome = [(1, 1, "NNN"), (2, 2, "NN"), (3, 3, "NNN"), (2, 2, "Y")]
    assert not read(text(rows_of(by_outcome), UNDATED[1:])).doubts
    toxic = [(1, 1, "NNN"), (2, 2, "NNN"), (3, 3, "NNN"), (2, 2, "YYY")]
    assert read(text(rows_of(toxic), UNDATED[1:])).doubts
