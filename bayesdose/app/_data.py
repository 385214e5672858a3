"""The data as the user gave them: how to read them, and how a command would name them."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from bayesdose._typed import pairs, parse_doses, parse_units
from bayesdose.examples import shipped
from bayesdose.plan import DataOptions, Plan, is_outcomes
from bayesdose.trial import Trial

#: The options that are typed as text, each under its flag's name.
TYPED = ("doses", "unit", "window", "as_of", "date_format", "encoding", "follow_up", "where")
#: Those that a plan sets, and that may not be given beside one.
PLANNED = ("doses", "unit", "window")


@dataclass(frozen=True, kw_only=True)
class Data:
    """A file or else outcomes, with the options that the command line has for reading them.

    Attributes:
        made_here: Whether the app wrote the file, so that the user has no copy.
        about: An example's source.
        roles: The role, or "ignore", that was picked for each header.
    """

    file: Path | None = None
    outcomes: str = ""
    made_here: bool = False
    about: str = ""
    sheet: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    doses: str | None = None
    unit: str | None = None
    window: float | None = None
    as_of: str | None = None
    date_format: str | None = None
    encoding: str | None = None
    follow_up: str | None = None
    where: str | None = None

    @property
    def name(self) -> str:
        """DATA, in a command."""
        if self.file is None:
            return self.outcomes
        return f"./{self.file.name}" if self.file.name.startswith("-") else self.file.name

    def trial(self, plan: Plan | None) -> Trial:
        """The data on the plan's doses, or else on those given."""
        columns = [f"{role}={name}" for name, role in self.roles.items() if role != "ignore"]
        options = DataOptions(
            columns=pairs(columns, "--column"),
            ignore=[name for name, role in self.roles.items() if role == "ignore"],
            where=pairs([self.where] if self.where else [], "--where"),
            sheet=self.sheet,
            as_of=self.as_of,
            date_format=self.date_format,
            encoding=self.encoding,
            follow_up=self.follow_up,
            doses=parse_doses(self.doses),
            unit=parse_units(self.unit),
            window=self.window,
        ).under(plan)
        return options.read_file(self.file) if self.file else options.read_outcomes(self.outcomes)

    def arguments(self, planned: bool) -> list[str]:
        """DATA and its options, in a command that has a plan if `planned`."""
        words = [self.name] if self.name else []
        for name in ("sheet", *TYPED):
            value = getattr(self, name)
            if value is not None and not (planned and name in PLANNED):
                words += [f"--{name.replace('_', '-')}", str(value)]
        for header, role in self.roles.items():
            words += ["--column", f"{role}={header}"]
        return words


def pasted(text: str, folder: Path) -> Data | None:
    """Cells copied from a spreadsheet, or an outcome string."""
    lines = [line for line in text.splitlines() if line.strip()]
    if not lines:
        return None
    if all(map(is_outcomes, lines)) or (len(lines) == 1 and not set(text) & set("\t,;")):
        return Data(outcomes=" ".join(text.split()))
    return _written(folder / "pasted.txt", text)


def typed_counts(rows: Sequence[Sequence[str]], folder: Path) -> Data | None:
    """The grid, header first. Empty rows are kept, so that a message's row is the grid's."""
    if not any(cell.strip() for row in rows[1:] for cell in row):
        return None
    return _written(folder / "counts.csv", _csv([" ".join(c.split()) for c in r] for r in rows))


#: By title: the shipped trial, and how many words of its outcomes to take if not all.
EXAMPLES: dict[str, tuple[str, int | None]] = {
    "A real trial (Neuenschwander 2008)": ("neuenschwander2008", None),
    "The same, after 18 patients": ("neuenschwander2008_interim", None),
    "BOIN (made up)": ("boin_tutorial", None),
    "BOIN, under way (made up)": ("boin_tutorial", 4),
    "BOIN with titration (made up)": ("yuan2016", None),
    "Responses and backfill (made up)": ("backfill", None),
    "Backfill, under way (made up)": ("backfill", 6),
    "Two drugs (made up)": ("combination", None),
    "Two drugs, under way (made up)": ("combination", 6),
}


def example(title: str, folder: Path) -> Data:
    """A shipped trial, in a form that a command takes."""
    name, words = EXAMPLES[title]
    entry = shipped("trials.json")[name]
    if "outcomes" in entry:
        data = Data(outcomes=" ".join(entry["outcomes"].split()[:words]))
    else:
        counts = zip(entry["doses"], entry["patients"], entry["dlts"], strict=True)
        header = (f"dose ({entry['unit']})", "patients", "dlts")
        data = _written(folder / f"{name}.csv", _csv([header, *counts]))
    drugs = entry["doses"] if "drugs" in entry else [entry["doses"]]
    doses = ";".join(",".join(map(str, d)) if isinstance(d, list) else str(d) for d in drugs)
    return replace(data, about=entry["about"], doses=doses, unit=entry.get("unit"))


def _csv(rows: Iterable[Sequence[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def _written(path: Path, text: str) -> Data:
    path.write_bytes(text.encode(errors="replace"))
    return Data(file=path, made_here=True)
