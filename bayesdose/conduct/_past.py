"""The facts of a trial's course: what its design ruled out, and whether it stopped.

They stand whoever was treated afterwards, though the counts may no longer show them.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesdose._values import Bools
from bayesdose.conduct._looks import Looks, looks_at
from bayesdose.rules import EliminatesDoses, Moves, Rule, SeeksObd, States, Stop, step
from bayesdose.trial import Trial


@dataclass(frozen=True)
class Ending:
    """The design stopped before the patient in `row` counted, with `level` as its MTD."""

    stop: Stop
    row: int
    level: int | None


def ruled_out(rule: Rule, trial: Trial) -> dict[str, Any]:
    """The fields of `States` that carry the past. The trial must have its cohorts."""
    if not isinstance(rule, EliminatesDoses) or (looks := looks_at(rule, trial)) is None:
        return {}
    last = _remembering(rule, trial, looks).take(slice(-1, None))
    return {"eliminated": last.eliminated, "futile": last.futile, "memory": last.memory}


def past_ending(rule: Rule, trial: Trial) -> Ending | None:
    """The first stop for toxicity or, failing that, of any kind. The trial must have its cohorts.

    The outcomes that were pending then may yet undo any other stop, so it counts only if there
    were none.
    """
    if (looks := looks_at(rule, trial)) is None:
        return None
    states = _remembering(rule, trial, looks)
    stop = step(rule, states).stop
    toxic = (stop == Stop.TOO_TOXIC) & states.patients.any(axis=0)
    ended = looks.due & (stop != Stop.GO) & (stop != Stop.WAIT) & (trial.response_totals is None)
    if not (toxic.any() or ended.any()):
        return None
    look = int((toxic if toxic.any() else ended).argmax())
    level = 0 if toxic.any() else int(rule.select(states.take(slice(look, look + 1)))[0]) + 1
    return Ending(Stop(stop[look]), int(looks.rows[look]), level or None)


def with_ending(moves: Moves, ending: Ending | None) -> Moves:
    """The rule's answer now, unless it stopped earlier. A stop for toxicity outranks any other."""
    if ending and (ending.stop is Stop.TOO_TOXIC or moves.stop[0] in (Stop.GO, Stop.WAIT)):
        return replace(moves, stop=np.array([ending.stop]), held=None)
    return moves


def first_eliminated(rule: Rule, trial: Trial, level: int) -> tuple[int, int]:
    """A level's patients and DLTs at the first look that ruled it out."""
    looks = looks_at(rule, trial)
    assert looks is not None
    states = _remembering(rule, trial, looks)
    look = rule.eliminated(states)[level - 1].argmax()
    return int(states.patients[level - 1, look]), int(states.dlts[level - 1, look])


def _remembering(rule: Rule, trial: Trial, looks: Looks) -> States:
    """Each look's states, with all that was ruled out or declared up to it."""
    states = looks.states
    if not isinstance(rule, EliminatesDoses):
        return states
    eliminated = rule.eliminated(states)
    if looks.dropouts.any():  # the data do not say when they left, so either count eliminates
        eliminated |= rule.eliminated(replace(states, patients=states.patients - looks.dropouts))
    states = replace(states, eliminated=_ever(eliminated))
    if isinstance(rule, SeeksObd) and trial.response_totals is None:
        futile = rule.futile(states) & (rule.moves(states).stop != Stop.WAIT)
        states = replace(states, futile=_ever(futile))
    if (memory := rule.moves(states).memory) is not None:
        states = replace(states, memory=_ever(memory > 0) * memory[(memory > 0).argmax()])
    return states


def _ever(flags: Bools) -> Bools:
    return np.logical_or.accumulate(flags, axis=-1)
