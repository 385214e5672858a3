"""What the CRM's two models share: link(p_j) = exp(β) link(a_j), with β ~ N(0, sd²)."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from scipy.special import expit, logit

from bayesdose._errors import InputError, refusal
from bayesdose._values import Floats, Ints, Level, Probability, Skeleton, between, checked
from bayesdose._wording import numbers_text
from bayesdose.inference import (
    Batch,
    Counts,
    Cumulative,
    Form,
    MonotoneTwin,
    Twin,
    expectations,
    log_likelihood,
    log_normal,
    log_rates,
    normalise,
    share_below,
)
from bayesdose.models._model import Model, form_of
from bayesdose.trial import Trial

PriorSd = Annotated[float, between(0.01, 100)]
Criterion = Literal["distance", "variance"]
DEFAULT_SD = 1.34**0.5


@dataclass(frozen=True)
class OneParameterModel(Model):
    """A skeleton a_j, bent by one parameter β."""

    skeleton: Skeleton

    @classmethod
    def calibrated(
        cls,
        target: float,
        doses: int,
        prior_mtd: int | None = None,
        halfwidth: float | None = None,
        **settings: Any,
    ) -> Self:
        """The model with the skeleton of Lee and Cheung (2009).

        Args:
            target: The DLT rate that the skeleton has at `prior_mtd`.
            doses: The number of doses.
            prior_mtd: The level believed to be the MTD; by default the middle one.
            halfwidth: Of the indifference interval around the target. By default 0.05, narrower
                for extreme targets or over eight doses, to keep the skeleton off 0 and 1.
            settings: The model's other arguments, such as `prior_sd`.
        """
        target, doses = checked("target", Probability, target), checked("doses", Level, doses)
        guess = checked("prior_mtd", Level, (doses + 1) // 2 if prior_mtd is None else prior_mtd)
        if halfwidth is None:
            halfwidth = default_halfwidth(target, doses)
        halfwidth = checked("halfwidth", Probability, halfwidth)
        if guess > doses:
            raise InputError(f"prior_mtd = {guess}: must be a level from 1 to {doses}.")
        if not halfwidth < min(target, 1 - target):
            raise refusal(
                "target", f"halfwidth = {halfwidth:g}: target ± halfwidth must stay in (0, 1)."
            )
        model = cls([target], **settings)
        low, middle, high = _form_of(model).link(logit(target + halfwidth * np.array([-1, 0, 1])))
        if not low < high < 0:
            raise refusal("target", "The intercept must be above the logit of target + halfwidth.")
        with np.errstate(over="ignore"):
            linked = middle * (high / low) ** (np.arange(1, doses + 1) - guess)
        skeleton = expit(_form_of(model).unlink(linked))
        if not (np.diff(skeleton, prepend=0, append=1) > 0).all():
            raise refusal(
                "doses",
                f"halfwidth = {halfwidth:g}: over {doses} doses the skeleton reaches 0 or 1. "
                "Use a smaller halfwidth.",
            )
        return replace(model, skeleton=tuple(skeleton))

    @classmethod
    def from_prior_means(cls, means: Sequence[float], **settings: Any) -> Self:
        """The model whose prior mean DLT rates are `means`, as in Ji, Li and Yin (2007)."""
        from scipy.optimize import brentq

        model = cls(checked("prior_means", Skeleton, means), **settings)
        grid = _Grid(_form_of(model), 0, 8)
        prior, _ = normalise(grid.log_prior)

        def excess(start: float, wanted: float) -> float:
            curve = _form_of(model).unlink(
                _slope(grid.beta) * _form_of(model).link(np.array(start))
            )
            return float(expit(curve) @ prior - wanted)

        if any(excess(-700, mean) * excess(36, mean) > 0 for mean in model.skeleton):
            raise InputError("No skeleton has these prior_means. Use a smaller prior_sd.")
        logits = [brentq(excess, -700, 36, args=(mean,)) for mean in model.skeleton]
        return replace(model, skeleton=tuple(expit(logits)))

    def least_informative(self, target: float, criterion: Criterion = "distance") -> Self:
        """This model with the least informative prior sd (Lee and Cheung 2011).

        That is the sd under which every dose is about equally likely to be the MTD. "distance"
        takes the prior Pr(MTD) nearest to uniform in squared error, which gives the value that
        Liu and Yuan (2015) use. "variance" matches the variance of the MTD's level instead.
        """
        from scipy.optimize import minimize_scalar

        target, levels = checked("target", Probability, target), np.arange(self._form.levels)
        criterion, empty = checked("criterion", Criterion, criterion), Trial.from_outcomes("")

        def misfit(log_sd: float) -> float:
            model = self._with_sd(np.exp(log_sd))
            chances = (
                _form_of(model).twin(_form_of(model).aligned(empty)).mtd_chances(target).by_level
            )
            if criterion == "distance":
                return float(((chances - 1 / len(levels)) ** 2).sum())
            return float(chances @ levels**2 - (chances @ levels) ** 2 - levels.var()) ** 2

        scan = np.linspace(np.log(0.02), np.log(20), 25)
        best = int(np.argmin([misfit(log_sd) for log_sd in scan]))
        if self._form.levels < 3 or best in (0, len(scan) - 1):
            raise refusal(
                "doses",
                "No prior sd spreads the MTD evenly over this skeleton. It needs three or more "
                "doses, and the target within its range.",
            )
        optimum = minimize_scalar(misfit, bounds=(scan[best - 1], scan[best + 1]))
        return self._with_sd(np.exp(optimum.x))

    def _with_sd(self, sd: float) -> Self:
        changes: dict[str, Any] = {"prior_sd": sd}
        return replace(self, **changes)


class OneParameterForm(Form):
    """The arithmetic of `OneParameterModel`."""

    model: OneParameterModel

    has_plugin = True
    affordable = 1_000_000

    @property
    @abstractmethod
    def sd(self) -> float:
        """The prior sd of β."""

    @property
    @abstractmethod
    def steepness(self) -> float:
        """About how fast logit p moves with β, relative to the power model."""

    @abstractmethod
    def link(self, logits: Floats) -> Floats:
        """The increasing function of logit p that exp(β) multiplies."""

    @abstractmethod
    def unlink(self, linked: Floats) -> Floats:
        """The inverse of `_link`."""

    @property
    def levels(self) -> int:
        return len(self.model.skeleton)

    @property
    def linked(self) -> Floats:
        return self.link(logit(np.array(self.model.skeleton)))

    def curve(self, beta: Floats) -> Floats:
        """logit p, on a new last axis over the levels."""
        return self.unlink(_slope(beta)[..., None] * self.linked)

    def describe(self) -> str:
        return f"prior sd {self.sd:.3g}; skeleton {numbers_text(self.model.skeleton)}"

    def twin(self, trial: Trial) -> Twin:
        return _Twin(self, trial)

    def logits(self, parameters: dict[str, Floats], trial: Trial) -> Floats:
        return self.curve(parameters["beta"])

    def log_prior(self, parameters: dict[str, Floats]) -> dict[str, Floats]:
        return {"beta": log_normal(parameters["beta"], 0, self.sd)}

    def columns(self, trial: Trial, twin: Twin, width: float) -> dict[str, Floats]:
        assert isinstance(twin, _Twin)
        return {"plugin": expit(self.curve(twin.masses @ twin.grid.beta))}

    def batch(self, counts: Counts, rates: Sequence[float], doses: Trial) -> Batch:
        grid, levels = _Grid(self, counts.largest, 1), self.levels
        tails = []
        for rate in rates:
            position, rising = grid.crossing(np.full(levels, logit(rate)))
            below = share_below(position, len(grid.beta))
            tails.append(np.where(rising[:, None], 1 - below, below))
        functions = np.vstack([grid.beta, np.exp(grid.log_p), *tails])
        means, evidence = expectations(counts, grid.log_prior, grid.log_p, grid.log_q, functions)
        above = means[1 + levels :].reshape(len(rates), levels, len(counts))
        plugin = expit(self.curve(means[0])).T
        return Batch(means[1 : 1 + levels], np.clip(above, 0, 1), evidence, plugin)


def default_halfwidth(target: float, doses: int) -> float:
    """0.05, or less where that would push the skeleton's ends against 0 or 1."""
    return min(0.05, target / 4, (1 - target) / 4) * min(1, 8 / doses)


