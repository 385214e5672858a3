"""The doses of two drugs. Inside bayesdose a cell is one level, counted along the rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np

from bayesdose._errors import InputError, refusal
from bayesdose._limits import MAX_COMBINATIONS
from bayesdose._values import LIST, Bools, Floats, Level, checked, sized
from bayesdose.trial._dose_text import parse_dose
from bayesdose.trial._doses import DoseSpace
from bayesdose.trial._labels import Doses, dose_amounts, dose_labels

if TYPE_CHECKING:
    import pandas as pd

#: Drug A's level and drug B's, from 1.
Cell = tuple[int, int]
Pair = Annotated[Sequence[Level], LIST, sized(2, 2)]
Pairs = Annotated[Sequence[Pair], LIST]
#: Each drug's number of doses, or their amounts or labels from lowest to highest.
DosePair = Annotated[Sequence[Doses], LIST, sized(2, 2)]
Drugs = Annotated[Sequence[str], LIST, sized(2, 2)]
DRUGS = ("A", "B")


@dataclass(frozen=True)
class Grid(DoseSpace):
    """A row for each dose of drug A and a column for each of drug B.

    A dose may be 0. Such a cell holds single-agent data, and is never given next or selected.

    Attributes:
        named: False when the doses are known only as levels.
        forbidden: Cells that are never given next or selected, though they may hold data.
    """

    a: tuple[str, ...]
    b: tuple[str, ...]
    named: bool = True
    forbidden: tuple[Cell, ...] = ()
    drugs: tuple[str, str] = DRUGS

    noun: ClassVar[str] = "combination"
    drug_count: ClassVar[str] = "two drugs"
    level_words: ClassVar[str] = "the two drugs' levels"

    def __post_init__(self) -> None:
        if self.levels > MAX_COMBINATIONS:
            raise refusal(
                "doses",
                f"{len(self.a)} × {len(self.b)} doses make {self.levels} combinations; "
                f"the limit is {MAX_COMBINATIONS}.",
            )
        for cell in self.forbidden:
            self.level(cell, "forbidden")
        if not self.open.any():
            raise InputError("Every combination is forbidden, or has a dose of 0.")

    @classmethod
    def of(cls, doses: Any, forbidden: Any = (), drugs: Any = DRUGS) -> Self:
        """From the arguments that users give."""
        first, second = checked("doses", DosePair, doses)
        if isinstance(first, int) != isinstance(second, int):
            raise refusal(
                "doses", "doses: give both drugs' numbers of doses, or both drugs' doses."
            )
        cells = sorted({(row, column) for row, column in checked("forbidden", Pairs, forbidden)})
        names = checked("drugs", Drugs, drugs)
        named = not isinstance(first, int)
        return cls(dose_labels(first), dose_labels(second), named, tuple(cells), tuple(names))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.a), len(self.b)

    @property
    def axes(self) -> dict[str, int]:
        return {"a": len(self.a), "b": len(self.b)}

    @property
    def levels(self) -> int:
        return len(self.a) * len(self.b)

    @property
    def argument(self) -> tuple[Any, Any]:
        return (self.a, self.b) if self.named else self.shape

    @property
    def keywords(self) -> dict[str, Any]:
        return {"doses": self.argument, "forbidden": self.forbidden, "drugs": self.drugs}

    @property
    def plan_keys(self) -> dict[str, Any]:
        keys = {"doses" if self.named else "shape": self.argument, "drugs": self.drugs}
        return keys | ({"forbidden": self.forbidden} if self.forbidden else {})

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """Each level's cell."""
        return tuple(product(range(1, len(self.a) + 1), range(1, len(self.b) + 1)))

    @cached_property
    def labels(self) -> tuple[str, ...]:  # type: ignore[override]
        """`A 25 mg + B 2 mg`, or `(1, 2)` for doses with no names."""
        if not self.named:
            return tuple(map(str, self.cells))
        first, second = self.drugs
        return tuple(f"{first} {a} + {second} {b}" for a, b in product(self.a, self.b))

    @cached_property
    def amounts(self) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
        """Each drug's doses as numbers, if the labels state them."""
        first, second = dose_amounts(self.a), dose_amounts(self.b)
        return (first, second) if self.named and first and second else None

    @property
    def drug_amounts(self) -> Floats | None:
        return None if self.amounts is None else np.array(list(product(*self.amounts))).T

    @cached_property
    def single_agent(self) -> Bools:
        first, second = ([parse_dose(x).amount == 0 for x in drug] for drug in (self.a, self.b))
        return np.logical_or.outer(first, second).ravel()

    @cached_property
    def open(self) -> Bools:
        return ~self.single_agent & np.array([cell not in self.forbidden for cell in self.cells])

    @cached_property
    def at_most(self) -> Bools:
        cells = np.array(self.cells)
        return np.all(cells[:, None] <= cells, axis=-1)

    def level(self, given: Any, name: str) -> int:
        row, column = checked(name, Pair, given)
        if row > len(self.a) or column > len(self.b):
            raise refusal(
                name,
                f"{name} = ({row}, {column}): the grid has {len(self.a)} × {len(self.b)} doses.",
            )
        return int((row - 1) * len(self.b) + column)

    def outer(self, level: int | None) -> Cell | None:
        return None if level is None else self.cells[level - 1]

    def name(self, level: int | None, full: bool = False) -> str:
        if level is None:
            return "no dose"
        return self.labels[level - 1] if self.named else f"combination {self.labels[level - 1]}"

    def index(self) -> "pd.Index":
        import pandas as pd

        return pd.MultiIndex.from_tuples(self.cells, names=["a", "b"])

    def column(self, levels: Sequence[int | None]) -> Any:
        return np.fromiter(map(self.outer, levels), object)


def is_dose_pair(doses: Any) -> bool:
    """Whether `doses` holds a list for each drug, and not one drug's doses."""
    if isinstance(doses, np.ndarray):
        return doses.ndim > 1
    return isinstance(doses, list | tuple) and any(
        isinstance(drug, list | tuple | range) or np.ndim(drug) for drug in doses
    )


def is_shape(doses: Any) -> bool:
    """Whether `doses` could be each drug's number of doses. It could be one drug's amounts too."""
    return isinstance(doses, tuple) and [type(count) for count in doses] == [int, int]


def unit_pair(unit: Any) -> tuple[str | None, str | None]:
    """Each drug's unit, from one for both or one for each."""
    if unit is None or isinstance(unit, str):
        return unit, unit
    first, second = checked("unit", Drugs, unit)
    return first or None, second or None


def with_units(doses: Any, unit: Any) -> tuple[Any, ...]:
    """Two drugs' doses, with the unit beside each bare amount."""
    return tuple(
        drug if isinstance(drug, int) else dose_labels(drug, name)
        for drug, name in zip(checked("doses", DosePair, doses), unit_pair(unit), strict=True)
    )
