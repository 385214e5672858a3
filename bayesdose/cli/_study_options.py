"""The options that say what to simulate, and where."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bayesdose._errors import InputError, suggest
from bayesdose._typed import numbers
from bayesdose.cli._options import Correlated, Scenario

if TYPE_CHECKING:
    from bayesdose.plan import Overrides, Plan


def _running(text: str) -> Any:
    return Option(help=text, rich_help_panel="Running")


@dataclass(frozen=True)
class Running:
    """Where to compute."""

    jobs: Annotated[int, _running("Local processes to use.")] = 1
    scheduler: Annotated[
        str | None, _running("A Dask scheduler's address, in place of --jobs.")
    ] = None


@dataclass(frozen=True)
class Simulating:
    """What to simulate; each overrides the plan."""

    scenario: Scenario = None
    trials: Annotated[
        int | None, Option(help="Simulate this many; by default exact if feasible.")
    ] = None
    seed: Annotated[int | None, Option(help="For simulation.")] = None
    random: Annotated[int | None, Option(help="Use this many of Paoletti's random scenarios.")] = (
        None
    )
    gap: Annotated[float | None, Option(help="Their mean gap around the MTD; 0.1 by default.")] = (
        None
    )

    response: Annotated[
        list[str] | None,
        Option(help="True response rates (0.1,0.3,0.5): one for each --scenario, or one for all."),
    ] = None
    correlation: Correlated = None
    complete_data: Annotated[bool, Option("--complete-data", help="Ignore the plan's timing.")] = (
        False
    )

    def overrides(self, plan: "Plan") -> "Overrides":
        """What the flags give in place of the plan's own."""
        from bayesdose.plan import Overrides

        return Overrides(
            scenarios=self._scenarios(plan),
            responses=response_rates(self.response),
            correlation=self.correlation,
            trials=self.trials,
            seed=self.seed,
            complete_data=self.complete_data,
        )

    def _scenarios(self, plan: "Plan") -> Any:
        from bayesdose.evaluation import random_scenarios
        from bayesdose.plan import parts_of

        if self.random is None and self.gap is None:
            return scenarios(self.scenario, plan) or None
        planned = parts_of(plan).simulation
        if self.scenario or not (count := self.random or planned.random_scenarios):
            raise InputError("--random takes a number of scenarios, in place of --scenario.")
        gap = planned.gap if self.gap is None else self.gap
        seed = planned.seed if self.seed is None else self.seed
        return random_scenarios(plan.target, parts_of(plan).doses, count, gap, seed)

    @property
    def levels(self) -> int | tuple[int, int]:
        """The number of doses, or the shape of the grid, that the scenarios imply; or five."""
        if not self.scenario:
            return 5
        first, *others = self.scenario[0].split(";")
        columns = len(first.replace(",", " ").split())
        return (1 + len(others), columns) if others else columns


@dataclass(frozen=True)
class Calibrating:
    """The curves to average over."""

    family: Annotated[
        list[str] | None,
        Option(
            help="Random curves: paoletti, logistic or flat; for two drugs additive, irregular or "
            "independent. Repeatable; by default all."
        ),
    ] = None
    scenario: Scenario = None
    trials: Annotated[
        int | None, Option(help="Per family or scenario; by default 3,000 in all.")
    ] = None
    seed: Annotated[int | None, Option(help="For simulation.")] = None

    @property
    def levels(self) -> int | tuple[int, int]:
        """The number of doses that the scenarios imply, or five."""
        return Simulating(self.scenario).levels

    def curves(self, plan: "Plan") -> dict[str, list[float]] | list[str] | None:
        """The `scenarios` of `calibration`."""
        if self.family and self.scenario:
            raise InputError("Give either --family or --scenario, not both.")
        return scenarios(self.scenario, plan) or self.family or None


def response_rates(texts: list[str] | None) -> list[list[float]] | None:
    """The rates that --response gives."""
    return [numbers(text, "--response") for text in texts] if texts else None


def scenarios(texts: list[str] | None, plan: "Plan") -> dict[str, list[float]]:
    """The scenarios that --scenario gives or names."""
    from bayesdose.plan import parts_of

    chosen: dict[str, list[Any]] = {}
    for position, text in enumerate(texts or (), start=1):
        if text in plan.scenarios:
            chosen[text] = plan.scenarios[text]
        elif parts_of(plan).ladder.grid and re.fullmatch(r"[-\d.,;\se]+", text):
            chosen[f"#{position}"] = [numbers(row, "--scenario") for row in text.split(";")]
        elif re.fullmatch(r"[-\d.,\se]+", text):
            chosen[f"#{position}"] = numbers(text, "--scenario")
        else:
            raise InputError(
                f"--scenario: the plan has no '{text}'. {suggest(text, list(plan.scenarios)[:20])}"
            )
    return chosen
