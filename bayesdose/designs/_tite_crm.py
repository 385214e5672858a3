"""The time-to-event continual reassessment method (Cheung and Chappell 2000)."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from bayesdose._values import Positive, Probability
from bayesdose._wording import plural, setting
from bayesdose.designs._crm import CRM
from bayesdose.designs._decision import Prose
from bayesdose.designs._interval import TIE
from bayesdose.designs._states import Moves, States, Stop
from bayesdose.trial._trial import Trial


@dataclass(frozen=True)
class TiteCRM(CRM):
    """The CRM in which a patient followed for a share w of the window contributes 1 - w p.

    Attributes:
        window: The assessment window in days. The rule itself sees only shares of it, and a
            simulation takes its clock from `Timing`.
        max_pending: If given, suspend accrual while more than this share of the patients at the
            current dose are pending, unless the model calls for a lower dose.
    """

    _: KW_ONLY
    window: Positive = 28.0
    max_pending: Probability | None = None

    _title = "TITE-CRM"
    _citation = "cheung2000"
    _uses_pending = True

    def _rule(self, states: States) -> Moves:
        moves = super()._rule(states)
        if self.max_pending is not None:
            crowded = states.waiting() > self.max_pending * states.at(states.patients) + TIE
            wait = crowded & (moves.level >= states.current) & (moves.stop == Stop.GO)
            moves.stop = np.where(wait, Stop.WAIT, moves.stop)
        return moves

    def _explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.stop[0] == Stop.WAIT:
            return (
                f"More than {setting(self.max_pending or 1)} of the patients at the current dose "
                "are pending. Suspend accrual until fewer are."
            )
        text = super()._explain(states, moves, trial)
        if waiting := int(trial.pending.sum()):
            text += f" The fit weights {plural(waiting, 'pending patient')} by follow-up."
        return text

    def _prose(self) -> Prose:
        prose = super()._prose()
        rule = (
            f"The assessment window is {self.window:g} days. A patient who has been followed for "
            "a share w of it without a DLT contributes 1 − w p to the likelihood."
        )
        if self.max_pending:
            rule += (
                f" Suspend accrual while more than {setting(self.max_pending)} of the patients at "
                "the current dose are pending, unless the model calls for a lower dose."
            )
        return prose._replace(rules=(*prose.rules, rule))
