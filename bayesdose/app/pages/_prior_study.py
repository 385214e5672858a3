"""What the Priors tab works out: a model's dials, and the answer when they are moved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from htmltools import HTML

from bayesdose._errors import InputError
from bayesdose._wording import sentence
from bayesdose.analysis import (
    AnalysisPlan,
    PriorFit,
    improvised_plan,
    in_words,
    mtd_doubts,
    prepare,
    prior_fit,
    with_history,
    with_prior,
)
from bayesdose.app._show import blocks
from bayesdose.models import borrowing_of
from bayesdose.plan import Plan, Recipe, Table, parts_of
from bayesdose.report import Paragraph, doubt_blocks, what_if_blocks
from bayesdose.trial import Trial

_LABELS = {"exchangeable": "Weight of history", "weight": "Weight of history"}


@dataclass(frozen=True)
class Dial:
    """One setting. Its slider has `stops`; `main` ones are those that a study varies."""

    setting: str
    label: str
    value: float | None
    stops: list[float]
    main: bool


@dataclass(frozen=True)
class Redrawn:
    """An answer, and the plan that gives it."""

    html: HTML
    plan: Plan


@dataclass(frozen=True)
class Baseline:
    """A trial and its plan, before any setting is moved.

    Attributes:
        without: The analysis before history was added on this page, if it was.
    """

    trial: Trial
    plan: Plan
    resolved: AnalysisPlan
    without: "Baseline | None" = None
    _fits: dict[str, PriorFit] = field(default_factory=dict)

    @classmethod
    def of(
        cls, trial: Trial, target: float, plan: Plan | None, window: float | None = None
    ) -> "Baseline":
        plan = plan or Plan(improvised_plan(trial, target) | ({"window": window} if window else {}))
        trial, resolved = prepare(trial, None, plan)
        return cls(trial, plan, resolved)

    def borrowing(self, history: Mapping[str, Table]) -> "Baseline":
        """The same with a hierarchical BLRM on `history`, as `--history` gives."""
        if self.trial.grid:
            raise InputError("For two drugs, give each drug's history in the plan.")
        plan = with_history(parts_of(self.plan), self.resolved, history)
        trial, resolved = prepare(self.trial, None, plan)
        return Baseline(trial, plan, resolved, self)

    @property
    def first_model(self) -> str:
        return self.resolved.selecting or self.resolved.uncertainty

    def fit(self, name: str) -> PriorFit:
        if name not in self._fits:
            self._fits[name] = prior_fit(self.trial, self.resolved, name)
        return self._fits[name]

    def dials(self, name: str) -> list[Dial]:
        """Of settings that overrule one another, only one is offered."""
        recipe, grids = self.resolved.parts.recipes[name], self.resolved.parts.grids[name]
        grids = recipe.default_grids() | grids
        hidden = {"a_and_b"} if recipe.value("a_and_b") is None else {"a", "b"}
        if "prior" in recipe.table.get("model", recipe.table):  # a skeleton would replace it
            hidden |= {"prior_mtd", "halfwidth"}
        return [
            Dial(
                setting,
                _LABELS.get(setting) or sentence(in_words(setting)),
                recipe.value(setting),
                _stops(recipe, setting, grids.get(setting, [])),
                setting in list(grids)[:3],
            )
            for setting in recipe.settings
            if setting not in hidden
        ]

    def redrawn(self, name: str, recipe: Recipe) -> Redrawn:
        """The answer with `recipe` in place of the model `name`."""
        label = "Planned" if self.resolved.parts.prespecified[name] else "Starting"
        fits = {label: self.fit(name)}
        plan, resolved = self.plan, self.resolved
        if recipe.model != resolved.models[name]:
            plan = with_prior(parts_of(plan), resolved, name, recipe)
            resolved = prepare(self.trial, None, plan)[1]
            fits["Changed"] = prior_fit(self.trial, resolved, name)
        if self.without and name == self.first_model:
            before = self.without.fit(self.without.first_model)
            fits = {"Before": before, "With history": list(fits.values())[-1]}
        content = what_if_blocks(self.trial, resolved, name, fits)
        if self.without and len(fits) == 1:
            content.insert(
                1, Paragraph("Not prespecified: the headline uses added history.", "alert")
            )
        content[1:1] = doubt_blocks(mtd_doubts(self.trial, resolved))
        borrowed = borrowing_of(recipe.model)
        for study, earlier in borrowed.history.items() if borrowed else ():
            content[1:1] = [Paragraph(f"Doubt in {study}: {d}", "alert") for d in earlier.doubts]
        return Redrawn(blocks(content), plan)


def _stops(recipe: Recipe, setting: str, grid: list[float]) -> list[float]:
    """The grid and the present value, with two steps between neighbours."""
    if not grid:
        return []
    present = recipe.value(setting)
    values = sorted({*grid} if present is None else {*grid, present})
    if setting.endswith("prior_mtd"):
        return list(range(int(values[0]), int(values[-1]) + 1))
    between = [
        low + (high - low) * step for low, high in pairwise(values) for step in (1 / 3, 2 / 3)
    ]
    rounded = (float(f"{value:.2g}") for value in between)
    return sorted({*values, *(value for value in rounded if values[0] < value < values[-1])})
