"""A protocol's clauses as plain data: limits on a step, cohort sizes and declaring the MTD.

None of them depends on the order in which it is written.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from pydantic import PlainValidator

from bayesdose._errors import InputError
from bayesdose._values import (
    LIST,
    Bools,
    Count,
    Floats,
    Ints,
    Number,
    Probability,
    Size,
    Value,
    checked,
    one_or_list,
    sized,
)
from bayesdose.rules import as_record

_MOST_ROWS = 50
_LARGEST_INCREASE = 10
_V = TypeVar("_V", bound=Value)


def _fraction(value: Any) -> float:
    try:
        number = float(checked("increase", Number, value))
    except InputError:
        raise ValueError("must be a fraction, such as 1.0 for a doubling") from None
    if number >= _LARGEST_INCREASE:
        raise ValueError(
            f"must be a fraction below {_LARGEST_INCREASE}; for {number:g}% write {number / 100:g}"
        )
    if number < 0:
        raise ValueError("must not be negative")
    return number


#: An amount, or one for each of two drugs.
FromDose = Annotated[
    float | Sequence[float], one_or_list(Number, Annotated[Sequence[Number], LIST, sized(2, 2)])
]


@dataclass(frozen=True, kw_only=True)
class Row(Value):
    """A row that applies at `from_dose` and above, once the trial has seen `dlts` DLTs."""

    from_dose: FromDose = 0.0
    dlts: Count = 0

    def _check(self) -> None:
        if np.min(self.from_dose) < 0:
            raise InputError("from_dose must not be negative.")

    def applies(self, amount: Floats, dlts: Ints) -> Bools:
        """`amount` is by trial, with a row for each drug if there are two."""
        reached = np.atleast_2d(amount) >= np.reshape(self.from_dose, (-1, 1)) * (1 - 1e-9)
        return np.asarray(reached.all(axis=0) & (dlts >= self.dlts))

    @property
    def strictness(self) -> float:
        """Of the rows that apply, the one with the most of this decides."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Increase(Row):
    """The largest step up from the current dose, as a fraction of it."""

    increase: Annotated[float, PlainValidator(_fraction)]

    @property
    def strictness(self) -> float:
        return -self.increase


@dataclass(frozen=True, kw_only=True)
class Cohort(Row):
    """The size of a cohort, by the dose that it is to get."""

    size: Size

    @property
    def strictness(self) -> float:
        return self.size


class Evidence(NamedTuple):
    """What a `Declaration` is judged on, by trial. The fields are its conditions."""

    patients_at_dose: Ints
    patients: Ints
    dlts: Ints
    on_target: Floats


def _declarations(value: Any) -> tuple[Any, ...]:
    return tuple(sorted(_records(Declaration, value), key=repr))


@dataclass(frozen=True, kw_only=True)
class Declaration(Value):
    """Conditions that must all hold. Counts are least numbers; `on_target` must be exceeded."""

    patients_at_dose: Size | None = None
    patients: Size | None = None
    dlts: Size | None = None
    on_target: Probability | None = None
    any_of: Annotated[Sequence[Any] | None, PlainValidator(_declarations)] = None
    all_of: Annotated[Sequence[Any] | None, PlainValidator(_declarations)] = None

    def _check(self) -> None:
        if not (self.bounds or self.any_of or self.all_of):
            raise InputError("needs a condition, such as patients_at_dose = 6.")

    @property
    def bounds(self) -> dict[str, float]:
        """Its own conditions, by name."""
        values = {name: getattr(self, name) for name in Evidence._fields}
        return {name: bound for name, bound in values.items() if bound is not None}

    @property
    def needs_band(self) -> bool:
        parts = (*(self.any_of or ()), *(self.all_of or ()))
        return self.on_target is not None or any(part.needs_band for part in parts)

    def holds(self, evidence: Evidence) -> Bools:
        met = [
            getattr(evidence, name) > bound
            if name == "on_target"
            else getattr(evidence, name) >= bound
            for name, bound in self.bounds.items()
        ]
        met += [part.holds(evidence) for part in self.all_of or ()]
        if self.any_of:
            met.append(np.any([part.holds(evidence) for part in self.any_of], axis=0))
        return np.asarray(np.all(met, axis=0))


def _records(kind: type[_V], value: Any) -> list[_V]:
    if not isinstance(value, list | tuple) or not 1 <= len(value) <= _MOST_ROWS:
        raise ValueError(f"must be a list of 1 to {_MOST_ROWS} tables")
    records = []
    for position, item in enumerate(value, start=1):
        try:
            records.append(as_record(kind, item))
        except ValueError as error:
            raise ValueError(f"row {position}: {error}") from None
    return records


def _rows(kind: type[Row], value: Any) -> tuple[Any, ...]:
    """The rows in a fixed order. One that another always overrules cannot have been meant."""
    rows = _records(kind, value)
    for (place, row), (other_place, other) in permutations(enumerate(rows, start=1), 2):
        covers = np.less_equal(other.from_dose, row.from_dose).all() and other.dlts <= row.dlts
        if covers and other.strictness > row.strictness:
            raise ValueError(
                f"row {place} would never count, since row {other_place} applies wherever it "
                "does and is more cautious"
            )
    return tuple(sorted(rows, key=lambda row: (row.dlts, *np.ravel(row.from_dose))))


def as_increases(value: Any) -> float | tuple[Increase, ...]:
    """One fraction, or rows."""
    if isinstance(value, list | tuple | Mapping):
        return _rows(Increase, value)
    if (fraction := _fraction(value)) == 0:
        raise ValueError("must be above 0")
    return fraction


def as_cohorts(value: Any) -> tuple[Cohort, ...]:
    """Rows of cohort sizes."""
    return _rows(Cohort, value)


def as_declaration(value: Any) -> Declaration:
    """A rule for declaring the MTD."""
    return as_record(Declaration, value)


_Table = Mapping[str, Any]
MaxIncrease = Annotated[float | Sequence[_Table | Increase] | None, PlainValidator(as_increases)]
CohortRules = Annotated[Sequence[_Table | Cohort] | None, PlainValidator(as_cohorts)]
DeclareMtd = Annotated[_Table | Declaration | None, PlainValidator(as_declaration)]
