"""The reasons and protocol text of the cumulative cohort design."""

from bayesdose._wording import setting
from bayesdose.designs.interval._ccd import CCD
from bayesdose.designs.interval._interval_words import IntervalWords


class CcdWords(IntervalWords):
    """What the cumulative cohort design says."""

    design: CCD

    title = "CCD"
    citation = "ivanova2007"

    def principle(self) -> str:
        return (
            "The table escalates at an observed DLT rate of "
            f"{setting(self.design.target - self.design.delta)} or less and de-escalates at "
            f"{setting(self.design.target + self.design.delta)} or more."
        )
