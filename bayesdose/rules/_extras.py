"""What only some rules can do. A rule inherits from each that applies, and callers ask by type."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

from bayesdose._values import Bools, Floats, Ints
from bayesdose.models import Model, form_of
from bayesdose.rules._backfill import Backfill
from bayesdose.rules._rule import Rule, rule_of
from bayesdose.rules._settings import DesignSettings
from bayesdose.rules._states import States


class EliminatesDoses(Rule):
    """It can rule doses out for good, and so overrides `eliminated`.

    Attributes:
        like_boin: Whether that is BOIN's kind of rule, so that a conclusion need add none.
    """

    like_boin: ClassVar[bool] = True

    @property
    def eliminates(self) -> bool:
        """False if the settings turn elimination off."""
        return True


class PoolsEstimates(Rule):
    """It selects by isotonic regression."""

    @abstractmethod
    def pooled_estimates(self, states: States) -> Floats:
        """By level and trial; NaN at doses left out."""


class FitsModel(Rule):
    """A dose-toxicity model, the setting `model`, guides it."""

    design: Any

    @property
    def model(self) -> Model:
        return self.design.model

    @property
    def budget(self) -> int:
        return form_of(self.model).affordable

    @property
    def selects_by_plugin(self) -> bool:
        """Whether it selects by the curve at the parameter's posterior mean."""
        return False

    def with_model(self, model: Model) -> Any:
        """The design guided by another model or prior."""
        return replace(self.design, model=model)


class DecidesWhilePending(Rule):
    """It doses on while patients are inside their window."""

    uses_pending = True

    @abstractmethod
    def on_complete_data(self) -> Any:
        """The design that this one becomes when nobody is pending."""


class Backfills(Rule):
    """It has the setting `backfill`."""

    design: Any

    @abstractmethod
    def too_toxic_for_backfill(self, known: States) -> Bools:
        """By level and trial, from completed patients."""


class SeeksObd(Rule):
    """It doses by response too, and takes forward the optimal biological dose (OBD)."""

    @property
    @abstractmethod
    def needs_pairs(self) -> bool:
        """Whether it matters how many patients had both a response and a DLT."""

    @abstractmethod
    def futile(self, states: States) -> Bools:
        """By level and trial: whether the dose is ruled out for good, for want of response."""

    @abstractmethod
    def select_obd(self, states: States, stop: Ints) -> Ints:
        """The OBD of trials that ended for these reasons, or -1."""


def eliminates(design: DesignSettings) -> bool:
    """Whether the design, as it is set, can rule doses out for good."""
    return isinstance(rule := rule_of(design), EliminatesDoses) and rule.eliminates


def eliminates_like_boin(design: DesignSettings) -> bool:
    """Whether it does so by BOIN's kind of rule."""
    rule = rule_of(design)
    return isinstance(rule, EliminatesDoses) and rule.eliminates and rule.like_boin


def model_of(design: DesignSettings) -> Model | None:
    """The model that guides dosing."""
    return rule.model if isinstance(rule := rule_of(design), FitsModel) else None


def with_model(design: DesignSettings, model: Model) -> Any:
    """The design guided by another model or prior. One without a model is unchanged."""
    return rule.with_model(model) if isinstance(rule := rule_of(design), FitsModel) else design


def backfill_of(design: DesignSettings) -> Backfill | None:
    """The settings of backfill, if the design plans any."""
    return rule.design.backfill if isinstance(rule := rule_of(design), Backfills) else None


def seeks_obd(design: DesignSettings) -> bool:
    """Whether the design doses by response too."""
    return isinstance(rule_of(design), SeeksObd)
