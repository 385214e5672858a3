"""How often the default analysis of two drugs raises each check, and accepts an overdose."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

import bayesdose as bd
from bayesdose.evaluation._engine import simulate_each
from bayesdose.evaluation._families import SURFACES
from bayesdose.rules._rule import rule_of
from benchmarks.checks import CHECKS

HEADER = ("Counted", "Share")
TARGET, SHAPE, PATIENTS, EACH = 0.3, (4, 4), 48, 30


def _share(count: int, total: int) -> str:
    return f"{count / total:.0%} ({count} of {total})"


def run() -> Iterator[tuple[str, str]]:
    design, rng = bd.CombinationBOIN(TARGET, SHAPE, 3, PATIENTS), np.random.default_rng(1)
    grid = rule_of(design).doses
    surfaces = np.vstack([family.draw(TARGET, grid, EACH, rng) for family in SURFACES.values()])
    endings, _ = simulate_each(design, surfaces, rng)
    raised: Counter[str] = Counter()
    outside, overdoses = [], []
    for rates, patients, dlts in zip(surfaces, endings.patients.T, endings.dlts.T, strict=True):
        trial = bd.CombinationTrial.from_counts(patients.reshape(SHAPE), dlts.reshape(SHAPE))
        results = bd.analyze(trial, TARGET, engine="exact", draws=250, progress=False).to_dict()
        raised.update(check["name"] for check in results["checks"] if check["status"] != "pass")
        acceptable = results["combination"]["acceptable"]
        overdoses += [rates[level - 1] > results["settings"]["band"][1] for level in acceptable]
        if level := results["mtd"]["level"]:
            outside.append(level not in acceptable)
    for name in CHECKS:
        yield f"`{name}` raised", _share(raised[name], len(surfaces))
    yield "Selected combinations outside the contour", _share(sum(outside), len(outside))
    yield "Acceptable cells that truly overdose", _share(sum(overdoses), len(overdoses))
