"""The checklist of an analysis. Each check reads the results and says what they mean."""

from collections.abc import Callable

from bayesdose._wording import listed, percent, plural, sentence, setting
from bayesdose.analysis._audit import DEPARTURES, GRAVE
from bayesdose.analysis._check import Check, Status
from bayesdose.analysis._json import Record
from bayesdose.analysis._sensitivity import lowered
from bayesdose.trial._trial import Trial

_CAUTION_P, _FAIL_P = 0.05, 0.01
_ENOUGH_PATIENTS = 6

_Finding = tuple[Status, str] | None


def p_value(value: float) -> str:
    """`p = 0.03` or `p < 0.001`."""
    return (
        "p < 0.001" if value < 0.001 else f"p = {value:.3f}" if value < 0.1 else f"p = {value:.2f}"
    )


def _the(models: list[Record]) -> str:
    return listed(f"the {lowered(model['title'])}" for model in models)


def _located(results: Record, trial: Trial) -> _Finding:
    mtd, (low, high) = results["mtd"], results["settings"]["band"]
    name, estimate = trial._name(mtd["level"]), mtd["estimate"]
    if mtd["level"] is None:
        return "fail", "No dose can be recommended from these data."
    if mtd["eliminated_earlier"]:
        return "caution", (
            f"The final counts allow {name}, but after an earlier cohort BOIN's safety rule "
            "would have eliminated it."
        )
    if not mtd["reached"]:
        return "caution", (
            f"The MTD was not reached: {name} is the highest dose assessed, and its estimated DLT "
            f"rate of {percent(estimate)} is well below the target, so the MTD may be higher."
        )
    if estimate < low or estimate > high:
        side = "below" if estimate < low else "above"
        return "caution", (
            f"No dose is near the target: {name} is the best on offer, but its estimated DLT "
            f"rate of {percent(estimate)} is well {side} it."
        )
    if (patients := int(trial.patients[mtd["level"] - 1])) < _ENOUGH_PATIENTS:
        return (
            "caution",
            f"Only {plural(patients, 'patient')} had {name}, so its rate is uncertain.",
        )
    return "pass", (
        f"{sentence(name)} has {patients} patients and an estimated DLT rate between "
        f"{setting(low)} and {setting(high)}."
    )


def _agreement(results: Record, trial: Trial) -> _Finding:
    level = results["mtd"]["level"]
    others = [model for model in results["models"].values() if model["mtd_level"] != level]
    if not others:
        return "pass", f"Every model also selects {trial._name(level)}."
    picks = listed(f"{_the([m])} selects {trial._name(m['mtd_level'])}" for m in others)
    return "caution", f"The analyses disagree, so the choice of method matters: {picks}."


def _sensitivity(results: Record, trial: Trial) -> _Finding:
    agreeing, tried = (results["sensitivity"][key] for key in ("priors_agreeing", "priors_tried"))
    if agreeing == tried:
        return "pass", f"None of the {tried} priors tried changes the conclusion."
    if 2 * agreeing >= tried:
        return "caution", f"{tried - agreeing} of the {tried} priors tried select another dose."
    return "fail" if results["mtd"]["model_based"] else "caution", (
        f"Only {agreeing} of the {tried} priors tried agree, so the data alone do not settle it."
    )


def _vague(results: Record, trial: Trial) -> _Finding:
    warned = [prior for prior in results["sensitivity"]["priors"].values() if prior["warning"]]
    if not warned:
        return "pass", "Every prior is weak beside the data."
    parts = [f"{_the([prior])}'s prior is not vague, as {prior['warning']}" for prior in warned]
    return "caution", f"{sentence('; '.join(parts))}."


def _predictive(results: Record, values: dict[str, float], fine: str, trouble: str) -> _Finding:
    """Only a model that was planned, or that gives the headline, can fail the analysis."""
    low = {name: value for name, value in values.items() if value < _CAUTION_P}
    if not low:
        return "pass", fine
    models = results["models"]
    deciding = results["mtd"]["model"] if results["mtd"]["model_based"] else None
    grave = any(
        p < _FAIL_P and (models[k]["prespecified"] or k == deciding) for k, p in low.items()
    )
    named = listed(f"{_the([models[name]])} ({p_value(value)})" for name, value in low.items())
    effect = (
        "the headline MTD rests on it"
        if deciding in low
        else "the headline MTD does not rest on it"
    )
    return "fail" if grave else "caution", f"{trouble.format(named)}; {effect}."


def _conflict(results: Record, trial: Trial) -> _Finding:
    priors = results["sensitivity"]["priors"]
    return _predictive(
        results,
        {name: prior["conflict"]["p_value"] for name, prior in priors.items()},
        "The data are of a kind that every prior expected.",
        "The data conflict with the prior of {}",
    )


def _fit(results: Record, trial: Trial) -> _Finding:
    return _predictive(
        results,
        {name: model["predictive"]["p_value"] for name, model in results["models"].items()},
        "Every model predicts DLT counts like those seen.",
        "The DLT counts are poorly predicted by {}",
    )


