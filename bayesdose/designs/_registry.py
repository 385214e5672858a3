"""Every design by its `type` in a plan, and the rules that have pages of their own in reports."""

from collections.abc import Iterable
from pkgutil import resolve_name

from bayesdose.designs._design import Design
from bayesdose.designs.boin._combination_boin import CombinationBoinRule
from bayesdose.designs.boin12._boin12 import BOIN12, Boin12Rule
from bayesdose.designs.ewoc._ewoc_rule import EwocRule
from bayesdose.designs.interval._interval import IntervalRule
from bayesdose.rules import DesignSettings, rule_of

#: A line here gives a design its place in plans, commands, the app and the tests of every design.
_REGISTERED = {
    "boin": "boin:BOIN",
    "iboin": "boin:IBOIN",
    "tite_boin": "boin:TiteBOIN",
    "boin12": "boin12:BOIN12",
    "combination_boin": "boin:CombinationBOIN",
    "crm": "crm:CRM",
    "tite_crm": "crm:TiteCRM",
    "pocrm": "crm:POCRM",
    "ewoc": "ewoc:EWOC",
    "penalty": "penalty:Penalty",
    "mtpi": "interval:MTPI",
    "keyboard": "interval:Keyboard",
    "ccd": "interval:CCD",
    "table": "interval:TableDesign",
    "group_up_down": "up_and_down:GroupUpDown",
    "biased_coin": "up_and_down:BiasedCoin",
    "three_plus_three": "three_plus_three:ThreePlusThree",
    "rolling_six": "three_plus_three:RollingSix",
}
DESIGNS: dict[str, type[Design]] = {
    name: resolve_name(f"bayesdose.designs.{place}") for name, place in _REGISTERED.items()
}


def table_rule(design: DesignSettings) -> IntervalRule | None:
    """The table that says whether to go up or down. For two drugs it is not the whole rule."""
    if isinstance(rule := rule_of(design), CombinationBoinRule):
        return rule.one_drug
    return rule if isinstance(rule, IntervalRule) else None


def overdose_rule(design: DesignSettings) -> EwocRule | None:
    """The rule, if it bounds each dose's chance of overdosing."""
    return rule if isinstance(rule := rule_of(design), EwocRule) else None


def boin12_rule(design: DesignSettings) -> Boin12Rule | None:
    """The rule, if it weighs response and DLT by BOIN12's utilities."""
    return rule if isinstance(rule := rule_of(design), Boin12Rule) else None


def first_obd_design(designs: Iterable[Design]) -> BOIN12 | None:
    """The first that seeks the OBD. Its limits and utilities define a study's true OBD."""
    return next((design for design in designs if isinstance(design, BOIN12)), None)
