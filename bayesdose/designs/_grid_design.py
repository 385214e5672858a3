"""What designs for two drugs share: doses and levels that are pairs."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from bayesdose._errors import InputError, refusal
from bayesdose.designs._design import Design
from bayesdose.trial import DRUGS, DosePair, DoseSpace, Drugs, Grid, Ladder, Pair, Pairs


@dataclass(frozen=True)
class GridDesign(Design):
    """A design that can run on two drugs.

    `doses` is then a pair: each drug's number of doses, or each drug's amounts or labels. `start`
    is a pair too, by default the lowest combination that may be given.

    Attributes:
        forbidden: Combinations that are never given or selected.
        drugs: The drugs' names.
    """

    _: KW_ONLY
    forbidden: Pairs = ()
    drugs: Drugs = DRUGS

    @property
    def _two_drugs(self) -> bool:
        """Overridden by a design that also serves one drug. The fields are not yet checked."""
        return True

    def _kinds(self) -> dict[str, Any]:
        pairs = {"doses": DosePair, "start": Pair} if self._two_drugs else {}
        return super()._kinds() | pairs

    @cached_property
    def _doses(self) -> DoseSpace:
        if self._two_drugs:
            return Grid.of(self.doses, self.forbidden, self.drugs)
        return Ladder.of(self.doses)

    def _check(self) -> None:
        if not isinstance(grid := self._doses, Grid):
            if self.forbidden or self.drugs != DRUGS:
                raise InputError("forbidden and drugs are for two drugs. Leave them out.")
            return super()._check()
        if self.start == 1:
            lowest = min(
                (cell for cell, given in zip(grid.cells, grid.open, strict=True) if given), key=sum
            )
            object.__setattr__(self, "start", lowest)
        if not grid.open[grid.level(self.start, "start") - 1]:
            raise refusal("start", f"start = {self.start}: is forbidden, or has a dose of 0.")
        return super()._check()
