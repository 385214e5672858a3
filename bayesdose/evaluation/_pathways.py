"""Dose transition pathways (Yap, Billingham, Cheung, Craddock and O'Quigley 2017)."""

from collections.abc import Sequence
from dataclasses import replace
from math import comb
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import checked, whole
from bayesdose.conduct import (
    action_between,
    deciding_data,
    inner_decision,
    live_states,
    on_design_doses,
)
from bayesdose.designs import Design
from bayesdose.evaluation._engine import binomial
from bayesdose.evaluation._responses import Truth, named_responses
from bayesdose.evaluation._scenarios import named_scenarios
from bayesdose.rules import States, Stop, rule_of, seeks_obd, step, taken_forward, treat
from bayesdose.trial import AnyTrial, Cell, doses_of

if TYPE_CHECKING:
    import pandas as pd

MOST_PATHS = 5_000


def pathways(
    design: Design,
    trial: AnyTrial | None = None,
    cohorts: int = 2,
    scenario: Sequence[Any] | None = None,
    *,
    current: int | Cell | None = None,
    responses: Sequence[float] | None = None,
    correlation: float = 0.0,
) -> "pd.DataFrame":
    """Every outcome of the next `cohorts` cohorts, and the dose that follows.

    The paths suppose that no further backfill or expansion outcome comes in.

    Args:
        design: The design.
        trial: The data so far; None starts from the first cohort.
        cohorts: How far to look. More than 5,000 paths are refused.
        scenario: True DLT rates, which give each path its `probability`; for two drugs, a table.
        current: The last cohort's level, for per-dose counts.
        responses: True response rates, which BOIN12 needs beside `scenario`.
        correlation: As for `operating_characteristics`.

    Returns:
        One row a path: `outcomes` as an outcome string, `action`, `next_level`, `mtd_level` if
        the trial stops, and `incoherent`, which says so if on the way the design escalates after
        a cohort with a DLT rate above the target, or de-escalates after one with no DLT.
        BOIN12 adds `obd_level`. It may step down for want of response, which is not incoherent.
        For two drugs the levels are pairs, and a tie gives two paths, each with half the chance.
    """
    import pandas as pd

    cohorts = checked("cohorts", Annotated[int, whole(1, 100)], cohorts)
    trial = rule_of(design).ladder if trial is None else on_design_doses(rule_of(design), trial)
    curve = (
        None if scenario is None else named_scenarios({1: scenario}, rule_of(design).doses)[1][0]
    )
    trial = deciding_data(rule_of(design), trial)
    truth = _truth(design, curve, responses, correlation)
    current = None if current is None else doses_of(trial).level(current, "current")
    first = inner_decision(design, trial, current)
    if first.next_level is None or trial.pending.any():
        why = first.reason if first.next_level is None else "Some patients are still pending."
        raise InputError(f"There are no pathways from here. {why}")
    states = live_states(rule_of(design), trial, current)
    if first.current_level and (memory := step(rule_of(design), states).memory) is not None:
        states = replace(states, memory=memory)
    live: list[dict[str, Any]] = [
        {"outcomes": "", "next_level": level, "size": first.cohort_size, "row": 0}
        | {"probability": chance, "incoherent": ""}
        for level, chance in first.probabilities.items()
    ]
    ended: list[dict[str, Any]] = []
    for depth in range(1, cohorts + 1):
        if len(ended) + sum(_count(design, path["size"]) for path in live) > MOST_PATHS:
            raise InputError(
                f"{cohorts} cohorts would give over {MOST_PATHS:,} paths. Ask for {depth - 1} or "
                "fewer."
            )
        if live:
            states, paths = _extend(design, states, live, curve, truth)
            live = [path for path in paths if path["action"] != "stop"]
            ended += [path for path in paths if path["action"] == "stop"]
    names = ["outcomes", "action", "next_level", "mtd_level", "incoherent"]
    if seeks_obd(design):
        names.insert(-1, "obd_level")
    table = pd.DataFrame(ended + live).sort_values("outcomes", kind="stable", ignore_index=True)
    for name in ("next_level", "mtd_level", "obd_level"):
        table[name] = doses_of(trial).column([int(k) or None for k in table[name].fillna(0)])
    return table[names if curve is None else [*names, "probability"]]


