"""A trial's doses: their names and amounts, and what is known of their order.

Inside bayesdose every dose is one level. Methods take and give levels from 1, and arrays by level
count from 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np

from bayesdose._values import Bools, Floats, Ints, Level, checked
from bayesdose.trial._labels import dose_amounts, dose_labels, is_bare

if TYPE_CHECKING:
    import pandas as pd

#: Pairs of levels, the less toxic first.
Steps = tuple[tuple[int, int], ...]
Side = Literal["lower", "same", "higher", "other"]
_LONGEST_NAME = 24


class DoseSpace(ABC):
    """A `Ladder`, partly ordered `Schedules`, or a `Grid` of two drugs.

    Attributes:
        noun: What one level is called.
        drug_count: For a sentence.
        level_words: How a cohort's dose is given in an outcome string.
        in_one_order: Whether each level is known to be more toxic than the one before.
        labels: Each level's text.
        named: False when the doses are known only as levels.
    """

    noun: ClassVar[str] = "dose"
    drug_count: ClassVar[str] = "one drug"
    level_words: ClassVar[str] = "its level"
    in_one_order: ClassVar[bool] = False
    labels: tuple[str, ...]
    named: bool

    @property
    @abstractmethod
    def argument(self) -> Any:
        """As users give them for `doses`."""

    @property
    @abstractmethod
    def at_most(self) -> Bools:
        """`[l, m]`: whether level l is known to be no more toxic than m."""

    @property
    @abstractmethod
    def axes(self) -> dict[str, int]:
        """The name and length of each axis of a table by dose."""

    @abstractmethod
    def level(self, given: Any, name: str) -> int:
        """The level of what the user gave as `name`."""

    @abstractmethod
    def outer(self, level: int | None) -> Any:
        """A level as users see it: for two drugs, a pair."""

    @abstractmethod
    def name(self, level: int | None, full: bool = False) -> str:
        """`20 mg`, `dose 20`, `level 3` or `no dose`. With `full`, a long label follows too."""

    @property
    def levels(self) -> int:
        return len(self.labels)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.axes.values())

    @property
    def keywords(self) -> dict[str, Any]:
        """As a design takes them."""
        return {"doses": self.argument}

    @property
    def plan_keys(self) -> dict[str, Any]:
        """As they stand at the top of a plan."""
        return self.keywords

    @property
    def goes_by_level(self) -> bool:
        """Whether sentences give levels, since the doses have no labels or long ones."""
        return False

    @property
    @abstractmethod
    def drug_amounts(self) -> Floats | None:
        """By drug and level, if the labels state them."""

    @cached_property
    def single_agent(self) -> Bools:
        """By level: whether it has none of one drug, so that its data come from elsewhere."""
        return np.zeros(self.levels, bool)

    @cached_property
    def open(self) -> Bools:
        """By level: whether it may be given next, or selected."""
        return ~self.single_agent

    def why_closed(self, level: int) -> str | None:
        """Why a level is never given, if so."""
        if self.open[level - 1]:
            return None
        return "single agent" if self.single_agent[level - 1] else "forbidden"

    def with_steps(self, steps: Steps | None) -> "DoseSpace":
        """The same doses, if only these pairs of schedules are in a known order."""
        return self

    @property
    def known_steps(self) -> Steps | None:
        """What `with_steps` takes to give these doses again."""
        return None

    def written(self, level: int) -> str:
        """A level as in an outcome string."""
        return ".".join(map(str, np.ravel(self.outer(level))))

    def as_given(self, by_level: Any) -> list[Any]:
        """Values with a last axis over levels, as users write them: for two drugs, in tables."""
        return list(np.reshape(by_level, (*np.shape(by_level)[:-1], *self.shape)).tolist())

    def index(self) -> "pd.Index":
        """The index of a table with a row for each level."""
        import pandas as pd

        return pd.RangeIndex(1, self.levels + 1, name="level")

    def column(self, levels: Sequence[int | None]) -> Any:
        """Levels, or None, as a column of a user's table."""
        import pandas as pd

        return pd.array(levels, dtype="Int64")

    def side(self, level: int | None, beside: int | None) -> Side:
        """Where one level stands beside another. No dose is below every dose."""
        if level == beside:
            return "same"
        if level is None or beside is None:
            return "lower" if level is None else "higher"
        if self.at_most[level - 1, beside - 1]:
            return "lower"
        return "higher" if self.at_most[beside - 1, level - 1] else "other"

    def drugs_raised(self, level: int, beside: int) -> int:
        """How many drugs are at a higher level in one dose than in another."""
        return int(np.greater(self.outer(level), self.outer(beside)).sum())

    def at_or_above(self, flags: Bools) -> Bools:
        """By level and trial: the flagged levels, and all that are known to be more toxic."""
        return np.asarray(self.at_most.T @ flags)

    def highest(self, among: Bools) -> Ints:
        """By trial: the flagged level, from 0, with the most doses under it; -1 if none is."""
        height = among * self.at_most.sum(axis=0)[:, None]
        return np.where(among.any(axis=0), height.argmax(axis=0), -1)


@dataclass(frozen=True)
class Ladder(DoseSpace):
    """One drug's doses, from lowest to highest."""

    labels: tuple[str, ...]
    named: bool = True

    in_one_order: ClassVar[bool] = True

    @classmethod
    def of(cls, doses: int | Sequence[float | str], unit: str | None = None) -> Self:
        """From their number, or their amounts or labels."""
        return cls(dose_labels(doses, unit), not isinstance(doses, int))

    @property
    def argument(self) -> int | tuple[str, ...]:
        return self.labels if self.named else self.levels

    @cached_property
    def at_most(self) -> Bools:
        return np.tri(self.levels, dtype=bool).T

    @property
    def axes(self) -> dict[str, int]:
        return {"level": self.levels}

    @property
    def drug_amounts(self) -> Floats | None:
        amounts = dose_amounts(self.labels) if self.named else None
        return None if amounts is None else np.array([amounts])

    @property
    def goes_by_level(self) -> bool:
        return not self.named or max(map(len, self.labels)) > _LONGEST_NAME

    def level(self, given: Any, name: str) -> int:
        return int(checked(name, Level, given))

    def outer(self, level: int | None) -> int | None:
        return level

    def name(self, level: int | None, full: bool = False) -> str:
        if level is None:
            return "no dose"
        label = self.labels[level - 1]
        if self.goes_by_level:
            return f"level {level} ({label})" if full and self.named else f"level {level}"
        return f"dose {label}" if is_bare(label) else label

    def with_steps(self, steps: Steps | None) -> DoseSpace:
        return self if steps is None else Schedules(self.labels, self.named, steps)


@dataclass(frozen=True)
class Schedules(Ladder):
    """Schedules of one drug. `steps` has every pair whose order is known."""

    steps: Steps = ()

    in_one_order: ClassVar[bool] = False

    @property
    def known_steps(self) -> Steps:
        return self.steps

    @cached_property
    def at_most(self) -> Bools:
        known = np.eye(self.levels, dtype=bool)
        for lower, higher in self.steps:
            known[lower - 1, higher - 1] = True
        return known


def steps_of(at_most: Bools) -> Steps | None:
    """Every pair of a partial order; None if the levels are all in order."""
    if (at_most == np.tri(len(at_most), dtype=bool).T).all():
        return None
    return tuple((low + 1, high + 1) for low, high in np.argwhere(at_most).tolist() if low != high)
