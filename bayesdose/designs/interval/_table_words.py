"""The reasons and protocol text of a table of the user's own."""

from bayesdose.designs.interval._interval_words import IntervalWords
from bayesdose.designs.interval._table import TableDesign
from bayesdose.rules import States
from bayesdose.trial import Trial


class TableWords(IntervalWords):
    """What a table of the user's own says."""

    design: TableDesign

    title = "Own decision table"
    citation = None

    def comparison(self, states: States, wanted: int, trial: Trial) -> str:
        text, n = super().comparison(states, wanted, trial), states.at(states.patients)[0]
        if n in self.design.patients:
            return text
        return f"{text} The table has no row for {n}, so the nearest cautious row was used."

    def elimination_ground(self, level: int, patients: int, dlts: int) -> str:
        if self.design.eliminate is None:
            return super().elimination_ground(level, patients, dlts)
        return "that reaches the table's elimination count"

    def elimination_prose(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        if self.design.eliminate is None:
            return super().elimination_prose()
        return (
            ("At the table's elimination count, a dose and all above it are never given again.",),
            ("the lowest dose is eliminated, in which case there is no MTD",),
        )

    def principle(self) -> str:
        return "The decision table was specified directly."