def _slope(beta: Floats) -> Floats:
    # Beyond ±50 every rate is 0 or 1 to the last digit; the cap only prevents overflow.
    return np.exp(np.clip(beta, -50, 50))


class _Grid:
    """Points β = scale sinh(u), even in u, and closer the more patients there are."""

    def __init__(self, form: OneParameterForm, patients: int, refine: int) -> None:
        sd = form.sd
        self.form, self.scale = form, min(2, 3 * sd)
        self.step = 0.25 / np.sqrt(max(patients, 36) + 16) / form.steepness / refine
        self.half = int(np.arcsinh(max(8 * sd, 8) / self.scale) / self.step) + 1
        u = self.step * np.arange(-self.half, self.half + 1)
        self.beta = self.scale * np.sinh(u)
        self.log_prior = log_normal(self.beta, 0, sd) + np.log(self.scale * np.cosh(u) * self.step)
        self.linked = form.linked
        self.log_p, self.log_q = log_rates(np.ascontiguousarray(form.curve(self.beta).T))

    def crossing(self, logits: Floats) -> tuple[Floats, Any]:
        """The index at which each level's curve crosses `logits`, and whether it rises with β."""
        linked = np.where(self.linked == 0, 1e-300, self.linked)
        beta = np.log(np.maximum(self.form.link(logits) / linked, 1e-300))
        beta = np.where(beta < -600, -np.inf, beta)
        return np.arcsinh(beta / self.scale) / self.step + self.half, linked > 0


