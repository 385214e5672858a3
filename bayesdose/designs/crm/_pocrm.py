"""The partial-order continual reassessment method (Wages, Conaway and O'Quigley 2011)."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import InstanceOf

from bayesdose._errors import InputError, refusal
from bayesdose._values import DERIVED, Bools, Floats, Probability
from bayesdose.designs._grid_design import GridDesign
from bayesdose.designs._model_based import require_model
from bayesdose.designs._unordered import (
    SAME,
    best_tried,
    first_and_last,
    leaders,
    one_level_up,
)
from bayesdose.models import Model, PartialOrderModel, form_of, known_order, known_pairs
from bayesdose.rules import TIE, FitsModel, Moves, States, Stop, posteriors
from bayesdose.trial import Doses, DoseSpace, Pairs, doses_of, is_dose_pair, steps_of


@dataclass(frozen=True)
class POCRM(GridDesign):
    """The CRM for two drugs, or for schedules whose order is only partly known.

    The next regimen is the one closest to the target among those that skip nothing. Two that
    are equally close have an even chance. A schedule waits until those known to be less toxic
    have been tried.

    Attributes:
        doses: Two drugs' doses; or, with `known`, the schedules' number or labels.
        known: For schedules, pairs of levels whose first is known to be the less toxic.
        model: By default `PartialOrderModel.calibrated` for these doses. Give one to set the
            skeleton, the orders, their weights or the prior.
        estimate: "average" is each rate's posterior mean over the orders. "heaviest" is the
            likeliest order's curve at the posterior mean of β; equally likely orders are averaged.
        coherent: Whether to forbid a move to a higher estimate while the current regimen's
            observed rate exceeds the target.
        stop_threshold: Stop with no MTD if every regimen has Pr(p > stop_threshold) > stop_cutoff.
            None means the target.
        stop_cutoff: See above. None turns the safety stop off.
    """

    doses: Any = (3, 3)
    _: KW_ONLY
    known: Pairs | None = None
    model: InstanceOf[Model] = DERIVED
    estimate: Literal["average", "heaviest"] = "average"
    coherent: bool = True
    stop_threshold: Probability | None = None
    stop_cutoff: Probability | None = 0.9

    @property
    def _two_drugs(self) -> bool:
        if is_dose_pair(self.doses):
            return True
        if isinstance(self.model, Model):
            return bool(form_of(self.model).two_drugs)
        return self.known is None and np.shape(self.doses) == (2,)

    def _kinds(self) -> dict[str, Any]:
        return super()._kinds() | ({} if self._two_drugs else {"doses": Doses})

    def _check(self) -> None:
        super()._check()
        if self._two_drugs and self.known is not None:
            raise refusal(
                "doses", "known is for schedules. A grid's doses already give its known pairs."
            )
        if self.model is None:
            doses = self._doses.shape if self._two_drugs else self.levels
            model = PartialOrderModel.calibrated(self.target, doses, known=self.known)
            object.__setattr__(self, "model", model)
        form = form_of(self.model)
        require_model(self.model, self._rule.ladder, partial_order=True)
        if self.estimate == "heaviest" and not form.has_plugin:
            raise InputError("estimate = 'heaviest' needs a PartialOrderModel.")
        if self._two_drugs:
            return
        if self.known is None:
            if form.known_order is None:
                raise InputError("known is needed, since the model has no orders. Or use the CRM.")
            object.__setattr__(self, "known", known_pairs(form.known_order))
        at_most = self._rule.doses.at_most
        if (
            form.known_order is not None
            and (wrong := np.argwhere(at_most & ~form.known_order)).size
        ):
            low, high = wrong[0] + 1
            raise InputError(
                f"known has level {low} below {high}, but an order of the model's has not."
            )


class PocrmRule(FitsModel):
    """The rule of the partial-order CRM, on a grid."""

    design: POCRM

    @property
    def selects_by_plugin(self) -> bool:
        return self.design.estimate == "heaviest"

    def with_model(self, model: Model) -> POCRM:
        estimate = self.design.estimate if form_of(model).has_plugin else "average"
        return replace(self.design, model=model, estimate=estimate)

    @cached_property
    def open(self) -> Bools:
        """By level, on an axis for trials: whether it may be given."""
        return self.doses.open[:, None]

    @cached_property
    def follows(self) -> Bools:
        """`[m, l]`: whether m may be given after l, as far as l alone decides."""
        return np.asarray(one_level_up(self.doses.at_most) & self.open)

    def within_reach(self, states: States) -> Bools:
        """By level and trial, what skips nothing."""
        return self.follows[:, states.current]

    def on_the_way(self, states: States, nearness: Floats, allowed: Bools) -> Bools:
        """Those of the allowed regimens to choose from."""
        return allowed

    def moves(self, states: States) -> Moves:
        design = self.design
        fitted = posteriors(
            self.model, states, [design.stop_threshold or design.target], self.ladder
        )
        estimates = fitted.mean if design.estimate == "average" else fitted.plugin
        assert estimates is not None
        nearness = -np.abs(estimates - design.target)
        at_dose = states.at(states.patients)
        held = design.coherent & (states.at(states.dlts) > design.target * at_dose + TIE)
        lower = self.doses.at_most[:, states.current]
        milder = (estimates <= states.at(estimates) + SAME) & ~self.doses.at_most.T[
            :, states.current
        ]
        reachable = self.within_reach(states)
        allowed = np.where(at_dose > 0, reachable & (lower | milder | ~held), lower & self.open)
        # Only data that left the design, for a cell that it never gives, can leave it no move.
        allowed[self.start - 1] |= ~allowed.any(axis=0)
        allowed = np.where(held, allowed, self.on_the_way(states, nearness, allowed))
        level, other = first_and_last(leaders(nearness, allowed))
        risk = np.where(self.open, fitted.above[0], 1).min(axis=0)
        toxic = (risk > (design.stop_cutoff or 1)) & states.dlts.any(axis=0)
        return Moves(
            level,
            np.where(toxic, Stop.TOO_TOXIC, Stop.GO),
            chance=np.where(level == other, 1.0, 0.5),
            other=other,
            selected=np.where(toxic, -1, best_tried(nearness, self.open, states.patients)),
            detail={"estimates": estimates, "risk": risk},
        )


class SchedulesRule(PocrmRule):
    """The same for schedules of one drug."""

    @cached_property
    def doses(self) -> DoseSpace:
        known = known_order(self.design.levels, self.design.known or ())
        return doses_of(self.ladder).with_steps(steps_of(known))

    @cached_property
    def below(self) -> Bools:
        """`at_most`, strictly."""
        return self.doses.at_most & ~np.eye(self.design.levels, dtype=bool)

    @cached_property
    def follows(self) -> Bools:
        return np.asarray(~(self.below @ self.below).T)

    def unexplored(self, states: States) -> Bools:
        """By level and trial: neither tried, nor known to be less toxic than one that was."""
        return np.asarray(~(self.doses.at_most @ (states.patients > 0)))

    def within_reach(self, states: States) -> Bools:
        return np.asarray(super().within_reach(states) & ~(self.below.T @ self.unexplored(states)))

    def on_the_way(self, states: States, nearness: Floats, allowed: Bools) -> Bools:
        """The allowed schedules that stand before the closest one, if any do; else all of them.

        Without this a trial could stay on one branch for good, short of a schedule that it wants.
        """
        wanted = leaders(nearness, self.open)
        before = allowed & self.unexplored(states) & (self.below @ wanted)
        return np.where(before.any(axis=0) & ~(wanted & allowed).any(axis=0), before, allowed)
