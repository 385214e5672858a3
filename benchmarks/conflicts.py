"""Overdose chances when a trial conflicts with history: the twin and the batch beside long NUTS.

NUTS is the slow part. If CONFLICTS_CACHE names a file, its results are kept there.
"""

import json
import os
import time
from pathlib import Path

import numpy as np
from scipy.special import expit, logit

import bayesdose as bd
from bayesdose.inference import Counts, Effort
from bayesdose.models import form_of
from bayesdose.trial import inner_trial
from benchmarks.measure import Rows, duration

CASES, OVERDOSE, LIMIT = 200, 0.33, 0.015
DOSES, GRID = np.array([10, 20, 40, 80, 120, 160]), (np.array([20, 40, 80]), np.array([1, 2, 4]))
# A reference can judge a gap of `LIMIT` if that is three of its standard errors.
_NOISIEST, _MOST_R_HAT = LIMIT / 3, 1.01
_EFFORT = Effort(draws=8000, chains=4, progress=False, least_acceptance=0.98)


def _rates(alpha: float, slope: float, ratios: np.ndarray) -> np.ndarray:
    return expit(alpha + slope * np.log(ratios))


def _outcomes(rng: np.random.Generator, size: int, rates: np.ndarray) -> tuple[list, list]:
    """Patients spread unevenly over the doses, and their DLTs."""
    patients = rng.multinomial(size, rng.dirichlet(np.full(rates.size, 0.7))).reshape(rates.shape)
    return patients.tolist(), rng.binomial(patients, rates).tolist()


