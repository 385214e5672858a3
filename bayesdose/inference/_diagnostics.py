"""Whether the sampler can be trusted: ArviZ's diagnostics, and the gap to the exact twin."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from bayesdose._values import Floats
from bayesdose._wording import plural
from bayesdose.inference._effort import Chains, Effort
from bayesdose.inference._twin import Twin

if TYPE_CHECKING:
    import pandas as pd

# R-hat and ESS limits are those of Vehtari et al. (2021).
MAX_R_HAT, MIN_ESS = 1.01, 400
# With 50 doses, a correct sampler passes this limit by chance about once in 3,000 fits.
MAX_GAP = 4.5
# Gaps are measured in no smaller unit than this, which is about the twin's own error.
MCSE_FLOOR = 1e-4


class SamplingWarning(UserWarning):
    """The sampler's diagnostics failed, so its summaries must not be relied on."""


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The worst value of each diagnostic over all doses and parameters.

    Attributes:
        r_hat: Rank-normalised split R-hat.
        ess_bulk: Bulk effective sample size.
        ess_tail: Effective sample size at the 5% and 95% quantiles.
        mcse: Monte Carlo standard error of a mean DLT rate.
        divergences: Kept draws at or after which, before the next one, NUTS diverged.
        exact_gap: Distance between a sampled and an exact mean, in units of MCSE. If the twin is
            an importance sample, its error is part of the unit. It is NaN if the twin is too
            imprecise to check the sampler, which is no fault of the sampler.
        attempts: How many times the sampler ran.
        target_accept: The last run's target acceptance rate.
        thin: The last run kept one draw in this many.
        table: The same by level.
    """

    r_hat: float
    ess_bulk: float
    ess_tail: float
    mcse: float
    divergences: int
    exact_gap: float
    attempts: int
    target_accept: float
    thin: int
    table: "pd.DataFrame"

    @property
    def problems(self) -> tuple[str, ...]:
        """Each failed diagnostic, in words. One of mixing that could not be computed fails."""
        tests = {
            f"R-hat is {self.r_hat:.3f}, above {MAX_R_HAT}": self.r_hat <= MAX_R_HAT,
            f"bulk ESS is {self.ess_bulk:.0f}, below {MIN_ESS}": self.ess_bulk >= MIN_ESS,
            f"tail ESS is {self.ess_tail:.0f}, below {MIN_ESS}": self.ess_tail >= MIN_ESS,
            plural(self.divergences, "divergence"): self.divergences == 0,
            f"a mean is {self.exact_gap:.1f} MCSE from its exact value": (
                self.exact_gap <= MAX_GAP or np.isnan(self.exact_gap)
            ),
        }
        return tuple(problem for problem, passed in tests.items() if not passed)

    @property
    def ok(self) -> bool:
        """Whether every diagnostic passed."""
        return not self.problems

    def to_dict(self) -> dict[str, Any]:
        """The verdict and the worst values."""
        values = {name: value for name, value in vars(self).items() if name != "table"}
        return {"ok": self.ok, "problems": list(self.problems), **values}


def diagnose(chains: Chains, logits: Floats, twin: Twin, effort: Effort) -> Diagnostics:
    """Diagnose one run. Ranks are taken of logit p, since p itself can round to 0 or 1."""
    import arviz_stats
    import pandas as pd

    levels = logits.shape[-1]
    parameters = [v for name, v in chains.parameters.items() if name != "logit_p"]
    extra = [v.reshape(*v.shape[:2], -1) for v in parameters]
    values, rates = np.concatenate([logits, *extra], axis=-1), expit(logits)
    with np.errstate(invalid="ignore", divide="ignore"):
        mixing = {
            "r_hat": arviz_stats.rhat(values),
            "ess_bulk": arviz_stats.ess(values, method="bulk"),
            "ess_tail": arviz_stats.ess(values, method="tail", prob=(0.05, 0.95)),
        }
        mcse = np.atleast_1d(arviz_stats.mcse(rates, method="mean"))
    mixing = {name: np.atleast_1d(value) for name, value in mixing.items()}
    sampled = rates.mean(axis=(0, 1))
    gap = np.abs(sampled - twin.mean) / np.fmax(np.hypot(mcse, twin.error), MCSE_FLOOR)
    gap = np.where(np.isnan(gap), np.inf, gap) if not twin.problem else np.full(levels, np.nan)
    columns = {name: value[:levels] for name, value in mixing.items()}
    columns |= {"mcse": mcse, "sampled_mean": sampled, "exact_mean": twin.mean, "exact_gap": gap}
    return Diagnostics(
        r_hat=float(mixing["r_hat"].max()),
        ess_bulk=float(mixing["ess_bulk"].min()),
        ess_tail=float(mixing["ess_tail"].min()),
        mcse=float(mcse.max()),
        divergences=int(chains.stats["diverging"].sum()),
        exact_gap=float(gap.max()),
        attempts=effort.attempt + 1,
        target_accept=effort.target_accept,
        thin=effort.thin,
        table=pd.DataFrame(columns, index=pd.RangeIndex(1, levels + 1, name="level")),
    )
