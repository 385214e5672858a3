"""Earlier trials as fractional counts, and where their doses lie among a new trial's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayesdose._errors import InputError, refusal
from bayesdose._limits import MAX_DOSES
from bayesdose._values import Floats, Ints, checked
from bayesdose.inference import Counts, log_rates
from bayesdose.models._history import History, placed
from bayesdose.trial import Trial, course_of, dose_labels, parse_dose


class OldDose(NamedTuple):
    """A tried dose of an earlier study: its level from 0, and its counts times the weight."""

    study: str
    trial: Trial
    level: int
    patients: float
    dlts: float

    @property
    def label(self) -> str:
        return self.trial.labels[self.level]

    def level_in(self, trial: Trial) -> int:
        """The level of `trial`, from 0, that has this dose's name or amount."""
        if not self.trial.named:
            as_many = self.trial.levels == trial.levels
            if as_many or (not trial.named and self.trial.levels < trial.levels):
                return self.level
            raise refusal(
                "doses",
                f"history '{self.study}' has {self.trial.levels} unnamed doses and this trial has "
                f"{trial.levels} doses. Name the doses of both, so that they can be matched.",
            )
        if not trial.named:
            raise refusal(
                "doses",
                f"history '{self.study}' names its doses, but this trial has only level numbers. "
                "List its doses under doses, so that they can be matched.",
            )
        if self.label in trial.labels:
            return trial.labels.index(self.label)
        old, doses = parse_dose(self.label), [parse_dose(label) for label in trial.labels]
        same = [
            level
            for level, dose in enumerate(doses)
            if old.amount is not None
            and (dose.key == old.key or ((dose.bare or old.bare) and dose.amount == old.amount))
        ]
        if len(same) != 1:
            raise InputError(
                f"history '{self.study}': its dose '{self.label}' is not exactly one of this "
                f"trial's ({', '.join(trial.labels)}). Leave it out, or use a BLRM, which can "
                "place any amount."
            )
        return same[0]


def old_doses(history: Mapping[str, Trial], weights: Sequence[float]) -> list[OldDose]:
    """Every tried dose of every study."""
    return [
        OldDose(name, trial, level, weight * trial.patients[level], weight * trial.dlts[level])
        for (name, trial), weight in zip(history.items(), weights, strict=True)
        for level in np.flatnonzero(trial.patients).tolist()
    ]


@dataclass(frozen=True, repr=False, kw_only=True)
class _Pooled(Trial):
    """A trial as a twin sees it when it borrows: its counts need not be whole."""

    borrowed: "Borrowed"

    @cached_property
    def patients(self) -> Any:
        return course_of(self).count(lambda patient: patient.evaluable) + self.borrowed.patients

    @cached_property
    def dlts(self) -> Any:
        return course_of(self).count(lambda p: p.evaluable and p.dlt) + self.borrowed.dlts


@dataclass(frozen=True, eq=False)
class Borrowed:
    """The weighted history, on doses that include the new trial's.

    Attributes:
        doses: Those doses, as a trial with no patients.
        planned: The position among them of each of the new trial's levels.
        patients: The borrowed patients at each.
        dlts: The borrowed DLTs at each.
    """

    doses: Trial
    planned: Ints
    patients: Floats
    dlts: Floats

    @classmethod
    def on_levels(cls, old: Sequence[OldDose], trial: Trial) -> "Borrowed":
        """For a model that knows only the new trial's levels."""
        doses = Trial(trial.labels, (), named=trial.named)
        places = [dose.level_in(trial) for dose in old]
        return cls._summed(doses, np.arange(trial.levels), old, np.array(places, int))

    @classmethod
    def on_amounts(cls, old: Sequence[OldDose], trial: Trial, reference_dose: float) -> "Borrowed":
        """For a BLRM, which can place any amount."""
        history = {dose.study: dose.trial for dose in old}
        checked("history", History, history)
        studies = dict(zip(history, placed(history, reference_dose, trial), strict=True))
        ratios = np.exp([studies[dose.study].log_doses[dose.level] for dose in old])
        amounts = [*(trial.amounts or ()), *(reference_dose * ratios)]
        # Rounded, so that a converted unit does not make two doses of one.
        ladder, places = np.unique([float(f"{a:.10g}") for a in amounts], return_inverse=True)
        if len(ladder) > MAX_DOSES:
            raise refusal(
                "doses",
                f"history: with this trial's there are {len(ladder)} different doses; "
                f"the limit is {MAX_DOSES}.",
            )
        doses = Trial(dose_labels(ladder.tolist()), ())
        return cls._summed(doses, places[: trial.levels], old, places[trial.levels :])

    @classmethod
    def _summed(
        cls, doses: Trial, planned: Ints, old: Sequence[OldDose], places: Ints
    ) -> "Borrowed":
        patients, dlts = np.zeros((2, doses.levels))
        np.add.at(patients, places, [dose.patients for dose in old])
        np.add.at(dlts, places, [dose.dlts for dose in old])
        return cls(doses, planned, patients, dlts)

    def with_trial(self, trial: Trial | None = None) -> Trial:
        """The history and the new trial's patients together; without `trial`, history alone."""
        records = trial.records if trial else ()
        if self.doses.levels > len(self.planned):
            records = tuple(replace(p, level=int(self.planned[p.level - 1]) + 1) for p in records)
        return _Pooled(self.doses.labels, records, named=self.doses.named, borrowed=self)

    def with_counts(self, counts: Counts) -> Counts:
        """The history added to each trial of a batch that is on the same doses."""
        return Counts(
            patients=counts.patients + self.patients[:, None],  # type: ignore[arg-type]
            dlts=counts.dlts + self.dlts[:, None],  # type: ignore[arg-type]
            pending=counts.pending,
            pending_level=counts.pending_level,
            pending_weight=counts.pending_weight,
        )

    def log_likelihood(self, logits: Floats) -> Floats:
        """The history's weighted log likelihood, from logit p on a last axis over `doses`."""
        used = self.patients > 0
        log_p, log_q = log_rates(logits[..., used])
        return log_p @ self.dlts[used] + log_q @ (self.patients - self.dlts)[used]
