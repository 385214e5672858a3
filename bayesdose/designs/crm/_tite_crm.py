"""The time-to-event continual reassessment method (Cheung and Chappell 2000)."""

from dataclasses import KW_ONLY, dataclass, fields

import numpy as np

from bayesdose._errors import refusal
from bayesdose._values import Positive, Probability
from bayesdose.designs.crm._crm import CRM, CrmRule
from bayesdose.rules import TIE, DecidesWhilePending, Moves, States, Stop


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

    def _check(self) -> None:
        if self.backfill:
            raise refusal(
                "backfill", "backfill is a setting of CRM, not of TiteCRM, which does not wait."
            )
        super()._check()


class TiteCrmRule(CrmRule, DecidesWhilePending):
    """The rule of the TITE-CRM."""

    design: TiteCRM

    weighs_pending = True

    def moves(self, states: States) -> Moves:
        moves = super().moves(states)
        if self.design.max_pending is not None:
            waiting = states.waiting()
            if states.added_pending is not None:
                waiting = waiting - states.at(states.added_pending)
            crowded = waiting > self.design.max_pending * states.at(states.escalated) + TIE
            wait = crowded & (moves.level >= states.current) & (moves.stop == Stop.GO)
            moves.stop = np.where(wait, Stop.WAIT, moves.stop)
        return moves

    def on_complete_data(self) -> CRM:
        return CRM(**{field.name: getattr(self.design, field.name) for field in fields(CRM)})
