"""BOIN with backfill (Zhao, Yuan, Korn and Freidlin 2024). Levels count from 0 here."""

from typing import NamedTuple

import numpy as np

from bayesdose._values import Bools, Ints
from bayesdose.designs.boin._boin import BoinRule
from bayesdose.rules import TIE, Backfills, Moves, States, first_level, last_level


class Pooling(NamedTuple):
    """By trial.

    Attributes:
        conflict: b*, the highest backfilled dose that conflicts with the current one, or -1.
        step: The step to take, which may be several levels down.
    """

    conflict: Ints
    step: Ints


def pooled_step(states: States, directions: Ints, low: float, high: float) -> Pooling:
    """The step, given what the table says at each level and the boundaries λe and λd."""
    levels, wanted = np.arange(len(directions))[:, None], states.at(directions)
    backfilled = (states.patients > states.escalated) & (levels < states.current)
    conflict = last_level(backfilled & ((directions < 0) | (directions < wanted)))
    if (conflict < 0).all():
        return Pooling(conflict, wanted)
    pooled = (levels >= conflict) & (levels <= states.current)
    patients, dlts = ((counts * pooled).cumsum(axis=0) for counts in (states.patients, states.dlts))
    highest_safe = last_level(pooled & (dlts <= patients * high + TIE))
    level = np.where(highest_safe >= 0, highest_safe, np.maximum(conflict - 1, 0))
    step = level - states.current + (dlts[-1] <= patients[-1] * low + TIE)
    return Pooling(conflict, np.where(conflict >= 0, step, wanted))


def closed_by_rates(states: States, high: float) -> Bools:
    """The lowest dose whose rate is above λd both alone and with the next dose, and all above."""
    excess = states.dlts - high * states.patients
    with_next = excess.copy()
    with_next[:-1] += excess[1:]
    return np.arange(len(excess))[:, None] >= first_level((excess > TIE) & (with_next > TIE))


class BackfillBoinRule(BoinRule, Backfills):
    """The rule of BF-BOIN."""

    def moves(self, states: States) -> Moves:
        pooling = pooled_step(states, self.directions(states), *self.lambdas)
        moves = self.take_step(states, pooling.step)
        moves.detail["conflict"] = pooling.conflict
        return moves

    def too_toxic_for_backfill(self, known: States) -> Bools:
        return closed_by_rates(known, self.lambdas[1])
