"""BOIN with an informative prior: the iBOIN design of Zhou et al. (2021)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, cast

import numpy as np
from scipy.special import comb, softmax

from bayesdose._errors import InputError, refusal
from bayesdose._values import LIST, Bools, Floats, Ints, Probability, Skeleton, one_or_list, whole
from bayesdose.designs.boin._boin import BOIN, BoinRule
from bayesdose.designs.interval._interval import IntervalDesign, IntervalRule, require_around
from bayesdose.inference import pooled_rates
from bayesdose.rules import States, rule_of

_Worth = Annotated[int, whole(0, 100)]
_Worths = Annotated[int | Sequence[int], one_or_list(_Worth, Annotated[Sequence[_Worth], LIST])]


@dataclass(frozen=True)
class IBOIN(IntervalDesign):
    """BOIN whose boundaries lean, dose by dose, towards the DLT rates that earlier work suggests.

    Elimination ignores the skeleton.

    Attributes:
        skeleton: The expected DLT rate at each dose, q.
        prior_patients: How many patients the skeleton is worth, n0: one number, or one a dose.
            The paper suggests a third to a half of `max_patients` / doses. 0 is plain BOIN.
        robust: If the skeleton's MTD is level J/2 or higher of J, ignore the skeleton above it.
        selection: "skeleton" adds the prior patients to each tried dose's before selecting the
            MTD, which gives the paper's results. "data" selects as BOIN does.
        phi1: φ1, the highest rate deemed too low; 0.6 times the target by default.
        phi2: φ2, the lowest rate deemed too high; 1.4 times the target by default.
    """

    _: KW_ONLY
    skeleton: Skeleton
    prior_patients: _Worths
    robust: bool = False
    selection: Literal["skeleton", "data"] = "skeleton"
    phi1: Probability | None = None
    phi2: Probability | None = None

    def _check(self) -> None:
        super()._check()
        if len(self.skeleton) != self.levels:
            raise refusal(
                "doses",
                f"skeleton has {len(self.skeleton)} values for {self.levels} doses. "
                "Give one a dose.",
            )
        if isinstance(self.prior_patients, Sequence) and len(self.prior_patients) != self.levels:
            raise InputError(f"prior_patients needs one number, or {self.levels}: one a dose.")
        require_around(self.target, *self._rule.phis)


class IboinRule(IntervalRule):
    """The rule of iBOIN."""

    design: IBOIN

    @property
    def phis(self) -> tuple[float, float]:
        return self.boin(None).phis

    @property
    def prior_mtd(self) -> int:
        """The level, from 1, whose skeleton value is nearest the target; of two, the lower."""
        distances = np.abs(np.array(self.design.skeleton) - self.design.target)
        return int(distances.round(12).argmin()) + 1

    @cached_property
    def prior_patients(self) -> Ints:
        """n0 by level, after the robust form has dropped any."""
        patients = np.full(self.design.levels, self.design.prior_patients)
        if self.design.robust and self.prior_mtd >= self.design.levels / 2:
            patients[self.prior_mtd :] = 0
        return patients

    @property
    def hypothesis_priors(self) -> Floats:
        """By level, the chances of φ1, φ and φ2 after n0 patients whose true rate is q."""
        rates, rows = np.array([self.phis[0], self.design.target, self.phis[1]]), []
        for rate, patients in zip(self.design.skeleton, self.prior_patients, strict=True):
            dlts = np.arange(patients + 1)
            free = patients - dlts
            support = np.outer(dlts, np.log(rates)) + np.outer(free, np.log1p(-rates))
            chances = comb(patients, dlts) * rate**dlts * (1 - rate) ** free
            rows.append(chances @ softmax(support, axis=1))
        return np.maximum(rows, 1e-300)

    def boin(self, priors: list[list[float]] | None) -> BoinRule:
        design = self.design
        boin = BOIN(
            design.target,
            design.levels,
            hypothesis_priors=priors,
            phi1=design.phi1,
            phi2=design.phi2,
        )
        return cast(BoinRule, rule_of(boin))

    @cached_property
    def moving(self) -> BoinRule:
        """The BOIN rule that makes the same moves."""
        return self.boin(self.hypothesis_priors.tolist() if self.prior_patients.any() else None)

    @property
    def table_count(self) -> int:
        return self.moving.table_count

    def direction(self, patients: Ints, dlts: Ints) -> Ints:
        return self.moving.direction(patients, dlts)

    @property
    def boundaries(self) -> tuple[float, float] | None:
        return self.moving.boundaries

    @property
    def selects_by_skeleton(self) -> bool:
        return self.design.selection == "skeleton" and bool(self.prior_patients.any())

    def pool(self, states: States, used: Bools) -> Floats:
        if not self.selects_by_skeleton:
            return super().pool(states, used)
        patients: Any = self.prior_patients[:, None]
        dlts = patients * np.array(self.design.skeleton)[:, None]
        return pooled_rates(states.patients + patients, states.dlts + dlts, used, 0.05, 0.05)
