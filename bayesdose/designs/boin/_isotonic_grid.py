"""Isotonic regression and selection on a grid of two drugs, for many trials at once."""

import numpy as np

from bayesdose._values import Bools, Floats, Ints
from bayesdose.trial import Grid

_NO_GAIN = 1e-11


def grid_rates(grid: Grid, patients: Ints, dlts: Ints, wanted: Bools) -> Floats:
    """By level and trial, the isotonic fit of (y + 0.05) / (n + 0.1); NaN where not `wanted`.

    The weights are n + 0.1. An untried combination takes part, at 0.5; an untried single-agent
    cell does not. A block of cells is split where its residuals sum to the least over a set that
    is closed downwards, until no split helps.
    """
    weights, totals = patients + 0.1, dlts + 0.05
    fit = np.full(patients.shape, np.nan)
    block = (patients > 0) | ~grid.single_agent[:, None]
    trial = np.arange(patients.shape[1])
    while (needed := np.flatnonzero((block & wanted.take(trial, 1)).any(axis=0))).size:
        block, trial = block.take(needed, 1), trial[needed]
        weight, total = weights.take(trial, 1) * block, totals.take(trial, 1) * block
        mean = total.sum(axis=0) / weight.sum(axis=0)
        lower, least = _least_lower_set((total - mean * weight).reshape(*grid.shape, -1))
        splits = least < -_NO_GAIN
        level, column = np.nonzero(block & ~splits)
        fit[level, trial[column]] = mean[column]
        block = np.hstack([block & lower & splits, block & ~lower & splits])
        trial = np.tile(trial, 2)
    return np.where(wanted, fit.round(9), np.nan)


def _least_lower_set(values: Floats) -> tuple[Bools, Floats]:
    """The staircase with the least sum of values, by level and problem, and that sum."""
    rows, columns, count = values.shape
    longer = np.empty(values.shape, bool)
    # The least sum over the rows so far, if the last of them keeps at least this many cells.
    least = np.zeros((columns + 1, count))
    for row in range(rows):
        kept = np.zeros(count)
        for column in range(columns):
            kept += values[row, column]
            least[column + 1] += kept
        for column in reversed(range(columns)):
            np.less(least[column + 1], least[column], out=longer[row, column])
            np.minimum(least[column + 1], least[column], out=least[column])
    lower = np.zeros((rows + 1, columns, count), bool)
    for row in reversed(range(rows)):
        going = np.ones(count, bool)
        for column in range(columns):
            going = lower[row, column] = lower[row + 1, column] | (going & longer[row, column])
    return lower[:rows].reshape(-1, count), least[0]


def closest_cell(grid: Grid, estimates: Floats, target: float) -> Ints:
    """The level, from 0, whose estimate is closest to `target`; -1 if all are NaN.

    Tied cells below the target go to the largest sum of the two levels, and others to the
    smallest. A further tie goes to the lower dose of drug B.
    """
    cells = np.array(grid.cells)
    distance = np.abs(estimates + 1e-5 * cells.sum(axis=1, keepdims=True) - target)
    distance = np.where(np.isnan(distance), np.inf, distance + 1e-13 * cells[:, 1:])
    return np.where(np.isinf(distance.min(axis=0)), -1, distance.argmin(axis=0))
