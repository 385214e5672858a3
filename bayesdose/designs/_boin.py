"""The Bayesian optimal interval design of Liu and Yuan (2015)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from math import log
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator
from scipy.special import softmax

from bayesdose._errors import InputError
from bayesdose._values import LIST, Floats, Ints, Positive, Probability, sized
from bayesdose._wording import percent, setting
from bayesdose.designs._decision import Prose
from bayesdose.designs._design import observed
from bayesdose.designs._interval import (
    TIE,
    IntervalDesign,
    least_loss,
    require_around,
    unit_masses,
)
from bayesdose.designs._states import States
from bayesdose.trial._trial import Trial


def _as_rows(value: Any) -> Any:
    flat = np.iterable(value) and not any(np.iterable(item) for item in value)
    return [value] if flat else value


_Three = Annotated[Sequence[Positive], LIST, sized(3, 3)]
_Priors = Annotated[Sequence[_Three], LIST, BeforeValidator(_as_rows)]


@dataclass(frozen=True)
class BOIN(IntervalDesign):
    """Take the move that is least likely to be wrong, given the DLTs at the current dose.

    With equal priors and weights the local design escalates if y/n ≤ λe and de-escalates
    if y/n > λd.

    Attributes:
        phi1: φ1, the highest rate deemed too low; 0.6 times the target by default.
        phi2: φ2, the lowest rate deemed too high; 1.4 times the target by default.
        variant: "local" compares the rates φ1, φ and φ2; "global" the intervals they bound.
        bound_mtd: Never select a dose whose isotonic estimate is above λd.
        hypothesis_priors: Prior weights that a dose is (below, at, above) the MTD: one triple,
            or one per dose.
        error_weights: The costs of wrongly (escalating, staying, de-escalating).
        lambda_e: λe, if you give the boundaries directly in place of φ1 and φ2.
        lambda_d: λd, likewise.
    """

    _: KW_ONLY
    phi1: Probability | None = None
    phi2: Probability | None = None
    variant: Literal["local", "global"] = "local"
    bound_mtd: bool = False
    hypothesis_priors: _Priors | None = None
    error_weights: _Three | None = None
    lambda_e: Probability | None = None
    lambda_d: Probability | None = None

    _title = "BOIN"
    _citation = "liu2015"

    def _check(self) -> None:
        super()._check()
        if self.hypothesis_priors is not None and self._rows not in (1, self.levels):
            raise InputError(f"hypothesis_priors needs one triple, or {self.levels}: one a dose.")
        if self.lambda_e is None and self.lambda_d is None:
            require_around(self.target, *self._phis)
        elif self.lambda_e is None or self.lambda_d is None:
            raise InputError("Give both lambda_e and lambda_d, or neither.")
        elif self.phi1 or self.phi2 or not self._has_boundaries:
            raise InputError(
                "lambda_e and lambda_d set the whole rule. Leave out phi1, phi2, variant, "
                "hypothesis_priors and error_weights."
            )
        elif not self.lambda_e < self.target < self.lambda_d:
            raise InputError(f"lambda_e and lambda_d must lie either side of {self.target:g}.")

    @property
    def boundaries(self) -> tuple[float, float] | None:
        """(λe, λd), or None where they vary with the number of patients."""
        return self._lambdas if self._has_boundaries else None

    @property
    def _has_boundaries(self) -> bool:
        triples = [*(self.hypothesis_priors or ()), self.error_weights or (1,)]
        return self.variant == "local" and all(len(set(triple)) == 1 for triple in triples)

    @property
    def _phis(self) -> tuple[float, float]:
        return self.phi1 or 0.6 * self.target, self.phi2 or 1.4 * self.target

    @property
    def _lambdas(self) -> tuple[float, float]:
        """Equations 3 and 4 of the paper, with equal priors."""
        if self.lambda_e and self.lambda_d:
            return self.lambda_e, self.lambda_d

        def balance(low: float, high: float) -> float:
            return log((1 - low) / (1 - high)) / log(high * (1 - low) / (low * (1 - high)))

        return balance(self._phis[0], self.target), balance(self.target, self._phis[1])

    @property
    def _rows(self) -> int:
        return 1 if self.hypothesis_priors is None else len(self.hypothesis_priors)

    def _direction(self, patients: Ints, dlts: Ints) -> Ints:
        if self._has_boundaries:
            low, high = self._lambdas
            return (dlts <= patients * low + TIE).astype(int) - (dlts > patients * high + TIE)
        # The closed forms can cross under unequal priors, so compare the hypotheses themselves.
        priors = np.array(self.hypothesis_priors or [(1, 1, 1)]).T[:, :, None]
        phi1, phi2 = self._phis
        if self.variant == "global":
            support = priors * unit_masses(np.array([0, phi1, phi2, 1]), patients, dlts)
        else:
            rates = np.array([phi1, self.target, phi2])[:, None, None]
            support = priors * softmax(
                dlts * np.log(rates) + (patients - dlts) * np.log1p(-rates), 0
            )
        costs = np.array(self.error_weights or (1, 1, 1))[:, None, None]
        return least_loss(*(costs / costs.max() * (1 - support / support.sum(axis=0))))

    def _estimates(self, states: States) -> Floats:
        estimates = super()._estimates(states)
        if self.bound_mtd:
            estimates[estimates > self._lambdas[1]] = np.nan
        return estimates

    def _comparison(self, states: States, wanted: int, trial: Trial) -> str:
        if not self._has_boundaries:
            return super()._comparison(states, wanted, trial)
        low, high = (percent(boundary) for boundary in self._lambdas)
        rate = percent(states.at(states.dlts)[0] / states.at(states.patients)[0], certain=True)
        where = {
            1: f"at or below the escalation boundary of {low}",
            0: f"between the boundaries of {low} and {high}",
            -1: f"above the de-escalation boundary of {high}",
        }
        return f"{observed(states, trial)} ({rate}), which is {where[wanted]}."

    def _principle(self) -> str:
        if self.lambda_e:
            return "The boundaries were set directly."
        phi1, phi2 = (setting(phi) for phi in self._phis)
        rates = (
            f"is {phi1} (too low), {setting(self.target)} or {phi2} (too high)"
            if self.variant == "local"
            else f"is below {phi1}, from {phi1} to {phi2}, or above {phi2}"
        )
        text = f"The rule minimises the chance of a wrong move when the dose's DLT rate {rates}."
        if self.hypothesis_priors:
            text += f" These cases have prior weights {list(self.hypothesis_priors)}."
        if self.error_weights:
            text += f" Wrongly escalating, staying and de-escalating cost {self.error_weights}."
        return text

    def _prose(self) -> Prose:
        prose = super()._prose()
        low, high = (f"{boundary:.2%}" for boundary in self._lambdas)
        if self.bound_mtd:
            bound = f" A dose whose estimate is above {high} is not selected."
            prose = prose._replace(selection=prose.selection + bound)
        if not self._has_boundaries:
            return prose
        return prose._replace(
            escalate=f"the observed DLT rate at the current dose is {low} or less",
            stay=f"it is above {low} and at most {high}",
            deescalate=f"it is above {high}",
        )
