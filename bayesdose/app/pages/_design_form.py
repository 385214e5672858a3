"""The Design tab's controls as changes to a plan. What they do not change is left as it is."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from bayesdose._errors import ErrorParts, about, refusal
from bayesdose._typed import numbers, parse_doses, parse_level, parse_units
from bayesdose.app._fields import field_of
from bayesdose.designs import DESIGNS
from bayesdose.plan import Plan, Table, design_type, keys_of
from bayesdose.trial import is_dose_pair

#: The text of each control, by its key.
Texts = Mapping[str, str]

STARTER: Table = {"target": 0.3, "doses": 5, "design": {"type": "boin", "guards": True}}
DESIGN_NUMBERS = (
    "cohort_size",
    "max_patients",
    "stop_at",
    "min_response",
    "utility_neither",
    "utility_both",
)
_ONE_CURVE = {"crm", "tite_crm", "ewoc"}  # these can share a model
_LADDER = ("target", "doses", "shape", "unit", "drugs", "forbidden")


def texts_of(content: Table) -> dict[str, str]:
    """What the controls show for a valid plan."""
    design, doses = content.get("design", {}), content.get("doses")
    kind = design_type(design.get("type", "boin"))
    return {
        "type": "boin" if kind == "combination_boin" else kind,
        **{key: _text(content.get(key)) for key in ("title", "target", "window")},
        "doses": _text(doses) if doses else "x".join(map(str, content["shape"])),
        "unit": _text(content.get("unit"), "; "),
        **{key: _text(design.get(key)) for key in (*DESIGN_NUMBERS, "start")},
        "backfill": "" if design.get("backfill", False) in (False, "none") else "yes",
        "accrual_rate": _text(content.get("timing", {}).get("accrual_rate")),
        "trials": _text(content.get("simulation", {}).get("trials")),
        **{key: _lines(content.get(key, {})) for key in ("scenarios", "responses")},
    }


def time_unit(content: Table) -> str:
    """That of the plan's clock, or of the one that the controls would give it."""
    return str(content["timing"].get("unit", "days")) if "timing" in content else "months"


def edited(content: Table, texts: Texts) -> tuple[Table, list[str]]:
    """The plan as the controls have it, and the settings that its new design cannot take."""
    shown, table = texts_of(content), deepcopy(content)
    changes = {key: text.strip() for key, text in texts.items() if text != shown[key]}
    _edit_head(table, changes)
    dropped = _edit_design(table, texts["type"], changes)
    if "trials" in changes:
        _put(table.setdefault("simulation", {}), "trials", _number(changes, "trials"))
    _edit_timing(table, changes)
    if "scenarios" in changes:
        _put(table, "scenarios", _curves(changes, "scenarios"))
    if "responses" in changes:
        _put(table, "responses", _responses(table, changes))
    return table, dropped


def control_of(error: ErrorParts) -> str:
    """The control of the error's section or setting, or else the design."""
    for section in ("scenarios", "responses"):
        if f"[{section}]" in error.places:
            return section
    if "[timing]" in error.places:
        return "window" if error.setting == "window" else "accrual_rate"
    return field_of(error, texts_of(STARTER)) or "type"


def _edit_head(table: Table, changes: Texts) -> None:
    for key in changes.keys() & {"target", "window"}:
        _put(table, key, _number(changes, key))
    if "title" in changes:
        _put(table, "title", changes["title"])
    if "unit" in changes:
        _put(table, "unit", parse_units(changes["unit"]))
    if "doses" in changes:
        doses = parse_doses(changes["doses"])
        _put(table, "doses", None if isinstance(doses, tuple) else doses)
        _put(table, "shape", list(doses) if isinstance(doses, tuple) else None)


def _edit_design(table: Table, chosen: str, changes: Texts) -> list[str]:
    design = table.setdefault("design", {"type": chosen})
    kind = design_type(chosen, "shape" in table or is_dose_pair(table.get("doses")))
    before, keys = design_type(design["type"]), {"type", *keys_of(DESIGNS[kind])}
    if before != kind and not {before, kind} <= _ONE_CURVE:
        keys.discard("model")
    for key in changes.keys() & keys & set(DESIGN_NUMBERS):
        _put(design, key, _number(changes, key))
    if "start" in changes:
        level = parse_level(changes["start"] or None, "start")
        _put(design, "start", list(level) if isinstance(level, tuple) else level)
    if "backfill" in changes and "backfill" in keys:
        _put(design, "backfill", True if changes["backfill"] else None)
    table["design"] = {key: value for key, value in design.items() if key in keys} | {"type": kind}
    return [key for key in design if key not in keys]


def _edit_timing(table: Table, changes: Texts) -> None:
    if changes.get("accrual_rate"):
        timing = table.setdefault("timing", {"unit": time_unit(table)})
        timing["accrual_rate"] = _number(changes, "accrual_rate")
    elif "accrual_rate" in changes:
        table.pop("timing", None)
    if changes.get("window") and "timing" in table:
        table["timing"].pop("window", None)  # it then follows the plan's


def _responses(table: Table, changes: Texts) -> Table:
    """Lines with no names go with the scenarios in order; a single one serves them all."""
    curves = _curves(changes, "responses")
    if not curves or ":" in changes["responses"]:
        return curves
    keys = (*_LADDER, "scenarios")
    names = list(Plan({key: table[key] for key in keys if key in table}).scenarios)
    rows = list(curves.values())
    if len(rows) not in (1, len(names)):
        raise refusal("responses", f"Give one line for all scenarios, or {len(names)} lines.")
    return dict(zip(names, rows * (len(names) // len(rows)), strict=True))


def _curves(changes: Texts, key: str) -> Table:
    curves: Table = {}
    for place, line in enumerate(filter(str.strip, changes[key].splitlines()), start=1):
        name, _, rates = line.rpartition(":")
        name = name.strip() or f"Scenario {place}"
        if name in curves:
            raise refusal(key, f"Two lines are named '{name}'. Rename one.")
        with about(key):
            rows = [numbers(row.strip(), f"Line {place}") for row in rates.split(";")]
        curves[name] = rows if len(rows) > 1 else rows[0]
    return curves


def _number(changes: Texts, key: str) -> Any:
    """One number, a list of them, or None for an empty field."""
    values = numbers(changes[key], key)
    exact = [int(value) if value.is_integer() else value for value in values]
    return exact[0] if len(exact) == 1 else exact or None


def _put(table: Table, key: str, value: Any) -> None:
    if value in (None, "", [], {}):
        table.pop(key, None)
    else:
        table[key] = value


def _text(value: Any, joiner: str = ", ") -> str:
    if not isinstance(value, list | tuple):
        return "" if value in (None, "none") else str(value)
    nested = any(isinstance(item, list | tuple) for item in value)
    return ("; " if nested else joiner).join(map(_text, value))


def _lines(curves: Table) -> str:
    return "\n".join(f"{name}: {_text(rates)}" for name, rates in curves.items())
