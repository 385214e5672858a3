"""Escalation with overdose control, for one drug or two."""

from bayesdose.designs.ewoc._ewoc import EWOC
from bayesdose.designs.ewoc._ewoc_grid import GridEwocRule
from bayesdose.designs.ewoc._ewoc_grid_words import GridEwocWords
from bayesdose.designs.ewoc._ewoc_rule import EwocRule
from bayesdose.designs.ewoc._ewoc_words import EwocWords
from bayesdose.models import form_of
from bayesdose.rules import bind
from bayesdose.trial import is_dose_pair

bind(
    EWOC,
    GridEwocRule,
    GridEwocWords,
    when=lambda design: is_dose_pair(design.doses) or form_of(design.model).two_drugs,
)
bind(EWOC, EwocRule, EwocWords)
