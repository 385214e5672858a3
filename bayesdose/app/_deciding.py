"""The work behind Next dose. None of it touches a reactive value."""

from dataclasses import dataclass, replace

from htmltools import HTML, Tag

from bayesdose._errors import InputError, refusal
from bayesdose._typed import dose_keys
from bayesdose._wording import setting
from bayesdose.analysis import planned_criteria
from bayesdose.app._analysing import how_read
from bayesdose.app._data import Data
from bayesdose.app._plan_input import PLAN_FILE
from bayesdose.app._show import blocks
from bayesdose.conduct import Criteria, live_trial
from bayesdose.designs import Design
from bayesdose.evaluation import pathway_table
from bayesdose.plan import Plan, Table, plan_of_designs
from bayesdose.report import (
    Block,
    Bullets,
    Document,
    Paragraph,
    Section,
    backfill_caveat,
    document_files,
    next_report,
    pathway_blocks,
)
from bayesdose.rules import words_of
from bayesdose.trial import Trial, doses_of


@dataclass(frozen=True)
class Controls:
    """A design without a plan. `settings` has those that were given, under their keys."""

    kind: str
    target: float | None
    settings: Table

    def plan(self, data: Data) -> Plan:
        if self.target is None:
            raise refusal("target", "Give the target DLT rate, such as 0.3.")
        if data.doses is None:
            raise refusal(
                "doses", "Say how many doses are planned, or list them. Count those not yet tried."
            )
        head = {"target": self.target} | dose_keys(data.doses, data.unit)
        if data.window is not None:
            head["window"] = data.window
        return plan_of_designs(head, [self.kind], self.settings)

    def arguments(self) -> list[str]:
        words = ["--design", self.kind, "--target", str(self.target)]
        for name, value in self.settings.items():
            flag = f"--{name.replace('_', '-')}"
            words += [flag] if value is True else [flag, str(value)]
        return words


@dataclass(frozen=True)
class Planned:
    """One of a plan's designs."""

    written: Plan
    kind: str

    def plan(self, data: Data) -> Plan:
        if not self.written.designs:
            raise refusal(
                "design", "The plan has no [design] section. Add one, or go on without it."
            )
        return self.written

    def arguments(self) -> list[str]:
        chosen = ["--design", self.kind] if len(self.written.designs) > 1 else []
        return ["--plan", PLAN_FILE, *chosen]


@dataclass(frozen=True)
class Decided:
    """The decision, drawn, with what its pathways and its command need."""

    trial: Trial
    design: Design
    here: int | None
    criteria: Criteria
    document: Document
    shown: HTML
    reading: Tag
    arguments: list[str]


@dataclass(frozen=True)
class Paths:
    """The pathways, or the reason that there are none."""

    content: list[Block]
    shown: HTML
    exist: bool


def decide(data: Data, choice: Controls | Planned, current: str | None, planned: bool) -> Decided:
    plan = choice.plan(data)
    design = plan.designs.get(choice.kind) or next(iter(plan.designs.values()))
    trial, here = live_trial(data.trial(plan), design, current)
    subtitle = f"{words_of(design).title} · target DLT rate {setting(plan.target)}"
    document = replace(next_report(trial, plan, design, here).document, subtitle=subtitle)
    arguments = [*data.arguments(planned), *choice.arguments()]
    if current is not None:
        arguments += ["--current", current]
    return Decided(
        trial,
        design,
        here,
        planned_criteria(plan, design),
        document,
        blocks(document.opening),
        how_read(trial),
        arguments,
    )


def look_ahead(decided: Decided, cohorts: int) -> Paths:
    design, trial = decided.design, decided.trial
    try:
        paths = pathway_table(
            design,
            trial,
            cohorts,
            current=doses_of(trial).outer(decided.here),
            criteria=decided.criteria,
        )
    except InputError as error:
        reason: list[Block] = [Paragraph(str(error))]
        return Paths(reason, blocks(reason), exist=False)
    content = [*pathway_blocks(design, paths), *backfill_caveat(design, trial)]
    return Paths(content, blocks(content), exist=True)


def meeting_file(decided: Decided, cohorts: int, suffix: str) -> bytes:
    """The decision and its pathways as one document."""
    sections = [Section("Pathways", look_ahead(decided, cohorts).content)]
    if decided.trial.notes:
        sections.append(Section("How the data were read", [Bullets(decided.trial.notes)]))
    document = replace(decided.document, sections=sections)
    return document_files(document, "next-dose", [suffix])[f"next-dose.{suffix}"]
