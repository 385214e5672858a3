"""Operating characteristics of designs over scenarios."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from bayesdose._errors import InputError, refusal
from bayesdose._limits import MAX_TASKS
from bayesdose._values import Floats, Seed, checked, whole
from bayesdose.designs import Design, first_obd_design
from bayesdose.evaluation._backfill import require_backfill_inputs, simulate_timed
from bayesdose.evaluation._engine import enumerate_trials, simulate_trials
from bayesdose.evaluation._metrics import exact_moments, moments
from bayesdose.evaluation._obd import Aim
from bayesdose.evaluation._responses import Truth, default_obd_scenarios, named_responses
from bayesdose.evaluation._results import Tally, as_dataset, duration_bins, with_responses
from bayesdose.evaluation._scenarios import Scenarios, default_scenarios, named_scenarios
from bayesdose.evaluation._timing import Timing
from bayesdose.evaluation._workers import Task, run_tasks
from bayesdose.evaluation._workload import require_feasible
from bayesdose.rules import rule_of

if TYPE_CHECKING:
    import xarray as xr

Trials = Annotated[int, whole(2, 10**9)]
Jobs = Annotated[int, whole(1, 1024)]
#: Called with the tasks done and the tasks known so far.
Progress = Callable[[int, int], None]

DEFAULT_TRIALS, DEFAULT_SEED = 10_000, 1
# Work is cut into blocks of fixed size, whatever the number of workers. Blocks bound the memory.
_ENGINE_BLOCK, _CALENDAR_BLOCK = 200_000, 2_500
_SHARED = ("toxicity", "true_mtd", "response", "utility", "true_obd")


def operating_characteristics(
    design: Design,
    scenarios: Scenarios | None = None,
    trials: int | None = None,
    seed: int | None = None,
    *,
    responses: Scenarios | None = None,
    correlation: float = 0.0,
    timing: Timing | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """How a design behaves when the true DLT rates are known.

    Args:
        design: The design.
        scenarios: True DLT rates: one list, several, or a mapping from names to lists.
            For two drugs each is a table, with a row for each dose of drug A. By default
            `default_scenarios`.
        trials: Simulate this many trials per scenario. None computes exactly where that is
            feasible and otherwise simulates 10,000.
        seed: For simulation; None means 1.
        responses: True response rates: a list for each scenario, a mapping with the scenarios'
            names, or one list for all. BOIN12 needs them, unless it takes its default scenarios.
        correlation: Of the two latent normal variables behind a patient's DLT and response.
        timing: Simulate in calendar time, which adds duration, suspension and patients lost.
        jobs: Local processes to use. A script that sets it needs `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler to use in place of local processes.
        progress: Called with the tasks done and the tasks in all.

    Returns:
        A Dataset over `scenario` and `level`. `attrs["method"]` is "exact" or "monte_carlo".
        Each measure has a standard error, named with `_se`, which is 0 when exact.
        For BOIN12, `selected` and `correct_selection` are of the OBD; see `true_obd`.
        For two drugs `level` is indexed by the pair `a`, `b`; `unstack("level")` gives tables.
    """
    require_design(design)
    study = _Study.of({"": design}, scenarios, trials, seed, timing, responses, correlation)
    return study.dataset(design, study.run(jobs, scheduler, progress)[0])


def compare_designs(
    designs: Mapping[str, Design],
    scenarios: Scenarios | None = None,
    trials: int | None = None,
    seed: int | None = None,
    *,
    responses: Scenarios | None = None,
    correlation: float = 0.0,
    timing: Timing | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """`operating_characteristics` of named designs, along a further dimension `design`.

    `method` and `trials` are variables by design. `optimal_selected` and
    `optimal_correct_selection` are the optimal benchmark at the largest sample size.

    If any design is BOIN12, the first such defines the true OBD for all, and there is no
    benchmark. Another design's `correct_selection` is then how often its MTD is that OBD.
    Two drugs have no benchmark either, since it would know the order of the combinations.
    """
    import pandas as pd
    import xarray as xr

    from bayesdose.evaluation._optimal import optimal_benchmark

    study = _Study.of(designs, scenarios, trials, seed, timing, responses, correlation)
    tallies = study.run(jobs, scheduler, progress)
    parts = [study.dataset(*pair) for pair in zip(study.designs, tallies, strict=True)]
    joined = xr.concat(
        parts,
        pd.Index(list(designs), name="design", dtype=object),
        data_vars=[name for name in parts[0].data_vars if name not in _SHARED],
        coords="minimal",
        compat="override",
        combine_attrs="drop_conflicts",
    )
    for name in ("method", "trials"):
        joined[name] = "design", [part.attrs[name] for part in parts]
    if study.aim or not all(rule_of(design).doses.in_one_order for design in study.designs):
        return joined
    size = max(design.max_patients for design in study.designs)
    optimal = optimal_benchmark(study.designs[0].target, size, study.toxicity)
    for measure, values in optimal.items():
        joined[f"optimal_{measure}"] = values.dims, values.values
    return joined


def require_design(design: object) -> None:
    """Refuse anything but a design."""
    if not isinstance(design, Design):
        raise InputError(f"Expected a design such as bd.BOIN(), not {type(design).__name__}.")


def _layout(design: Design) -> tuple[tuple[int, ...], list[bool]]:
    return rule_of(design).doses.shape, rule_of(design).doses.open.tolist()


@dataclass(frozen=True)
class _Study:
    designs: list[Design]
    names: list[Any]
    toxicity: Floats
    trials: int | None
    seed: int
    timing: Timing | None
    truth: Truth | None

    @classmethod
    def of(
        cls,
        named: Any,
        scenarios: Any,
        trials: Any,
        seed: Any,
        timing: Any,
        responses: Any,
        correlation: Any,
    ) -> "_Study":
        if not isinstance(named, Mapping) or not named:
            raise InputError("designs must map names to designs, such as {'BOIN': bd.BOIN()}.")
        first, *_ = designs = list(named.values())
        for name, design in named.items():
            require_design(design)
            if (design.target, design.levels) != (first.target, first.levels):
                raise InputError(f"Design {name} has another target or number of doses.")
            if _layout(design) != _layout(first):
                raise InputError(f"Design {name} has another grid, or other forbidden cells.")
        if rule_of(first).ladder.grid and responses is not None:
            raise refusal(
                "responses", "Two-drug designs do not use response. Leave the response rates out."
            )
        if timing is not None and not isinstance(timing, Timing):
            raise InputError("timing must be a bd.Timing.")
        obd_design = first_obd_design(designs)
        if obd_design and scenarios is None and responses is None:
            scenarios, responses = default_obd_scenarios(obd_design)
        if obd_design and responses is None:
            raise refusal(
                "responses",
                "BOIN12 needs true response rates beside the DLT rates. Give responses, --response "
                "or a plan's [responses].",
            )
        for design in designs:
            require_backfill_inputs(design, timing, responses is not None)
        if scenarios is None:
            scenarios = default_scenarios(first.target, rule_of(first).doses)
        names, toxicity = named_scenarios(scenarios, rule_of(first).doses)
        truth = None
        if responses is not None:
            truth = Truth.of(toxicity, named_responses(responses, names, first.levels), correlation)
        elif correlation != 0:
            raise refusal(
                "responses", "correlation is between DLT and response. Give responses too."
            )
        return cls(
            designs,
            names,
            toxicity,
            None if trials is None else checked("trials", Trials, trials),
            DEFAULT_SEED if seed is None else checked("seed", Seed, seed),
            timing,
            truth,
        )

    @property
    def aim(self) -> Aim | None:
        """What defines the true OBD, if any design seeks it."""
        obd_design = first_obd_design(self.designs)
        return Aim(self.truth, obd_design) if self.truth and obd_design else None

    def run(self, jobs: int, scheduler: str | None, progress: Progress | None) -> list[Tally]:
        """First try each design exactly, then simulate those that were too large."""
        jobs, report = checked("jobs", Jobs, jobs), progress or (lambda done, total: None)
        self._require_within_limits(jobs, scheduler)
        tallies: dict[int, Tally] = {}
        done = 0
        if self.trials is None and self.timing is None:
            exact = [partial(_exact, design, self.toxicity, self.aim) for design in self.designs]
            report(0, len(exact))
            for place, tally in run_tasks(exact, jobs, scheduler):
                report(done := done + 1, len(exact))
                if tally is not None:
                    tallies[place] = tally
        left = [place for place in range(len(self.designs)) if place not in tallies]
        blocks = [(place, *block) for place in left for block in self._blocks()]
        tasks = [self._task(*block) for block in blocks]
        total, early, following = done + len(tasks), {}, 0
        for position, result in run_tasks(tasks, jobs, scheduler) if tasks else ():
            early[position] = result
            while following in early:  # add in a fixed order, since float sums depend on it
                place, row, *_ = blocks[following]
                sums, histogram = early.pop(following)
                if place not in tallies:
                    tallies[place] = Tally.empty(
                        len(self.names), sums, self.trials or DEFAULT_TRIALS
                    )
                tallies[place].add(row, sums, histogram)
                following += 1
            report(done := done + 1, total)
        return [tallies[place] for place in range(len(self.designs))]

    def _task(self, place: int, row: int, trials: int, seed: list[int]) -> Task:
        design, curve = self.designs[place], self.toxicity[row]
        aim = self.aim and self.aim.row(row)
        truth = self.truth.row(row) if self.truth else None
        return partial(_simulate, design, curve, self.timing, trials, seed, truth, aim)

    def _require_within_limits(self, jobs: int, scheduler: str | None) -> None:
        trials = self.trials or DEFAULT_TRIALS
        blocks = -(-trials // self._block_size)
        if len(self.designs) * len(self.names) * blocks > MAX_TASKS:
            raise refusal(
                "scenarios",
                f"Designs × scenarios × blocks of {self._block_size:,} trials is "
                f"{len(self.designs):,} × {len(self.names):,} × {blocks:,}, over the limit of "
                f"{MAX_TASKS:,}. Use fewer of one of them.",
            )
        if scheduler is None:  # a cluster can be of any size
            for design in self.designs:
                # In calendar time each decision looks over every patient.
                cost = design.max_patients // 100 if self.timing else 1
                require_feasible(design, self.toxicity, trials, jobs, cost)

    @property
    def _block_size(self) -> int:
        return _CALENDAR_BLOCK if self.timing else _ENGINE_BLOCK

    def _blocks(self) -> Iterator[tuple[int, int, list[int]]]:
        """A scenario, a number of trials and their seed. Designs share them."""
        trials = self.trials or DEFAULT_TRIALS
        size = self._block_size
        for row in range(len(self.names)):
            for block, start in enumerate(range(0, trials, size)):
                # The seed goes last: SeedSequence pads with zeros, and large seeds take two words.
                yield row, min(size, trials - start), [row + 1, block + 1, self.seed]

    def dataset(self, design: Design, tally: Tally) -> "xr.Dataset":
        aim = self.aim
        result = as_dataset(design, self.names, self.toxicity, tally, self.seed, self.timing, aim)
        return with_responses(result, self.truth, aim) if self.truth else result


def _exact(design: Design, toxicity: Floats, aim: Aim | None) -> Tally | None:
    if (endings := enumerate_trials(design)) is None:
        return None
    places, parts = zip(*exact_moments(endings, design, toxicity), strict=True)
    sums = np.concatenate(parts, axis=1)[:, np.argsort(np.concatenate(places))]
    if aim:
        sums = np.concatenate([sums, aim.exact_moments(endings, design)], axis=2)
    return Tally(sums, 0, {})


def _simulate(
    design: Design,
    curve: Floats,
    timing: Timing | None,
    trials: int,
    seed: list[int],
    truth: Truth | None,
    aim: Aim | None,
) -> tuple[Floats, Any]:
    """Sums of the usual measures, then the clock's, then the OBD's; and the durations."""
    if timing is None:
        endings = simulate_trials(design, curve, trials, np.random.default_rng(seed), truth)
        sums, durations = [moments(endings, design, curve)], None
    else:
        endings, clock = simulate_timed(design, curve, timing, trials, seed, truth)
        spans = timing.window * np.array([clock.duration, clock.suspended])
        times = np.vstack([spans, clock.turned_away, clock.unevaluable, clock.backfilled])
        timed = np.array([times.sum(axis=1), (times * times).sum(axis=1)])
        sums, durations = [moments(endings, design, curve), timed], duration_bins(times[0])
    if aim:
        sums.append(aim.sums(endings, design, endings.weight))
    return np.hstack(sums), durations
