"""3+3 and rolling six."""

from bayesdose.designs.three_plus_three._rolling_six import RollingSix, RollingSixRule
from bayesdose.designs.three_plus_three._rolling_six_words import RollingSixWords
from bayesdose.designs.three_plus_three._three_plus_three import ThreePlusThree, ThreePlusThreeRule
from bayesdose.designs.three_plus_three._three_plus_three_words import ThreePlusThreeWords
from bayesdose.rules import bind

bind(ThreePlusThree, ThreePlusThreeRule, ThreePlusThreeWords)
bind(RollingSix, RollingSixRule, RollingSixWords)
