"""BOIN12, which seeks the optimal biological dose."""

from bayesdose.designs.boin12._boin12 import BOIN12, Boin12Rule
from bayesdose.designs.boin12._boin12_words import Boin12Words
from bayesdose.rules import bind

bind(BOIN12, Boin12Rule, Boin12Words)
