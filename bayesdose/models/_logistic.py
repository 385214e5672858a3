"""The one-parameter logistic model of the continual reassessment method."""

from dataclasses import dataclass
from typing import Annotated, Any

from bayesdose._values import Floats, between
from bayesdose.models._model import numbers
from bayesdose.models._one_parameter import DEFAULT_SD, OneParameterModel, PriorSd
from bayesdose.models._sampling import tensor_log_rates
from bayesdose.trial._trial import Trial


@dataclass(frozen=True)
class LogisticModel(OneParameterModel):
    """logit p_j = c + exp(β) (logit a_j - c), with β ~ N(0, prior_sd²) (Cheung 2011).

    Attributes:
        skeleton: Increasing guesses a_j of the DLT rates, which are their prior medians.
        intercept: The fixed intercept c.
        prior_sd: The prior standard deviation of β.
    """

    intercept: Annotated[float, between(-10, 10)] = 3.0
    prior_sd: PriorSd = DEFAULT_SD

    _title = "CRM logistic model"
    _citation = "cheung2011"

    @property
    def _sd(self) -> float:
        return self.prior_sd

    @property
    def _steepness(self) -> float:
        return (abs(self.intercept) + 2) / 2

    def _link(self, logits: Floats) -> Floats:
        return logits - self.intercept

    def _unlink(self, linked: Floats) -> Floats:
        return linked + self.intercept

    def _formula(self) -> str:
        return (
            f"logit p(j) = c + exp(β) (logit a(j) − c), where c = {self.intercept:g}, "
            f"β ~ Normal(0, {self.prior_sd:.4g}²) and a = ({numbers(self.skeleton)})"
        )

    def _constants(self, trial: Trial) -> dict[str, Floats | float]:
        return {"scaled_dose": self._linked, "intercept": self.intercept, "prior_sd": self.prior_sd}

    def _graph(self, constants: dict[str, Any]) -> tuple[Any, Any]:
        import pymc as pm
        import pytensor.tensor as pt

        slope = pt.exp(pm.Normal("beta", 0, constants["prior_sd"]))
        return tensor_log_rates(constants["intercept"] + slope * constants["scaled_dose"])
