"""The reasons and protocol text of TITE-BOIN."""

from bayesdose._wording import setting
from bayesdose.designs.boin._boin_words import BoinWords
from bayesdose.designs.boin._tite_boin import TiteBOIN, TiteBoinRule
from bayesdose.rules import Moves, Prose, States, Stop, observed
from bayesdose.trial import Trial


class TiteBoinWords(BoinWords):
    """What TITE-BOIN says."""

    design: TiteBOIN
    rule: TiteBoinRule

    title = "TITE-BOIN"
    citation = "yuan2018"

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.stop[0] == Stop.WAIT:
            return (
                f"{observed(states, trial)} so far, but {states.waiting()[0]} of them are pending, "
                f"more than {setting(self.design.max_pending)}. Suspend accrual until fewer are."
            )
        return super().explain(states, moves, trial)

    def comparison(self, states: States, wanted: int, trial: Trial) -> str:
        n, y, c = states.at(states.patients), states.at(states.dlts), states.waiting()
        if not c[0]:
            return super().comparison(states, wanted, trial)
        if self.rule.direction(n, y)[0] < 0:
            return super().comparison(states, wanted, trial) + " No pending outcome can lower it."
        up, down = (float(threshold[0]) for threshold in self.rule.thresholds(n, y, c))
        needs = [f"escalation needs at least {up:.2f}"] if 0 < up < c[0] else []
        needs += [f"de-escalation needs at most {down:.2f}"] if 0 <= down < c[0] else []
        return (
            f"{observed(states, trial)} so far. The follow-up of the {c[0]} pending is "
            f"{states.followed()[0]:.2f} windows in all (STFT); "
            f"{' and '.join(needs) or 'at these counts its value does not change the move'}."
        )

    def prose(self) -> Prose:
        prose = super().prose()
        how = (
            "a pending patient's outcome is imputed from their follow-up"
            if self.design.method == "imputation"
            else "a pending patient counts as the share of the window that has been observed"
        )
        rules = (
            f"The assessment window is {self.design.window:g} days. STFT is the total follow-up of "
            f"the patients pending at the current dose, divided by the window; {how}. With "
            "patients pending, read the move from the decision table.",
            f"Suspend accrual while more than {setting(self.design.max_pending)} of the patients "
            "at the current dose are pending, unless the DLTs already seen call for a lower dose "
            "and there is one. For elimination, pending patients count as free of DLT.",
        )
        return prose._replace(
            escalate=prose.escalate.replace("observed", "estimated"), rules=rules + prose.rules
        )

    def pending_table_note(self, level: int | None) -> str:
        note = (
            " At the lowest dose, where the table says to de-escalate, stay, but suspend accrual "
            f"if more than {setting(self.design.max_pending)} are pending."
        )
        if self.design.first_dose_cutoff and level != 1:
            note += " The lowest dose is eliminated at the counts in the table above."
        return note