def _drug(
    rng: np.random.Generator, doses: np.ndarray, curve: tuple[float, float], sizes: list[int]
) -> dict:
    """A hierarchy's settings, with an earlier trial of each size on the curve."""
    reference = float(doses[len(doses) // 2])
    history = {}
    for k, size in enumerate(sizes):
        rates = _rates(curve[0] + rng.normal(0, 0.15), curve[1], doses / reference)
        history[f"old {k}"] = bd.Trial.from_counts(*_outcomes(rng, size, rates), doses.tolist())
    return {
        "reference_dose": reference,
        "prior_mean": (-1.1, 0),
        "prior_sd": (2, 1),
        "history": history,
        "heterogeneity": str(rng.choice(["small", "moderate", "moderate", "substantial"])),
    }


def conflict(seed: int) -> tuple[bd.Model, bd.Trial | bd.CombinationTrial]:
    """Made-up history of 10 to 1,000 patients, and a trial whose logits are 1.5 to 4 away.

    Three in four are more toxic than history. Every fourth has two drugs, and a third of those an
    earlier trial of the combination. Half trust history fully.
    """
    rng = np.random.default_rng([2016, seed])
    earlier, size = round(10 ** rng.uniform(1, 3)), round(9 * 10 ** rng.uniform(0, 1))
    worse, slope = rng.random() < 0.75, np.exp(rng.normal(0, 0.3))
    alpha = logit(rng.uniform(0.03, 0.15) if worse else rng.uniform(0.45, 0.7))
    shift = rng.uniform(1.5, 4) * (1 if worse else -1)
    weight = float(rng.choice([1, 1, 0.95, 0.8]))
    if seed % 4 < 3:
        studies = (1, 3, 6)[seed % 4]
        sizes = (1 + rng.multinomial(earlier - studies, np.ones(studies) / studies)).tolist()
        model = bd.HierarchicalBLRM(**_drug(rng, DOSES, (alpha, slope), sizes), exchangeable=weight)
        rates = _rates(alpha + shift, slope * np.exp(rng.normal(0, 0.3)), DOSES / 80)
        return model, bd.Trial.from_counts(*_outcomes(rng, size, rates), DOSES.tolist())
    together = earlier // 3 if seed // 4 % 3 == 2 else 0
    alpha, each = alpha - 0.7, [(earlier - together) // 2]
    a, b = (
        bd.HierarchicalBLRM(**_drug(rng, doses, (alpha, slope), each), exchangeable=weight)
        for doses in GRID
    )
    spared = [1 - _rates(alpha, slope, doses / doses[1]) for doses in GRID]
    rates, amounts = 1 - np.outer(*spared), [doses.tolist() for doses in GRID]
    trial = bd.CombinationTrial.from_counts(
        *_outcomes(rng, size, expit(logit(rates) + shift)), amounts
    )
    if not together:
        return bd.CombinationBLRM(a, b), trial
    old = bd.CombinationTrial.from_counts(*_outcomes(rng, together, rates), amounts)
    return bd.CombinationBLRM(a, b, history={"both": old}, interaction_exchangeable=weight), trial


def by_nuts(model: bd.Model, data: bd.Trial | bd.CombinationTrial) -> dict:
    """Each dose's overdose chance, and how far the run can be trusted."""
    import arviz_stats

    form, trial = form_of(model), inner_trial(data)
    chains = form.sample(form.aligned(trial), _EFFORT)
    logits = form.logits(chains.parameters, trial)
    over = (logits > logit(OVERDOSE)).astype(float)
    with np.errstate(invalid="ignore", divide="ignore"):
        errors = np.nan_to_num(arviz_stats.mcse(over, method="mean"))
    return {
        "over": over.mean(axis=(0, 1)).tolist(),
        "error": float(errors.max()),
        "r_hat": float(arviz_stats.rhat(logits).max()),
        "divergences": int(chains.stats["diverging"].sum()),
    }


def reference(seed: int) -> dict:
    """NUTS on one conflict, from the cache if it is there."""
    cache = Path(name) if (name := os.environ.get("CONFLICTS_CACHE")) else None
    lines = cache.read_text().splitlines() if cache and cache.exists() else []
    if found := [row for row in map(json.loads, lines) if row["seed"] == seed]:
        return found[-1]
    row = {"seed": seed, **by_nuts(*conflict(seed))}
    if cache:
        with cache.open("a") as file:
            print(json.dumps(row), file=file)
    return row


def compared(seed: int) -> dict:
    """The largest gaps from NUTS over the doses, and the time of a first fit."""
    model, data = conflict(seed)
    form, trial, nuts = form_of(model), inner_trial(data), reference(seed)
    start = time.process_time()
    twin = form.twin(trial)
    seconds = time.process_time() - start
    batch = form.batch(Counts.of(trial), [OVERDOSE], trial)
    return {
        "drugs": 2 if trial.grid else 1,
        "twin": float(np.abs(twin.above(OVERDOSE) - nuts["over"]).max()),
        "batch": float(np.abs(batch.above[0, :, 0] - nuts["over"]).max()),
        "refused": bool(twin.problem),
        "noisy": not (nuts["error"] <= _NOISIEST and nuts["r_hat"] <= _MOST_R_HAT),
        "seconds": seconds,
    }


def summary(results: list[dict]) -> Rows:
    rows = []
    for drugs, name in ((1, "One drug"), (2, "Two drugs")):
        cases = [one for one in results if one["drugs"] == drugs]
        noisy, refused = (sum(one[key] for one in cases) for key in ("noisy", "refused"))
        rows.append((name, f"{len(cases)} conflicts; {refused} refused; NUTS too noisy in {noisy}"))
        for way in ("twin", "batch"):
            gaps = np.array([one[way] for one in cases])
            judged = gaps[[not one["noisy"] for one in cases]]
            text = (
                f"largest gap {100 * judged.max(initial=0):.2f} points, {(judged > LIMIT).sum()} "
                f"over {100 * LIMIT:g}; with the noisy, {100 * gaps.max():.2f} and "
                f"{(gaps > LIMIT).sum()}"
            )
            rows.append((f"{name}, {way}", text))
        median, longest = np.quantile([one["seconds"] for one in cases], [0.5, 1])
        rows.append((f"{name}, first fit", f"{duration(median)}, at most {duration(longest)}"))
    return rows


def run() -> Rows:
    return summary([compared(seed) for seed in range(CASES)])
