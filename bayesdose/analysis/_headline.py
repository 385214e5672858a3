"""The headline MTD, its estimate, and the conclusion in words."""

import numpy as np

from bayesdose._wording import percent, plural, sentence, setting
from bayesdose.analysis._json import Record, rows
from bayesdose.analysis._selection import Selector
from bayesdose.analysis._sensitivity import lowered, model_title
from bayesdose.analysis._setup import estimating_name, headline_rule
from bayesdose.designs._safety import EliminatingDesign
from bayesdose.models._beta_binomial import clopper_pearson
from bayesdose.models._model import Model
from bayesdose.plan._plan import Plan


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
    own = level if isinstance(rule, Model) else rule._selected(trial)
    record: Record = {
        "level": level,
        "label": level and trial.labels[level - 1],
        "rule": words,
        "primary": plan.primary,
        "prespecified": plan._head.prespecified,
        "provisional": bool(trial.pending.any()),
        "model": name,
        "model_based": isinstance(rule, Model) or hasattr(rule, "model"),
        "overruled_level": None if own == level else own,
    }
    names = "estimate", "lower", "upper", "p_mtd", "p_over_target", "reached"
    if level is None:
        return record | dict.fromkeys((*names, "clopper_pearson"))
    row = models[name]["summary"][level - 1]
    if record["provisional"] and not (isinstance(rule, Model) or rule._weighs_pending):
        # The rule left the pending patients out, and so must the estimate beside it.
        complete, settings = plan.models[name].fit(trial._completed(), "exact"), plan._analysis
        row = rows(complete._columns(plan.target, settings.width, settings.interval, band))[
            level - 1
        ]
    estimate = row["plugin"] if getattr(rule, "estimate", None) == "plugin" else row["mean"]
    if isinstance(rule, EliminatingDesign):
        pooled = EliminatingDesign._estimates(rule, rule._states(trial._completed()))
        estimate = float(pooled[level - 1, 0])
    elif "isotonic" in row:
        estimate = row["isotonic"]
    completed = trial.patients - trial.pending
    top = level == np.flatnonzero(completed)[-1] + 1
    values = estimate, *(row[key] for key in names[1:-1]), not (top and estimate < band[0])
    exact = clopper_pearson(completed[level - 1], trial.dlts[level - 1], plan._analysis.width)
    return record | dict(zip(names, values, strict=True)) | {"clopper_pearson": exact}


def conclusion(selector: Selector, mtd: Record, width: float) -> str:
    """The answer, in two or three sentences that can be quoted alone."""
    trial, level, target = selector.trial, mtd["level"], setting(selector.target)
    if level is None:
        if not (trial.patients - trial.pending).any():
            return "No MTD can be selected: no patient has a complete, evaluable outcome."
        if selector.ceiling == 0:
            return (
                f"No MTD: the safety rule eliminates even the lowest dose, {trial._name(1)}, as "
                f"too toxic for a target DLT rate of {target}."
            )
        return f"No MTD: no tried dose qualifies under {mtd['rule']} at a target of {target}."
    name, n, y = trial._name(level), trial.patients[level - 1], trial.dlts[level - 1]
    provisional = "provisional " * mtd["provisional"]
    text = (
        f"The {provisional}MTD is {name}, by {mtd['rule']} at a target DLT rate of {target}."
        if mtd["reached"]
        else f"The MTD was not reached. {sentence(mtd['rule'])} {'provisionally ' * mtd['provisional']}"
        f"gives {name}, the highest dose tried, but it is well below the target DLT rate of {target}."
    )
    pending = f" ({trial.pending[level - 1]} pending)" * bool(trial.pending[level - 1])
    text += (
        f" At that dose {y} of {plural(int(n), 'patient')}{pending} had a DLT; the estimated rate is "
        f"{percent(mtd['estimate'])} ({setting(width)} credible interval {percent(mtd['lower'])} "
        f"to {percent(mtd['upper'])})."
    )
    if (
        not mtd["model_based"]
        and abs(mtd["estimate"] - (y + 0.05) / (n + 0.1)) > 0.02
        and not pending
    ):
        text += " The estimate is pooled with neighbouring doses; the interval is not."
    if pending:
        text += " The estimate weights or omits pending patients as the rule does."
    if mtd["overruled_level"]:
        text += (
            f" The rule alone would give {trial._name(mtd['overruled_level'])}, which is "
            "eliminated or has no complete patient."
        )
    return text
