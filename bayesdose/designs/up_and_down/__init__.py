"""Designs that move on the last cohort alone."""

from bayesdose.designs.up_and_down._biased_coin import BiasedCoin, BiasedCoinRule
from bayesdose.designs.up_and_down._biased_coin_words import BiasedCoinWords
from bayesdose.designs.up_and_down._group_up_down import GroupUpDown, GroupUpDownRule
from bayesdose.designs.up_and_down._group_up_down_words import GroupUpDownWords
from bayesdose.rules import bind

bind(GroupUpDown, GroupUpDownRule, GroupUpDownWords)
bind(BiasedCoin, BiasedCoinRule, BiasedCoinWords)
