"""Interval designs: the move depends only on the patients and DLTs at the current dose."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import betainc

from bayesdose._errors import InputError
from bayesdose._values import Floats, Ints, Level, checked
from bayesdose._wording import plural
from bayesdose.designs._decision import Prose
from bayesdose.designs._design import blocked, observed
from bayesdose.designs._safety import ISOTONIC_SELECTION, EliminatingDesign, fewest
from bayesdose.designs._states import Moves, States
from bayesdose.trial._trial import Trial

if TYPE_CHECKING:
    import pandas as pd

#: Closer than this is a tie, whatever the rounding of the two sides.
TIE = 1e-9


@dataclass(frozen=True)
class IntervalDesign(EliminatingDesign):
    """A design that can be printed as a table.

    Attributes:
        titration: Treat one patient a dose until the first DLT or the top dose, then fill
            that cohort.
    """

    _: KW_ONLY
    titration: bool = False

    def _check(self) -> None:
        super()._check()
        if self.titration and not isinstance(self.cohort_size, int):
            raise InputError("titration needs a single cohort_size, not a list.")

    def decision_table(self, level: int | None = None) -> "pd.DataFrame":
        """The numbers of DLTs that decide each move, indexed by patients at the current dose.

        Escalate at `escalate` or fewer; de-escalate at `deescalate` or more; eliminate at
        `eliminate` or more, or `eliminate_first` for the lowest dose if it has its own cutoff.
        A missing value means never. `level` is needed only if the doses' tables differ.
        """
        import pandas as pd

        patients = np.arange(1, self.max_patients + 1)
        up, down = (limits[:, patients] for limits in self._lookup(self._limits, patients))
        if level is None and len(up) > 1:
            raise InputError("This design has a table for each dose. Say which level.")
        if checked("level", Level, 1 if level is None else level) > self.levels:
            raise InputError(f"level = {level}: must be from 1 to {self.levels}.")
        row = (level or 1) - 1 if len(up) > 1 else 0
        first, other = (limit[patients] for limit in self._lookup(self._eliminate_from, patients))
        columns = {
            "escalate": np.minimum(up[row], other - 1),
            "deescalate": np.minimum(down[row], other),
            "eliminate": other,
        }
        if (first != other).any() or self.first_dose_cutoff is not None:
            columns["eliminate_first"] = first
        table = pd.DataFrame(columns, index=pd.Index(patients, name="patients"), dtype="Int64")
        return table.mask(table.lt(0) | table.gt(patients, axis=0))

    def _direction(self, patients: Ints, dlts: Ints) -> Ints:
        """1, 0 or -1; it must not rise with the DLTs. The first axis runs over `_rows` tables."""
        raise NotImplementedError

    @property
    def _rows(self) -> int:
        """The number of tables: one, or one per dose."""
        return 1

    def _limits(self, patients: Ints) -> tuple[Ints, Ints]:
        """By table and patients: the most DLTs that escalate and the fewest that de-escalate."""
        patients = np.tile(patients, (self._rows, 1))
        up = fewest(lambda n, y: self._direction(n, y) < 1, patients) - 1
        down = fewest(lambda n, y: self._direction(n, y) < 0, patients)
        return np.where(patients > 0, up, -1), np.where(patients > 0, down, 1)

    def _limits_at(self, states: States) -> tuple[Ints, Ints]:
        patients = states.at(states.patients)
        up, down = self._lookup(self._limits, patients)
        index = patients if len(up) == 1 else states.current * np.intp(up.shape[1]) + patients
        return up.take(index), down.take(index)

    @property
    def _first_size(self) -> int:
        return 1 if self.titration else super()._first_size

    def _wanted(self, states: States) -> Ints:
        dlts, (up, down) = states.at(states.dlts), self._limits_at(states)
        return (dlts <= up).astype(np.int8) - (dlts >= down)

    def _rule(self, states: States) -> Moves:
        moves = self._move(states, self._wanted(states))
        if self.titration and self._sizes[0] > 1:
            above = moves.detail["ceiling"] - states.current - 1
            single = (states.patients.max(axis=0) <= 1) & (above >= 0)
            climbing = ~states.dlts.any(axis=0) & (above > 0)
            moves.level = np.where(single, states.current + climbing, moves.level)
            filling = self._sizes[0] - states.at(states.patients)
            moves.size = np.where(single, np.where(climbing, 1, filling), self._sizes[0])
            moves.detail |= {"titrating": single, "climbing": climbing}
        return moves

    def _explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if "titrating" in moves.detail and moves.detail["titrating"][0]:
            if moves.detail["climbing"][0]:
                return "No DLT has been seen, so titration goes on with one patient a dose."
            cause = "the first DLT" if trial.dlts.any() else "the top dose"
            return f"Titration ends at {cause}, and this cohort is now filled."
        wanted = int(moves.detail["wanted"][0])
        return self._elimination_reason(states, moves, trial) or (
            self._comparison(states, wanted, trial) + blocked(wanted, states, moves, self.levels)
        )

    def _comparison(self, states: States, wanted: int, trial: Trial) -> str:
        patients = int(states.at(states.patients)[0])
        up, down = (int(limit[0]) for limit in self._limits_at(states))
        escalate = "never escalates" if up < 0 else f"escalates at {up} or fewer"
        lower = "never de-escalates" if down > patients else f"de-escalates at {down} or more"
        return (
            f"{observed(states, trial)}. With {plural(patients, 'patient')} "
            f"the design {escalate} and {lower}."
        )

    def _principle(self) -> str:
        """Where the table comes from, in a sentence."""
        raise NotImplementedError

    def _prose(self) -> Prose:
        rules, stopping = self._elimination_prose()
        if self.titration:
            rules += (
                "Begin with one patient a dose. At the first DLT, or at the top dose, fill that "
                "cohort; from then on use full cohorts and the rules above.",
            )
        return Prose(
            "the DLTs at the current dose are at or below the table's escalation count",
            "they lie between the two counts",
            "they are at or above the table's de-escalation count",
            (self._principle(), *rules),
            stopping,
            ISOTONIC_SELECTION,
        )


def unit_masses(edges: Floats, patients: Ints, dlts: Ints) -> Floats:
    """Posterior mass per unit length between successive edges, under a uniform prior."""
    edges = edges.reshape(-1, *[1] * patients.ndim)
    return np.diff(betainc(dlts + 1, patients - dlts + 1, edges), axis=0) / np.diff(edges, axis=0)


def least_loss(escalate: Floats, stay: Floats, deescalate: Floats) -> Ints:
    """The step with the least loss. A tie means stay."""
    up = escalate < np.minimum(stay, deescalate) - TIE
    return up.astype(int) - (deescalate < np.minimum(stay, escalate) - TIE)


def require_around(target: float, phi1: float, phi2: float) -> None:
    """Refuse an interval that does not hold the target inside it."""
    if not 0 < phi1 < target:
        raise InputError(f"phi1 = {phi1:g}: must be between 0 and the target, {target:g}.")
    if not target < phi2 < 1:
        raise InputError(f"phi2 = {phi2:g}: must be between the target, {target:g}, and 1.")
