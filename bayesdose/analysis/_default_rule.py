"""BOIN with its defaults, which selects the MTD where a plan names no other rule."""

from functools import lru_cache

from bayesdose.designs import BOIN, CombinationBOIN, Design
from bayesdose.inference import default_band
from bayesdose.rules import eliminates_like_boin
from bayesdose.trial import Grid, Trial


def isotonic_rule(target: float, doses: Trial) -> Design:
    """BOIN with its defaults, for its elimination rule and its selection."""
    return _default_boin(target, doses.grid or doses.levels)


@lru_cache(maxsize=256)
def _default_boin(target: float, doses: int | Grid) -> Design:
    phi2 = default_band(target)[1]
    if isinstance(doses, int):
        return BOIN(target, doses, phi2=phi2)
    return CombinationBOIN(
        target, doses.argument, phi2=phi2, forbidden=doses.forbidden, drugs=doses.drugs
    )


def safety_rule(design: Design | None, target: float, doses: Trial) -> Design:
    """The design if it has BOIN's kind of elimination rule, or else BOIN with its defaults."""
    return design if design and eliminates_like_boin(design) else isotonic_rule(target, doses)
