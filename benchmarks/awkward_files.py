"""Made-up trials with a complication, written as people write them, and how they are read.

A file is read rightly if it gives the true counts, or a doubt or refusal that names the cause.
"""

import csv
import io
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import bayesdose as bd
from benchmarks.measure import Rows

Record = dict[str, Any]
_HEADERS = {
    "id": ["ID", "Patient", "USUBJID", "Subject no."],
    "dose": ["Dose (mg)", "dose_mg", "Dose", "TRT01A"],
    "dlt": ["DLT", "DLTFL", "Any DLT?", "Toxicity"],
    "patients": ["N", "Patients", "No. evaluable", "Participants analysed"],
    "dlts": ["DLTs", "Patients with DLT", "ntox"],
    "cycle": ["Cycle", "cycle_index", "Course no", "Treatment period"],
    "visit": ["Visit", "redcap_event_name", "AVISIT", "Timepoint"],
    "event": ["AEDECOD", "Adverse event", "Preferred term", "Finding"],
    "stage": ["Part", "Stage", "Cohort type", "Study phase"],
    "stratum": ["Stratum", "Prior therapy", "Population", "Risk", "Arm"],
    "schedule": ["Schedule", "Frequency", "Dosing", "Given"],
    "days": ["Follow-up (days)", "Days observed", "U", "Time"],
    "evaluable": ["Evaluable", "DLTEVLFL", "Per protocol", "Use in analysis"],
    "support": ["Comments", "G-CSF", "Supportive care", "Notes"],
    "partner": ["Carboplatin (mg)", "dose_b", "Partner (mg)"],
}
_EVENTS = ["Nausea", "Neutropenia", "Rash", "Fatigue", "ALT increased", "Anaemia", "Cough"]
_GROUPS = {
    "stratum": [("Lightly pretreated", "Heavily pretreated"), ("A", "B"), ("Low", "High")],
    "schedule": [("QD", "BID"), ("daily", "weekly"), ("3 on 1 off", "continuous")],
    "support": [("", "G-CSF given"), ("none", "pegfilgrastim"), ("without", "with")],
    "partner": [(50, 100), (200, 300)],
}
WINDOW = 28


@dataclass
class Awkward:
    """`truth` is the DLTs, patients and pending by dose; None if the file has no one answer."""

    kind: str
    rows: list[Record]
    truth: list[tuple[int, int, int]] | None
    cause: str | None = None
    headers: dict[str, str] = field(default_factory=dict)

    def read(self, **options: Any) -> Any:
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(self.headers.get(key, key) for key in self.rows[0])
        writer.writerows(row.values() for row in self.rows)
        window = WINDOW if self.kind == "pending" else None
        return bd.read_trial(io.StringIO(text.getvalue()), window=window, **options)


def _patients(rng: np.random.Generator, amounts: list[int], first: int = 1) -> list[Record]:
    doses = [dose for dose in amounts for _ in range(rng.choice([3, 3, 4, 6]))]
    return [
        {"id": f"P{k:02}", "dose": dose, "dlt": bool(rng.random() < 0.1 + 0.3 * dose / amounts[-1])}
        for k, dose in enumerate(doses, start=first)
    ]


def _counts(rows: list[Record]) -> list[tuple[int, int, int]]:
    at = [
        [row for row in rows if row["dose"] == dose] for dose in sorted({r["dose"] for r in rows})
    ]
    return [
        (
            sum(r["dlt"] for r in group),
            len(group),
            sum(r.get("days", WINDOW) < WINDOW and not r["dlt"] for r in group),
        )
        for group in at
    ]


