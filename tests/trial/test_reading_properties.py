"""Random made-up trials, written in random dialects."""

import csv
import io
import random
from datetime import date, timedelta

from bayesdose._errors import InputError

AMOUNTS = [0.1, 0.25, 1, 2.5, 7.5, 10, 20, 100, 325, 1200]


def random_trial(rng):
    amounts = sorted(rng.sample(AMOUNTS, rng.randint(1, 6)))
    patients = [rng.randint(1, 9) for _ in amounts]
    return amounts, patients, [rng.randint(0, n) for n in patients]


def write(rng, amounts, patients, dlts):
    mark, unit = rng.choice(".,"), rng.choice(["", " mg", "mg"])
    doses = [f"{amount:g}".replace(".", mark) + unit for amount in amounts]
    levels = list(zip(doses, patients, dlts, strict=True))
    if rng.random() < 0.5:
        header = ["Dose|Dose (mg)", "N|npts|No. of patients", "DLTs|ntox|DLT"]
        form = rng.choice(["{y}", "{y}/{n}", "{y} ({p:.1%})"])
        rows = [[dose, n, form.format(y=y, n=n, p=y / n)] for dose, n, y in levels]
        total = ["Total", sum(patients), sum(dlts)]
    else:
        header = ["Dose|dose_mg", "USUBJID|Patient|id", "DLT?|DLT (Y/N)|tox"]
        flags = rng.choice(["01", "NY", ("No", "Yes"), ("FALSE", "TRUE")])
        marks = [(dose, flags[k < y]) for dose, n, y in levels for k in range(n)]
        marks += [(doses[0], "NE")] * rng.randint(0, 2)
        rows = [[dose, f"P{k}", flag] for k, (dose, flag) in enumerate(marks)]
        total = ["Total", "", sum(dlts)]
    rng.shuffle(rows)
    case = rng.choice([str, str.upper, str.lower])
    rows = [[case(rng.choice(names.split("|"))) for names in header], *rows]
    rows += [total] * rng.randint(0, 1)
    order, margin = rng.sample(range(3), 3), [""] * rng.randint(0, 1)
    rows = [margin + [row[k] for k in order] for row in rows]
    rows.insert(rng.randrange(len(rows)), [])
    rows = [["Étude 1; made up, for tests"]] * rng.randint(0, 1) + rows
    rows += [["* NE, not evaluable"]] * rng.randint(0, 1)
    csv.writer(
        stream := io.StringIO(),
        delimiter=rng.choice(",;\t"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    return stream.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_every_dialect_reads_back_the_same_counts(read):
    rng = random.Random(1)
    for _ in range(400):
        truth = random_trial(rng)
        trial = read(data := write(rng, *truth))
        assert (list(trial.amounts), trial.patients.tolist(), trial.dlts.tolist()) == truth, data


def test_a_damaged_table_gives_a_trial_or_an_input_error(read):
    rng, refused = random.Random(2), 0
    for _ in range(400):
        data = bytearray(write(rng, *random_trial(rng)))
        spot = rng.randrange(len(data))
        data[spot : spot + rng.randint(0, 3)] = rng.choices(b'0159,;\t\n"-./e \0\xb2', k=2)
        try:
            trial = read(bytes(data))
        except InputError:
            refused += 1
        else:
            assert (trial.dlts <= trial.patients).all()
    assert 0 < refused < 400


def test_shuffling_rows_with_cohorts_or_dates_changes_nothing(read):
    rng = random.Random(3)
    for column in ("cohort", "start") * 10:
        rows = []
        for k in range(12):
            when = k // 3 if column == "cohort" else date(2024, 1, 1) + timedelta(k // 2)
            rows.append(f"P{k},{10 * (k // 3 % 3 + 1)},{rng.randint(0, 1)},{when}\n")
        header = f"id,dose,dlt,{column}\n"
        assert read(header + "".join(rng.sample(rows, 12))) == read(header + "".join(rows))
