"""BOIN, and its forms with backfill, a prior, pending patients and two drugs."""

from bayesdose.designs.boin._bf_boin import BackfillBoinRule
from bayesdose.designs.boin._bf_boin_words import BackfillBoinWords
from bayesdose.designs.boin._boin import BOIN, BoinRule
from bayesdose.designs.boin._boin_words import BoinWords
from bayesdose.designs.boin._combination_boin import CombinationBOIN, CombinationBoinRule
from bayesdose.designs.boin._combination_boin_words import CombinationBoinWords
from bayesdose.designs.boin._iboin import IBOIN, IboinRule
from bayesdose.designs.boin._iboin_words import IboinWords
from bayesdose.designs.boin._tite_boin import TiteBOIN, TiteBoinRule
from bayesdose.designs.boin._tite_boin_words import TiteBoinWords
from bayesdose.rules import bind

bind(BOIN, BackfillBoinRule, BackfillBoinWords, when=lambda design: design.backfill)
bind(BOIN, BoinRule, BoinWords)
bind(IBOIN, IboinRule, IboinWords)
bind(TiteBOIN, TiteBoinRule, TiteBoinWords)
bind(CombinationBOIN, CombinationBoinRule, CombinationBoinWords)
