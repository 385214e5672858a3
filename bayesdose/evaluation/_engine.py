"""The state engine: advance all distinct trial states a cohort at a time, merging equal ones.

With path counts as weights the result is exact. A final state's probability is then its weight
times ∏ p^y (1 - p)^(n - y), so one enumeration serves every scenario. With counts of simulated
trials as weights, split multinomially at each cohort, the same loop is Monte Carlo.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import comb, gammaln, xlog1py, xlogy

from bayesdose._values import Floats, Ints
from bayesdose.designs._design import Design
from bayesdose.designs._states import States, Stop
from bayesdose.models._counts import distinct, row_keys

# Path counts reach 2^N, and path probabilities must not underflow against them.
_MOST_EXACT_PATIENTS = 500
_BUDGET_LEVELS = 10  # designs state their budget for up to this many doses

#: From weights, levels and cohort sizes to the weights by state and number of DLTs.
_Split = Callable[[Floats, Ints, Ints], Floats]


@dataclass(frozen=True)
class Endings:
    """How trials ended. The last axis runs over the distinct endings.

    Attributes:
        patients: By level.
        dlts: By level.
        selected: The MTD's level from 0, or -1.
        stop: A `Stop`.
        weight: Paths, or simulated trials, that end so.
    """

    patients: Ints
    dlts: Ints
    selected: Ints
    stop: Ints
    weight: Floats


class _OverBudgetError(Exception):
    pass


def enumerate_trials(design: Design) -> Endings | None:
    """Every way that a trial can end, or None if there are too many to hold."""
    if design.max_patients > _MOST_EXACT_PATIENTS:
        return None
    budget = design._budget * _BUDGET_LEVELS // max(design.levels, _BUDGET_LEVELS)

    def split(weight: Floats, level: Ints, size: Ints) -> Floats:
        counts = np.arange(size.max() + 1)
        if len(weight) * len(counts) > budget:
            raise _OverBudgetError
        return weight[:, None] * comb(counts[:, None], counts).round().take(size, axis=0)

    def toss(weight: Floats, chance: Floats) -> Floats:
        return weight * chance

    try:
        return _run(design, 1, split, toss, budget)
    except _OverBudgetError:
        return None


def simulate_trials(
    design: Design, toxicity: Floats, trials: int, rng: np.random.Generator
) -> Endings:
    """The endings of `trials` simulated trials."""
    tables: dict[int, Floats] = {}

    def split(weight: Floats, level: Ints, size: Ints) -> Floats:
        shares = np.zeros((len(weight), size.max() + 1))
        sizes = [size[0]] if (size == size[0]).all() else np.unique(size)
        for n in map(int, sizes):
            if n not in tables:
                tables[n] = binomial(n, toxicity)
            rows = slice(None) if len(sizes) == 1 else size == n
            shares[rows, : n + 1] = rng.multinomial(
                weight[rows].astype(int), tables[n][level[rows]]
            )
        return shares

    def toss(weight: Floats, chance: Floats) -> Floats:
        return rng.binomial(weight.astype(int), chance).astype(float)

    return _run(design, trials, split, toss, np.inf)


def binomial(size: int, rates: Floats) -> Floats:
    """Pr(y DLTs in `size` patients), by rate and y. Rates may be 0 or 1."""
    y, p = np.arange(size + 1), rates[:, None]
    ways = gammaln(size + 1) - gammaln(y + 1) - gammaln(size - y + 1)
    chances = np.exp(ways + xlogy(y, p) + xlog1py(size - y, -p))
    return chances / chances.sum(axis=1, keepdims=True)


def _run(
    design: Design,
    total: float,
    split: _Split,
    toss: Callable[[Floats, Floats], Floats],
    budget: float,
) -> Endings:
    levels = design.levels
    # One column a state, so that a single take moves all of it: the counts, then these.
    level, size, memory, enrolled = range(2 * levels, 2 * levels + 4)
    live = np.zeros((2 * levels + 4, 1), np.int16)
    live[level], live[size] = design.start - 1, design._first_size
    weight = np.array([float(total)])
    ended: list[tuple[Ints, Floats]] = []
    while weight.size:
        shares = split(weight, live[level], live[size])
        kept = np.flatnonzero(shares)
        parent, dlts = np.divmod(kept, shares.shape[1])
        weight, live = shares.take(kept), live.take(parent, axis=1)
        cell = live[level] * np.intp(len(kept)) + np.arange(len(kept))
        live[:levels].reshape(-1)[cell] += live[size]
        live[levels : 2 * levels].reshape(-1)[cell] += dlts.astype(np.int16)
        live[enrolled] += live[size]
        moves = design._step(_states(live, levels, dlts))

        # An ending keeps its reason and MTD where a live state keeps its next level and size.
        going, stayed = moves.stop == Stop.GO, live[level].copy()
        live[level] = np.where(
            going, moves.level, 0 if moves.selected is None else moves.selected + 1
        )
        live[size] = np.where(going, moves.size, design.max_patients + moves.stop)
        if moves.memory is not None:
            live[memory] = moves.memory
        if moves.chance is not None:
            moved = toss(weight, np.where(going, moves.chance, 1))
            other = live.copy()
            other[level] = stayed
            live, weight = np.hstack([live, other]), np.concatenate([moved, weight - moved])
            live, weight = live[:, weight > 0], weight[weight > 0]

        # The size leads the key, so that endings sort last.
        rows, inverse = distinct(row_keys([live[size], *live[:size], live[memory]]))
        weight, live = np.bincount(inverse, weight), live.take(rows, axis=1)
        count = np.searchsorted(live[size], design.max_patients, side="right")
        ended.append((live[:, count:], weight[count:]))
        live, weight = live[:, :count], weight[:count]
        if sum(len(part) for _, part in ended) > budget:
            raise _OverBudgetError

    final = np.hstack([part for part, _ in ended])
    states = _states(final, levels, final[size])
    if moves.selected is None:
        selected = np.concatenate([design._select(chunk) for chunk in states.chunks(8192)])
    else:
        selected = final[level] - 1
    stop = final[size] - design.max_patients
    weight = np.concatenate([part for _, part in ended])
    return Endings(states.patients, states.dlts, selected, stop, weight)


def _states(columns: Ints, levels: int, last_dlts: Ints) -> States:
    current, size, memory, enrolled = columns[2 * levels :]
    return States(
        patients=columns[:levels],
        dlts=columns[levels : 2 * levels],
        current=current,
        last_patients=size,
        last_dlts=last_dlts,
        enrolled=enrolled,
        memory=memory,
    )


def chances(endings: Endings, toxicity: Floats) -> Floats:
    """The probability of each enumerated ending, by scenario and ending."""
    # A log of -1e4 stands for that of 0: it underflows to 0 with any patient, and 0 × it is 0.
    with np.errstate(divide="ignore"):
        logs = np.maximum(np.hstack([np.log(toxicity), np.log1p(-toxicity)]), -1e4)
    counts = np.concatenate([endings.dlts, endings.patients - endings.dlts], dtype=float)
    result = logs @ counts
    np.exp(result, out=result)
    result *= endings.weight
    return result
