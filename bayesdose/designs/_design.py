"""A design as users hold it: its settings, and the way to its rule and its wording."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, Any

from bayesdose._errors import InputError
from bayesdose._limits import MAX_PATIENTS
from bayesdose._values import LIST, Level, Probability, Size, Value, one_or_list, sized
from bayesdose._wording import plural
from bayesdose.designs._conduct import decide
from bayesdose.designs._decision import Decision, in_pairs
from bayesdose.designs._live import live_selection, on_design_doses
from bayesdose.designs._rule import Rule
from bayesdose.designs.words._words import Words
from bayesdose.trial import AnyTrial, Cell, Doses, DoseSpace, Ladder, Trial, doses_of

_Sizes = Annotated[Sequence[Size], LIST, sized(1, MAX_PATIENTS)]
CohortSize = Annotated[int | Sequence[int], one_or_list(Size, _Sizes)]
Parts = tuple[type[Rule], type[Words]]


@dataclass(frozen=True)
class Design(Value, ABC):
    """A rule for dosing the next cohort, and one for selecting the MTD.

    Attributes:
        target: The target DLT rate, φ.
        doses: How many doses there are, or their amounts or labels from lowest to highest.
        cohort_size: Patients per cohort, or a list for successive cohorts whose last one repeats.
        max_patients: The sample size. The last cohort is cut short to fit.
        start: The first cohort's level.
        stop_at: Stop when the current dose has this many patients and the next cohort would
            stay on it.
        replace_unevaluable: If True, unevaluable patients do not count towards `max_patients`.
    """

    target: Probability = 0.3
    doses: Doses = 5
    cohort_size: CohortSize = 3
    max_patients: Size = 30
    start: Level = 1
    _: KW_ONLY
    stop_at: Size | None = None
    replace_unevaluable: bool = False

    def _check(self) -> None:
        if isinstance(self.start, int) and self.start > self.levels:
            raise InputError(f"start = {self.start}: must be a level from 1 to {self.levels}.")

    @property
    def levels(self) -> int:
        """The number of doses, or of combinations."""
        return self._doses.levels

    @cached_property
    def _doses(self) -> DoseSpace:
        return Ladder.of(self.doses)

    def decide(
        self, trial: AnyTrial, *, current: int | Cell | None = None, seed: int = 1
    ) -> Decision:
        """What to do next, and why.

        Args:
            trial: The data so far, whether or not they followed this design.
            current: The last cohort's level. Per-dose counts do not give it; without it the
                highest tried dose is taken, and the reason says so. For two drugs it is a pair,
                which counts need once two combinations have been tried.
            seed: For a randomised rule. Each decision of a trial gets its own draw from it.
        """
        cells = on_design_doses(self._rule, trial)
        level = None if current is None else doses_of(cells).level(current, "current")
        decision = decide(self._words, cells, level, seed)
        return in_pairs(decision, cells)

    def select_mtd(self, trial: AnyTrial) -> Any:
        """The level selected if the trial ends now, or None. It is never an untried dose.

        For two drugs it is a pair. A design that cannot weigh pending patients leaves them out,
        with a warning.
        """
        trial = on_design_doses(self._rule, trial)
        if trial.pending.any() and not self._rule.weighs_pending:
            left_out = plural(int(trial.pending.sum()), "pending patient")
            warnings.warn(f"The MTD is provisional: it leaves out {left_out}.", stacklevel=2)
        return doses_of(trial).outer(live_selection(self._rule, trial))

    @abstractmethod
    def _parts(self) -> Parts:
        """The classes of this design's rule and wording."""

    @cached_property
    def _rule(self) -> Any:
        return self._parts()[0](self)

    @cached_property
    def _words(self) -> Words:
        return self._parts()[1](self._rule)


def rule_of(design: Design) -> Rule:
    """A design's rule, which users do not see."""
    return design._rule  # noqa: SLF001


def inner_decision(
    design: Design, trial: Trial, current: int | None = None, seed: int = 1
) -> Decision:
    """`Design.decide`, with each combination as one level from 1, in and out."""
    if rule_of(design).doses.in_one_order:  # a design may add to `decide`, as BOIN12 does
        return design.decide(trial, current=current, seed=seed)
    return decide(words_of(design), trial, current, seed)


def words_of(design: Design) -> Words:
    """A design's wording, which users do not see."""
    return design._words  # noqa: SLF001
