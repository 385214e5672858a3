"""True dose-toxicity curves to evaluate a design against."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from bayesdose._errors import InputError
from bayesdose._values import LIST, Floats, Level, Probability, Seed, Share, checked, whole
from bayesdose.evaluation._surfaces import default_surfaces, named_surfaces, random_surfaces
from bayesdose.trial import DoseSpace, Grid, Ladder

_Table = Sequence[Sequence[float]]
Scenarios = (
    Mapping[str, Sequence[float]]
    | Sequence[Sequence[float]]
    | Sequence[float]
    | Floats
    | Mapping[str, _Table]
    | Sequence[_Table]
)
_Curve = Annotated[Sequence[Share], LIST]


def named_scenarios(scenarios: Any, doses: DoseSpace | None = None) -> tuple[list[Any], Floats]:
    """Names, and true DLT rates by scenario and level. Unnamed scenarios are numbered from 1."""
    if isinstance(doses, Grid):
        return named_surfaces(scenarios, doses)
    if not isinstance(scenarios, Mapping):
        listed = checked("scenarios", Annotated[Sequence[Any], LIST], scenarios)
        curves = listed if any(np.iterable(item) for item in listed) or not listed else [listed]
        scenarios = dict(enumerate(curves, start=1))
    if not scenarios:
        raise InputError("scenarios is empty. Give at least one list of true DLT rates.")
    curves = [checked(f"scenario {name}", _Curve, curve) for name, curve in scenarios.items()]
    levels = doses.levels if doses else max(len(curves[0]), 1)
    for name, curve in zip(scenarios, curves, strict=True):
        if len(curve) != levels:
            raise InputError(f"Scenario {name} has {len(curve)} DLT rates for {levels} doses.")
    return list(scenarios), np.array(curves)


def _checked_doses(doses: Any) -> DoseSpace:
    if isinstance(doses, tuple | list):
        return Grid.of(doses)
    return doses if isinstance(doses, DoseSpace) else Ladder.of(checked("doses", Level, doses))


def default_scenarios(
    target: float, doses: int | Sequence[Any] | DoseSpace
) -> dict[str, list[Any]]:
    """The MTD at each level in turn, then every dose too toxic, then every dose safe.

    The odds of a DLT double from one dose to the next. In the last two scenarios the nearest
    dose has three times, and a third of, the target's odds.

    For two drugs, `doses` is a pair such as `(2, 3)` and each scenario a table. The MTDs are
    lowest, midway and highest; then midway with the odds rising fourfold in one drug or the other.
    """
    target, doses = checked("target", Probability, target), _checked_doses(doses)
    toxic = max(np.log(3), logit(min(target + 0.15, (1 + target) / 2)) - logit(target))
    if isinstance(doses, Grid):
        return default_surfaces(target, doses, toxic)
    steps = np.log(2) * np.arange(doses.levels)
    shifts = {f"MTD at level {level + 1}": -steps[level] for level in range(doses.levels)}
    shifts |= {"All too toxic": toxic, "All safe": -steps[-1] - np.log(3)}
    return {
        name: expit(logit(target) + steps + shift).round(4).tolist()
        for name, shift in shifts.items()
    }


def random_scenarios(
    target: float,
    doses: int | Sequence[Any] | DoseSpace,
    count: int = 1000,
    gap: float = 0.1,
    seed: int = 1,
) -> Floats:
    """Random curves by scenario and level (Paoletti, O'Quigley and Maccario 2004).

    The MTD is equally likely at each level. `gap` is the mean difference in DLT rate between the
    MTD and each neighbour. The spreads are Liu and Yuan's: σ0 = 0.05 and σ1 = σ2 = 0.35.

    For two drugs, `doses` is a pair and each scenario a table. One combination, each equally
    likely, has the target rate, and each step of either drug adds a gamma variate to the log odds.
    """
    target, doses = checked("target", Probability, target), _checked_doses(doses)
    count = checked("count", Annotated[int, whole(1, 100_000)], count)
    gap, rng = checked("gap", Probability, gap), np.random.default_rng(checked("seed", Seed, seed))
    if isinstance(doses, Grid):
        return random_surfaces(target, doses, count, gap, rng)
    mtd = rng.integers(doses.levels, size=(count, 1))
    centre = ndtri(target) + 0.05 * rng.standard_normal((count, 1))
    offset = np.arange(doses.levels) - mtd
    z = np.repeat(centre, doses.levels, axis=1)
    for side in (-1, 1):
        steps = rng.normal(_step_mean(target, gap, side), 0.35, (count, doses.levels)) ** 2
        reached = _neighbour_base(centre, target, side) + side * steps.cumsum(axis=1)
        away = np.maximum(side * offset - 1, 0)
        z = np.where(side * offset > 0, np.take_along_axis(reached, away, axis=1), z)
    return ndtr(z)


def _neighbour_base(centre: Floats, target: float, side: int) -> Floats:
    """Where a neighbour starts from, so that the MTD stays the closest to the target."""
    mirror = ndtri(np.clip(2 * target - ndtr(centre), 1e-12, 1 - 1e-12))
    return np.maximum(centre, mirror) if side > 0 else np.minimum(centre, mirror)


def _step_mean(target: float, gap: float, side: int) -> float:
    """The μ that gives the mean gap on one side, integrating over both normal errors."""
    from scipy.optimize import brentq

    normal = ndtri((np.arange(400) + 0.5) / 400)
    centre = ndtri(target) + 0.05 * normal[:, None]
    base = _neighbour_base(centre, target, side)

    def excess(mean: float) -> float:
        neighbour = ndtr(base + side * (mean + 0.35 * normal) ** 2)
        return float(np.abs(neighbour - ndtr(centre)).mean()) - gap

    if excess(0) > 0 or excess(4) < 0:
        raise InputError(
            f"gap = {gap:g}: with target {target:g} the mean gap "
            f"{'above' if side > 0 else 'below'} the MTD can be from {excess(0) + gap:.3f} to "
            f"{excess(4) + gap:.3f}."
        )
    return float(brentq(excess, 0, 4))