class _Cohort(NamedTuple):
    """A cohort's patients by outcome, in the order of the letters N, E, T and B."""

    neither: int
    response: int
    dlt: int
    both: int

    @property
    def letters(self) -> str:
        return "".join(letter * count for letter, count in zip("NETB", self, strict=True))

    def chance(self, level: int, curve: Any, truth: Truth | None) -> float:
        """Its probability at a level, from 0; 1 if there is no curve."""
        if curve is None:
            return 1
        toxic = self.dlt + self.both
        chance = binomial(sum(self), curve)[level, toxic]
        if truth:
            chance *= binomial(toxic, truth.response_given(True))[level, self.both]
            chance *= binomial(sum(self) - toxic, truth.response_given(False))[level, self.response]
        return chance


def _truth(design: Design, curve: Any, responses: Any, correlation: float) -> Truth | None:
    if not seeks_obd(design):
        if responses is not None:
            raise InputError("This design's pathways do not depend on response. Leave it out.")
        return None
    if (curve is None) != (responses is None):
        raise InputError("The chances of BOIN12's pathways need true rates of DLT and of response.")
    if curve is None:
        return None
    return Truth.of(curve, named_responses([responses], [1], design.levels)[0], correlation)


def _count(design: Design, size: int) -> int:
    """How many outcomes a cohort has."""
    return comb(size + 3, 3) if seeks_obd(design) else size + 1


def _cohorts(design: Design, size: int) -> list[_Cohort]:
    if not seeks_obd(design):
        return [_Cohort(size - dlts, 0, dlts, 0) for dlts in range(size + 1)]
    return [
        _Cohort(size - dlts - alone, alone, dlts - both, both)
        for dlts in range(size + 1)
        for both in range(dlts + 1)
        for alone in range(size - dlts + 1)
    ]


def _extend(
    design: Design, states: States, live: list[dict[str, Any]], curve: Any, truth: Truth | None
) -> tuple[States, list[dict[str, Any]]]:
    """All the paths one cohort on."""
    branches = [(path, cohort) for path in live for cohort in _cohorts(design, path["size"])]
    row, level, size, _, alone, toxic, both = np.array(
        [(path["row"], path["next_level"] - 1, path["size"], *cohort) for path, cohort in branches]
    ).T
    dlts, rule = toxic + both, rule_of(design)
    states = replace(states.take(row), current=level, last_patients=size)
    treat(states, dlts, alone + both, both)
    moves, selected = step(rule, states), rule.select(states)
    optimal = taken_forward(rule, states, moves.stop)
    paths = []
    for k, (path, cohort) in enumerate(branches):
        here, n, y = path["next_level"], path["size"], int(dlts[k])
        word = rule.doses.written(here) + cohort.letters
        base = {
            "outcomes": f"{path['outcomes']} {word}".strip(),
            "incoherent": path["incoherent"],
            "row": k,
            "size": int(moves.size[k]),
            "mtd_level": None,
            "obd_level": None,
        }
        reach = path["probability"] * cohort.chance(here - 1, curve, truth)
        if moves.stop[k] != Stop.GO:
            ending = {"next_level": None, "mtd_level": int(selected[k]) + 1 or None}
            ending["obd_level"] = int(optimal[k]) + 1 or None
            paths.append(base | ending | {"action": "stop", "probability": reach})
            continue
        place = rule.doses.outer(here)
        for to, share in moves.ways(k).items():
            action = action_between(here, to, rule.doses)
            odd = action == "escalate" and y > n * design.target + 1e-9
            odd |= action == "deescalate" and y == 0 and not seeks_obd(design)
            flag = f"{action.replace('dee', 'de-e')}s after {y} of {n} at level {place}"
            move = {"action": action, "next_level": to, "probability": reach * share}
            paths.append(base | move | {"incoherent": base["incoherent"] or flag * odd})
    return states if moves.memory is None else replace(states, memory=moves.memory), paths
