"""Time-to-event BOIN (Yuan, Lin, Li, Nie and Warren 2018)."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import TYPE_CHECKING, Literal

import numpy as np

from bayesdose._errors import InputError, refusal
from bayesdose._values import Bools, Floats, Ints, Positive, Probability
from bayesdose.designs.boin._boin import BOIN, BoinRule
from bayesdose.rules import TIE, DecidesWhilePending, Moves, States, Stop

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_TABLE = 120


@dataclass(frozen=True)
class TiteBOIN(BOIN):
    """BOIN that decides while c of the n patients at the current dose are pending.

    STFT is their total follow-up in windows. With nobody pending the design is BOIN.

    Attributes:
        window: The assessment window in days. The rule itself sees only shares of it, and a
            simulation takes its clock from `Timing`.
        max_pending: Suspend accrual while more than this share of the n are pending.
        method: "imputation" is the 2018 rule. "ess" compares y / (n - c + STFT) with λe and λd.
    """

    _: KW_ONLY
    window: Positive = 28.0
    max_pending: Probability = 0.5
    method: Literal["imputation", "ess"] = "imputation"

    def _check(self) -> None:
        if self.backfill or self.stay_on_1_of_3:
            raise refusal(
                "backfill", "backfill and stay_on_1_of_3 are settings of BOIN, not of TiteBOIN."
            )
        super()._check()
        if not self._rule.has_boundaries:
            raise InputError("TiteBOIN needs the local variant with equal priors and weights.")

    def decision_table(self, level: int | None = None) -> "pd.DataFrame":
        """The decision for each count of patients, DLTs and pending patients at the current dose.

        Where follow-up decides, `decision` names the possible moves: escalate if STFT is at least
        `escalate_stft`, de-escalate if it is at most `deescalate_stft`, and otherwise stay. If the
        lowest dose has its own cutoff, `level=1` gives its table. It stops at 120 patients.
        """
        return self._rule.pending_table(level)


class TiteBoinRule(BoinRule, DecidesWhilePending):
    """The rule of TITE-BOIN."""

    design: TiteBOIN

    def thresholds(self, n: Ints, y: Ints, c: Ints) -> tuple[Floats, Floats]:
        """Escalate if STFT is at least the first; de-escalate if it is at most the second."""
        low, high = self.lambdas
        if self.design.method == "ess":
            return y / low - (n - c), y / high - (n - c) - 2 * TIE
        rate = (y + self.design.target / 2) / (n - c + 1)
        up, down = (c - (n * boundary - y) * (1 - rate) / rate for boundary in (low, high))
        below = y < n * self.design.target - TIE
        return np.where(below, up, np.inf), np.where(below, -np.inf, down)

    def timed(self, n: Ints, y: Ints, c: Ints, stft: Floats) -> Ints:
        """The wanted step when somebody is pending."""
        up, down = self.thresholds(n, y, c)
        step = (stft >= up - TIE).astype(int) - (stft <= down + TIE)
        return np.where(self.direction(n, y) < 0, -1, step)

    def crowded(self, n: Ints, c: Ints) -> Bools:
        return c > n * self.design.max_pending + TIE

    def wanted(self, states: States) -> Ints:
        complete, c = super().wanted(states), states.waiting()
        if not c.any():
            return complete
        n, y = states.at(states.patients), states.at(states.dlts)
        return np.where(c > 0, self.timed(n, y, c, states.followed()), complete)

    def moves(self, states: States) -> Moves:
        moves = super().moves(states)
        n, y = states.at(states.patients), states.at(states.dlts)
        # A step down that no pending outcome could undo comes before suspension.
        forced = (self.direction(n, y) < 0) | (moves.detail["ceiling"] <= states.current)
        leaving = forced & (moves.level < states.current)
        wait = self.crowded(n, states.waiting()) & ~leaving & (moves.stop == Stop.GO)
        moves.stop = np.where(wait, Stop.WAIT, moves.stop)
        return moves

    def pending_table(self, level: int | None) -> "pd.DataFrame":
        import pandas as pd

        size = min(self.design.max_patients, _LARGEST_TABLE)
        n, y, c = np.indices((size + 1,) * 3).reshape(3, -1)
        n, y, c = (values[(y + c <= n) & (n > 0)] for values in (n, y, c))
        complete = self.direction(n, y)
        early, late = (
            np.where(c > 0, self.timed(n, y, c, stft), complete) for stft in (0.0 * c, c - 1e-6)
        )
        words = np.array(["stay", "escalate", "deescalate"], object)
        mixed = np.where(late > 0, "escalate or stay", "stay or deescalate")
        decision = np.where(early == late, words[early], mixed)
        decision[(early < 0) & (late > 0)] = "escalate, stay or deescalate"
        decision[self.crowded(n, c) & (complete >= 0)] = "suspend"
        decision[y >= self.lookup(self.eliminate_from, n)[level != 1][n]] = "eliminate"
        up, down = self.thresholds(n, y, c)
        table = pd.DataFrame({"patients": n, "dlts": y, "pending": c, "decision": decision})
        timed = table["decision"].str.contains(" or ")
        table["escalate_stft"] = np.where(timed & (late > 0), up, np.nan)
        table["deescalate_stft"] = np.where(timed & (early < 0), down, np.nan)
        return table.set_index(["patients", "dlts", "pending"])

    def on_complete_data(self) -> BOIN:
        return BOIN(**{field.name: getattr(self.design, field.name) for field in fields(BOIN)})
