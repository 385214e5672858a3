"""The 3+3 design (Storer 1989) and its common variants."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayesdose._errors import refusal
from bayesdose._values import DERIVED, Bools, Ints, Size
from bayesdose.designs._design import Design
from bayesdose.rules import (
    EliminatesDoses,
    Guards,
    Moves,
    States,
    Stop,
    ceiling_of,
    last_level,
)


@dataclass(frozen=True)
class SixAtMost(Design):
    """What 3+3 and rolling six share: two DLTs in up to six patients rule a dose out.

    The target does not enter the rule; it only says which dose is right in a simulation.
    `max_patients` is six a dose by default, which never cuts a trial short.

    Attributes:
        select_top: Whether the top dose is the MTD when it is tolerated. If not, there is none.
    """

    max_patients: Size = DERIVED
    _: KW_ONLY
    replace_unevaluable: bool = True
    select_top: bool = True

    def _check(self) -> None:
        super()._check()
        if not self.max_patients:
            object.__setattr__(self, "max_patients", 6 * self.levels)


class SixAtMostRule(EliminatesDoses):
    """The rule of 3+3 and rolling six."""

    design: SixAtMost

    like_boin = False

    def keeps_guards_itself(self) -> bool:
        if self.design.guards != Guards() or self.design.target < 1 / 6:
            raise refusal(
                "guards",
                "guards: this design's fixed rule keeps the default guards at a target of 1/6 or "
                "more, and can take no others. Leave them out.",
            )
        return True

    def toxic(self, states: States) -> Bools:
        return (states.dlts >= 2) & (3 * states.dlts >= states.patients)

    def ceiling(self, states: States) -> Ints:
        """How many of the lowest levels are left."""
        return ceiling_of(self.toxic(states), states)

    def eliminated(self, states: States) -> Bools:
        return np.arange(self.design.levels)[:, None] >= self.ceiling(states)

    def cleared(self, states: States) -> Bools:
        return (states.completed >= 6) | ((states.completed >= 3) & (states.dlts == 0))

    def select(self, states: States) -> Ints:
        level = last_level(self.cleared(states) & ~self.eliminated(states))
        return (
            level
            if self.design.select_top
            else np.where(level == self.design.levels - 1, -1, level)
        )


@dataclass(frozen=True)
class ThreePlusThree(SixAtMost):
    """Escalate after 0 of 3 or 1 of 6 DLTs; add three after 1 of 3; rule a dose out at 2.

    Attributes:
        deescalate: Whether the MTD needs six patients, going back down for them if need be.
        accept_two_of_six: Stop and take a dose with exactly 2 of 6 DLTs as the MTD.
        expand: Spend the remaining patients at the MTD, as Yuan et al. (2016) do to compare
            designs. Their outcomes do not change it.
    """

    _: KW_ONLY
    deescalate: bool = True
    accept_two_of_six: bool = False
    expand: bool = False

    def _check(self) -> None:
        super()._check()
        if self.cohort_size != 3:
            raise refusal("cohort_size", "cohort_size must be 3 in a 3+3 design.")


class ThreePlusThreeRule(SixAtMostRule):
    """The rule of 3+3. During expansion, its memory is the MTD's level, from 1."""

    design: ThreePlusThree

    def toxic(self, states: States) -> Bools:
        toxic = super().toxic(states)
        if self.design.accept_two_of_six:
            toxic &= ~self.two_of_six(states)
        return toxic

    def two_of_six(self, states: States) -> Bools:
        return (states.dlts == 2) & (states.patients == 6)

    def ceiling(self, states: States) -> Ints:
        return np.where(states.memory > 0, states.memory, super().ceiling(states))

    def cohort_size(self, states: States, level: Ints) -> Ints:
        return 3 - states.at(states.patients, level) % 3

    def select(self, states: States) -> Ints:
        return np.where(states.memory > 0, states.memory - 1, super().select(states))

    def moves(self, states: States) -> Moves:
        ceiling, expanding = self.ceiling(states), states.memory > 0
        level = np.maximum(np.minimum(states.current, ceiling - 1), 0)
        level = np.where(expanding, ceiling - 1, level)
        n, cleared = states.at(states.patients, level), states.at(self.cleared(states), level)
        last = (level + 1 >= ceiling) | (states.at(states.dlts, level) >= 2)
        declared = expanding | (last & cleared & ((n >= 6) | (not self.design.deescalate)))
        stop = np.where(ceiling == 0, Stop.TOO_TOXIC, np.where(declared, Stop.MTD_FOUND, Stop.GO))
        moves = Moves(level + (cleared & ~last), stop)
        if self.design.expand:
            room = self.design.max_patients - states.enrolled
            more = (stop == Stop.MTD_FOUND) & (room > 0) & (self.select(states) >= 0)
            moves.stop = np.where(more, Stop.GO, stop)
            moves.size = np.where(more, room, self.cohort_size(states, moves.level))
            moves.memory = np.where(more, level + 1, states.memory)
        return moves
