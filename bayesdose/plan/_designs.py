"""Designs from a plan's tables, and a decision table from a CSV file."""

import csv
import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayesdose._errors import InputError, located, refusal
from bayesdose._wording import listed
from bayesdose.designs import (
    DESIGNS,
    POCRM,
    CombinationBOIN,
    Design,
    GridDesign,
    Penalty,
)
from bayesdose.plan._models import model_table, recipe_of
from bayesdose.plan._tables import (
    NONE,
    Table,
    as_table,
    build,
    keys_of,
    pick_type,
    require_known,
    unbuild,
)
from bayesdose.plan.recipes._recipe import Recipe
from bayesdose.reading import decode_text, read_bytes
from bayesdose.rules import model_of, rule_of
from bayesdose.trial import Trial, doses_of

_SHARED = ("target", "doses", "window", "forbidden", "drugs")
_COLUMNS = ("patients", "escalate", "deescalate", "eliminate", "eliminate_first")


def design_type(typed: str, two_drugs: bool = False) -> str:
    """The key in `DESIGNS` of a type as people write it, such as TITE-BOIN or 3+3."""
    name = typed.lower().replace("-", "_")
    if name == "boin" and two_drugs:
        return "combination_boin"
    return {
        "3+3": "three_plus_three",
        "mtpi2": "keyboard",
        "mtpi_2": "keyboard",
        "po_crm": "pocrm",
    }.get(name, name)


def build_design(
    source: Any, target: float, doses: Trial, window: float | None, models: Mapping[str, Recipe]
) -> tuple[Design, Table]:
    """The design, and its table with defaults resolved."""
    table = as_table(source)
    if isinstance(table.get("type"), str):
        table["type"] = design_type(table["type"], doses.grid is not None)
    kind, name = pick_type(table, DESIGNS), table.pop("type")
    for key in set(_SHARED) & set(table):
        raise InputError(f"'{key}' belongs at the top of the plan, above the first [section].")
    given: Table = {"target": target, **doses_of(doses).keywords}
    if doses.grid:
        if not issubclass(kind, GridDesign):
            able = [key for key, other in DESIGNS.items() if issubclass(other, GridDesign)]
            raise InputError(f"{name} is for one drug. For two, use {listed(able, 'or')}.")
    elif kind is CombinationBOIN:
        raise refusal("doses", f"{name} is for two drugs, but the doses are one drug's.")
    if "window" in keys_of(kind):
        if window is None:
            raise refusal(
                "window", f"{name} needs 'window' in days: at the top of a plan, or --window."
            )
        given["window"] = window
    resolved = {}
    if "model" in keys_of(kind):
        default: Table = {"type": "ordered_logit" if kind is Penalty else "power"}
        if kind is POCRM:
            default = {"type": "partial_order", "known": table.get("known")}
        with located("model"):
            recipe = recipe_of(table.get("model", default), target, doses, models)
        if "model" not in table:
            _require_no_rival(recipe, models)
        resolved["model"] = table["model"] if isinstance(table.get("model"), str) else recipe.table
        table["model"] = recipe.model
    design = build(kind, table, **given)
    if rule_of(design).doses.shape != doses_of(doses).shape:
        drugs = doses_of(doses).drug_count
        raise refusal(
            "doses", f"the doses are of {drugs}, but this {name} design is not for {drugs}."
        )
    return design, {"type": name, **unbuild(design, *_SHARED, "model"), **resolved}


def _require_no_rival(default: Recipe, models: Mapping[str, Recipe]) -> None:
    """A default prior must not guide dosing when the plan has one that may have been meant."""
    ordered = default.table["type"] == "ordered_logit"
    kinds = ("ordered_logit",) if ordered else ("power", "logistic", "blrm", "average")
    if default.table["type"] == "partial_order":
        kinds = ("partial_order",)
    for name, recipe in models.items():
        # The reference prior is there to describe uncertainty, not to dose by.
        meant = recipe.table["type"] in kinds and "prior" not in recipe.table
        meant |= not ordered and recipe.borrows
        if meant and recipe.model != default.model:
            raise InputError(f'say which model guides dosing, such as model = "{name}".')


def design_table(design: Any) -> Table:
    """The table of a design that was built in Python."""
    for name, kind in DESIGNS.items():
        if type(design) is kind:
            guide = model_of(design)
            model = {"model": model_table(guide)} if guide else {}
            return {"type": name, **unbuild(design, *_SHARED, "model"), **model}
    raise InputError(f"Expected a design such as bd.BOIN(), not {type(design).__name__}.")


def read_decision_table(path: Path) -> Table:
    """The columns of a CSV file like the one that `boundaries --csv` writes."""
    text = decode_text(read_bytes(path), path.name)
    with located(path.name):
        try:
            lines = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.count))
            rows = [(line, row) for line, row in enumerate(lines, start=1) if "".join(row).strip()]
        except csv.Error as error:
            raise InputError(f"is not a CSV file ({error}).") from None
        if len(rows) < 2:
            raise InputError(f"needs a header ({', '.join(_COLUMNS[:4])}) and at least one row.")
        header = [cell.strip().lower().replace("-", "").replace(" ", "_") for cell in rows[0][1]]
        while header and not header[-1]:
            header.pop()
        columns: Table = {name: [] for name in header}
        require_known(columns, _COLUMNS)
        for name in (name for name in _COLUMNS[:4] if name not in columns):
            raise InputError(f"needs a column '{name}'. Leave a cell empty for never.")
        if len(columns) < len(header):
            raise InputError("has two columns with the same header.")
        for line, row in rows[1:]:
            if len(row) < len(header) or "".join(row[len(header) :]).strip():
                raise InputError(f"row {line} has {len(row)} cells for {len(header)} columns.")
            for name, cell in zip(header, row, strict=False):
                columns[name].append(_count(cell.strip(), f"row {line}, column {name}"))
            if columns["patients"][-1] == NONE:
                raise InputError(f"row {line} has no number of patients.")
    return columns


def _count(cell: str, place: str) -> int | str:
    if cell.lower() in ("", "-", "–", "na", "n/a", "never", NONE):
        return NONE
    with suppress(ValueError):
        if (count := float(cell.replace(",", "."))).is_integer():
            return int(count)
    raise InputError(f"{place}: '{cell}' is not a count. Leave the cell empty for never.")
