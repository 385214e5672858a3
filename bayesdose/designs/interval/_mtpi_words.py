"""The reasons and protocol text of mTPI."""

from bayesdose._wording import setting
from bayesdose.designs.interval._interval_words import IntervalWords
from bayesdose.designs.interval._mtpi import MtpiRule


class MtpiWords(IntervalWords):
    """What mTPI says."""

    rule: MtpiRule

    title = "mTPI"
    citation = "ji2010"

    def principle(self) -> str:
        phi1, phi2 = (setting(phi) for phi in self.rule.phis)
        return (
            f"The table follows whichever of the intervals below {phi1}, from {phi1} to {phi2}, "
            f"and above {phi2} has the most posterior probability per unit length."
        )
