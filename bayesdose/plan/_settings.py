"""The plan's sections of plain settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import StrictBool, StrictInt, StrictStr

from bayesdose._values import (
    LIST,
    Interval,
    Number,
    Positive,
    Probability,
    Seed,
    Value,
    checked,
    sized,
    whole,
)
from bayesdose.evaluation import DEFAULT_SEED, Correlation, Trials
from bayesdose.inference import Effort
from bayesdose.trial import DosePair, Doses, Drugs, Pair, Pairs, is_dose_pair

Grid = Annotated[Sequence[Number], LIST, sized(1, 1000)]


@dataclass(frozen=True)
class Head(Value):
    """The keys above the first section. `planned_ladder` checks how those on doses agree."""

    target: Probability
    doses: Any = None
    shape: Pair | None = None
    drugs: Drugs | None = None
    forbidden: Pairs | None = None
    unit: Any = None
    title: StrictStr | None = None
    window: Positive | None = None
    primary: StrictStr | None = None
    uncertainty: StrictStr | None = None
    prespecified: StrictBool = True

    def _check(self) -> None:
        if self.doses is not None:
            kind = DosePair if is_dose_pair(self.doses) else Doses
            object.__setattr__(self, "doses", checked("doses", kind, self.doses))
        if isinstance(self.unit, list):
            object.__setattr__(self, "unit", tuple(self.unit))


@dataclass(frozen=True)
class AnalysisSettings(Value):
    """[analysis]"""

    engine: Literal["mcmc", "exact"] = "mcmc"
    seed: int = Effort.seed
    draws: int = Effort.draws
    chains: int = Effort.chains
    tune: int = Effort.tune
    retries: int = Effort.retries
    width: Probability = 0.95
    interval: Literal["eti", "hdi"] = "eti"
    band: Interval | None = None

    def _check(self) -> None:
        self.effort(progress=False)

    def effort(self, progress: bool) -> Effort:
        return Effort(self.seed, self.draws, self.chains, self.tune, self.retries, progress)


@dataclass(frozen=True)
class DataSettings(Value):
    """[data]: how to read the trial's file."""

    columns: dict[StrictStr, StrictStr | list[StrictStr]] | None = None
    sheet: StrictStr | StrictInt | None = None
    date_format: StrictStr | None = None
    encoding: StrictStr | None = None
    where: dict[StrictStr, StrictStr | StrictInt | float] | None = None


@dataclass(frozen=True)
class SimulationSettings(Value):
    """[simulation]"""

    trials: Trials | None = None
    seed: Seed = DEFAULT_SEED
    random_scenarios: Annotated[int, whole(1, 100_000)] | None = None
    gap: Probability = 0.1
    correlation: Correlation | None = None
    vary: dict[StrictStr, Grid] | None = None
