"""Designs that can be printed as a table, other than BOIN's."""

from bayesdose.designs.interval._ccd import CCD, CcdRule
from bayesdose.designs.interval._ccd_words import CcdWords
from bayesdose.designs.interval._keyboard import Keyboard, KeyboardRule
from bayesdose.designs.interval._keyboard_words import KeyboardWords
from bayesdose.designs.interval._mtpi import MTPI, MtpiRule
from bayesdose.designs.interval._mtpi_words import MtpiWords
from bayesdose.designs.interval._table import TableDesign, TableRule
from bayesdose.designs.interval._table_words import TableWords
from bayesdose.rules import bind

bind(MTPI, MtpiRule, MtpiWords)
bind(Keyboard, KeyboardRule, KeyboardWords)
bind(CCD, CcdRule, CcdWords)
bind(TableDesign, TableRule, TableWords)
