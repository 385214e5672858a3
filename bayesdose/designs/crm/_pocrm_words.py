"""The reasons and protocol text of the partial-order CRM."""

from typing import Any

import numpy as np

from bayesdose._wording import listed, percent, setting
from bayesdose.designs._unordered import SAME
from bayesdose.designs.crm._pocrm import POCRM, PocrmRule, SchedulesRule
from bayesdose.models import form_of, known_pairs
from bayesdose.rules import Column, Moves, Prose, States, Stop, Words, by_level, observed
from bayesdose.trial import Trial, dose_name


class PocrmWords(Words):
    """What the partial-order CRM says."""

    design: POCRM
    rule: PocrmRule

    title = "PO-CRM"
    citation = "wages2011"
    noun, level_kind = "combination", "pairs of levels"

    @property
    def threshold(self) -> str:
        return setting(self.design.stop_threshold or self.design.target)

    def details(self, moves: Moves) -> dict[str, Any]:
        return {
            "estimates": self.rule.doses.as_given(moves.detail["estimates"][:, 0]),
            "p_lowest_too_toxic": float(moves.detail["risk"][0]),
        }

    def columns(self, moves: Moves) -> list[Column]:
        return [
            Column(
                "Estimate", by_level(moves.detail["estimates"]), caption="The estimated DLT rate"
            )
        ]

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        if moves.stop[0] == Stop.TOO_TOXIC:
            return (
                f"Even for the safest {self.noun}, the chance of a DLT rate above {self.threshold} "
                f"is {percent(moves.detail['risk'][0])}, over "
                f"{setting(self.design.stop_cutoff or 1)}."
            )
        assert moves.other is not None
        estimates = moves.detail["estimates"][:, 0]
        distance = np.where(self.rule.open[:, 0], np.abs(estimates - self.design.target), np.inf)
        level, other, best = int(moves.level[0]), int(moves.other[0]), int(distance.argmin())

        def stated(*levels: int) -> str:
            names = listed(dose_name(trial, one + 1) for one in dict.fromkeys(levels))
            return f"{percent(estimates[levels[0]])}, at {names}"

        text = f"{observed(states, trial)}. The estimate closest to the target is "
        if distance[best] >= distance[level] - SAME:
            text += f"{stated(level, other)}."
        else:
            bar, choice = "Going there would skip a step.", "The closest allowed is"
            if self._leads_to(level, best):
                choice = "On the way to it, the estimate is"
            if self.rule.within_reach(states)[best, 0]:
                bar = f"The observed rate at this {self.noun} is above the target, which bars it."
                choice = "The closest allowed is"
            text += f"{stated(best)}. {bar} {choice} {stated(level, other)}."
        return text if level == other else f"{text} They tie, so either may be given."

    def branches(self) -> tuple[str, str, str]:
        return (
            f"ESCALATE or SWITCH if\nthe chosen {self.noun} is above the current one, or not "
            "ordered with it",
            *super().branches()[1:],
        )

    def _steps(self) -> list[str]:
        return [
            "No dose is skipped: only one drug may rise, by one level, while the other stays "
            "or falls. De-escalation may pass over doses."
        ]

    def _leads_to(self, level: int, best: int) -> bool:
        """Whether the rule chose a level because the closest one waits for it."""
        return False

    def _orders(self) -> list[str]:
        orders = form_of(self.design.model).orders
        return [
            f"Order {place}, as {self.level_kind} from least to most toxic: "
            f"{', '.join(map(str, order))}."
            for place, order in enumerate(orders, start=1)
        ]

    def prose(self) -> Prose:
        noun, estimate = self.noun, "the posterior mean of its DLT rate, over all the orders"
        if self.design.estimate == "heaviest":
            estimate = (
                "its DLT rate under the likeliest order, at the posterior mean of β; equally "
                "likely orders are averaged"
            )
        rules = [
            "After each cohort the model is fitted to all the data. The model is "
            f"{form_of(self.design.model).formula()}.",
            *self._orders(),
            f"A {noun}'s estimate is {estimate}. Of the allowed {noun}s, the one whose estimate is "
            "closest to the target is chosen. A tie is settled at random.",
            *self._steps(),
        ]
        if self.design.coherent:
            rules.append(
                f"While the observed DLT rate at the current {noun} exceeds the target, none with "
                "a higher estimate is allowed."
            )
        stopping = (
            f"for every {noun}, the chance that its DLT rate exceeds {self.threshold} is over "
            f"{setting(self.design.stop_cutoff or 1)}, in which case there is no MTD",
        )
        return Prose(
            f"the chosen {noun} is above the current one (or switch, if their order is not known)",
            "it is the current one",
            "it is below the current one",
            tuple(rules),
            stopping if self.design.stop_cutoff else (),
            f"The MTD is the tried {noun} whose estimate is closest to the target. A tie goes to "
            "the one with more patients, then to the first listed.",
        )


class SchedulesWords(PocrmWords):
    """What it says of schedules."""

    rule: SchedulesRule

    noun, level_kind = "regimen", "levels"

    def _leads_to(self, level: int, best: int) -> bool:
        return bool(self.rule.below[level, best])

    def _orders(self) -> list[str]:
        orders = super()._orders()
        return orders if len(orders) <= 12 else ["The plan lists the orders."]

    def _steps(self) -> list[str]:
        pairs = [
            f"{dose_name(self.rule.ladder, low)} < {dose_name(self.rule.ladder, high)}"
            for low, high in known_pairs(self.rule.doses.at_most)
        ]
        return [
            f"The known order of toxicity is: {'; '.join(pairs) or 'none'}.",
            "No regimen is skipped: escalation is by one step of the known order, and a regimen "
            "waits until each one known to be less toxic has been tried, or lies below one that "
            "has. If the closest regimen must wait, those that it waits for are chosen from first.",
        ]
