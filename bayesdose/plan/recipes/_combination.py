"""The combination BLRM, whose tables `a` and `b` are each drug's own model."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from bayesdose._errors import InputError, located, refusal
from bayesdose.models import (
    USUAL_INTERACTION_TAU,
    CombinationBLRM,
    Model,
    default_combination,
    drug_ladders,
)
from bayesdose.plan._history import names_file
from bayesdose.plan._tables import Table, as_table, build, pick_type, require_known, unbuild
from bayesdose.plan.recipes._borrowing import HierarchyRecipe, MixtureRecipe
from bayesdose.plan.recipes._plain import HALVES, BlrmRecipe
from bayesdose.plan.recipes._recipe import Context, Grids, Recipe, Tabler
from bayesdose.trial import CombinationTrial, Grid, Trial

_DRUG_MODELS: dict[str, type[Recipe]] = {
    "blrm": BlrmRecipe,
    "blrm_mixture": MixtureRecipe,
    "hierarchical_blrm": HierarchyRecipe,
}
_STUDY_KEYS = ("doses", "patients", "dlts")


def _grid(doses: Trial) -> Grid:
    if doses.grid is None:
        raise refusal(
            "doses", "Combination BLRM is a model for two drugs, but the doses are of one."
        )
    return doses.grid


def _drug_recipes(table: Table, context: Context) -> dict[str, Recipe]:
    """Each drug's model on its own doses. With no `type` it is a plain BLRM."""
    recipes = {}
    for key, ladder in zip("ab", drug_ladders(_grid(context.doses)), strict=True):
        if key not in table:
            raise InputError(f"needs a key '{key}', the table of that drug's BLRM.")
        with located(key):
            source = {"type": "blrm"} | as_table(table[key])
            family, name = pick_type(source, _DRUG_MODELS), source.pop("type")
            alone = replace(context, doses=ladder)
            model, resolved = family.read(source, alone)
        recipes[key] = family(model, {"type": name, **resolved}, alone)
    return recipes


def _earlier_trials(source: Any) -> dict[str, CombinationTrial]:
    trials = {}
    with located("history"):
        if (
            names_file(source)
            or isinstance(source, list)
            or any(map(names_file, as_table(source).values()))
        ):
            raise InputError(
                "trials of the combination are not read from files. Give each one's doses, "
                "patients and dlts here."
            )
        for name, entry in source.items():
            with located(str(name)):
                study = as_table(entry)
                require_known(study, [*_STUDY_KEYS, "drugs"])
                if missing := [key for key in _STUDY_KEYS if key not in study]:
                    raise InputError(f"needs a key '{missing[0]}'.")
                trials[name] = CombinationTrial.from_counts(**study)
    return trials


def _table(model: CombinationBLRM, a: Table, b: Table) -> Table:
    history = {
        name: {
            "doses": [list(labels) for labels in trial.labels],
            "drugs": list(trial.drugs),
            "patients": trial.patients.tolist(),
            "dlts": trial.dlts.tolist(),
        }
        for name, trial in model.history.items()
    }
    table = unbuild(model, "a", "b", "history") | {"a": a, "b": b}
    return table | {"history": history} if history else table


class CombinationRecipe(Recipe):
    """It has the interaction's settings, and each drug's after `a_` or `b_`."""

    kind = CombinationBLRM
    model: CombinationBLRM

    @classmethod
    def read(cls, table: Table, context: Context) -> tuple[Model, Table]:
        a, b = _drug_recipes(table, context).values()
        parts = {"a": a.model, "b": b.model, "history": _earlier_trials(table.get("history", {}))}
        model = build(CombinationBLRM, table | parts)
        return model, _table(model, a.table, b.table)

    @classmethod
    def write(cls, model: Any, tabler: Tabler) -> Table:
        return _table(model, tabler(model.a), tabler(model.b))

    @cached_property
    def drugs(self) -> dict[str, Recipe]:
        return _drug_recipes(self.table, self.context)

    @property
    def borrows(self) -> bool:  # type: ignore[override]
        return any(drug.borrows for drug in self.drugs.values())

    @property
    def settings(self) -> list[str]:
        names = ["interaction_sd", "interaction_mean"]
        if self.model.history or self.model.interaction_tau:
            names += ["interaction_exchangeable", "interaction_tau"]
        return names + [f"{key}_{s}" for key, drug in self.drugs.items() for s in drug.settings]

    def value(self, setting: str) -> float | None:
        key, _, rest = setting.partition("_")
        if key in self.drugs:
            return self.drugs[key].value(rest)
        if setting == "interaction_tau" and self.model.history:
            return self.model.interaction_tau or USUAL_INTERACTION_TAU
        return super().value(setting)

    def changed(self, setting: str, value: float) -> Table:
        key, _, rest = setting.partition("_")
        if key in self.drugs:
            return self.table | {key: self.drugs[key].changed(rest, value)}
        return super().changed(setting, value)

    def candidates(self) -> Grids:
        mean, sd = self.model.interaction_mean, self.model.interaction_sd
        grids: dict[str, list[Any]] = {
            "interaction_sd": [sd * factor for factor in (0.25, 0.5, 1.5, 2)],
            "interaction_mean": [round(mean + step, 6) for step in (-1, -0.5, 0.5, 1)],
        }
        if self.model.history:
            grids |= {"interaction_exchangeable": [0, 0.5, 1], "interaction_tau": [0.125, 0.5, 1]}
        for key, drug in self.drugs.items():
            for setting, values in drug.candidates().items():
                # Each value is an importance sample, so a drug's own prior is tried at its ends.
                ends = list(dict.fromkeys([values[0], values[-1]]))
                grids[f"{key}_{setting}"] = ends if setting in HALVES else values
        return grids


def default_combination_table(target: float, doses: Trial) -> Table:
    """The table of `default_combination`."""
    model = default_combination(target, _grid(doses))
    a, b = ({"type": "blrm", **unbuild(drug)} for drug in (model.a, model.b))
    return {"type": "combination_blrm", "amounts": model.amounts, "a": a, "b": b}
