"""A design with one thing changed, to compare it with."""

from dataclasses import replace
from typing import Any

from bayesdose.designs._design import Design
from bayesdose.designs.boin._iboin import IboinRule
from bayesdose.rules import DecidesWhilePending, DesignSettings, backfill_of, rule_of

#: The settings that are DLT rates either side of the target.
_BRACKETING = ("phi1", "phi2", "lambda_e", "lambda_d")


def at_target(design: DesignSettings, target: float) -> DesignSettings:
    """The design at another target. The rates that bracket the target move with it."""
    now, changes = design.target, dict[str, Any](target=target)
    for name in _BRACKETING:
        if (rate := getattr(design, name, None)) and rate < now:
            changes[name] = rate * (target / now)
        elif rate:
            changes[name] = 1 - (1 - rate) * (1 - target) / (1 - now)
    return design if target == now else replace(design, **changes)


def without_backfill(design: Design) -> Design:
    """The design with its escalation alone."""
    changes: dict[str, Any] = {"backfill": None}
    return replace(design, **changes) if backfill_of(design) else design


def on_complete_data(design: Design) -> Design | None:
    """The design that this one becomes when nobody is pending, if that is another."""
    rule = rule_of(design)
    return rule.on_complete_data() if isinstance(rule, DecidesWhilePending) else None


def without_skeleton(design: Design) -> Design | None:
    """The design that selects on the data alone, if this one adds prior patients to them."""
    if isinstance(rule := rule_of(design), IboinRule) and rule.selects_by_skeleton:
        return replace(rule.design, selection="data")
    return None
