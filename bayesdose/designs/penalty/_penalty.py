"""The penalty design of Ji, Li and Yin (2007)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import InstanceOf, PlainValidator

from bayesdose._errors import InputError, refusal
from bayesdose._values import Floats, Positive, Probability, Value, between, checked
from bayesdose.designs._design import Design
from bayesdose.designs._model_based import require_model
from bayesdose.designs.interval._interval import least_loss
from bayesdose.models import Model, OrderedLogit
from bayesdose.rules import FitsModel, Moves, States, Stop, posteriors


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


def expected_penalties(
    penalties: Penalties, low: Floats, on: Floats, high: Floats
) -> tuple[Floats, Floats, Floats]:
    """Equation 2: R(E), R(S) and R(D) from q_E, q_S and q_D."""
    return (
        penalties.k_e * on + penalties.m_e * high,
        penalties.m_s * high + penalties.n_s * low,
        penalties.k_d * on + penalties.n_d * low,
    )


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

    def _check(self) -> None:
        super()._check()
        for name in ("move_penalties", "stop_penalties"):
            object.__setattr__(self, name, _penalties(getattr(self, name)))
        require_model(self.model, self._rule.ladder)
        if not 0 < self._rule.band[0] < self._rule.band[1] < 1:
            raise refusal("target", "target - delta1 must be above 0 and target + delta2 below 1.")


class PenaltyRule(FitsModel):
    """The rule of the penalty design."""

    design: Penalty

    @property
    def band(self) -> tuple[float, float]:
        return self.design.target - self.design.delta1, self.design.target + self.design.delta2

    def moves(self, states: States) -> Moves:
        rates = [*self.band, self.design.target]
        over_low, high, over = posteriors(self.design.model, states, rates, self.ladder).above
        chances = 1 - over_low, np.maximum(over_low - high, 0), high
        tried = states.patients > 0
        expected = expected_penalties(self.move_penalties, *map(states.at, chances))
        wanted = least_loss(*expected)
        level = np.clip(states.current + wanted, 0, self.design.levels - 1)
        unsafe = states.at(tried & (over > self.design.safety_cutoff), level) & (wanted > 0)

        stopping = self.stop_penalties
        up, stay, down = expected_penalties(stopping, *chances)
        if self.design.stopping == "xi":
            region = np.minimum(up, down) >= stopping.xi(self.design.confidence) * stay
        else:
            region = (chances[1] > self.design.confidence) & (self.design.stopping == "q")
        stops = (region & tried).any(axis=0)
        merit = np.where(stops & (self.design.stopping == "xi"), -stay, chances[1])
        selected = np.where(tried & (region | ~stops), merit, -np.inf).argmax(axis=0)
        toxic = (over[0] > self.design.safety_cutoff) & states.dlts.any(axis=0)
        return Moves(
            np.where(unsafe, states.current, level),
            np.where(toxic, Stop.TOO_TOXIC, np.where(stops, Stop.MTD_FOUND, Stop.GO)),
            selected=np.where(toxic | ~tried.any(axis=0), -1, selected),
            detail={"expected": expected, "wanted": wanted, "on": chances[1], "over": over},
        )

    @property
    def move_penalties(self) -> Penalties:
        return _penalties(self.design.move_penalties)

    @property
    def stop_penalties(self) -> Penalties:
        return _penalties(self.design.stop_penalties)
