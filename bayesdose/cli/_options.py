"""Options that several commands share, and turning them into a trial and a plan."""

import inspect
import re
import sys
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayesdose._errors import InputError, suggest
from bayesdose.plan._designs import DESIGNS, read_decision_table
from bayesdose.plan._plan import Plan, read_plan
from bayesdose.plan._tables import Table, keys_of
from bayesdose.trial._reading._read import read_trial
from bayesdose.trial._trial import Trial


class Format(StrEnum):
    html = "html"
    docx = "docx"


_DATA_HELP = "A data file, - for standard input, or outcomes such as '1NNN 2NTN'."
Data = Annotated[str, Argument(help=_DATA_HELP, show_default=False)]
OptionalData = Annotated[
    str, Argument(help=f"{_DATA_HELP} Leave out before the first patient.", show_default=False)
]
PlanPath = Annotated[Path | None, Option("--plan", help="The trial's TOML plan.")]
Target = Annotated[float | None, Option(help="Target DLT rate as a fraction, such as 0.3.")]
DoseText = Annotated[
    str | None, Option("--doses", help="How many doses, or all of them: 10,20,40.")
]
Unit = Annotated[str | None, Option(help="The doses' unit, such as mg.")]
Window = Annotated[float | None, Option(help="The DLT assessment window in days.")]
Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
Out = Annotated[Path | None, Option(help="A folder for the report, tables and figures.")]
Formats = Annotated[Format, Option("--format", help="docx writes Word beside the HTML.")]
Current = Annotated[int | None, Option(help="The last cohort's level, for counts per dose.")]
Scenario = Annotated[
    list[str] | None,
    Option("--scenario", help="True DLT rates (0.1,0.3,0.5) or a plan's scenario. Repeatable."),
]


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each dataclass parameter of a command into one option per field."""
    signature = inspect.signature(command)
    groups = {
        k: p.annotation for k, p in signature.parameters.items() if is_dataclass(p.annotation)
    }
    spread = [
        inner.replace(kind=inner.KEYWORD_ONLY)
        for name, outer in signature.parameters.items()
        for inner in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [outer]
        )
    ]

    @wraps(command)
    def run(**values: Any) -> None:
        built = {
            k: kind(**{f.name: values.pop(f.name) for f in fields(kind)})
            for k, kind in groups.items()
        }
        command(**values, **built)

    vars(run)["__signature__"] = signature.replace(parameters=spread)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return run


def numbers(text: str, flag: str) -> list[float]:
    """`0.1,0.2` or `0.1 0.2` as numbers."""
    try:
        return [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{flag} '{text}': give numbers with commas between them.") from None


def pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    """Repeated `NAME=VALUE` options."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value) or name in found:
            raise InputError(f"{flag} '{text}': write NAME=VALUE, and give each name once.")
        found[name] = value
    return found


def parse_doses(text: str | None) -> Any:
    """A count, amounts or labels."""
    if text is None:
        return None
    if re.fullmatch(r"\s*[0-9]{1,9}\s*", text):
        return int(text)
    words = [word.strip() for word in text.split(",") if word.strip()]
    return [float(word) if re.fullmatch(r"-?[0-9]*\.?[0-9]+", word) else word for word in words]


