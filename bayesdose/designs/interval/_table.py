"""A decision table of the user's own, as a design."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np

from bayesdose._errors import InputError, refusal
from bayesdose._limits import MAX_PATIENTS
from bayesdose._values import INCREASING, LIST, Count, Ints, Probability, Size, sized
from bayesdose.designs.interval._interval import IntervalDesign, IntervalRule

_Column = Annotated[Sequence[Count | None], LIST]


@dataclass(frozen=True)
class TableDesign(IntervalDesign):
    """The columns of `decision_table`, given by you and checked for gaps and contradictions.

    None in a column means never. A live trial with a count of patients that has no row uses the
    row before it, which errs towards lower doses.

    Attributes:
        patients: The patients at the current dose, for each row.
        escalate: Escalate at this many DLTs or fewer.
        deescalate: De-escalate at this many or more.
        eliminate: Eliminate the dose and all above it at this many or more.
        eliminate_first: The same for the lowest dose, if it differs.
    """

    _: KW_ONLY
    patients: Annotated[Sequence[Size], LIST, sized(1, MAX_PATIENTS), INCREASING]
    escalate: _Column
    deescalate: _Column
    eliminate: _Column | None = None
    eliminate_first: _Column | None = None
    elimination_cutoff: Probability | None = None

    def _check(self) -> None:
        super()._check()
        if self.eliminate is not None and (self.elimination_cutoff or self.first_dose_cutoff):
            raise InputError("Give either an eliminate column or elimination cutoffs, not both.")
        if self.eliminate is None and self.eliminate_first is not None:
            raise InputError("eliminate_first needs an eliminate column beside it.")
        for name in ("escalate", "deescalate", "eliminate", "eliminate_first"):
            if getattr(self, name) is not None:
                self._check_column(name, getattr(self, name))
        rows = np.array(self.patients)
        up, (down, out) = (
            self._rule.limits(rows)[0][0],
            (self._rule.least_counts(self.deescalate, rows), rows + 1),
        )
        if self.eliminate is not None:
            out = self._rule.least_counts(self.eliminate, rows)
        for n in rows[up >= down]:
            raise InputError(f"The row for {n} patients both escalates and de-escalates.")
        for n in rows[out < down]:
            raise InputError(f"The row for {n} patients eliminates a dose that it does not leave.")
        if gaps := sorted(self._reachable() - set(self.patients)):
            raise refusal(
                "max_patients",
                f"The table has no row for {gaps[0]} patients, which a dose can reach with these "
                "cohorts. Add it, or lower max_patients.",
            )

    def _check_column(self, name: str, column: Sequence[int | None]) -> None:
        if len(column) != len(self.patients):
            raise InputError(f"{name} has {len(column)} values for {len(self.patients)} rows.")
        rows = list(zip(self.patients, column, strict=True))
        for n, count in rows:
            if count is not None and count > n:
                raise InputError(f"{name} is {count} in the row for only {n} patients.")
        for (before, earlier), (n, count) in pairwise(rows):
            if earlier is not None and (count is None or count < earlier):
                raise InputError(
                    f"{name} is {earlier} with {before} patients but "
                    f"{'never' if count is None else count} with {n}. It must not fall."
                )

    def _reachable(self) -> set[int]:
        """The numbers of patients that one dose can have when a decision is due."""
        if self.titration:
            return set(range(1, self.max_patients))
        totals, enrolled = {0}, 0
        while (
            enrolled := enrolled + (size := int(self._rule.sizes[enrolled]))
        ) < self.max_patients:
            totals |= {total + size for total in totals}
        return totals - {0}


class TableRule(IntervalRule):
    """The rule of a table of the user's own."""

    design: TableDesign

    def least_counts(self, column: Sequence[int | None], patients: Ints) -> Ints:
        """A column of least counts, for any number of patients."""
        counts = np.array([MAX_PATIENTS + 1 if count is None else count for count in column])
        row = np.maximum(np.searchsorted(self.design.patients, patients, side="right") - 1, 0)
        return np.clip(counts[row], patients == 0, patients + 1)

    def limits(self, patients: Ints) -> tuple[Ints, Ints]:
        up = np.array([-1, *(-1 if count is None else count for count in self.design.escalate)])
        row = np.searchsorted(self.design.patients, patients, side="right")
        return up[row][None], self.least_counts(self.design.deescalate, patients)[None]

    def eliminate_from(self, patients: Ints) -> tuple[Ints, Ints]:
        if self.design.eliminate is None:
            return super().eliminate_from(patients)
        first = self.least_counts(self.design.eliminate_first or self.design.eliminate, patients)
        return first, self.least_counts(self.design.eliminate, patients)

    @property
    def eliminates(self) -> bool:
        return self.design.eliminate is not None or super().eliminates
