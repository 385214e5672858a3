"""The power model averaged over complete orders (Wages, Conaway and O'Quigley 2011)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from scipy.special import expit

from bayesdose._errors import InputError, refusal
from bayesdose._limits import MAX_DOSES
from bayesdose._values import (
    LIST,
    Bools,
    Floats,
    Ints,
    Level,
    Positive,
    Skeleton,
    checked,
    one_or_list,
    sized,
)
from bayesdose._wording import numbers_text, plural
from bayesdose.inference import Batch, Counts, Form, MtdChances, Twin, unordered_mtd_chances
from bayesdose.models._average import AverageForm, AverageTwin
from bayesdose.models._mixing import batch_of_shares, log_shares_of
from bayesdose.models._model import Model
from bayesdose.models._one_parameter import DEFAULT_SD, PriorSd
from bayesdose.models._orders import MOST_ORDERS, grid_orders, known_order, valid_orders
from bayesdose.models._power import PowerForm, PowerModel
from bayesdose.trial import (
    AnyTrial,
    Grid,
    Ladder,
    Pair,
    Pairs,
    Trial,
    doses_of,
    inner_trial,
    on_doses,
)

_Order = Annotated[Sequence[Annotated[Any, one_or_list(Level, Pair)]], LIST, sized(1, MAX_DOSES)]
Orders = Annotated[Sequence[_Order], LIST, sized(1, MOST_ORDERS)]
#: Orders whose log weights are closer than this are equally heavy.
_TIE = 1e-9


@dataclass(frozen=True)
class PartialOrderModel(Model):
    """Under each order, the regimen of rank r has p = a_r^exp(β), with β ~ N(0, prior_sd²).

    The orders are averaged, each by its prior weight times its exact marginal likelihood.

    Attributes:
        skeleton: Increasing guesses a_r of the DLT rates, by rank.
        orders: Each lists every regimen once, least toxic first: as pairs for two drugs, and as
            levels for schedules.
        weights: The orders' prior weights, in any scale; equal by default.
        prior_sd: The prior standard deviation of β.
    """

    skeleton: Skeleton
    orders: Orders
    _: KW_ONLY
    weights: Annotated[Sequence[Positive], LIST] | None = None
    prior_sd: PriorSd = DEFAULT_SD

    @classmethod
    def calibrated(
        cls,
        target: float,
        doses: int | Sequence[int],
        prior_mtd: int | None = None,
        halfwidth: float | None = None,
        *,
        known: Sequence[Sequence[int]] | None = None,
        **settings: Any,
    ) -> Self:
        """The model with the skeleton of Lee and Cheung (2009), and default orders.

        Args:
            target: The DLT rate that the skeleton has at `prior_mtd`.
            doses: The grid's shape, which gets the six orders of Wages and Conaway (2013), or
                the number of schedules.
            prior_mtd: The rank believed to be the MTD's; by default the middle one.
            halfwidth: As for `PowerModel.calibrated`.
            known: For schedules, pairs of levels whose first is the less toxic. Every order that
                respects them is used.
            settings: The model's other arguments, such as `orders` or `prior_sd`.
        """
        doses = checked("doses", Annotated[Any, one_or_list(Level, Pair)], doses)
        if (levels := int(np.prod(doses))) > MAX_DOSES:
            raise InputError(f"A partial order takes up to {MAX_DOSES} regimens, not {levels}.")
        if "orders" in settings and known is not None:
            raise InputError("Give either orders or known, not both.")
        orders = settings.pop("orders") if "orders" in settings else _default_orders(doses, known)
        skeleton = PowerModel.calibrated(target, levels, prior_mtd, halfwidth).skeleton
        return cls(skeleton, orders, **settings)

    def _check(self) -> None:
        if self.weights is not None and len(self.weights) != len(self.orders):
            raise InputError(f"weights needs one value for each of the {len(self.orders)} orders.")
        if len({isinstance(item, int) for order in self.orders for item in order}) > 1:
            raise InputError("orders: use pairs throughout for two drugs, or levels throughout.")
        form = self._form
        for place, order in enumerate(self.orders, start=1):
            if sorted(order) != form.regimens or len(order) != len(self.skeleton):
                raise InputError(
                    f"orders: order {place} must list every regimen once, with one for each of "
                    f"the skeleton's {plural(len(self.skeleton), 'value')}."
                )
            if order in self.orders[: place - 1]:
                raise InputError(f"orders: order {place} repeats another. Use weights instead.")
        if form.grid:
            form.require_respected(form.grid.at_most)
        elif (reversed_pairs := np.argwhere(np.tril(form.known_order, -1))).size:
            high, low = reversed_pairs[0] + 1
            raise InputError(
                f"orders: all put level {high} before level {low}. List each regimen after those "
                "that are known to be less toxic."
            )

    def posterior_weights(self, trial: AnyTrial) -> Floats:
        """Each order's posterior probability."""
        return _Twin(self._form, self._form.aligned(inner_trial(trial))).shares

    def _formulated(self) -> Form:
        return PartialOrderForm(self)


def _default_orders(doses: Any, known: Any) -> Sequence[Sequence[Any]]:
    if not isinstance(doses, int):
        if known is not None:
            raise refusal(
                "doses", "known is for schedules. A grid's doses already give its known pairs."
            )
        return grid_orders(*doses)
    if known is None:
        raise refusal(
            "doses",
            "Say which regimens are known to be less toxic than which, such as known = "
            "[[1, 2], [1, 3], [2, 4], [3, 4]], or give two drugs' doses.",
        )
    return valid_orders(known_order(doses, checked("known", Pairs, known)))


