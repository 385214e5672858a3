"""What the analysis of a finished trial claims about its MTD, for many simulated trials."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from bayesdose._values import Bools, Floats, Ints
from bayesdose.conduct import Selector, known_steps
from bayesdose.designs import Design
from bayesdose.inference import Effort, IntervalKind, default_band, infer, simulating
from bayesdose.models import Model, form_of
from bayesdose.rules import rule_of
from bayesdose.trial import Patient, Trial

_NO_DRAWS = Effort()


@dataclass(frozen=True)
class Claims:
    """Each array runs over trials first. A trial without an MTD claims nothing, and holds zeros.

    Attributes:
        selected: The headline MTD's level from 0, or -1.
        p_mtd: Pr(MTD) by model and level; 0 at a dose for which the model has no estimate.
        in_set: By model and level: whether the credible set for the MTD holds the dose.
        mean: The selected dose's posterior mean DLT rate, by model.
        lower: The lower limit of its interval, by model.
        upper: The upper limit.
        on_target: The chance that its rate is in the default band, by model.
    """

    selected: Ints
    p_mtd: Floats
    in_set: Bools
    mean: Floats
    lower: Floats
    upper: Floats
    on_target: Floats

    def take(self, index: Ints) -> "Claims":
        """Some of the trials."""
        return Claims(*(getattr(self, field.name)[index] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Claims"]) -> "Claims":
        """Several sets of trials, end to end."""
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass(frozen=True)
class PlannedAnalysis:
    """The design that runs a trial, the rule that selects its MTD, and the models to fit."""

    design: Design
    rule: Design | Model
    models: Sequence[Model]
    width: float
    interval: IntervalKind

    @simulating()
    def claims(self, courses: Sequence[Ints]) -> Claims:
        """Analyse each trial with the code that `analyze` uses, by the exact engine."""
        target, shape = self.design.target, (len(courses), len(self.models))
        selected = np.full(len(courses), -1)
        p_mtd = np.zeros((*shape, self.design.levels))
        in_set = np.zeros(p_mtd.shape, bool)
        mean, lower, upper, on_target = np.zeros((4, *shape))
        ladder = rule_of(self.design).ladder
        steps = known_steps(self.rule, ladder) or known_steps(self.design, ladder)
        for row, course in enumerate(courses):
            trial = as_trial(course, self.design)
            # A simulated trial never goes on after a stop.
            mtd = Selector(trial, target, self.design, steps, stopped=False).by_rule(self.rule)
            if mtd is None:
                continue
            selected[row] = mtd - 1
            for place, model in enumerate(self.models):
                fit = infer(form_of(model), trial, "exact", _NO_DRAWS)
                summary = fit.columns(target, self.width, self.interval, default_band(target))
                credible = np.array(fit.mtd_set(target, self.width).levels)
                p_mtd[row, place] = np.nan_to_num(summary["p_mtd"])
                in_set[row, place, credible - 1] = True
                mean[row, place] = summary["mean"][mtd - 1]
                lower[row, place] = summary["lower"][mtd - 1]
                upper[row, place] = summary["upper"][mtd - 1]
                on_target[row, place] = summary["p_on_target"][mtd - 1]
        return Claims(selected, p_mtd, in_set, mean, lower, upper, on_target)


def as_trial(course: Ints, design: Design) -> Trial:
    """A simulated trial, from the level, patients and DLTs of each of its cohorts."""
    records: list[Patient] = []
    for cohort, (level, patients, dlts) in enumerate(course.tolist(), start=1):
        for place in range(patients):
            records.append(Patient(str(len(records) + 1), level + 1, place < dlts, cohort=cohort))
    return replace(rule_of(design).ladder, records=tuple(records))
