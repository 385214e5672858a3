"""Time-to-event BOIN (Yuan, Lin, Li, Nie and Warren 2018)."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import Bools, Floats, Ints, Positive, Probability
from bayesdose._wording import setting
from bayesdose.designs._boin import BOIN
from bayesdose.designs._decision import Prose
from bayesdose.designs._design import observed
from bayesdose.designs._interval import TIE
from bayesdose.designs._states import Moves, States, Stop
from bayesdose.trial._trial import Trial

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

    _title = "TITE-BOIN"
    _citation = "yuan2018"
    _uses_pending = True

    def _check(self) -> None:
        super()._check()
        if not self._has_boundaries:
            raise InputError("TiteBOIN needs the local variant with equal priors and weights.")

    def _thresholds(self, n: Ints, y: Ints, c: Ints) -> tuple[Floats, Floats]:
        """Escalate if STFT is at least the first; de-escalate if it is at most the second."""
        low, high = self._lambdas
        if self.method == "ess":
            return y / low - (n - c), y / high - (n - c) - 2 * TIE
        rate = (y + self.target / 2) / (n - c + 1)
        up, down = (c - (n * boundary - y) * (1 - rate) / rate for boundary in (low, high))
        below = y < n * self.target - TIE
        return np.where(below, up, np.inf), np.where(below, -np.inf, down)

    def _timed(self, n: Ints, y: Ints, c: Ints, stft: Floats) -> Ints:
        """The wanted step when somebody is pending."""
        up, down = self._thresholds(n, y, c)
        step = (stft >= up - TIE).astype(int) - (stft <= down + TIE)
        return np.where(self._direction(n, y) < 0, -1, step)

    def _crowded(self, n: Ints, c: Ints) -> Bools:
        return c > n * self.max_pending + TIE

    def _wanted(self, states: States) -> Ints:
        complete, c = super()._wanted(states), states.waiting()
        if not c.any():
            return complete
        n, y = states.at(states.patients), states.at(states.dlts)
        return np.where(c > 0, self._timed(n, y, c, states.followed()), complete)

    def _rule(self, states: States) -> Moves:
        moves = super()._rule(states)
        n, y = states.at(states.patients), states.at(states.dlts)
        # A step down that no pending outcome could undo comes before suspension.
        forced = (self._direction(n, y) < 0) | (moves.detail["ceiling"] <= states.current)
        leaving = forced & (moves.level < states.current)
        wait = self._crowded(n, states.waiting()) & ~leaving & (moves.stop == Stop.GO)
        moves.stop = np.where(wait, Stop.WAIT, moves.stop)
        return moves

    def decision_table(self, level: int | None = None) -> "pd.DataFrame":
        """The decision for each count of patients, DLTs and pending patients at the current dose.

        Where follow-up decides, `decision` names the possible moves: escalate if STFT is at least
        `escalate_stft`, de-escalate if it is at most `deescalate_stft`, and otherwise stay. If the
        lowest dose has its own cutoff, `level=1` gives its table. It stops at 120 patients.
        """
        import pandas as pd

        size = min(self.max_patients, _LARGEST_TABLE)
        n, y, c = np.indices((size + 1,) * 3).reshape(3, -1)
        n, y, c = (values[(y + c <= n) & (n > 0)] for values in (n, y, c))
        complete = self._direction(n, y)
        early, late = (
            np.where(c > 0, self._timed(n, y, c, stft), complete) for stft in (0.0 * c, c - 1e-6)
        )
        words = np.array(["stay", "escalate", "deescalate"], object)
        mixed = np.where(late > 0, "escalate or stay", "stay or deescalate")
        decision = np.where(early == late, words[early], mixed)
        decision[(early < 0) & (late > 0)] = "escalate, stay or deescalate"
        decision[self._crowded(n, c) & (complete >= 0)] = "suspend"
        decision[y >= self._lookup(self._eliminate_from, n)[level != 1][n]] = "eliminate"
        up, down = self._thresholds(n, y, c)
        table = pd.DataFrame({"patients": n, "dlts": y, "pending": c, "decision": decision})
        timed = table["decision"].str.contains(" or ")
        table["escalate_stft"] = np.where(timed & (late > 0), up, np.nan)
        table["deescalate_stft"] = np.where(timed & (early < 0), down, np.nan)
        return table.set_index(["patients", "dlts", "pending"])

    def _explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.stop[0] == Stop.WAIT:
            return (
                f"{observed(states, trial)} so far, but {states.waiting()[0]} of them are pending, "
                f"more than {setting(self.max_pending)}. Suspend accrual until fewer are."
            )
        return super()._explain(states, moves, trial)

    def _comparison(self, states: States, wanted: int, trial: Trial) -> str:
        n, y, c = states.at(states.patients), states.at(states.dlts), states.waiting()
        if not c[0]:
            return super()._comparison(states, wanted, trial)
        if self._direction(n, y)[0] < 0:
            return super()._comparison(states, wanted, trial) + " No pending outcome can lower it."
        up, down = (float(threshold[0]) for threshold in self._thresholds(n, y, c))
        needs = [f"escalation needs at least {up:.2f}"] if 0 < up < c[0] else []
        needs += [f"de-escalation needs at most {down:.2f}"] if 0 <= down < c[0] else []
        return (
            f"{observed(states, trial)} so far. The follow-up of the {c[0]} pending is "
            f"{states.followed()[0]:.2f} windows in all (STFT); "
            f"{' and '.join(needs) or 'at these counts its value does not change the move'}."
        )

    def _prose(self) -> Prose:
        prose = super()._prose()
        how = (
            "a pending patient's outcome is imputed from their follow-up"
            if self.method == "imputation"
            else "a pending patient counts as the share of the window that has been observed"
        )
        rules = (
            f"The assessment window is {self.window:g} days. STFT is the total follow-up of the "
            f"patients pending at the current dose, divided by the window; {how}. With patients "
            "pending, read the move from the decision table.",
            f"Suspend accrual while more than {setting(self.max_pending)} of the patients at the "
            "current dose are pending, unless the DLTs already seen call for a lower dose and "
            "there is one. "
            "For elimination, pending patients count as free of DLT.",
        )
        return prose._replace(
            escalate=prose.escalate.replace("observed", "estimated"), rules=rules + prose.rules
        )