def _complicated(rng: np.random.Generator, kind: str) -> Awkward:
    amounts = [int(rng.choice([5, 10, 25])) * k for k in (1, 2, 3, 4, 6)][: rng.integers(3, 6)]
    amounts = sorted(set(amounts))
    rows = _patients(rng, amounts)
    if kind in ("cycle", "visit"):
        names = [1, 2, 3] if kind == "cycle" else ["day_1", "day_8", "day_22"]
        many = [
            row | {"dlt": row["dlt"] and not k, kind: name}
            for row in rows
            for k, name in enumerate(names[: rng.integers(2, 4) if kind == "cycle" else 3])
        ]
        return Awkward(kind, many, _counts(rows), kind)
    if kind == "event":
        listed = [row for row in rows if row["dlt"] or rng.random() < 0.7]
        return Awkward(kind, [row | {kind: rng.choice(_EVENTS)} for row in listed], None, kind)
    if kind == "stage":
        added = [r | {kind: "Expansion"} for r in _patients(rng, amounts[1:2], len(rows) + 1)]
        return Awkward(
            kind, [r | {kind: "Escalation"} for r in rows] + added, _counts(rows + added), kind
        )
    if kind in _GROUPS:
        one, other = _GROUPS[kind][rng.integers(len(_GROUPS[kind]))]
        second = _patients(rng, amounts[rng.integers(2) :], len(rows) + 1)
        both = [row | {kind: one} for row in rows] + [row | {kind: other} for row in second]
        return Awkward(kind, both, None, kind)
    if kind == "pending":
        days = [WINDOW] * (len(rows) - 3) + sorted(rng.choice(range(2, WINDOW), 3, False))[::-1]
        rows = [row | {"days": int(day)} for row, day in zip(rows, days, strict=True)]
        return Awkward(kind, rows, _counts(rows), "days")
    if kind == "evaluable":
        out = rng.choice([k for k, row in enumerate(rows) if not row["dlt"]])
        flagged = [row | {kind: "N" if k == out else "Y"} for k, row in enumerate(rows)]
        return Awkward(kind, flagged, _counts(rows[:out] + rows[out + 1 :]), kind)
    return Awkward(kind, rows, _counts(rows))


KINDS = ("plain", "cycle", "visit", "event", "stage", "pending", "evaluable", *_GROUPS)


def awkward_file(seed: int) -> Awkward:
    """One complication, in one layout and wording."""
    rng = np.random.default_rng(seed)
    file = _complicated(rng, KINDS[seed % len(KINDS)])
    if file.kind in ("plain", "stage", *_GROUPS) and rng.random() < 0.5:
        keys = [
            tuple((k, v) for k, v in row.items() if k not in ("id", "dlt")) for row in file.rows
        ]
        toxic = Counter(key for key, row in zip(keys, file.rows, strict=True) if row["dlt"])
        file.rows = [
            dict(key) | {"patients": n, "dlts": toxic[key]} for key, n in Counter(keys).items()
        ]
    file.headers = {key: str(rng.choice(_HEADERS[key])) for key in file.rows[0]}
    yes, no = [("Y", "N"), (1, 0), ("Yes", "No"), ("TRUE", "FALSE")][rng.integers(4)]
    written = "{}" if "mg" in file.headers["dose"] else rng.choice(["{} mg", "Drug {} mg"])
    order = rng.permutation(list(file.rows[0])) if rng.random() < 0.5 else list(file.rows[0])
    for place, row in enumerate(file.rows):
        row["dose"] = written.format(row["dose"])
        if "dlt" in row:
            row["dlt"] = yes if row["dlt"] else no
        file.rows[place] = {str(key): row[key] for key in order}
    return file


def verdict(file: Awkward, cause: str | None) -> str:
    """ "read", "doubted", "refused" or "misread". A doubt must name `cause`, if one is given."""
    try:
        trial = file.read()
    except bd.InputError:
        return "refused"
    if isinstance(trial, bd.CombinationTrial):
        return "read" if file.kind == "partner" else "misread"
    counts = list(
        zip(trial.dlts.tolist(), trial.patients.tolist(), trial.pending.tolist(), strict=True)
    )
    if counts == file.truth:
        return "read"
    named = cause is None or any(
        cause in doubt or file.kind == "schedule" for doubt in trial.doubts
    )
    return "doubted" if trial.doubts and named else "misread"


