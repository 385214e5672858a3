"""The plan that a few settings stand in for."""

from bayesdose._errors import InputError, error_parts, refusal, suggest
from bayesdose._wording import listed
from bayesdose.designs import DESIGNS
from bayesdose.plan._designs import design_type, read_decision_table
from bayesdose.plan._plan import Plan
from bayesdose.plan._tables import Table, keys_of
from bayesdose.trial import is_dose_pair


def plan_of_designs(head: Table, kinds: list[str], settings: Table) -> Plan:
    """A design of each kind. `head` has the keys that stand above a plan's first section."""
    two_drugs = "shape" in head or is_dose_pair(head["doses"])
    try:
        return Plan(head | {"designs": _tables(kinds, settings, two_drugs)})
    except InputError as error:  # the user wrote no plan, so its sections are no place to name
        options = {f"[designs.{kind}]": f"--design {kind}" for kind in DESIGNS}
        parts = error_parts(error)
        places = tuple(options.get(place, place) for place in parts.places)
        raise parts._replace(places=places).error() from None


def _tables(kinds: list[str], settings: Table, two_drugs: bool) -> Table:
    """A plan's table for each kind of design, with those of the settings that it takes."""
    tables, unused = {}, set(settings)
    for typed in kinds:
        if (kind := design_type(typed, two_drugs)) not in DESIGNS:
            raise InputError(f"--design: unknown type '{kind}'. {suggest(kind, DESIGNS)}")
        keys = keys_of(DESIGNS[kind]) + (["table"] if kind == "table" else [])
        taken = {name: value for name, value in settings.items() if name in keys}
        unused -= set(taken)
        columns = read_decision_table(taken.pop("table")) if "table" in taken else {}
        tables[kind] = {"type": kind, **taken, **columns}
    for name in sorted(unused):
        raise refusal(name, f"'{name}' is not a setting of {listed(tables, 'or')}.")
    return tables
