"""The 3+3 design (Storer 1989) and its common variants."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import DERIVED, Bools, Ints, Size
from bayesdose.designs._decision import Prose
from bayesdose.designs._design import Design, observed
from bayesdose.designs._states import Moves, States, Stop, first_level, last_level
from bayesdose.trial._trial import Trial

RULED_OUT = (
    "A dose with 2 or more DLTs is ruled out, with all higher doses. If it has had more than 6 "
    "patients, that takes a third of them, but 2 DLTs still end escalation."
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

    @property
    def _eliminates(self) -> bool:
        return True

    def _toxic(self, states: States) -> Bools:
        return (states.dlts >= 2) & (3 * states.dlts >= states.patients)

    def _ceiling(self, states: States) -> Ints:
        return np.minimum(first_level(self._toxic(states)), self.levels - states.memory)

    def _cleared(self, states: States) -> Bools:
        return (states.completed >= 6) | ((states.completed >= 3) & (states.dlts == 0))

    def _select(self, states: States) -> Ints:
        allowed = np.arange(self.levels)[:, None] < self._ceiling(states)
        level = last_level(self._cleared(states) & allowed)
        return level if self.select_top else np.where(level == self.levels - 1, -1, level)

    def _verdict(self, states: States, moves: Moves, trial: Trial) -> str:
        """The counts at the current dose, and what follows if it is ruled out or is the end."""
        text, ceiling = f"{observed(states, trial)}.", int(self._ceiling(states)[0])
        if ceiling <= states.current[0]:
            return f"{text} Two or more DLTs rule out {trial._name(ceiling + 1)} and all above it."
        if moves.level[0] > states.current[0]:
            return f"{text} The dose is tolerated."
        if states.at(states.dlts)[0] >= 2:
            text += " That does not rule it out, but two DLTs allow no escalation."
        elif ceiling == states.current[0] + 1 and states.at(self._cleared(states))[0]:
            text += " It is the highest dose left."
        return text if moves.stop[0] != Stop.GO else f"{text} It needs more patients."

    def _selection_prose(self) -> str:
        top = "" if self.select_top else " If the top dose is tolerated, no MTD is declared."
        return f"The MTD is the highest dose that was tolerated and not ruled out.{top}"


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

    _title = "3+3"
    _citation = "storer1989"

    def _check(self) -> None:
        super()._check()
        if self.cohort_size != 3:
            raise InputError("cohort_size must be 3 in a 3+3 design.")

    def _toxic(self, states: States) -> Bools:
        toxic = super()._toxic(states)
        if self.accept_two_of_six:
            toxic &= ~self._two_of_six(states)
        return toxic

    def _two_of_six(self, states: States) -> Bools:
        return (states.dlts == 2) & (states.patients == 6)

    # Memory is the number of doses ruled out or, during expansion, `levels` + 1 + the MTD.
    def _ceiling(self, states: States) -> Ints:
        expanding = states.memory > self.levels
        return np.where(expanding, states.memory - self.levels, super()._ceiling(states))

    def _recall(self, past: States) -> int:
        memory = self._rule(past).memory
        if memory is not None and (declared := memory[memory > self.levels]).size:
            return int(declared[0])
        return super()._recall(past)

    def _select(self, states: States) -> Ints:
        declared = states.memory - self.levels - 1
        return np.where(declared >= 0, declared, super()._select(states))

    def _rule(self, states: States) -> Moves:
        ceiling, expanding = self._ceiling(states), states.memory > self.levels
        level = np.maximum(np.minimum(states.current, ceiling - 1), 0)
        level = np.where(expanding, ceiling - 1, level)
        n, cleared = states.at(states.patients, level), states.at(self._cleared(states), level)
        last = (level + 1 >= ceiling) | (states.at(states.dlts, level) >= 2)
        found = expanding | (last & cleared & ((n >= 6) | (not self.deescalate)))
        stop = np.where(ceiling == 0, Stop.TOO_TOXIC, np.where(found, Stop.MTD_FOUND, Stop.GO))
        moves = Moves(level + (cleared & ~last), stop)
        moves.size = 3 - states.at(states.patients, moves.level) % 3
        if self.expand:
            room = self.max_patients - states.enrolled
            more = (stop == Stop.MTD_FOUND) & (room > 0) & (self._select(states) >= 0)
            moves.stop = np.where(more, Stop.GO, stop)
            moves.size = np.where(more, room, moves.size)
            moves.memory = np.where(more, self.levels + 1 + level, states.memory)
        return moves

    def _explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.memory is not None and moves.memory[0] > self.levels:
            return (
                f"{observed(states, trial)}. The MTD is {trial._name(int(moves.level[0]) + 1)}, "
                "and the remaining patients expand it. The design does not monitor their "
                "toxicity."
            )
        return self._verdict(states, moves, trial)

    def _prose(self) -> Prose:
        need = "6 patients" if self.deescalate else "0 of 3 or at most 1 of 6 DLTs"
        rules = (RULED_OUT,)
        stopping = [
            "the lowest dose is ruled out, in which case there is no MTD",
            f"the highest dose left has {need}",
        ]
        if self.accept_two_of_six:
            stopping.append("a dose has exactly 2 DLTs in 6 patients; that dose is the MTD")
        expansion = " The remaining patients are then treated at it." if self.expand else ""
        return Prose(
            "0 of 3 or at most 1 of 6 patients at the current dose had a DLT",
            "1 of 3 had a DLT; add 3 patients",
            "2 or more had a DLT",
            rules,
            tuple(stopping),
            self._selection_prose() + expansion,
        )