class _Twin(MonotoneTwin):
    def __init__(self, form: OneParameterForm, trial: Trial) -> None:
        self.grid = grid = _Grid(form, int(trial.patients.sum()), 4)
        likelihood = log_likelihood(Counts.of(trial), grid.log_p, grid.log_q)[0]
        self.masses, self.log_evidence = normalise(grid.log_prior + likelihood)
        self.rates = np.exp(grid.log_p)
        self.mean, self.square = self.rates @ self.masses, self.rates**2 @ self.masses
        self.cumulative = Cumulative(self.masses[None])

    def cdf(self, logits: Floats) -> Floats:
        position, rising = self.grid.crossing(logits)
        below = self.cumulative.below(position)
        return np.where(rising, below, 1 - below)

    def mtd_beyond(self, target: float, rising: Ints | slice = slice(None)) -> Floats:
        """`rising` picks the levels that compete, from least to most toxic."""
        # Most of the grid is there for the prior's tails, and holds no mass.
        held = np.flatnonzero(self.masses > 1e-18)
        part = slice(max(held[0] - 1, 0), held[-1] + 2)
        rates = self.rates[rising, part]
        room = 2 * target - rates[:-1] - rates[1:]
        change = np.maximum(np.abs(np.gradient(room, axis=1)), 1e-300)
        return np.clip(0.5 + room / change, 0, 1) @ self.masses[part]

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        grid = self.grid
        index = rng.choice(len(self.masses), size, p=self.masses) + rng.uniform(-0.5, 0.5, size)
        return {"beta": grid.scale * np.sinh((index - grid.half) * grid.step)}


def _form_of(model: OneParameterModel) -> OneParameterForm:
    return cast(OneParameterForm, form_of(model))
