"""What the engines, conduct and the analysis need of a design: its rule, over arrays of trials."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bayesdose._values import Bools, Floats, Ints
from bayesdose.designs._backfill import Backfill
from bayesdose.designs._states import Moves, States, Stop
from bayesdose.models import Model
from bayesdose.trial import DoseSpace, Trial, doses_of, empty_trial

if TYPE_CHECKING:
    from bayesdose.designs._boin12 import Boin12Rule
    from bayesdose.designs._design import Design
    from bayesdose.designs._ewoc_rule import EwocRule
    from bayesdose.designs._interval import IntervalRule


class Rule(ABC):
    """A design's arithmetic. `rule_of(design)` gives it. Levels count from 0 here.

    A new design writes `moves`, and overrides whichever of the rest differ.

    Attributes:
        design: The settings.
        uses_pending: Whether the rule can decide while patients are pending.
    """

    uses_pending: ClassVar[bool] = False

    def __init__(self, design: "Design") -> None:
        self.design = design

    @abstractmethod
    def moves(self, states: States) -> Moves:
        """The design's own rule. It may ignore the sample size."""

    def step(self, states: States) -> Moves:
        """The rule, then the limits that all designs share. Their order here is their priority."""
        moves = self.moves(states)
        if moves.size is None:
            moves.size = self.sizes.take(states.enrolled, mode="clip")
        room = self.design.max_patients - states.enrolled
        moves.size = np.minimum(moves.size, room)
        if not states.last_patients.all():
            # A dose whose patients were all unevaluable is still untried, and is not skipped.
            untried = states.at(states.patients) == 0
            moves.level = np.where(untried, self._no_higher(states, moves.level), moves.level)
            if moves.other is not None:
                moves.other = np.where(untried, self._no_higher(states, moves.other), moves.other)
        going = moves.stop == Stop.GO
        if self.design.stop_at is not None:
            enough = (states.at(states.patients) >= self.design.stop_at) & (
                moves.level == states.current
            )
            moves.stop = np.where(going & enough, Stop.ENOUGH_AT_DOSE, moves.stop)
        moves.stop = np.where(going & (room <= 0), Stop.MAX_PATIENTS, moves.stop)
        if states.pending is not None:
            wait = states.pending.any(axis=0)
            if self.uses_pending:  # it may dose on, but selects the MTD from complete data
                wait &= (moves.stop != Stop.GO) & (moves.stop != Stop.TOO_TOXIC)
            moves.detail["held"] = wait & ((moves.stop != Stop.WAIT) | (room <= 0))
            moves.stop = np.where(wait, Stop.WAIT, moves.stop)
        return moves

    def _no_higher(self, states: States, level: Ints) -> Ints:
        closed = states.at(self.eliminated(states)) | ~self.doses.open[states.current]
        return np.where(closed | self.doses.at_most[level, states.current], level, states.current)

    def select(self, states: States) -> Ints:
        """The MTD, or -1."""
        selected = self.moves(states).selected
        assert selected is not None
        return selected

    def outcome(self, states: States, stop: Ints) -> Ints:
        """The dose that trials which ended for these reasons take forward, or -1."""
        return self.select(states)

    def further_counts(self, trial: Trial) -> dict[str, Ints]:
        """The optional fields of `States` that the rule needs of a live trial."""
        return {}

    def ceiling(self, states: States) -> Ints:
        """How many of the lowest levels are not eliminated."""
        return np.full(len(states), self.design.levels)

    def eliminated(self, states: States) -> Bools:
        """By level and trial. A rule for two drugs writes this in place of `ceiling`."""
        return np.arange(self.design.levels)[:, None] >= self.ceiling(states)

    def recall(self, past: States) -> int:
        """The rule's memory after the earlier cohorts of a live trial.

        That is how many doses were ever eliminated. Dosing one anyway does not bring it back.
        """
        return self.design.levels - int(self.ceiling(past).min())

    def excess_risk(self, states: States) -> Floats:
        """By level and trial, how far a dose's chance of overdosing is over the design's bound."""
        return np.zeros(states.patients.shape)

    def too_toxic_for_backfill(self, known: States) -> Bools:
        """By level and trial, from completed patients. A rule with `backfill` writes this."""
        raise NotImplementedError

    def pooled_estimates(self, states: States) -> Floats | None:
        """The isotonic estimates that it selects by, if it does; NaN at doses left out."""
        return None

    def plans_short_cohort(self, moves: Moves) -> bool:
        """Whether the last cohort of a batch of one was meant to be under its usual size."""
        return False

    def with_model(self, model: Model) -> "Design":
        """The design guided by another model or prior. One without a model is unchanged."""
        changes: dict[str, Any] = {"model": model} if self.model else {}
        return replace(self.design, **changes)

    def at_target(self, target: float) -> "Design":
        """The design at another target. The rates that bracket the target move with it."""
        now, changes = self.design.target, dict[str, Any](target=target)
        for name, rate in self.bracketing_rates.items():
            if rate is not None and rate < now:
                changes[name] = rate * (target / now)
            elif rate is not None:
                changes[name] = 1 - (1 - rate) * (1 - target) / (1 - now)
        return self.design if target == now else replace(self.design, **changes)

    def without_backfill(self) -> "Design":
        """The design with its escalation alone."""
        changes: dict[str, Any] = {"backfill": None}
        return replace(self.design, **changes) if self.backfill else self.design

    def on_data_alone(self) -> "Design | None":
        """The design that selects without this one's skeleton, if this one selects with it."""
        return None

    def on_complete_data(self) -> "Design | None":
        """The design that this one becomes when nobody is pending, if that is another."""
        return None

    @property
    def backfill(self) -> Backfill | None:
        """The settings of backfill, if the design plans any."""
        return None

    @property
    def bracketing_rates(self) -> dict[str, float | None]:
        """The settings, by name, that are DLT rates either side of the target."""
        return {}

    @property
    def model(self) -> Model | None:
        """The model that guides dosing."""
        return None

    @property
    def selects_by_plugin(self) -> bool:
        """Whether it selects by the curve at the parameter's posterior mean."""
        return False

    @property
    def target_band(self) -> Sequence[float] | None:
        """The DLT rates that it counts as on target, if the analysis should too."""
        return None

    @property
    def window(self) -> float | None:
        """The assessment window in days, if the design states one."""
        return None

    @property
    def table(self) -> "IntervalRule | None":
        """The rule as a decision table, if it is one."""
        return None

    @property
    def direction_table(self) -> "IntervalRule | None":
        """The table that says whether to go up or down. For two drugs it is not the whole rule."""
        return self.table

    @property
    def overdose_control(self) -> "EwocRule | None":
        """The rule as a bound on each dose's chance of overdosing, if it is one."""
        return None

    @property
    def optimiser(self) -> "Boin12Rule | None":
        """The rule as a search for the OBD by response and DLT together, if it is one."""
        return None

    @property
    def titrates(self) -> bool:
        """Whether it begins with one patient a dose."""
        return False

    @property
    def guards_like_boin(self) -> bool:
        """Whether it has BOIN's kind of elimination, so that an analysis need add none."""
        return False

    @property
    def eliminates(self) -> bool:
        """Whether the rule can rule doses out for good."""
        return False

    @property
    def weighs_pending(self) -> bool:
        """Whether MTD selection uses partial follow-up."""
        return False

    @property
    def uses_last_cohort(self) -> bool:
        """Whether the rule needs the last cohort's own outcomes, which counts do not give."""
        return False

    @property
    def budget(self) -> int:
        """The most states that exact evaluation may hold; fewer for rules that cost more."""
        return 2_000_000

    @cached_property
    def ladder(self) -> Trial:
        """A trial on this design's doses, with no patients."""
        return empty_trial(self.design._doses)  # noqa: SLF001

    @cached_property
    def doses(self) -> DoseSpace:
        """The doses, with what the rule knows of their order."""
        return doses_of(self.ladder)

    @cached_property
    def start(self) -> int:
        """The first cohort's level, from 1."""
        return self.doses.level(self.design.start, "start")

    @cached_property
    def sizes(self) -> Ints:
        """The next cohort's size, by patients enrolled so far."""
        planned = np.atleast_1d(self.design.cohort_size)
        enrolled = np.arange(self.design.max_patients + 1)
        cohort = np.searchsorted(planned.cumsum(), enrolled, side="right")
        return planned[np.minimum(cohort, len(planned) - 1)]

    @property
    def first_size(self) -> int:
        """The first cohort's size."""
        return min(int(self.sizes[0]), self.design.max_patients)

    @property
    def usual_size(self) -> int:
        """The size of cohorts once the trial is under way."""
        return int(np.atleast_1d(self.design.cohort_size)[-1])

    def last_planned_size(self, states: States) -> int:
        """The size that the last cohort of a batch of one was to have."""
        return int(self.sizes.take(states.enrolled[0] - states.last_patients[0], mode="clip"))
