"""Measure how often the stated chance of being the best dose is right, under several priors.

    python scripts/best_dose_calibration.py [TRIALS] [--priors | --emax]

Each made-up trial runs BOIN or 3+3 on five doses. Half then backfill each lower dose to nine
patients. Doses are compared by the code that `analyze` uses. TRIALS is per family of response
curves. With --priors the table is by prior, and with --emax of the Emax curve; otherwise it is by
family, for the default prior.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit

import bayesdose as bd
from bayesdose._values import Floats
from bayesdose.analysis.benefit._comparison import FAVOURED, Comparison
from bayesdose.analysis.benefit._curve import curve_result, fit_curve
from bayesdose.conduct._selection import Selector
from bayesdose.evaluation._engine import simulate_each
from bayesdose.evaluation._families import FAMILIES
from bayesdose.plan._benefit import BenefitSettings
from bayesdose.plan._settings import AnalysisSettings

TARGET, DOSES, BACKFILLED = 0.3, 5, 9
DEFAULT = BenefitSettings(TARGET)
SHAPES = ("rising", "plateau", "peaked", "flat", "rare")
#: Patients, response rate, DLT rate and shrinkage. The first is U-BOIN's.
PRIORS = [(1, 0.5, 0.5, 0), (8, 0.3, 0.2, 0), *((4, 0.3, 0.2, added) for added in (0, 8, 16, 32))]
_PRIOR_KEYS = ("prior_patients", "prior_response", "prior_dlt", "shrinkage")


def response_curve(shape: str, rng: np.random.Generator) -> Floats:
    """True response rates."""
    levels, top = np.arange(DOSES), rng.uniform(0.25, 0.7)
    if shape == "rising":
        return np.linspace(rng.uniform(0.02, 0.2), top, DOSES)
    if shape == "plateau":
        return top * np.minimum((levels + 1) / rng.integers(2, DOSES), 1)
    if shape == "peaked":
        return top * np.exp(-(((levels - rng.uniform(0.5, DOSES - 1.5)) / 1.5) ** 2) / 2)
    if shape == "flat":
        return np.full(DOSES, rng.uniform(0.1, 0.6))
    return expit(rng.normal(-2.5, 1) + rng.normal(0.15, 0.25) * levels)


@dataclass(frozen=True)
class Case:
    """A finished trial, with the true chances of its outcomes by level, DLT and response."""

    comparison: Comparison
    truth: Floats


def cases(shape: str, count: int, seed: int) -> Iterator[Case]:
    """Trials in equal numbers by design and by family of toxicity curves."""
    rng = np.random.default_rng([seed, SHAPES.index(shape)])
    designs = bd.BOIN(TARGET, DOSES, 3, 30), bd.ThreePlusThree(TARGET, DOSES)
    for design in designs:
        for family in FAMILIES.values():
            curves = family.draw(TARGET, DOSES, count // (len(designs) * len(FAMILIES)), rng)
            for dlt, course in zip(curves, simulate_each(design, curves, rng)[1], strict=True):
                yield _case(design, dlt, course, response_curve(shape, rng), rng)


def _case(
    design: bd.Design, dlt: Floats, course: Floats, response: Floats, rng: np.random.Generator
) -> Case:
    # The outcomes are associated as in a Farlie-Gumbel-Morgenstern copula.
    both = dlt * response * (1 + rng.uniform(-0.5, 1) * (1 - dlt) * (1 - response))
    truth = np.array([[1 - dlt - response + both, response - both], [dlt - both, both]])
    truth = truth.transpose(2, 0, 1)
    records: list[bd.Patient] = []

    def treat(place: int, hurt: bool, **details: object) -> None:
        responded = rng.random() * truth[place, int(hurt)].sum() < truth[place, int(hurt), 1]
        patient = bd.Patient(str(len(records)), place + 1, hurt, response=bool(responded))
        records.append(replace(patient, **details))

    for cohort, (place, size, dlts) in enumerate(course.tolist(), start=1):
        for patient in range(size):
            treat(place, patient < dlts, cohort=cohort)
    if rng.random() < 0.5:
        for place in range(records[-1].level - 1):
            for _ in range(BACKFILLED - sum(p.level == place + 1 for p in records)):
                treat(place, bool(rng.random() < dlt[place]), stage="backfill")
    trial = bd.Trial(tuple("12345"), tuple(records), named=False, ordered=False, per_patient=True)
    selector = Selector(trial, TARGET, design)
    return Case(Comparison(trial, DEFAULT, selector.ceiling, selector.by_rule(design)), truth)


def claims(case: Case, settings: BenefitSettings) -> dict[str, float]:
    """What the report would state, beside the truth. A claim that it would not make is absent."""
    comparison = replace(case.comparison, settings=settings)
    best, chances = comparison.best_level, comparison.p_best
    utility, response = (case.truth * settings.utilities).sum((1, 2)), case.truth[:, :, 1].sum(1)
    row = {"favoured": float(comparison.verdict == "favoured")}
    if best and chances:
        winner = max(chances, key=lambda level: utility[level - 1])
        low, high = np.quantile(comparison.utility_points(best), [0.025, 0.975])
        least, most = np.quantile(comparison.response_points(best), [0.025, 0.975])
        row |= {
            "stated": chances[best],
            "actual": winner == best,
            "brier": sum((p - (level == winner)) ** 2 for level, p in chances.items()),
            "utility_coverage": low <= utility[best - 1] <= high,
            "response_coverage": least <= response[best - 1] <= most,
        }
        if chances[best] >= 0.7:
            row |= {"high_stated": chances[best], "high_actual": winner == best}
        if chances[best] >= FAVOURED:
            row |= {"favoured_stated": chances[best], "favoured_right": winner == best}
    if keeps := comparison.p_keeps_response:
        needed = response[comparison.reference_level - 1] - settings.margin
        row["keeps_stated"] = np.mean(list(keeps.values()))
        row["keeps_actual"] = np.mean([response[level - 1] >= needed for level in keeps])
    return row


def emax_claims(case: Case) -> dict[str, float]:
    """The same for the Emax curve, where the report would compare lower doses with the MTD."""
    comparison, settings = case.comparison, AnalysisSettings(engine="exact", draws=10)
    if not (lower := list(comparison.p_keeps_response)):
        return {}
    fit = curve_result(fit_curve(comparison.trial, settings, False), comparison, settings)
    response, top = case.truth[:, :, 1].sum(1), comparison.reference_level - 1
    stated = fit.doses[top].response
    return {
        "keeps_stated": np.mean([fit.doses[level - 1].p_keeps_response for level in lower]),
        "keeps_actual": np.mean(response[np.array(lower) - 1] >= response[top] - DEFAULT.margin),
        "response_coverage": stated.lower <= response[top] <= stated.upper,
    }


def measured(trials: list[Case], settings: BenefitSettings = DEFAULT) -> "pd.Series[float]":
    """The mean of each claim over the trials that make it. `claims` counts chances of best."""
    table = pd.DataFrame(claims(case, settings) for case in trials).astype(float)
    return pd.concat(
        [
            pd.Series({"claims": table["stated"].count(), "high": (table["stated"] >= 0.7).sum()}),
            table.mean(),
        ]
    )


def main(arguments: list[str]) -> None:
    count = int(next((word for word in arguments if word.isdigit()), 600))
    # The prior is chosen on one set of trials and measured on another.
    by_shape = {shape: list(cases(shape, count, 1 + ("--priors" in arguments))) for shape in SHAPES}
    pooled = [case for trials in by_shape.values() for case in trials]
    if "--priors" in arguments:
        rows = {
            str(prior): measured(
                pooled, replace(DEFAULT, **dict(zip(_PRIOR_KEYS, prior, strict=True)))
            )
            for prior in PRIORS
        }
    elif "--emax" in arguments:
        rows = {"emax": pd.DataFrame(map(emax_claims, pooled)).astype(float).mean()}
    else:
        rows = {name: measured(trials) for name, trials in (by_shape | {"all": pooled}).items()}
    print(pd.DataFrame(rows).round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1:])
