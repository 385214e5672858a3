"""Separators and Markdown. All data are made up."""

import csv
import io
import random
import string
from pathlib import Path

import pytest

from bayesdose.reading.formats._delimited import delimited_grid

FILES = Path(__file__).with_name("made-up-formats")


def unseen(rng):
    """A header of one to four words that mean nothing."""
    words = ("".join(rng.choices(string.ascii_lowercase, k=6)) for _ in range(rng.randint(1, 4)))
    return " ".join(words) + rng.choice(["", "", " (a, b)", ", x", "; y"])


def random_table(rng):
    """Unseen headers over doses, counts and remarks, with the true counts."""
    patients = [rng.randint(2, 9) for _ in range(rng.randint(1, 6))]
    dlts = [rng.randint(0, n) for n in patients]
    form = rng.choice(["{}0", "{}0 mg", "{},5", "{}.5 mg"])
    remarks = ["", "grade 3 rash on day 8", "nausea, vomiting; fatigue", "a | b"]
    rows = [
        [form.format(k), str(n), str(y), rng.choice(remarks)]
        for k, (n, y) in enumerate(zip(patients, dlts, strict=True), start=1)
    ]
    return [unseen(rng) for _ in range(4)], rows, (patients, dlts)


def test_a_long_header_for_dlts_does_not_change_the_separator(counts):
    data = (FILES / "unknown-dlt-header.csv").read_bytes()
    assert counts(data) == ([3, 6, 4], [0, 1, 2])


def test_an_unknown_header_is_named_whole(refusal):
    assert "'Frobbed with DLT words'" in refusal("Dose level,N,Frobbed with DLT words\n1,3,0\n")


@pytest.mark.parametrize(
    "text",
    [
        "Study 1, part 2\ndose n dlt\n0,5 3 0\n2,5 6 1",
        "Dose, mg  N  DLT\n0,5  3  0\n2,5  6  1",
        "Dose, mg;N;DLT\n0,5;3;0\n2,5;6;1",
        "dose,n,dlt\n10,3,0\n20,6,1\nNote: 1 rash\nNote: 2 sites",
        "Dose, mg\tN\tDLT\n0,5\t3\t0\n2,5\t6\t1\nDLT, dose-limiting toxicity",
        "Study 1\nCut-off: 2024-03-01\ndose, n, dlt\n10 mg, 3, 0\n20 mg, 6, 1",
        "dose  |  n  |  dlt\n10  |  3  |  0\n20  |  6  |  1",
    ],
)
def test_commas_and_spaces_that_part_no_cells_are_not_the_separator(counts, text):
    assert counts(text) == ([3, 6], [0, 1])


def test_unseen_headers_never_change_the_cells_or_the_counts(counts):
    rng = random.Random(11)
    for _ in range(300):
        header, rows, truth = random_table(rng)
        title = [["Study 7, made up"]] * rng.randint(0, 1)
        writer = csv.writer(stream := io.StringIO(), delimiter=rng.choice(",;\t|"))
        writer.writerows([*title, header, *rows])
        text = stream.getvalue().replace("\r", "")
        cells = [row.cells[:3] for row in delimited_grid(text).rows]
        assert cells == [row[:3] for row in (*title, header, *rows)], text
        columns = dict(zip(("dose", "patients", "dlts"), header, strict=False))
        assert counts(text, columns=columns) == truth, text


def test_markdown_with_unseen_headers_keeps_its_counts(counts):
    rng = random.Random(12)
    for _ in range(200):
        header, rows, truth = random_table(rng)
        outer = rng.choice(["| {} |", "|{}|", "{} |", "  | {} |"])
        lines = []
        for cells in [header, *rows]:
            mark = rng.choice(["", "**", "*", "_", "`"])
            escaped = [cell.replace("|", r"\|") for cell in cells]
            lines.append(outer.format(" | ".join(c and f"{mark}{c}{mark}" for c in escaped)))
        lines.insert(1, outer.format("|".join(rng.choices(["---", ":-:", " --: "], k=4))))
        text = "\n".join(["## Table 2, made up", "", *lines, "", "*Note: 10 mg was given first.*"])
        columns = dict(zip(("dose", "patients", "dlts"), header, strict=False))
        assert counts(text, columns=columns) == truth, text


def test_markdown_keeps_names_footnote_marks_and_line_breaks(read):
    trial = read("id|Dose<br>(mg)|dlt\n-|-|-\nA_1_b|10|Y*\nA\\_2|10|**N**\n")
    assert trial.labels == ("10 mg",)
    assert [(p.id, p.dlt) for p in trial.records] == [("A_1_b", True), ("A_2", False)]


def test_a_markdown_row_with_a_cell_too_many_is_refused(refusal):
    assert "Row 3 has" in refusal("| Dose | N | DLT |\n|-|-|-|\n| 10 | 6 | 3 | 1 |")
