"""The model that says how sure a conclusion is, when its rule has no model of its own."""

from functools import lru_cache

from scipy.special import logit

from bayesdose.models._blrm import BLRM
from bayesdose.models._combination import CombinationBLRM
from bayesdose.models._combination_surface import drug_ladders
from bayesdose.models._model import Model
from bayesdose.models._ordered_logit import OrderedLogit
from bayesdose.trial import DoseSpace, Grid


def default_uncertainty_model(target: float, doses: DoseSpace) -> Model:
    """The ordered logit under the reference prior or, for two drugs, `default_combination`."""
    if isinstance(doses, Grid):
        return default_combination(target, doses)
    return _reference(doses.levels)


@lru_cache(maxsize=64)
def _reference(levels: int) -> Model:
    return OrderedLogit.reference(levels)


@lru_cache(maxsize=64)
def default_combination(target: float, grid: Grid) -> CombinationBLRM:
    """A weak prior: at their middle doses the drugs, acting alike and apart, reach the target.

    Doses with no amounts are assumed to be in the ratio 1 : 2 : 3 and so on.
    """
    by_level, alpha = grid.amounts is None, float(logit(1 - (1 - target) ** 0.5))
    a, b = (
        BLRM(drug.amounts[(drug.levels - 1) // 2] if drug.amounts else 1, (alpha, 0), (2, 1))
        for drug in drug_ladders(grid, by_level)
    )
    return CombinationBLRM(a, b, amounts="levels" if by_level else "stated")
