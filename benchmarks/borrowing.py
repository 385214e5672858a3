"""A hierarchical fit beside JAGS, and simulation on a frozen mixture beside a plain BLRM."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path

import arviz_stats
import numpy as np

import bayesdose as bd
from benchmarks.measure import TOXICITY, Rows, duration

# History is drug A of OncoBayes2's vignette map_approach. The new trial is made up.
DOSES = [12.5, 25, 50, 80, 100, 150]
EARLIER = bd.Trial.from_counts([1, 1, 3, 9, 23, 3], [0, 0, 0, 1, 4, 2], DOSES)
TRIAL = bd.Trial.from_counts([3, 6, 0, 0, 0, 0], [0, 2, 0, 0, 0, 0], DOSES)
MODEL = bd.HierarchicalBLRM(80, (-1.386, 0), (1, 0.707), {"A": EARLIER}, (0.5, 0.25))
# Rates far above history's at every dose.
WRONG = [0.3, 0.45, 0.6, 0.7, 0.8, 0.85]
CHAINS, TUNE, JAGS_DRAWS = 4, 1000, 10_000

# Curve 1 is history's, 2 this trial's if it is exchangeable, and 3 this trial's if not.
_JAGS_MODEL = """model {
  for (k in 1:2) {
    mu[k] ~ dnorm(m[k], pow(s[k], -2))
    tau[k] ~ dlnorm(log(median[k]), pow(spread, -2))
    theta[3, k] ~ dnorm(m[k], pow(s[k], -2))
  }
  rho ~ dunif(-1, 1)
  for (g in 1:2) {
    for (k in 1:2) { z[g, k] ~ dnorm(0, 1) }
    theta[g, 1] <- mu[1] + tau[1] * z[g, 1]
    theta[g, 2] <- mu[2] + tau[2] * (rho * z[g, 1] + sqrt(1 - rho^2) * z[g, 2])
  }
  joined ~ dbern(w)
  for (j in 1:length(x)) {
    y0[j] ~ dbin(ilogit(theta[1, 1] + exp(theta[1, 2]) * x[j]), n0[j])
    p[j] <- ilogit(theta[3 - joined, 1] + exp(theta[3 - joined, 2]) * x[j])
    y[j] ~ dbin(p[j], n[j])
  }
}"""


def _cpu_seconds(work: Callable[[], object]) -> float:
    """The mean over half a second or more, with all threads and child processes, after one run."""
    work()
    start, runs = sum(os.times()[:4]), 0
    while (spent := sum(os.times()[:4]) - start) < 0.5:
        work()
        runs += 1
    return spent / runs


def _jags_files() -> dict[str, str]:
    data = {
        "m": MODEL.prior_mean,
        "s": MODEL.prior_sd,
        "median": MODEL.tau_median,
        "spread": [MODEL.tau_log_sd],
        "w": [MODEL.exchangeable],
        "x": np.log(np.array(DOSES) / MODEL.reference_dose),
        "n0": EARLIER.patients,
        "y0": EARLIER.dlts,
        "n": TRIAL.patients,
        "y": TRIAL.dlts,
    }
    chains = range(1, CHAINS + 1)
    script = ["model in model.bug", "data in data.R", f"compile, nchains({CHAINS})"]
    script += [f"parameters in seed{k}.R, chain({k})" for k in chains]
    script += ["initialize", f"update {TUNE}", "monitor p", f"update {JAGS_DRAWS}", "coda *"]
    return {
        "model.bug": _JAGS_MODEL,
        "data.R": "".join(f"{k} <- c({', '.join(map(str, v))})\n" for k, v in data.items()),
        "run.cmd": "\n".join([*script, "exit\n"]),
        **{
            f"seed{k}.R": f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {k}\n'
            for k in chains
        },
    }


def _speed(rates: np.ndarray, work: Callable[[], object]) -> str:
    """The least bulk ESS of a dose's rate, over the CPU time of a whole run."""
    ess, time = arviz_stats.ess(rates, method="bulk").min(), _cpu_seconds(work)
    gap = np.abs(rates.mean(axis=(0, 1)) - MODEL.fit(TRIAL, "exact").summary()["mean"]).max()
    return (
        f"{ess / time:,.0f} effective draws a second ({ess:,.0f} in {duration(time)}; "
        f"means within {gap:.4f} of the twin's)"
    )


def _jags() -> str:
    if not (jags := shutil.which("jags")):
        return "not measured: JAGS is not installed"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in _jags_files().items():
            (folder / file).write_text(text)

        def work() -> None:
            subprocess.run([jags, "run.cmd"], cwd=folder, capture_output=True, check=True)

        work()
        chains = [np.loadtxt(file)[:, 1] for file in sorted(folder.glob("CODAchain*.txt"))]
        return _speed(np.reshape(chains, (CHAINS, len(DOSES), -1)).transpose(0, 2, 1), work)


def _nuts() -> str:
    rates = MODEL.fit(TRIAL, progress=False).draws["posterior"]["p"].to_numpy()
    return _speed(rates, lambda: MODEL.fit(TRIAL, progress=False))


def _simulation_seconds(model: bd.Model, toxicity: list[float] = TOXICITY) -> float:
    def work() -> object:
        design = bd.EWOC(model, 0.25, 3, 36, doses=DOSES, band=(0.16, 0.33))
        return bd.operating_characteristics(design, toxicity, 10_000)

    return _cpu_seconds(work)


def _twin_seconds(setting: str) -> float:
    """Each fit has a new value of the setting, so no result is found ready."""
    steps = count(1)
    return _cpu_seconds(
        lambda: replace(MODEL, **{setting: 0.4 + 1e-6 * next(steps)}).fit(TRIAL, "exact")
    )


def run() -> Rows:
    mixture, plain = MODEL.as_mixture(), _simulation_seconds(MODEL.without_history())
    rows = [
        ("Hierarchical fit, NUTS", _nuts()),
        ("Hierarchical fit, JAGS", _jags()),
        ("Twin, with a new heterogeneity", duration(_twin_seconds("tau_log_sd"))),
        ("Twin, with a new weight", duration(_twin_seconds("exchangeable"))),
        ("10,000 trials, plain BLRM", duration(plain)),
    ]
    frozen = f"frozen mixture of {len(mixture.components)}"
    for name, model in ((frozen, mixture), ("full hierarchy", MODEL)):
        time = _simulation_seconds(model)
        rows.append(
            (f"10,000 trials, {name}", f"{duration(time)}, {time / plain:.1f} times as long")
        )
    for weight in (0.8, 1):
        time = _simulation_seconds(replace(MODEL, exchangeable=weight), WRONG)
        rows.append((f"10,000 trials, history wrong, exchangeable {weight}", duration(time)))
    return rows
