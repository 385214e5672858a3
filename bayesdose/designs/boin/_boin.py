"""The Bayesian optimal interval design of Liu and Yuan (2015)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from math import log
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator
from scipy.special import softmax

from bayesdose._errors import InputError, refusal
from bayesdose._values import LIST, Floats, Ints, Positive, Probability, sized
from bayesdose.designs.interval._interval import (
    IntervalDesign,
    IntervalRule,
    least_loss,
    require_around,
    unit_masses,
)
from bayesdose.rules import TIE, BackfillSetting, States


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
        stay_on_1_of_3: Stay after 1 DLT in 3 patients where the boundaries would de-escalate.
        backfill: Treat patients at lower doses while the escalation waits, as BF-BOIN does.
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
    stay_on_1_of_3: bool = False
    backfill: BackfillSetting = None

    def _check(self) -> None:
        super()._check()
        if self.backfill and (self.titration or not self._rule.has_boundaries):
            raise refusal(
                "backfill",
                "backfill needs the local variant with equal priors and weights, and no titration.",
            )
        if self.hypothesis_priors is not None and self._rule.table_count not in (1, self.levels):
            raise InputError(f"hypothesis_priors needs one triple, or {self.levels}: one a dose.")
        if self.lambda_e is None and self.lambda_d is None:
            require_around(self.target, *self._rule.phis)
        elif self.lambda_e is None or self.lambda_d is None:
            raise InputError("Give both lambda_e and lambda_d, or neither.")
        elif self.phi1 or self.phi2 or not self._rule.has_boundaries:
            raise InputError(
                "lambda_e and lambda_d set the whole rule. Leave out phi1, phi2, variant, "
                "hypothesis_priors and error_weights."
            )
        elif not self.lambda_e < self.target < self.lambda_d:
            raise refusal(
                "target", f"lambda_e and lambda_d must lie either side of {self.target:g}."
            )

    @property
    def boundaries(self) -> tuple[float, float] | None:
        """(λe, λd), or None where they vary with the number of patients."""
        return self._rule.boundaries


class BoinRule(IntervalRule):
    """The rule of BOIN."""

    design: BOIN

    @property
    def has_boundaries(self) -> bool:
        triples = [*(self.design.hypothesis_priors or ()), self.design.error_weights or (1,)]
        return self.design.variant == "local" and all(len(set(triple)) == 1 for triple in triples)

    @property
    def phis(self) -> tuple[float, float]:
        return (
            self.design.phi1 or 0.6 * self.design.target,
            self.design.phi2 or 1.4 * self.design.target,
        )

    @property
    def lambdas(self) -> tuple[float, float]:
        """Equations 3 and 4 of the paper, with equal priors."""
        if self.design.lambda_e and self.design.lambda_d:
            return self.design.lambda_e, self.design.lambda_d

        def balance(low: float, high: float) -> float:
            return log((1 - low) / (1 - high)) / log(high * (1 - low) / (low * (1 - high)))

        return balance(self.phis[0], self.design.target), balance(self.design.target, self.phis[1])

    @property
    def table_count(self) -> int:
        return 1 if self.design.hypothesis_priors is None else len(self.design.hypothesis_priors)

    def direction(self, patients: Ints, dlts: Ints) -> Ints:
        step = self.optimal_direction(patients, dlts)
        if self.design.stay_on_1_of_3:
            return np.where((patients == 3) & (dlts <= 1), np.maximum(step, 0), step)
        return step

    def optimal_direction(self, patients: Ints, dlts: Ints) -> Ints:
        if self.has_boundaries:
            low, high = self.lambdas
            return (dlts <= patients * low + TIE).astype(int) - (dlts > patients * high + TIE)
        # The closed forms can cross under unequal priors, so compare the hypotheses themselves.
        priors = np.array(self.design.hypothesis_priors or [(1, 1, 1)]).T[:, :, None]
        phi1, phi2 = self.phis
        if self.design.variant == "global":
            support = priors * unit_masses(np.array([0, phi1, phi2, 1]), patients, dlts)
        else:
            rates = np.array([phi1, self.design.target, phi2])[:, None, None]
            support = priors * softmax(
                dlts * np.log(rates) + (patients - dlts) * np.log1p(-rates), 0
            )
        costs = np.array(self.design.error_weights or (1, 1, 1))[:, None, None]
        return least_loss(*(costs / costs.max() * (1 - support / support.sum(axis=0))))

    def estimates(self, states: States) -> Floats:
        estimates = super().estimates(states)
        if self.design.bound_mtd:
            estimates[estimates > self.lambdas[1]] = np.nan
        return estimates

    @property
    def boundaries(self) -> tuple[float, float] | None:
        return self.lambdas if self.has_boundaries else None
