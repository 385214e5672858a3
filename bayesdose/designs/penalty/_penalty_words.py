"""The reasons and protocol text of the penalty design."""

from typing import Any

from bayesdose._wording import a_chance, percent, setting
from bayesdose.designs.penalty._penalty import Penalties, Penalty, PenaltyRule
from bayesdose.models import form_of
from bayesdose.rules import Column, Moves, Prose, States, Stop, Words, by_level, observed
from bayesdose.trial import Trial, dose_name


class PenaltyWords(Words):
    """What the penalty design says."""

    design: Penalty
    rule: PenaltyRule

    title = "Penalty design"
    citation = "ji2007"

    def details(self, moves: Moves) -> dict[str, Any]:
        expected = (float(value[0]) for value in moves.detail["expected"])
        return {
            "expected_penalties": dict(
                zip(("escalate", "stay", "deescalate"), expected, strict=True)
            ),
            "p_on_target": by_level(moves.detail["on"]),
        }

    def columns(self, moves: Moves) -> list[Column]:
        return [Column("Pr(on target)", by_level(moves.detail["on"]))]

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        detail, here = moves.detail, int(states.current[0])
        low, high = (setting(rate) for rate in self.rule.band)
        if moves.stop[0] == Stop.TOO_TOXIC:
            return (
                f"The chance that the lowest dose's DLT rate exceeds the target is "
                f"{percent(detail['over'][0, 0])}, over {setting(self.design.safety_cutoff)}."
            )
        if moves.stop[0] == Stop.MTD_FOUND and moves.selected is not None:
            level = int(moves.selected[0])
            return (
                f"The stopping rule is met: {dose_name(trial, level + 1)} has a "
                f"{percent(detail['on'][level, 0])} chance of a DLT rate from {low} to {high}."
            )
        up, stay, down = (value[0] for value in detail["expected"])
        text = (
            f"{observed(states, trial)}. The expected penalties are {up:.3f} to escalate, "
            f"{stay:.3f} to stay and {down:.3f} to de-escalate."
        )
        if moves.level[0] != here or detail["wanted"][0] == 0:
            return text
        if detail["wanted"][0] < 0 or here == self.design.levels - 1:
            return f"{text} There is no {'lower' if detail['wanted'][0] < 0 else 'higher'} dose."
        return (
            f"{text} The next dose has {a_chance(percent(detail['over'][here + 1, 0]))} of being "
            "too toxic."
        )

    def prose(self) -> Prose:
        low, high = (setting(rate) for rate in self.rule.band)
        cutoff, stops = setting(self.design.safety_cutoff), self.rule.stop_penalties
        on_target = {
            "xi": (
                "at some tried dose, the lesser expected penalty of moving is at least "
                f"{stops.xi(self.design.confidence):.3g} times that of staying ({_listed(stops)}), "
                "so that it is on target with a chance of at least "
                f"{setting(self.design.confidence)}",
            ),
            "q": (
                "some tried dose is on target with a chance over "
                f"{setting(self.design.confidence)}",
            ),
            None: (),
        }
        return Prose(
            "escalating has the least expected penalty at the current dose",
            "staying has the least, or there is a tie",
            "de-escalating has the least",
            (
                "After each cohort the model is fitted to all the data. "
                f"The model is {form_of(self.design.model).formula()}.",
                f"A dose is on target if its DLT rate is from {low} to {high}. A wrong move costs "
                f"{_listed(self.rule.move_penalties)}, where K, M and N mean that the dose "
                "is on target, too toxic or too low, and D, S and E are de-escalate, stay and "
                "escalate.",
                "Do not escalate to a tried dose whose chance of exceeding the target is over "
                f"{cutoff}.",
            ),
            (
                f"the chance that the lowest dose exceeds the target is over {cutoff}, "
                "in which case there is no MTD",
                *on_target[self.design.stopping],
            ),
            "The MTD is the dose that met the stopping rule (the best, if several did), or else "
            "the tried dose most likely to be on target.",
        )


def _listed(penalties: Penalties) -> str:
    return ", ".join(f"{name.upper()} = {value:g}" for name, value in vars(penalties).items())
