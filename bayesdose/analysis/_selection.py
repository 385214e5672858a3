"""Which dose an analysis may name, and which it does."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import Bools, Floats, Ints
from bayesdose.conduct import live_selection, live_states
from bayesdose.designs import BOIN, CombinationBOIN, Design, IntervalRule
from bayesdose.inference import closest, default_band
from bayesdose.models import Model, form_of
from bayesdose.rules import States, Stop, eliminates_like_boin, model_of, rule_of, with_model
from bayesdose.trial import (
    DoseSpace,
    Grid,
    Steps,
    Trial,
    completed_counts,
    doses_of,
    steps_of,
    without_pending,
)


def isotonic_rule(target: float, doses: Trial) -> Design:
    """BOIN with its defaults, for its elimination rule and its selection."""
    return _default_boin(target, doses.grid or doses.levels)


@lru_cache(maxsize=256)
def _default_boin(target: float, doses: int | Grid) -> Design:
    phi2 = default_band(target)[1]
    if isinstance(doses, int):
        return BOIN(target, doses, phi2=phi2)
    return CombinationBOIN(
        target, doses.argument, phi2=phi2, forbidden=doses.forbidden, drugs=doses.drugs
    )


def safety_rule(design: Design | None, target: float, doses: Trial) -> Design:
    """The design if it has BOIN's kind of elimination rule, or else BOIN with its defaults."""
    return design if design and eliminates_like_boin(design) else isotonic_rule(target, doses)


def guide_of(rule: Design | Model | None) -> Model | None:
    """The model that a way of selecting rests on: itself, or a design's. None if it uses none."""
    return model_of(rule) if isinstance(rule, Design) else rule


def known_steps(rule: Design | Model | None, doses: Trial) -> Steps | None:
    """What a way of selecting knows of the order of schedules; None for a ladder or a grid."""
    model = guide_of(rule)
    at_most = None if doses.grid or model is None else form_of(model).known_order
    return None if at_most is None else steps_of(at_most)


@dataclass(frozen=True)
class Selector:
    """No analysis names a dose that is untried, eliminated, forbidden or of one drug in two.

    Elimination is the design's own. A design without BOIN's kind of rule, or a trial without a
    design, gets BOIN's default one as well. That one judges the final counts alone, since the
    trial was not monitored by it.
    """

    trial: Trial
    target: float
    design: Design | None = None
    steps: Steps | None = None

    @cached_property
    def doses(self) -> DoseSpace:
        return doses_of(self.trial).with_steps(self.steps)

    @cached_property
    def guards(self) -> list[Design]:
        safety = safety_rule(self.design, self.target, self.trial)
        return [safety] if self.design is None or self.design is safety else [self.design, safety]

    def under(self, model: Model) -> "Selector":
        """The same, but a design that has a model takes its safety stop from `model`.

        A model that cannot guide the design, such as the beta-binomial, is left with BOIN's rule.
        """
        if self.design is None or not guide_of(self.design):
            return self
        if not form_of(model).monotone:
            return replace(self, design=None)
        try:
            return replace(self, design=with_model(self.design, model))
        except InputError:
            if self.doses.in_one_order:
                raise
            return replace(self, design=None)

    def seen_by(self, design: Design) -> Trial:
        """The trial, with its order only for the design that ran it."""
        if not self.trial.ordered or design == self.design:
            return self.trial
        return replace(self.trial, ordered=False)

    @cached_property
    def left(self) -> Bools:
        """By level, as a batch of one: whether it is not eliminated."""
        return self.left_in(
            [live_states(rule_of(guard), self.seen_by(guard)) for guard in self.guards]
        )

    @property
    def ceiling(self) -> int:
        """Of one drug's doses, how many of the lowest are not eliminated."""
        return int(self.left.sum())

    def left_in(self, states: list[States]) -> Bools:
        """`left` by level and trial, given as each guard sees the trials."""
        gone = [self._gone(guard, batch) for guard, batch in zip(self.guards, states, strict=True)]
        return ~np.logical_or.reduce(gone)

    def _gone(self, guard: Design, states: States) -> Bools:
        rule = rule_of(guard)
        if self.steps is not None and guard is not self.design and isinstance(rule, IntervalRule):
            # BOIN's rule takes with a toxic schedule only those known to be more toxic.
            toxic = states.dlts >= rule.eliminate_from(states.patients)[1]
            return self.doses.at_or_above(toxic)
        return rule.eliminated(states) | (rule.moves(states).stop == Stop.TOO_TOXIC)

    def allowed(self, left: Bools) -> Bools:
        """By level and trial. A dose with only pending patients is not yet tried."""
        return ((completed_counts(self.trial) > 0) & self.doses.open)[:, None] & left

    def closest(self, model: Model, means: Floats, left: Bools) -> Ints:
        """The allowed level, from 0, whose estimate is closest to the target, or -1."""
        allowed = self.allowed(left)
        if self.doses.in_one_order:
            rising = form_of(model).increasing(means, self.trial.patients, allowed)
            return closest(rising, self.target)
        distance = np.where(allowed, np.abs(means - self.target).round(12), np.inf)
        return np.where(np.isfinite(distance).any(axis=0), distance.argmin(axis=0), -1)

    def by_model(self, model: Model, mean: Floats) -> int | None:
        """The MTD under a model with these exact posterior means."""
        return int(self.closest(model, mean[:, None], self.left)[0]) + 1 or None

    def capped(self, choice: Ints, left: Bools) -> Ints:
        """The highest allowed level, from 0, that is at or below a design's own choice."""
        below = self.doses.at_most[:, choice] & (choice >= 0)
        return self.doses.highest(self.allowed(left) & below)

    def by_rule(self, rule: Design | Model) -> int | None:
        """The MTD under a design's selection rule or a model."""
        if isinstance(rule, Model):
            return self.by_model(rule, form_of(rule).twin(self.trial).mean)
        choice = np.array([(live_selection(rule_of(rule), self.seen_by(rule)) or 0) - 1])
        return int(self.capped(choice, self.left)[0]) + 1 or None

    def with_dlts(self, rule: Design | Model, dlts: Ints) -> Ints:
        """`by_rule`, from 0, for many other final counts of DLTs among the same patients."""

        def batch(design: Design, trial: Trial) -> States:
            states = live_states(rule_of(design), trial).take(np.zeros(dlts.shape[1], int))
            return replace(states, dlts=dlts, memory=0 * states.memory, eliminated=None)

        states = [batch(guard, self.trial) for guard in self.guards]
        left = self.left_in(states)
        if isinstance(rule, Model):
            return self.closest(rule, form_of(rule).batch(states[0], [], self.trial).mean, left)
        trial = self.trial if rule_of(rule).weighs_pending else without_pending(self.trial)
        return self.capped(rule_of(rule).select(batch(rule, trial)), left)
