"""The headers of response and of stage.

These roles are given last, to columns that have no other, so they never change the DLT counts.
"""

import re

_PEOPLE = r"(?:patients?|pts|subjects?|participants?)"
_NUMBER = rf"(?:(?:total)?(?:n|no|nr|num|number|count|total)(?:of)?)?{_PEOPLE}?"
_FLAG = r"(?:yn|yesno|01|10|fl|fn|flag|status|indicator|category|n|nn|count)?"
_KIND = r"(?:best|overall|objective|confirmed|tumou?r|clinical|radiologic(?:al)?|i?recist(?:v?11)?)"
_RESPONSE = (
    rf"(?:{_KIND}*(?:respon(?:ses?|ders?|ded|ding)|resp)(?:(?:by|per)?i?recist(?:v?11)?)?"
    r"|i?recist(?:v?11)?|c?bor|c?orr|efficacy|eff|cr(?:or)?pr|pr(?:or)?cr|ovrlresp|bestresp|rsp)"
)
_ASSESSED = r"(?:evaluable|eval|evaluated|assessed|assessable)"
_ENDPOINT = rf"(?:{_KIND}*(?:response|resp)|efficacy|eff|recist)"
_PATTERNS = {
    "assessed": (
        rf"{_NUMBER}(?:{_ASSESSED}{_PEOPLE}?(?:for)?{_ENDPOINT}|{_ENDPOINT}{_ASSESSED}){_PEOPLE}?"
        rf"{_FLAG}|neff|nefficacy"
    ),
    "response": rf"(?:{_NUMBER}(?:with|who)?(?:an?)?|is|had|any){_RESPONSE}(?:rate)?{_FLAG}",
    "response_date": (
        rf"dateof(?:first)?{_RESPONSE}(?:assessment)?|(?:first)?{_RESPONSE}(?:assessment)?"
        r"(?:date|dt|dtc)|rsdtc?"
    ),
    "backfill": rf"(?:is)?(?:backfill(?:ed)?|bf)(?:{_PEOPLE}|cohort|slot)?{_FLAG}",
    "expansion": rf"(?:is)?(?:dose)?expansion(?:{_PEOPLE}|cohort|part|phase)?{_FLAG}|expfl",
    "stage": (
        r"(?:study|trial|cohort|enrol?lment|patient|subject|slot)?"
        r"(?:part|stage|phase|type|portion|group|arm|category)(?:name)?"
    ),
}
#: An earlier therapy's response, the efficacy analysis set, and those who did not respond.
_OTHER_MEANING = re.compile(
    r"prior|previous|baseline|population|\bset\b|^eff(?:icacy)?[ _]?(?:fl|fn|flag)\b"
    r"|^no[ _-]?resp(?:onse)?\b",
    re.IGNORECASE,
)
FURTHER_ROLES = (*_PATTERNS, "responses")


def further_role(header: str) -> str | None:
    """The role that a header suggests. `response` stands for `responses` too."""
    if len(header) > 120 or _OTHER_MEANING.search(header):
        return None
    for text in (header, re.sub(r"[(\[][^()\[\]]*[)\]]", "", header)):
        word = re.sub(r"[\W_]", "", text.casefold())
        for role, form in _PATTERNS.items():
            if re.fullmatch(form, word):
                return role
    return None
