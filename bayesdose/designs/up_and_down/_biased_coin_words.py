"""The reasons and protocol text of the biased coin."""

from bayesdose._wording import percent
from bayesdose.designs._eliminating_words import EliminatingWords
from bayesdose.designs.up_and_down._biased_coin import BiasedCoin, BiasedCoinRule
from bayesdose.rules import Moves, Prose, States, blocked
from bayesdose.trial import Trial


class BiasedCoinWords(EliminatingWords):
    """What the biased coin says."""

    design: BiasedCoin
    rule: BiasedCoinRule

    title = "Biased coin"
    citation = "stylianou2002"

    def explain(self, states: States, moves: Moves, trial: Trial) -> str:
        wanted = int(moves.detail["wanted"][0])
        seen = ("was not evaluable", "had no DLT", "had a DLT")[wanted]
        text = f"The last patient {seen}.{blocked(wanted, states, moves, self.design.levels)}"
        if moves.chance is not None and moves.chance[0] < 1:
            text += f" The dose moves if a uniform draw is below {moves.chance[0]:.3f}."
        return self.elimination_reason(states, moves, trial) or text

    def prose(self) -> Prose:
        up, down = (
            "" if chance == 1 else f" and a coin with chance {percent(chance)} comes up"
            for chance in self.rule.chances
        )
        return Prose(
            f"the last patient had no DLT{up}",
            "the coin does not come up",
            f"the last patient had a DLT{down}",
            *self.elimination_prose(),
            "The observed DLT rates of the tried doses are made to increase by isotonic "
            "regression, weighted by patients, and the dose closest to the target is the MTD.",
        )