def verdicts(seed: int) -> tuple[str, str]:
    """As it was written, and with one header replaced by nonsense."""
    file = awkward_file(seed)
    as_written = verdict(file, file.headers.get(file.cause or ""))
    file.headers[list(file.headers)[seed // len(KINDS) % len(file.headers)]] = "Qzx"
    return as_written, verdict(file, None)


def _numbers(low: float, high: float, digits: int = 0) -> Callable[..., Any]:
    return lambda rng: round(rng.uniform(low, high), digits) if digits else rng.integers(low, high)


def _words(*words: str) -> Callable[..., Any]:
    return lambda rng: rng.choice(words)


_HARMLESS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(["AGE", "Age (years)", "Pulse", "DIABP"], _numbers(40, 90)),
    **dict.fromkeys(["WEIGHTBL", "HEIGHTBL", "SYSBP", "Sodium", "eGFR"], _numbers(55, 180)),
    **dict.fromkeys(["BSA", "Creatinine", "Potassium", "INR", "Calcium"], _numbers(1, 3, 2)),
    **dict.fromkeys(["ALT", "AST", "Platelets", "LDH", "CRP", "Glucose"], _numbers(8, 400)),
    **dict.fromkeys(["ECOG", "Prior lines", "Metastatic sites"], _numbers(0, 4)),
    **dict.fromkeys(["SAFFL", "ITTFL", "ENRLFL", "FASFL"], _words("Y")),
    **dict.fromkeys(["DTHFL", "Smoker", "Prior surgery", "Brain mets"], _words("Y", "N", "N")),
    "STUDYID": _words("X-101"),
    "SEX": _words("M", "F"),
    "RACE": _words("WHITE", "WHITE", "ASIAN", "BLACK"),
    "ETHNIC": _words("HISPANIC", "NOT HISPANIC"),
    "AGEGR1": _words("<65", ">=65"),
    "AGEU": _words("YEARS"),
    "SITEID": _words("101", "102", "103"),
    "COUNTRY": _words("USA", "FRA"),
    "INVNAM": _words("Investigator 1", "Investigator 2"),
    "Tumour type": _words("Lung", "Colon", "Breast", "Melanoma"),
    "KRAS": _words("mutant", "wild type"),
    "EOSSTT": _words("COMPLETED", "DISCONTINUED", "ONGOING"),
    "DCSREAS": _words("", "PROGRESSIVE DISEASE", "WITHDRAWAL"),
    "Comments": _words("", "", "", "", "Missed a visit", "Scan moved"),
    "Blood group": _words("A", "B", "O", "AB"),
    "Kit": _numbers(1000, 9999),
    "Batch": _words("L1", "L2", "L3"),
    "Handedness": _words("left", "right", "right"),
    "Temperature": _numbers(36, 38, 1),
}


def clean_listing(seed: int) -> Awkward:
    """One row a patient, with up to 50 columns that have no bearing."""
    rng = np.random.default_rng([1, seed])
    file = _complicated(rng, "plain")
    names = rng.permutation(list(_HARMLESS))[: rng.integers(1, 51)].tolist()
    for row in file.rows:
        row |= {"dlt": "NY"[row["dlt"]]} | {name: _HARMLESS[name](rng) for name in names}
    return file


def cries_wolf(seed: int) -> bool:
    """Whether a clean listing is refused or raises any doubt, provisional or not."""
    try:
        return bool(clean_listing(seed).read().doubts)
    except bd.InputError:
        return True


def run() -> Rows:
    """10,000 awkward files, each also with a nonsense header, and 1,000 clean listings."""
    found = [verdicts(seed) for seed in range(10_000)]
    rows = [
        (name, ", ".join(f"{count:,} {word}" for word, count in Counter(column).most_common()))
        for name, column in zip(
            ("As written", "With one header as nonsense"), zip(*found, strict=True), strict=True
        )
    ]
    return [
        *rows,
        (
            "Clean listings doubted or refused",
            f"{np.mean([cries_wolf(k) for k in range(1000)]):.1%}",
        ),
    ]
