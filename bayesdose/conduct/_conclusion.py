"""The one conclusion of a trial, for a decision to stop, a pathway's end and an analysis."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import Bools, Ints
from bayesdose.conduct._live import live_obd
from bayesdose.conduct._selection import SelectionRule, Selector, known_steps
from bayesdose.inference import default_band
from bayesdose.models import Model, default_uncertainty_model
from bayesdose.rules import (
    DesignSettings,
    SeeksObd,
    States,
    Stop,
    model_of,
    observed_above,
    posteriors,
    rule_of,
)
from bayesdose.trial import Trial, doses_of


@dataclass(frozen=True)
class Criteria:
    """How a trial is to be concluded. A plan can set each; `of` gives a design's defaults.

    Attributes:
        rule: What selects the MTD.
        uncertainty_model: The model whose estimates say whether the MTD was reached.
        reached_from: The lowest DLT rate that counts as on target.
    """

    rule: SelectionRule
    uncertainty_model: Model
    reached_from: float

    @classmethod
    def of(cls, design: DesignSettings, trial: Trial) -> Self:
        """As an analysis with this design, and no plan, has them."""
        model = model_of(design) or default_uncertainty_model(design.target, doses_of(trial))
        band = getattr(design, "band", None) or default_band(design.target)
        return cls(design, model, band[0])


@dataclass(frozen=True)
class Conclusion:
    """Levels count from 1, and None is no dose.

    Attributes:
        level: The MTD.
        reached: False if it is only the highest dose tried, and is well below the target.
        rule_level: What the selecting rule gives by itself, whatever the counts rule out.
        design_level: The same of the trial's design, if it has one.
        obd_level: The OBD, if the design seeks one.
    """

    level: int | None
    reached: bool | None
    rule_level: int | None
    design_level: int | None
    obd_level: int | None

    @property
    def overruled_level(self) -> int | None:
        """The design's own choice, if that is not the MTD."""
        return None if self.design_level == self.level else self.design_level


def design_selector(design: DesignSettings, trial: Trial, stopped: bool) -> Selector:
    """Which doses a trial of this design may conclude on."""
    return Selector(trial, design.target, design, known_steps(design, trial), stopped)


def conclude(selector: Selector, criteria: Criteria, stop: Stop | None = None) -> Conclusion:
    """A live trial's conclusion. `stop` is why it ends, if that is known."""
    level, obd = selector.by_rule(criteria.rule), None
    if selector.design and isinstance(rule := rule_of(selector.design), SeeksObd):
        with suppress(InputError):  # an analysis says why these data give none
            obd = live_obd(rule, selector.trial, stop)[0]
    levels, obds = np.array([(level or 0) - 1]), np.array([(obd or 0) - 1])
    return _conclusions(selector, criteria, selector.states, selector.left, levels, obds)[0]


def conclude_each(
    selector: Selector, criteria: Criteria, states: States, stop: Ints
) -> list[Conclusion]:
    """The same for many ways in which that trial could end."""
    obds = np.full(len(states), -1)
    if selector.design and isinstance(rule := rule_of(selector.design), SeeksObd):
        obds = rule.select_obd(states, stop)
    levels = selector.in_states(criteria.rule, states)
    return _conclusions(selector, criteria, states, selector.left_in(states), levels, obds)


def _conclusions(
    selector: Selector, criteria: Criteria, states: States, left: Bools, levels: Ints, obds: Ints
) -> list[Conclusion]:
    rule, design = criteria.rule, selector.design
    by_rule = levels if isinstance(rule, Model) else selector.own_choice(rule, states)
    by_design = by_rule if design in (None, rule) else selector.own_choice(design, states)
    obds = np.where(states.at(left, np.maximum(obds, 0)), obds, -1)
    reached = _reached(selector, criteria, states, levels).tolist()
    rows = (np.array([levels, by_rule, by_design, obds]).T + 1).tolist()
    return [
        Conclusion(level or None, got if level else None, own or None, designs or None, obd or None)
        for (level, own, designs, obd), got in zip(rows, reached, strict=True)
    ]


def _reached(selector: Selector, criteria: Criteria, states: States, levels: Ints) -> Bools:
    """Whether a higher dose was tried, or some tried dose that is not lower reaches the band."""
    doses = selector.doses
    tried = (states.completed > 0) & doses.open[:, None]
    other = np.arange(doses.levels)[:, None] != levels
    reached = (tried & other & doses.at_most.T[:, levels]).any(axis=0)
    # Whatever a prior makes of them, such counts are not well below the target.
    overdosed = observed_above(default_band(selector.target)[1], states)
    reached |= states.at(overdosed, np.maximum(levels, 0))
    if (unsure := np.flatnonzero(~reached & (levels >= 0))).size:
        fitted = posteriors(criteria.uncertainty_model, states.take(unsure), [], selector.trial)
        not_lower = (tried & ~(other & doses.at_most[:, levels]))[:, unsure]
        reached[unsure] = (not_lower & (fitted.mean >= criteria.reached_from)).any(axis=0)
    return np.asarray(reached)
