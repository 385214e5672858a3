"""How often a design that is followed exactly, on complete data, raises each alert."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayesdose._values import Bools, Floats
from bayesdose.conduct import screen_ending, screen_move
from bayesdose.designs import Design
from bayesdose.evaluation._engine import simulate_trials
from bayesdose.evaluation._responses import Truth
from bayesdose.rules import Moves, States, Stop, rule_of, taken_forward

if TYPE_CHECKING:
    import xarray as xr

#: For each design, over all scenarios; and the most scenarios among which they are spread.
_TRIALS, _MOST_SCENARIOS = 1000, 20
_OF_MOVES = (
    "eliminated_by_counts",
    "rises_from_toxic_dose",
    "rises_past_toxic_dose",
    "too_few_evaluable",
)
_OF_ENDINGS = (
    "eliminated_by_counts",
    "every_dose_too_toxic",
    "dose_looks_toxic",
    "escalation_blocked",
)


@dataclass(frozen=True)
class AlertRates:
    """By the alert's name, and under "any".

    Attributes:
        decisions: The share of next-dose decisions that raise it.
        endings: The share of trials whose selection, by the design's own rule, does.
    """

    trials: int
    decisions: dict[str, float]
    endings: dict[str, float]


def alert_rates(designs: Mapping[str, Design], result: "xr.Dataset") -> dict[str, AlertRates]:
    """Under the scenarios of a result of `compare_designs`."""
    toxicity = result["toxicity"].values
    truth = None
    if "response" in result:
        responses = result["response"].values
        truth = Truth.of(toxicity, responses, result.attrs.get("correlation", 0))
    return {name: design_alert_rates(design, toxicity, truth) for name, design in designs.items()}


def design_alert_rates(
    design: Design, toxicity: Floats, truth: Truth | None = None, trials: int = _TRIALS
) -> AlertRates:
    """`toxicity` is by scenario and level."""
    rows = np.unique(np.linspace(0, len(toxicity) - 1, _MOST_SCENARIOS).round().astype(int))
    rule, each, rng = rule_of(design), trials // len(rows), np.random.default_rng(1)
    moved: Counter[str] = Counter()
    ended: Counter[str] = Counter()

    def count(tally: Counter[str], found: dict[str, Bools], weight: Floats) -> None:
        found |= {"any": np.any(list(found.values()), axis=0), "all": weight > 0}
        tally.update({name: weight[raised].sum() for name, raised in found.items()})

    def watch(states: States, moves: Moves, weight: Floats) -> None:
        going = moves.stop == Stop.GO
        level = moves.drawn(rng.random(len(states)))
        count(moved, screen_move(rule, states, np.where(going, level, 0)), weight * going)
        if (stops := np.flatnonzero(~going)).size:
            final = states.take(stops)
            chosen = taken_forward(rule, final, moves.stop[stops])
            count(ended, screen_ending(rule, final, chosen), weight[stops])

    for row in rows:
        simulate_trials(design, toxicity[row], each, rng, truth and truth.row(row), watch)
    return AlertRates(
        each * len(rows),
        {name: float(moved[name] / max(moved["all"], 1)) for name in (*_OF_MOVES, "any")},
        {name: float(ended[name] / ended["all"]) for name in (*_OF_ENDINGS, "any")},
    )
