"""The text of a user's function, as a saved analysis records it."""

import inspect
import textwrap
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

import numpy as np

Curve = Callable[..., Any]
_PLAIN = (bool, int, float, str, list, tuple, dict, np.ndarray, np.number)


class CurveSource(str):
    """Source text that, in the process that made it, also holds its function.

    A plan's tables carry it, so that a setting can be varied. Written to a file it is only text,
    and nothing ever turns text back into a function.
    """

    curve: Curve

    @classmethod
    def of(cls, curve: Curve) -> Self:
        source = cls("\n\n".join(dict.fromkeys(_pieces(curve, set()))) + "\n")
        source.curve = curve
        return source


def _pieces(function: Any, seen: set[Any]) -> list[str]:
    """The function, after the plain values and the functions of its own module that it uses."""
    seen.add(function)
    pieces = []
    with suppress(TypeError, ValueError):
        scope = inspect.getclosurevars(function)
        for name, value in sorted({**scope.globals, **scope.nonlocals}.items()):
            if isinstance(value, _PLAIN):
                plain = value.tolist() if isinstance(value, np.ndarray | np.number) else value
                pieces.append(f"{name} = {plain!r}")
            elif inspect.isfunction(value) and value.__module__ == function.__module__:
                pieces += [] if value in seen else _pieces(value, seen)
    try:
        return [*pieces, textwrap.dedent(inspect.getsource(function)).strip()]
    except (OSError, TypeError):
        name = getattr(function, "__name__", type(function).__name__)
        return [*pieces, f"# Python has no source for {name}. Define it in a file or a notebook."]
