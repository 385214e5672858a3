"""The headline MTD, its estimate, and the conclusion in words."""

import numpy as np

from bayesdose._wording import percent, plural, setting
from bayesdose.analysis._json import Record, rows
from bayesdose.analysis._selection import Selector, isotonic_rule
from bayesdose.analysis._sensitivity import lowered, model_title
from bayesdose.analysis._setup import estimating_name, headline_rule
from bayesdose.designs._design import Design
from bayesdose.designs._safety import EliminatingDesign
from bayesdose.designs._states import Stop
from bayesdose.models._beta_binomial import clopper_pearson
from bayesdose.models._model import Model
from bayesdose.plan._plan import Plan
from bayesdose.trial._trial import Trial

_ESTIMATES = (
    "estimate",
    "unpooled_estimate",
    "lower",
    "upper",
    "clopper_pearson",
    "p_mtd",
    "p_over_target",
    "reached",
)


def headline(selector: Selector, plan: Plan, models: Record, band: tuple[float, float]) -> Record:
    """The `mtd` record of the results."""
    trial, rule, name = selector.trial, headline_rule(plan), estimating_name(plan)
    level, title = selector.by_rule(rule), lowered(model_title(plan, name))
    if isinstance(rule, Model):
        words = f"the dose closest to the target under the {title}"
    elif plan.primary == "boin" or rule._title == "BOIN":
        words = "BOIN's isotonic selection"
    else:
        words = f"the selection rule of the {rule._title.removesuffix(' design')} design"
    own = level if isinstance(rule, Model) else rule._selected(selector.seen_by(rule))
    if own != level:
        words += ", limited to doses that have a complete patient and pass BOIN's safety rule"
    monitor = isotonic_rule(plan.target, trial.levels)
    interim = int(monitor._ceiling(monitor._states(trial))[0])
    record: Record = {
        "level": level,
        "label": level and trial.labels[level - 1],
        "rule": words,
        "primary": plan.primary,
        "prespecified": plan._head.prespecified,
        "provisional": bool(trial.pending.any()),
        "interim": _running(trial, plan.design),
        "model": name,
        "model_based": isinstance(rule, Model) or hasattr(rule, "model"),
        "eliminated_earlier": not plan.design and (level or 0) > interim,
        "overruled_level": None if own == level else own,
    }
    if level is None:
        return record | dict.fromkeys(_ESTIMATES)
    row = models[name]["summary"][level - 1]
    if record["provisional"] and not (isinstance(rule, Model) or rule._weighs_pending):
        # The rule left the pending patients out, and so must the estimate beside it.
        complete, settings = plan.models[name].fit(trial._completed(), "exact"), plan._analysis
        row = rows(complete._columns(plan.target, settings.width, settings.interval, band))[
            level - 1
        ]
    alone = row["plugin"] if getattr(rule, "estimate", None) == "plugin" else row["mean"]
    estimate = row.get("isotonic", alone)
    if isinstance(rule, EliminatingDesign):  # its selection pools only the doses that are left
        pooled = EliminatingDesign._estimates(
            rule, rule._states(selector.seen_by(rule)._completed())
        )
        estimate = float(pooled[level - 1, 0])
    completed = trial._known
    reached = level <= np.flatnonzero(completed)[-1] or estimate >= band[0]
    exact = clopper_pearson(completed[level - 1], trial.dlts[level - 1], plan._analysis.width)
    values = row | {"estimate": estimate, "unpooled_estimate": alone}
    values |= {"reached": bool(reached), "clopper_pearson": exact}
    return record | {key: values[key] for key in _ESTIMATES}


def _running(trial: Trial, design: Design | None) -> bool:
    """Whether the design would go on. Counts alone cannot show that `stop_at` was met."""
    if design is None or (design.stop_at and not trial.ordered):
        return False
    return bool(design._step(design._states(trial)).stop[0] in (Stop.GO, Stop.WAIT))


def conclusion(selector: Selector, mtd: Record, width: float) -> str:
    """The answer, in a few sentences that can be quoted alone."""
    trial, level, target = selector.trial, mtd["level"], setting(selector.target)
    if level is None:
        if not trial._known.any():
            return "No MTD can be selected: no patient has a complete, evaluable outcome."
        if selector.ceiling == 0:
            whose = "BOIN's" if mtd["overruled_level"] or not selector.design else "the"
            return (
                f"No MTD: {whose} safety rule eliminates even the lowest dose, {trial._name(1)}, "
                f"as too toxic for a target DLT rate of {target}."
            )
        return f"No MTD: no tried dose qualifies under {mtd['rule']} at a target of {target}."
    name, provisional = (
        trial._name(level, full=True),
        "provisional " * (mtd["provisional"] or mtd["interim"]),
    )
    if mtd["reached"]:
        text = f"The {provisional}MTD is {name}, by {mtd['rule']} at a target DLT rate of {target}."
    else:
        text = (
            f"The MTD was not reached. The {provisional}choice by {mtd['rule']} is {name}, the "
            f"highest dose {'with a complete patient' if mtd['provisional'] else 'tried'}, but it "
            f"is well below the target DLT rate of {target}."
        )
    text += f" {_evidence(trial, mtd, width)}"
    if mtd["overruled_level"]:
        text += f" The rule alone would give {trial._name(mtd['overruled_level'])}."
    return text


def _evidence(trial: Trial, mtd: Record, width: float) -> str:
    n, y, pending = (
        int(row[mtd["level"] - 1]) for row in (trial.patients, trial.dlts, trial.pending)
    )
    text = f"At that dose {y} of {plural(n - pending, 'patient')} had a DLT"
    text += f", and {pending} more {'is' if pending == 1 else 'are'} pending" * bool(pending)
    limits = (
        f"{setting(width)} credible interval {percent(mtd['lower'])} to {percent(mtd['upper'])}"
    )
    if abs(mtd["estimate"] - mtd["unpooled_estimate"]) > 0.02:
        return (
            f"{text}. Pooled with neighbouring doses, its estimated rate is "
            f"{percent(mtd['estimate'])}; alone it is {percent(mtd['unpooled_estimate'])} "
            f"({limits})."
        )
    return f"{text}; the estimated rate is {percent(mtd['estimate'])} ({limits})."
