"""The settings that every design has, and the way from them to its rule and its words."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, Any

from bayesdose._errors import refusal
from bayesdose._limits import MAX_PATIENTS
from bayesdose._values import LIST, Level, Probability, Size, Value, one_or_list, sized
from bayesdose.rules._guards import GuardsSetting
from bayesdose.trial import Doses, DoseSpace, Ladder

_Sizes = Annotated[Sequence[Size], LIST, sized(1, MAX_PATIENTS)]
CohortSize = Annotated[int | Sequence[int], one_or_list(Size, _Sizes)]
_BOUND: dict[type, list[tuple[type, type, Callable[[Any], Any] | None]]] = {}


def bind(design: type, rule: type, words: type, when: Callable[[Any], Any] | None = None) -> None:
    """Give a design its `Rule` and `Words`. Of several, the first whose `when` holds is used."""
    _BOUND.setdefault(design, []).append((rule, words, when))


@dataclass(frozen=True)
class DesignSettings(Value):
    """A design without the methods that conduct a trial. `Design` adds those, and the docs."""

    target: Probability = 0.3
    doses: Doses = 5
    cohort_size: CohortSize = 3
    max_patients: Size = 30
    start: Level = 1
    _: KW_ONLY
    stop_at: Size | None = None
    replace_unevaluable: bool = False
    guards: GuardsSetting = None

    def _check(self) -> None:
        self._parts()
        fewest = self.guards and self.guards.min_evaluable
        if self.stop_at and isinstance(fewest, int) and fewest > self.stop_at:
            raise refusal(
                "guards",
                f"guards: min_evaluable = {fewest} is more than stop_at = {self.stop_at}, so the "
                "trial would stop before it could escalate.",
            )
        if isinstance(self.start, int) and self.start > self.levels:
            raise refusal(
                "start", f"start = {self.start}: must be a level from 1 to {self.levels}."
            )

    @property
    def levels(self) -> int:
        """The number of doses, or of combinations."""
        return self._doses.levels

    @cached_property
    def _doses(self) -> DoseSpace:
        return Ladder.of(self.doses)

    def _parts(self) -> tuple[type, type]:
        for kind in type(self).__mro__:
            for rule, words, when in _BOUND.get(kind, ()):
                if when is None or when(self):
                    return rule, words
        raise TypeError(f"{type(self).__name__} has no rule. Use a design such as bd.BOIN().")

    @cached_property
    def _rule(self) -> Any:
        return self._parts()[0](self)

    @cached_property
    def _words(self) -> Any:
        return self._parts()[1](self._rule)