def without_flags(plan: Path, given: Table) -> Plan:
    """The plan, refusing flags that would quietly overrule it."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise InputError(
                f"--{name.replace('_', '-')} cannot be used with --plan. Set it in the plan."
            )
    return read_plan(plan)


def _reading(text: str) -> Any:
    return Option(help=text, rich_help_panel="Reading the data")


@dataclass(frozen=True)
class Reading:
    """How to read DATA."""

    column: Annotated[
        list[str] | None, _reading("role=NAME, such as dlt=Toxicity. Repeatable.")
    ] = None
    sheet: Annotated[str | None, _reading("The workbook's sheet.")] = None
    as_of: Annotated[str | None, _reading("The data cut-off date, such as 2025-03-31.")] = None
    date_format: Annotated[str | None, _reading("How dates are written, such as %d/%m/%Y.")] = None
    encoding: Annotated[str | None, _reading("The file's text encoding, such as cp1252.")] = None
    follow_up: Annotated[
        str | None, _reading("With outcomes: each patient's share of the window.")
    ] = None

    def trial(
        self, data: str, plan: Plan | None, doses: Any = None, unit: Any = None, window: Any = None
    ) -> Trial:
        """DATA on the plan's doses, or else on those given."""
        own = {"sheet": self.sheet, "date_format": self.date_format, "encoding": self.encoding}
        columns = pairs(self.column, "--column")
        if plan is not None:
            doses, unit, window = plan._head.doses, plan._head.unit, plan.window
            own = {name: getattr(plan._data, name) if v is None else v for name, v in own.items()}
            columns = (plan._data.columns or {}) | columns
        if re.fullmatch(r"(\s*\d+[A-Za-z]+([\s,][^./\\]*)?)?\s*", data) and not _is_file(data):
            if self.as_of:
                raise InputError("--as-of needs a file with dates. With outcomes, use --follow-up.")
            shares = None if self.follow_up is None else numbers(self.follow_up, "--follow-up")
            return Trial.from_outcomes(data, doses, follow_up=shares, unit=unit)
        if self.follow_up is not None:
            raise InputError("--follow-up goes with outcomes. In a file, add a follow_up column.")
        source = sys.stdin.buffer if data == "-" else data
        return read_trial(
            source,
            doses,
            unit=unit,
            columns=columns or None,
            window=window,
            as_of=self.as_of,
            **own,
        )


def _is_file(text: str) -> bool:
    return bool(text.strip()) and len(text) < 200 and Path(text).is_file()


def _design(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="A design without a plan")


