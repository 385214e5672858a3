"""Calendar-time simulation of 6 doses and 36 patients, against R's dfcrm."""

import tracemalloc
from functools import partial

import bayesdose as bd
from benchmarks.characteristics import loop_seconds
from benchmarks.measure import SKELETON, TOXICITY, Rows, faster, r_seconds, seconds

TRIALS, R_TRIALS = 10_000, 300


def run() -> Rows:
    model = bd.PowerModel(SKELETON, 1.24)
    crm = bd.TiteCRM(model, 0.25, 1, 36, estimate="plugin", coherence=None, stop_cutoff=None)
    boin = bd.TiteBOIN(0.25, 6, 3, 36)
    simulate = partial(bd.operating_characteristics, scenarios=TOXICITY, timing=bd.Timing(3, 5))
    call = (
        f"titesim(p, s, 0.25, 36, 1, nsim={R_TRIALS}, obswin=3, rate=15, accrual='poisson', "
        "count=FALSE, scale=1.24)"
    )
    if (total := r_seconds("dfcrm", call)) is not None:
        name, theirs = "R's dfcrm::titesim", total / R_TRIALS
    else:
        name, theirs = "a plain loop with complete data (R's dfcrm is absent)", loop_seconds(crm)
    rows = [
        (
            f"{title}, per trial, against {name}",
            faster(seconds(partial(simulate, design, trials=TRIALS), 3) / TRIALS, theirs),
        )
        for title, design in (("TITE-CRM", crm), ("TITE-BOIN", boin))
    ]
    peaks = []
    for trials in (5_000, 50_000):
        tracemalloc.start()
        simulate(boin, trials=trials)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return [
        *rows,
        (
            "Peak memory, 50,000 trials against 5,000",
            f"{peaks[1] / peaks[0]:.2f} times ({peaks[1] / 1e6:.0f} MB)",
        ),
    ]
