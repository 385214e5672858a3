"""A part of a design's settings, from a plan's table."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any, TypeVar

from bayesdose._errors import InputError, suggest
from bayesdose._values import Value

_V = TypeVar("_V", bound=Value)


def as_record(kind: type[_V], value: Any) -> _V:
    """A value object, from itself or from a table of its settings."""
    if isinstance(value, kind):
        return value
    names = [field.name for field in fields(kind)]
    if not isinstance(value, Mapping):
        raise ValueError(f"must be a table with keys from {', '.join(names)}")
    try:
        for key in value:
            if key not in names:
                raise InputError(f"unknown key '{key}'. {suggest(str(key), names)}")
        for field in fields(kind):
            if field.default is MISSING and field.name not in value:
                raise InputError(f"needs a key '{field.name}'")
        return kind(**value)
    except InputError as error:
        raise ValueError(str(error).rstrip(".?")) from None
