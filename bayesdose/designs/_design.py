"""A design as users hold it: its settings, and the two questions that they put to it."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayesdose._wording import plural
from bayesdose.conduct import Decision, in_pairs, inner_decision, live_selection, on_design_doses
from bayesdose.rules import DesignSettings, Guarded, States, guarded
from bayesdose.trial import AnyTrial, Cell, doses_of


@dataclass(frozen=True)
class Design(DesignSettings):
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
        guards: `Guards` on the design's own rule, or True for their defaults.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.guards and isinstance(
            self._rule, Guarded
        ):  # refuses any that the doses cannot take
            self._rule.bars(States.empty(self.levels, 0))

    @cached_property
    def _rule(self) -> Any:
        return guarded(self._parts()[0](self))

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
        decision = inner_decision(self, cells, level, seed)
        return in_pairs(decision, cells)

    def select_mtd(self, trial: AnyTrial) -> Any:
        """The level that the design's own rule selects now, or None. It is never an untried dose.

        A decision to stop, and `analyze`, give a lower one if the counts rule this one out.
        For two drugs it is a pair. A design that cannot weigh pending patients leaves them out,
        with a warning.
        """
        trial = on_design_doses(self._rule, trial)
        if trial.pending.any() and not self._rule.weighs_pending:
            left_out = plural(int(trial.pending.sum()), "pending patient")
            warnings.warn(f"The MTD is provisional: it leaves out {left_out}.", stacklevel=2)
        return doses_of(trial).outer(live_selection(self._rule, trial))
