"""The penalty design of Ji, Li and Yin (2007)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import InstanceOf, PlainValidator

from bayesdose._errors import InputError
from bayesdose._values import Floats, Positive, Probability, Value, between, checked
from bayesdose._wording import percent, setting
from bayesdose.designs._decision import Prose
from bayesdose.designs._design import Design, observed
from bayesdose.designs._interval import least_loss
from bayesdose.designs._model_based import by_level, posterior, require_model
from bayesdose.designs._states import Moves, States, Stop
from bayesdose.models._model import Model
from bayesdose.models._ordered_logit import OrderedLogit
from bayesdose.trial._trial import Trial


@dataclass(frozen=True)
class Penalties(Value):
    """The six penalties for a wrong move.

    The first letter is the truth (k on target, m too toxic, n too low) and the second the move
    (d de-escalate, s stay, e escalate), as in the paper's K_D, K_E, M_S, M_E, N_S and N_D.
    """

    k_d: Positive
    k_e: Positive
    m_s: Positive
    m_e: Positive
    n_s: Positive
    n_d: Positive

    @classmethod
    def from_beta(cls, beta: float) -> Self:
        """L(β): M_S = N_S = 1, K_D = K_E = 1 + β and N_D = M_E = 1 - β, for β in (-1, 1)."""
        beta = checked("beta", Annotated[float, between(-0.999999, 0.999999)], beta)
        return cls(1 + beta, 1 + beta, 1, 1 - beta, 1, 1 - beta)

    def xi(self, confidence: float) -> float:
        """ξ of Theorem 3.1: stopping at this ratio implies Pr(on target) ≥ `confidence`, 1 - α."""
        worst = max(self.n_d, self.m_e)
        top = confidence * (max(self.k_d, self.k_e) - worst) + worst
        return top / ((1 - confidence) * min(self.m_s, self.n_s))

    def _expected(self, low: Floats, on: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """Equation 2: R(E), R(S) and R(D) from q_E, q_S and q_D."""
        return (
            self.k_e * on + self.m_e * high,
            self.m_s * high + self.n_s * low,
            self.k_d * on + self.n_d * low,
        )

    def _words(self) -> str:
        return ", ".join(f"{name.upper()} = {value:g}" for name, value in vars(self).items())


def _penalties(value: Any) -> Penalties:
    if isinstance(value, Mapping):
        names = [field.name for field in fields(Penalties)]
        if set(value) != set(names):
            raise ValueError(f"must have exactly the keys {', '.join(names)}")
        return Penalties(**value)
    if isinstance(value, Penalties):
        return value
    try:
        return Penalties.from_beta(value)
    except InputError:
        raise ValueError("must be a β between -1 and 1, or the six penalties") from None


_Penalties = Annotated[Penalties | float, PlainValidator(_penalties)]
_PAPER_MODEL = OrderedLogit()


@dataclass(frozen=True)
class Penalty(Design):
    """Take the move with the least expected penalty; stop once a dose is likely on target.

    A dose is on target if its DLT rate is from φ - δ1 to φ + δ2. Two rules that the paper leaves
    out are needed to match its Table 1: no escalation to a tried dose that is likely too toxic,
    and at the sample size, selecting the tried dose most likely on target.

    Attributes:
        model: The dose-toxicity model; the paper's ordered logit by default.
        delta1: δ1.
        delta2: δ2.
        confidence: 1 - α, the least chance of being on target at which the trial stops.
        move_penalties: A β for L(β), or `Penalties`.
        stop_penalties: Likewise, for the "xi" rule.
        stopping: "xi" compares expected penalties with ξ; "q" compares the chance of being on
            target with `confidence`; None goes on to the sample size.
        safety_cutoff: A dose is likely too toxic if Pr(p > φ) exceeds this. If the lowest is,
            the trial stops with no MTD.
    """

    target: Probability = 0.25
    _: KW_ONLY
    model: InstanceOf[Model] = _PAPER_MODEL
    delta1: Probability = 0.10
    delta2: Probability = 0.15
    confidence: Probability = 0.7
    move_penalties: _Penalties = -0.9
    stop_penalties: _Penalties = 0.9
    stopping: Literal["xi", "q"] | None = "xi"
    safety_cutoff: Probability = 0.95

    _title = "Penalty design"
    _citation = "ji2007"

    def _check(self) -> None:
        super()._check()
        for name in ("move_penalties", "stop_penalties"):
            object.__setattr__(self, name, _penalties(getattr(self, name)))
        require_model(self.model, self._doses)
        if not 0 < self._band[0] < self._band[1] < 1:
            raise InputError("target - delta1 must be above 0 and target + delta2 below 1.")

    @property
    def _budget(self) -> int:
        return self.model._affordable

    @property
    def _band(self) -> tuple[float, float]:
        return self.target - self.delta1, self.target + self.delta2

    def _rule(self, states: States) -> Moves:
        rates = [*self._band, self.target]
        over_low, high, over = posterior(self.model, states, rates, self._doses).above
        chances = 1 - over_low, np.maximum(over_low - high, 0), high
        tried = states.patients > 0
        expected = _penalties(self.move_penalties)._expected(*map(states.at, chances))
        wanted = least_loss(*expected)
        level = np.clip(states.current + wanted, 0, self.levels - 1)
        unsafe = states.at(tried & (over > self.safety_cutoff), level) & (wanted > 0)

        stopping = _penalties(self.stop_penalties)
        up, stay, down = stopping._expected(*chances)
        if self.stopping == "xi":
            region = np.minimum(up, down) >= stopping.xi(self.confidence) * stay
        else:
            region = (chances[1] > self.confidence) & (self.stopping == "q")
        found = (region & tried).any(axis=0)
        merit = np.where(found & (self.stopping == "xi"), -stay, chances[1])
        selected = np.where(tried & (region | ~found), merit, -np.inf).argmax(axis=0)
        toxic = (over[0] > self.safety_cutoff) & states.dlts.any(axis=0)
        return Moves(
            np.where(unsafe, states.current, level),
            np.where(toxic, Stop.TOO_TOXIC, np.where(found, Stop.MTD_FOUND, Stop.GO)),
            selected=np.where(toxic | ~tried.any(axis=0), -1, selected),
            detail={"expected": expected, "wanted": wanted, "on": chances[1], "over": over},
        )

    def _details(self, moves: Moves) -> dict[str, Any]:
        expected = (float(value[0]) for value in moves.detail["expected"])
        return {
            "expected_penalties": dict(
                zip(("escalate", "stay", "deescalate"), expected, strict=True)
            ),
            "p_on_target": by_level(moves.detail["on"]),
        }

    def _explain(self, states: States, moves: Moves, trial: Trial) -> str:
        detail, here = moves.detail, int(states.current[0])
        low, high = (setting(rate) for rate in self._band)
        if moves.stop[0] == Stop.TOO_TOXIC:
            return (
                f"The chance that the lowest dose's DLT rate exceeds the target is "
                f"{percent(detail['over'][0, 0])}, over {setting(self.safety_cutoff)}."
            )
        if moves.stop[0] == Stop.MTD_FOUND and moves.selected is not None:
            level = int(moves.selected[0])
            return (
                f"The stopping rule is met: {trial._name(level + 1)} has a "
                f"{percent(detail['on'][level, 0])} chance of a DLT rate from {low} to {high}."
            )
        up, stay, down = (value[0] for value in detail["expected"])
        text = (
            f"{observed(states, trial)}. The expected penalties are {up:.3f} to escalate, "
            f"{stay:.3f} to stay and {down:.3f} to de-escalate."
        )
        if moves.level[0] != here or detail["wanted"][0] == 0:
            return text
        if detail["wanted"][0] < 0 or here == self.levels - 1:
            return f"{text} There is no {'lower' if detail['wanted'][0] < 0 else 'higher'} dose."
        return (
            f"{text} The next dose has a {percent(detail['over'][here + 1, 0])} chance of being "
            "too toxic."
        )

    def _prose(self) -> Prose:
        low, high = (setting(rate) for rate in self._band)
        cutoff, stops = setting(self.safety_cutoff), _penalties(self.stop_penalties)
        found = {
            "xi": (
                "at some tried dose, the lesser expected penalty of moving is at least "
                f"{stops.xi(self.confidence):.3g} times that of staying ({stops._words()}), so "
                f"that it is on target with a chance of at least {setting(self.confidence)}",
            ),
            "q": (f"some tried dose is on target with a chance over {setting(self.confidence)}",),
            None: (),
        }
        return Prose(
            "escalating has the least expected penalty at the current dose",
            "staying has the least, or there is a tie",
            "de-escalating has the least",
            (
                "After each cohort the model is fitted to all the data. "
                f"The model is {self.model._formula()}.",
                f"A dose is on target if its DLT rate is from {low} to {high}. A wrong move costs "
                f"{_penalties(self.move_penalties)._words()}, where K, M and N mean that the dose "
                "is on target, too toxic or too low, and D, S and E are de-escalate, stay and "
                "escalate.",
                "Do not escalate to a tried dose whose chance of exceeding the target is over "
                f"{cutoff}.",
            ),
            (
                f"the chance that the lowest dose exceeds the target is over {cutoff}, "
                "in which case there is no MTD",
                *found[self.stopping],
            ),
            "The MTD is the dose that met the stopping rule (the best, if several did), or else "
            "the tried dose most likely to be on target.",
        )
