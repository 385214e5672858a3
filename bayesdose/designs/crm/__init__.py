"""The continual reassessment method, and its forms for pending patients and partial orders."""

from bayesdose.designs.crm._crm import CRM, CrmRule
from bayesdose.designs.crm._crm_words import CrmWords
from bayesdose.designs.crm._pocrm import POCRM, PocrmRule, SchedulesRule
from bayesdose.designs.crm._pocrm_words import PocrmWords, SchedulesWords
from bayesdose.designs.crm._tite_crm import TiteCRM, TiteCrmRule
from bayesdose.designs.crm._tite_crm_words import TiteCrmWords
from bayesdose.rules import bind

bind(CRM, CrmRule, CrmWords)
bind(TiteCRM, TiteCrmRule, TiteCrmWords)
bind(POCRM, PocrmRule, PocrmWords, when=lambda design: design._two_drugs)  # noqa: SLF001
bind(POCRM, SchedulesRule, SchedulesWords)
