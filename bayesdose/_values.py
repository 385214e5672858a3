"""Frozen value objects whose fields pydantic checks against their annotations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, get_type_hints

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainValidator,
    TypeAdapter,
    ValidationError,
)

from bayesdose._errors import refusal
from bayesdose._limits import MAX_DOSES, MAX_PATIENTS

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def _number(value: Any) -> float:
    if isinstance(value, bool) or not issubclass(type(value), Real):
        raise ValueError("must be a number")
    if not abs(value) < 1e300:
        raise ValueError("must be a finite number")
    return float(value)


def _as_fraction(number: float) -> str:
    return f"; for {number:g}% write {number / 100:g}" if 1 < number < 100 else ""


def between(low: float, high: float) -> PlainValidator:
    """A number from `low` to `high`, both included."""

    def check(value: object) -> float:
        number = _number(value)
        if not low <= number <= high:
            mend = _as_fraction(number) if high <= 1 else ""
            raise ValueError(f"must be from {low:,g} to {high:,g}{mend}")
        return number

    return PlainValidator(check)


def whole(low: int, high: int) -> PlainValidator:
    """A whole number from `low` to `high`, both included."""

    def check(value: Any) -> int:
        if not _number(value).is_integer() or not low <= value <= high:
            raise ValueError(f"must be a whole number from {low} to {high:,}")
        return int(value)

    return PlainValidator(check)


def _probability(value: object) -> float:
    number = _number(value)
    if not 0 < number < 1:
        raise ValueError(f"must be a probability strictly between 0 and 1{_as_fraction(number)}")
    return number


def _positive(value: object) -> float:
    if (number := _number(value)) <= 0:
        raise ValueError("must be above 0")
    return number


def _as_tuple(value: Any) -> tuple[Any, ...]:
    if isinstance(value, str | bytes | Mapping | set) or not np.iterable(value):
        raise ValueError("must be a list")
    return tuple(value)


def _increasing(values: Sequence[float]) -> Sequence[float]:
    for position, (low, high) in enumerate(pairwise(values), start=2):
        if high <= low:
            raise ValueError(f"must increase, but value {position} ({high:g}) follows {low:g}")
    return values


def sized(low: int, high: int) -> AfterValidator:
    """A list of `low` to `high` values."""

    def check(values: Sequence[Any]) -> Sequence[Any]:
        if not low <= len(values) <= high:
            wanted = f"{low}" if low == high else f"{low} to {high:,}"
            raise ValueError(f"must have {wanted} values, not {len(values):,}")
        return values

    return AfterValidator(check)


def one_or_list(one: Any, many: Any) -> PlainValidator:
    """Either form, judged by the form that was given, so that there is one error to show."""
    return PlainValidator(lambda value: _validate(many if _is_list(value) else one, value))


def _is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str)


#: The default of a field that `_check` works out from the others.
DERIVED: Any = None

LIST = BeforeValidator(_as_tuple)
INCREASING = AfterValidator(_increasing)

Number = Annotated[float, PlainValidator(_number)]
Positive = Annotated[float, PlainValidator(_positive)]
Probability = Annotated[float, PlainValidator(_probability)]
Share = Annotated[float, between(0, 1)]
Count = Annotated[int, whole(0, MAX_PATIENTS)]
Size = Annotated[int, whole(1, MAX_PATIENTS)]
Level = Annotated[int, whole(1, MAX_DOSES)]
Seed = Annotated[int, whole(0, 2**63 - 1)]
Skeleton = Annotated[Sequence[Probability], LIST, sized(1, MAX_DOSES), INCREASING]
Interval = Annotated[Sequence[Probability], LIST, sized(2, 2), INCREASING]


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _validate(kind: Any, value: Any) -> Any:
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError as failure:
        error = failure.errors()[0]
        message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
        place = [f"value {step + 1} " for step in error["loc"] if isinstance(step, int)]
        raise ValueError("".join(place) + message) from None


def checked(name: str, kind: Any, value: Any) -> Any:
    """`value` as the annotated type `kind`, or an InputError that names it."""
    try:
        return _validate(kind, value)
    except ValueError as error:
        raise refusal(name, f"{name} = {_shown(value)}: {error}.") from None


def _shown(value: Any) -> str:
    try:
        text = repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)
    except (RecursionError, ValueError):  # too deep, or too many digits
        return "..."
    return text if len(text) <= 80 else text[:77] + "..."


_hints: Callable[[type], dict[str, Any]] = cache(
    lambda cls: get_type_hints(cls, include_extras=True)
)


@dataclass(frozen=True)
class Value:
    """A frozen dataclass that checks and normalises each field, then the fields together."""

    def __post_init__(self) -> None:
        hints = self._kinds()
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not field.default:
                object.__setattr__(self, field.name, checked(field.name, hints[field.name], value))
        self._check()

    def _kinds(self) -> dict[str, Any]:
        """What each field is checked against."""
        return _hints(type(self))

    def _check(self) -> None:
        """Refuse fields that are each valid but contradict one another."""