class _OneOrder(PowerForm):
    """The power model with its skeleton dealt out by rank."""

    def __init__(self, model: PowerModel, ranks: Ints) -> None:
        super().__init__(model)
        self.ranks = ranks

    @property
    def linked(self) -> Floats:
        return super().linked[self.ranks]


class PartialOrderForm(AverageForm):
    """The arithmetic of `PartialOrderModel`."""

    model: Any

    title = "Partial-order power model"
    citation = "wages2011"
    has_plugin = True
    affordable = 100_000

    @cached_property
    def grid(self) -> Grid | None:
        """The grid that the orders are written for, if they are of two drugs."""
        if isinstance(self.model.orders[0][0], int):
            return None
        return Grid.of(np.max(self.model.orders[0], axis=0).tolist())

    @property
    def two_drugs(self) -> bool:  # type: ignore[override]
        return self.grid is not None

    @property
    def levels(self) -> int:
        return len(self.model.skeleton)

    @property
    def orders(self) -> Sequence[Sequence[Any]]:
        return tuple(self.model.orders)

    @cached_property
    def regimens(self) -> list[Any]:
        """Each level, as the orders name it."""
        return list(self.grid.cells if self.grid else range(1, self.levels + 1))

    @cached_property
    def ranks(self) -> Ints:
        """By order and level, from 0."""
        return np.array([[order.index(r) for r in self.regimens] for order in self.model.orders])

    @cached_property
    def known_order(self) -> Bools:
        return np.asarray(np.all(self.ranks[:, :, None] <= self.ranks[:, None], axis=0))

    def require_respected(self, at_most: Bools) -> None:
        """Refuse orders that go against what is known."""
        wrong = np.argwhere(at_most & (self.ranks[:, :, None] > self.ranks[:, None]))
        if wrong.size:
            order, low, high = wrong[0]
            raise InputError(
                f"orders: order {order + 1} puts {self.regimens[high]} before "
                f"{self.regimens[low]}, which is known to be less toxic."
            )

    @cached_property
    def members(self) -> list[Form]:
        power = PowerModel(self.model.skeleton, self.model.prior_sd)
        return [_OneOrder(power, ranks) for ranks in self.ranks]

    def aligned(self, trial: Trial) -> Trial:
        return on_doses(
            inner_trial(trial), self.grid or Ladder.of(self.levels), "the partial-order model"
        )

    def describe(self) -> str:
        return f"{plural(len(self.ranks), 'order')}; {self.members[0].describe()}"

    def formula(self) -> str:
        weights = "equal prior weights"
        if self.model.weights:
            weights = f"prior weights {numbers_text(self.weights)}"
        return (
            f"a mixture of {plural(len(self.ranks), 'complete order')} with {weights}, in each of "
            "which the regimen of rank r has p = a(r)^exp(β), where "
            f"β ~ Normal(0, {self.model.prior_sd:.4g}²) and "
            f"a = ({numbers_text(self.model.skeleton)})"
        )

    def twin(self, trial: Trial) -> Twin:
        return _Twin(self, trial)

    def mtd_chances(self, rates: Floats, trial: Trial, target: float) -> MtdChances:
        return unordered_mtd_chances(rates, doses_of(trial).open, target)

    def columns(self, trial: Trial, twin: Twin, width: float) -> dict[str, Floats]:
        assert isinstance(twin, _Twin)
        curves = [expit(one.grid.form.curve(one.masses @ one.grid.beta)) for one in twin.twins]
        return {"plugin": _heaviest(np.log(np.maximum(twin.shares, 1e-300))) @ np.array(curves)}

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        parts = [member.batch(counts, rates, doses) for member in self.members]
        log_shares = log_shares_of(parts, self.weights)
        plugin = np.einsum("mt,mlt->lt", _heaviest(log_shares), np.array([p.plugin for p in parts]))
        return replace(batch_of_shares(parts, log_shares), plugin=plugin)


def _heaviest(log_shares: Floats) -> Floats:
    """All the weight on the heaviest order, or split evenly among equally heavy ones."""
    top = log_shares >= log_shares.max(axis=0) - _TIE
    return np.asarray(top / top.sum(axis=0))


class _Twin(AverageTwin):
    twins: Sequence[Any]  # those of power models

    def __init__(self, form: PartialOrderForm, trial: Trial) -> None:
        super().__init__(form, trial)
        self.ranks = form.ranks

    def mtd_chances(self, target: float) -> MtdChances:
        by_level, ends = np.zeros(self.trial.levels), np.zeros(2)
        selectable = doses_of(self.trial).open
        for share, ranks, twin in zip(self.shares, self.ranks, self.twins, strict=True):
            rising = ranks.argsort()[selectable[ranks.argsort()]]
            beyond = np.minimum.accumulate(np.clip(twin.mtd_beyond(target, rising), 0, 1))
            by_level[rising] -= share * np.diff(beyond, prepend=1, append=0)
            above = twin.above(target)[rising]
            ends += share * np.array([above[0], 1 - above[-1]])
        return MtdChances(by_level, float(ends[0]), float(ends[1]))