@dataclass(frozen=True)
class Designing:
    """A plan, or the flags that stand in for one."""

    plan: PlanPath = None
    design: Annotated[
        list[str] | None, Option(help="A type such as boin or crm, or with --plan a design's name.")
    ] = None
    target: Annotated[float | None, _design("Target DLT rate as a fraction, such as 0.3.")] = None
    doses: Annotated[str | None, _design("How many doses, or all of them: 10,20,40.")] = None
    unit: Annotated[str | None, _design("The doses' unit, such as mg.")] = None
    window: Annotated[float | None, _design("The DLT assessment window in days.")] = None
    cohort_size: Annotated[int | None, _design("Patients per cohort; usually 3.")] = None
    max_patients: Annotated[int | None, _design("The sample size; usually 30.")] = None
    start: Annotated[int | None, _design("The starting level.")] = None
    phi1: Annotated[float | None, _design("The highest rate deemed too low.")] = None
    phi2: Annotated[float | None, _design("The lowest rate deemed too high.")] = None
    lambda_e: Annotated[float | None, _design("BOIN's escalation boundary, given directly.")] = None
    lambda_d: Annotated[float | None, _design("BOIN's de-escalation boundary, given directly.")] = (
        None
    )
    variant: Annotated[str | None, _design("BOIN's variant: local or global.")] = None
    elimination_cutoff: Annotated[float | None, _design("Usually 0.95.")] = None
    first_dose_cutoff: Annotated[float | None, _design("The lowest dose's own cutoff.")] = None
    stop_at: Annotated[
        int | None, _design("Stop at this many patients on a dose that is kept.")
    ] = None
    titration: Annotated[bool, _design("Begin with one patient a dose.", "--titration")] = False
    bound_mtd: Annotated[bool, _design("Never select above the upper boundary.", "--bound-mtd")] = (
        False
    )
    table: Annotated[Path | None, _design("Your own decision table, as CSV.")] = None
    option: Annotated[
        list[str] | None, _design("NAME=VALUE: any other key of a plan's design.")
    ] = None

    def resolve(
        self, doses: int | None = None, window: float | None = None
    ) -> tuple[Plan, list[str]]:
        """The plan and the chosen designs' names. `doses` and `window` fill in for missing flags."""
        flags = {
            name: value for name, value in vars(self).items() if name not in ("plan", "design")
        }
        if self.plan is None:
            plan = self._improvised(flags, doses, window)
            return plan, list(plan.designs)
        plan = without_flags(self.plan, flags)
        if not plan.designs:
            raise InputError(f"{self.plan.name} has no [design] section. See 'bayesdose init'.")
        for name in set(self.design or ()) - set(plan.designs):
            raise InputError(
                f"{self.plan.name} has no design '{name}'. {suggest(name, plan.designs)}"
            )
        return plan, self.design or list(plan.designs)

    def one(self, doses: int | None = None, window: float | None = None) -> tuple[Plan, Any]:
        """The plan and the single design to use."""
        plan, names = self.resolve(doses, window)
        if len(names) > 1 and (self.design or plan.design is None):
            raise InputError(f"Choose one design with --design: {', '.join(names)}.")
        return plan, plan.designs[names[0]]

    def _improvised(self, flags: Table, doses: int | None, window: float | None) -> Plan:
        head = {name: flags.pop(name) for name in ("target", "doses", "unit", "window")}
        if head["target"] is None:
            raise InputError(
                "Give the target DLT rate, such as --target 0.3, or a plan with --plan."
            )
        head |= {
            "doses": doses if self.doses is None else parse_doses(self.doses),
            "window": window if self.window is None else self.window,
        }
        if head["doses"] is None:
            raise InputError("Say how many doses there are, or list them, with --doses.")
        table, extra = flags.pop("table"), pairs(flags.pop("option"), "--option")
        settings = {
            name: value for name, value in flags.items() if value is not None and value is not False
        }
        settings |= {name: _toml_value(text) for name, text in extra.items()}
        kinds, designs = self.design or ["table" if table else "boin"], {}
        for kind in (_ALIASES.get(name := kind.lower().replace("-", "_"), name) for kind in kinds):
            if kind not in DESIGNS:
                raise InputError(f"--design: unknown type '{kind}'. {suggest(kind, DESIGNS)}")
            own = {
                k: v for k, v in settings.items() if k in keys_of(DESIGNS[kind]) or len(kinds) == 1
            }
            designs[kind] = {
                "type": kind,
                **own,
                **(read_decision_table(table) if table and kind == "table" else {}),
            }
        for name in {*settings, *["patients"] * bool(table)} - {
            key for own in designs.values() for key in own
        }:
            raise InputError(
                f"None of these designs takes '{'table' if name == 'patients' else name}'."
            )
        return Plan(
            {name: value for name, value in head.items() if value is not None}
            | {"designs": designs}
        )


_ALIASES = {"3+3": "three_plus_three", "mtpi2": "keyboard", "mtpi_2": "keyboard"}


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text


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

    @property
    def levels(self) -> int:
        """The number of doses that the scenarios imply, or five."""
        return len(self.scenario[0].replace(",", " ").split()) if self.scenario else 5

    def settings(self, plan: Plan) -> Table:
        """The keywords of `compare_designs`."""
        trials = plan._simulation.trials if self.trials is None else self.trials
        return {"trials": trials, "seed": plan._simulation.seed if self.seed is None else self.seed}


def scenarios(texts: list[str] | None, plan: Plan) -> dict[str, list[float]]:
    """The scenarios that --scenario gives or names."""
    chosen = {}
    for position, text in enumerate(texts or (), start=1):
        if text in plan.scenarios:
            chosen[text] = plan.scenarios[text]
        elif re.fullmatch(r"[-\d.,\se]+", text):
            chosen[f"Scenario {position}"] = numbers(text, "--scenario")
        else:
            raise InputError(
                f"--scenario: the plan has no '{text}'. {suggest(text, list(plan.scenarios)[:20])}"
            )
    return chosen
