"""How often the check for conflict with history fires, as docs/borrowing.md reports it."""

from pathlib import Path

import numpy as np
from scipy.special import expit, logit

import bayesdose as bd
from bayesdose.inference._counts import Counts
from bayesdose.models._borrowing import CONFLICT_FACTOR, borrowing_of
from bayesdose.models._model import form_of
from bayesdose.plan._history_scenarios import history_scenarios
from bayesdose.rules._rule import rule_of

TRIALS, COHORTS, SIZE = 2000, 7, 3


def climbed(rates: np.ndarray, rng: np.random.Generator) -> Counts:
    """Counts by level and trial, going up after no DLT in a cohort and down after two or more."""
    patients, dlts = np.zeros((2, len(rates), TRIALS), int)
    level, trial = np.zeros(TRIALS, int), np.arange(TRIALS)
    for _ in range(COHORTS):
        seen = rng.binomial(SIZE, rates[level])
        patients[level, trial] += SIZE
        dlts[level, trial] += seen
        level = np.clip(level + np.sign(1 - seen), 0, len(rates) - 1)
    return Counts(patients=patients, dlts=dlts)


def main() -> None:
    """Print a line for each model."""
    plan = bd.read_plan(Path(__file__).parents[1] / "models" / "sorafenib.toml")
    ladder, hierarchy = rule_of(plan.design).ladder, plan.models["borrowing"]
    right = logit(history_scenarios(plan.designs)["History right"])
    power = bd.PowerPrior(hierarchy.without_history(), hierarchy.history, 0.1)
    for model in (hierarchy, power):
        borrowed, shares = borrowing_of(model), []
        for odds in (1, 2, 4, 8, 1 / 4):
            counts = climbed(expit(right + np.log(odds)), np.random.default_rng(1))
            fully_borrowing, plain = (
                form_of(one).batch(counts, [], ladder).log_evidence
                for one in (borrowed.fully_borrowing, borrowed.plain)
            )
            shares.append(
                f"odds x{odds:g}: {np.mean(plain - fully_borrowing > np.log(CONFLICT_FACTOR)):.1%}"
            )
        print(form_of(model).title, *shares, sep="; ")


if __name__ == "__main__":
    main()
