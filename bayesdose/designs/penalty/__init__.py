"""The penalty design."""

from bayesdose.designs.penalty._penalty import Penalty, PenaltyRule
from bayesdose.designs.penalty._penalty_words import PenaltyWords
from bayesdose.rules import bind

bind(Penalty, PenaltyRule, PenaltyWords)
