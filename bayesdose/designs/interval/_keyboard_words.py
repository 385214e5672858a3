"""The reasons and protocol text of the Keyboard design."""

from bayesdose._wording import setting
from bayesdose.designs.interval._keyboard import KeyboardRule
from bayesdose.designs.interval._mtpi_words import MtpiWords


class KeyboardWords(MtpiWords):
    """What the Keyboard design says."""

    rule: KeyboardRule

    title = "Keyboard"
    citation = "yan2017"

    def principle(self) -> str:
        phi1, phi2 = (setting(phi) for phi in self.rule.phis)
        return (
            f"The DLT rates are cut into keys as wide as the target key, {phi1} to {phi2}. "
            "The table moves towards the key with the most posterior probability."
        )
