"""What the engines and conduct need of every design: its rule, over arrays of trials."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from bayesdose._values import Bools, Ints
from bayesdose.rules._settings import DesignSettings
from bayesdose.rules._states import Moves, States
from bayesdose.trial import DoseSpace, Trial, doses_of, empty_trial


class Rule(ABC):
    """A design's arithmetic. `rule_of(design)` gives it. Levels count from 0 here.

    A new design writes `moves`, and overrides whichever of the rest differ. What only some
    designs can do is in `_extras.py`.

    Attributes:
        design: The settings.
        uses_pending: Whether the rule can decide while patients are pending.
        weighs_pending: Whether its selection of the MTD uses their partial follow-up too.
    """

    uses_pending: ClassVar[bool] = False
    weighs_pending: ClassVar[bool] = False

    def __init__(self, design: DesignSettings) -> None:
        self.design = design

    @abstractmethod
    def moves(self, states: States) -> Moves:
        """The design's own rule. `step` adds the limits that all designs share."""

    def select(self, states: States) -> Ints:
        """The MTD, or -1."""
        selected = self.moves(states).selected
        assert selected is not None
        return selected

    def eliminated(self, states: States) -> Bools:
        """By level and trial: whether the dose is ruled out for good, as too toxic."""
        return np.zeros(states.patients.shape, bool)

    def held_back(self, states: States) -> Bools:
        """Whether it would go higher, but a limit on the step lets it reach no higher dose."""
        return np.zeros(len(states), bool)

    def keeps_guards_itself(self) -> bool:
        """Whether its own rule already does all that the design's guards ask."""
        return False

    def cohort_size(self, states: States, level: Ints) -> Ints:
        """The planned size of a next cohort at `level`, whatever room is left."""
        return self.sizes.take(states.enrolled, mode="clip")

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
        """The setting `cohort_size`, by patients enrolled so far."""
        planned = np.atleast_1d(self.design.cohort_size)
        enrolled = np.arange(self.design.max_patients + 1)
        cohort = np.searchsorted(planned.cumsum(), enrolled, side="right")
        return planned[np.minimum(cohort, len(planned) - 1)]


def rule_of(design: DesignSettings) -> Rule:
    """A design's rule, which users do not see."""
    return design._rule  # noqa: SLF001
