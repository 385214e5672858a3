"""The reasons and protocol text of the TITE-CRM."""

from bayesdose._wording import plural, setting
from bayesdose.designs.crm._crm_words import CrmWords
from bayesdose.designs.crm._tite_crm import TiteCRM
from bayesdose.rules import Moves, Prose, States, Stop
from bayesdose.trial import Trial


class TiteCrmWords(CrmWords):
    """What the TITE-CRM says."""

    design: TiteCRM

    title = "TITE-CRM"
    citation = "cheung2000"

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.stop[0] == Stop.WAIT:
            return (
                f"More than {setting(self.design.max_pending or 1)} of the patients at the current "
                "dose are pending. Suspend accrual until fewer are."
            )
        text = super().explain(states, moves, trial)
        if waiting := int(trial.pending.sum()):
            text += f" The fit weights {plural(waiting, 'pending patient')} by follow-up."
        return text

    def prose(self) -> Prose:
        prose = super().prose()
        rule = (
            f"The assessment window is {self.design.window:g} days. A patient who has been "
            "followed for a share w of it without a DLT contributes 1 − w p to the likelihood."
        )
        if self.design.max_pending:
            rule += (
                f" Suspend accrual while more than {setting(self.design.max_pending)} of the "
                "patients at the current dose are pending, unless the model calls for a lower "
                "dose."
            )
        return prose._replace(rules=(*prose.rules, rule))