def _monotone(results: Record, trial: Trial) -> _Finding:
    test = results["monotonicity"]
    if not test["falls"]:
        return "pass", "The observed DLT rate never falls as the dose rises."
    where = f"The observed DLT rate falls at {listed(map(trial._name, test['falls']))}"
    if test["p_value"] >= _CAUTION_P:
        return "pass", f"{where}, but no more than chance explains ({p_value(test['p_value'])})."
    return "fail" if test["p_value"] < _FAIL_P else "caution", (
        f"{where}, by more than chance explains ({p_value(test['p_value'])}), and every "
        "selection rule here assumes that it rises."
    )


def _fragile(results: Record, trial: Trial) -> _Finding:
    found = results["sensitivity"]["fragility"]
    if found["changes"] == 1:
        return "caution", "A different outcome in a single patient could change the conclusion."
    if not found["searched"]:
        return None
    if found["changes"]:
        return (
            "pass",
            f"On the final counts, it takes {found['changes']} changed outcomes to move the MTD.",
        )
    most = plural(found["searched"], "outcome")
    return "pass", f"On the final counts, changing up to {most} leaves the conclusion as it is."


def _complete(results: Record, trial: Trial) -> _Finding:
    parts, level = [], results["mtd"]["level"]
    if results["mtd"]["interim"] and not trial.pending.any():
        parts.append(
            f"this is an interim result: after {plural(len(trial.records), 'patient')} the design "
            "has not stopped"
        )
    if pending := int(trial.pending.sum()):
        parts.append(
            f"the result is provisional, with {plural(pending, 'patient')} still pending: the "
            "models weight them by follow-up and rule-based selection leaves them out"
        )
    counted, count = results["sensitivity"]["unevaluable"], int(trial.unevaluable.sum())
    if counted and set(counted.values()) != {level}:
        parts.append(
            f"{plural(count, 'unevaluable patient')} could matter: counted as DLTs they give "
            f"{trial._name(counted['as_dlts'])}, and as free of DLT "
            f"{trial._name(counted['as_non_dlts'])}"
        )
    if parts:
        return "caution", f"{sentence('; '.join(parts))}."
    if counted:
        return (
            "pass",
            f"Counting the {plural(count, 'unevaluable patient')} either way changes nothing.",
        )
    return "pass", "Every patient has a complete outcome."


def _sampling(results: Record, trial: Trial) -> _Finding:
    sampled = [model for model in results["models"].values() if model["engine"] == "mcmc"]
    if failed := [model for model in sampled if not model["diagnostics"]["ok"]]:
        parts = [f"{_the([m])} ({'; '.join(m['diagnostics']['problems'])})" for m in failed]
        return "fail", (
            f"Sampling failed for {listed(parts)}, so do not rely on those summaries; "
            "rerun with more draws or the exact engine."
        )
    if sampled:
        return "pass", "The sampler converged and agrees with exact integration."
    return "pass", "The posteriors were integrated exactly, with no sampling error."


def _conduct(results: Record, trial: Trial) -> _Finding:
    if not results["audit"]:
        return None
    departed = [step for step in results["audit"] if step["departure"]]
    if not departed:
        return "pass", "Every cohort got the dose that the design recommended."
    worst = min(departed, key=lambda step: list(DEPARTURES).index(step["departure"]))
    more = f", one of {len(departed)} departures" * (len(departed) > 1)
    return "fail" if worst["departure"] in GRAVE else "caution", (
        f"Cohort {worst['cohort']} at {trial._name(worst['level'])} "
        f"{DEPARTURES[worst['departure']]}{more}, so the design's operating characteristics may "
        "not apply."
    )


def _planned(results: Record, trial: Trial) -> _Finding:
    if not results["mtd"]["prespecified"]:
        return "caution", "No plan was given: the rule and the priors are not prespecified."
    if late := [model for model in results["models"].values() if not model["prespecified"]]:
        return (
            "caution",
            f"The plan sets the rule, but the priors of {_the(late)} are not prespecified.",
        )
    return "pass", "The rule and the priors come from the plan."


_CHECKS: dict[str, tuple[str, Callable[[Record, Trial], _Finding]]] = {
    "mtd_located": ("Location of the MTD", _located),
    "agreement": ("Model agreement", _agreement),
    "prior_sensitivity": ("Prior sensitivity", _sensitivity),
    "prior_weight": ("Prior weight", _vague),
    "prior_conflict": ("Prior-data conflict", _conflict),
    "model_fit": ("Model fit", _fit),
    "monotonicity": ("Monotonicity", _monotone),
    "fragility": ("Fragility", _fragile),
    "completeness": ("Completeness", _complete),
    "conduct": ("Trial conduct", _conduct),
    "sampling": ("Computation", _sampling),
    "prespecified": ("Prespecification", _planned),
}


def run_checks(results: Record, trial: Trial) -> list[Check]:
    """Every check that applies."""
    findings = {name: (title, check(results, trial)) for name, (title, check) in _CHECKS.items()}
    return [Check(name, title, *found) for name, (title, found) in findings.items() if found]
