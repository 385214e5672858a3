"""How easily different outcomes would have moved the MTD."""

from dataclasses import replace

import numpy as np

from bayesdose.analysis.results._sensitivity import Fragility, Unevaluable, Way
from bayesdose.conduct import SelectionRule, Selector, guide_of
from bayesdose.trial import completed_counts

_MOST_CHANGES, _LISTED = 30, 8


def fragility(selector: Selector, rule: SelectionRule) -> Fragility:
    """The fewest changed outcomes that move the MTD, by exhaustive search over counts per dose.

    `changes` is None if no set of up to `searched` changes does.
    """
    trial, mtd = selector.trial, selector.by_rule(rule)
    budget = 50_000
    if guide_of(rule) or guide_of(selector.design):  # each set of outcomes then needs a fit
        budget = 3_000 if trial.patients.sum() <= 150 and not trial.grid else 2 * trial.levels
    if selector.with_dlts(rule, trial.dlts[:, None])[0] + 1 != (mtd or 0):
        budget = 0  # the MTD rests on something earlier that the final counts do not show
    units = np.vstack([np.eye(trial.levels, dtype=np.int16), -np.eye(trial.levels, dtype=np.int16)])
    frontier, searched = np.zeros((1, trial.levels), np.int16), 0
    while searched < _MOST_CHANGES and len(frontier) * len(units) <= 8 * budget:
        shifts = (frontier[:, None] + units).reshape(-1, trial.levels)
        dlts = shifts + trial.dlts
        possible = ((dlts >= 0) & (dlts <= completed_counts(trial))).all(axis=1)
        frontier = np.unique(shifts[possible & (abs(shifts).sum(axis=1) == searched + 1)], axis=0)
        if not 0 < len(frontier) <= budget:
            break
        searched += 1
        levels = selector.with_dlts(rule, np.ascontiguousarray((frontier + trial.dlts).T))
        if (moved := np.flatnonzero(levels + 1 != (mtd or 0))).size:
            ways = [
                Way(dlts_added=frontier[row].tolist(), mtd_level=int(levels[row]) + 1 or None)
                for row in moved[np.argsort(abs(levels[moved] + 1 - (mtd or 0)), kind="stable")]
            ]
            reached = [int(level) + 1 or None for level in np.unique(levels[moved])]
            return Fragility(
                changes=searched,
                searched=searched,
                count=len(ways),
                ways=ways[:_LISTED],
                mtd_levels=reached,
            )
    return Fragility(changes=None, searched=searched, count=0, ways=[], mtd_levels=[])


def unevaluable_as(selector: Selector, rule: SelectionRule) -> Unevaluable | None:
    """The MTD if every unevaluable patient had, and had not, had a DLT."""
    trial = selector.trial
    if not trial.unevaluable.any():
        return None

    def counted(dlt: bool) -> int | None:
        records = tuple(
            p if p.evaluable else replace(p, evaluable=True, dlt=dlt, follow_up=1.0)
            for p in trial.records
        )
        return replace(selector, trial=replace(trial, records=records)).by_rule(rule)

    return Unevaluable(as_dlts=counted(True), as_non_dlts=counted(False))
