"""The power (empiric) model of the continual reassessment method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_expit

from bayesdose._values import Floats
from bayesdose.models._model import numbers
from bayesdose.models._one_parameter import DEFAULT_SD, OneParameterModel, PriorSd
from bayesdose.trial._trial import Trial


@dataclass(frozen=True)
class PowerModel(OneParameterModel):
    """p_j = a_j^exp(β), with β ~ N(0, prior_sd²) (O'Quigley, Pepe and Fisher 1990).

    Attributes:
        skeleton: Increasing guesses a_j of the DLT rates, which are their prior medians.
        prior_sd: The prior standard deviation of β.
    """

    prior_sd: PriorSd = DEFAULT_SD

    _title = "CRM power model"
    _citation = "oquigley1990"

    @property
    def _sd(self) -> float:
        return self.prior_sd

    @property
    def _steepness(self) -> float:
        return 1.0

    def _link(self, logits: Floats) -> Floats:
        return log_expit(logits)

    def _unlink(self, linked: Floats) -> Floats:
        return linked - np.log(-np.expm1(linked))

    def _formula(self) -> str:
        return (
            f"p(j) = a(j)^exp(β), where β ~ Normal(0, {self.prior_sd:.4g}²) "
            f"and a = ({numbers(self.skeleton)})"
        )

    def _constants(self, trial: Trial) -> dict[str, Floats | float]:
        return {"log_skeleton": self._linked, "prior_sd": self.prior_sd}

    def _graph(self, constants: dict[str, Any]) -> tuple[Any, Any]:
        import pymc as pm
        import pytensor.tensor as pt

        log_p = pt.exp(pm.Normal("beta", 0, constants["prior_sd"])) * constants["log_skeleton"]
        return log_p, pt.log1mexp(log_p)
