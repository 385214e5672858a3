"""The alerts on what a file holds and the counts do not."""

from collections.abc import Callable
from dataclasses import replace

from bayesdose._errors import InputError
from bayesdose._wording import listed, plural
from bayesdose.conduct._alert import Alert
from bayesdose.trial import Omission, Omissions, Patient, Trial, dose_name, doses_of, omissions_of

#: The answer on other data, as a clause such as "the next dose is 20 mg".
Ask = Callable[[Trial], str]
_MOST_NAMED = 12
_BECAUSE = {
    "dlt_after_cut_off": "dated after the cut-off",
    "dlt_outside_window": "dated after the DLT window",
    "dlt_in_unevaluable_patient": "in a patient marked unevaluable",
    "dlt_on_placebo": "on placebo or a dose of 0",
}


def omission_alerts(trial: Trial, ask: Ask) -> list[Alert]:
    """Each kind of DLT or patient that is left out, with the answer if it were counted."""
    left_out, alerts = omissions_of(trial), []
    lost = [patient.id for patient in trial.records if patient.dlt and not patient.evaluable]
    if not (left_out or lost):
        return []
    trial = replace(trial, _omissions=Omissions())
    for why, because in _BECAUSE.items():
        rows = [row for row in left_out.rows if row.why == why]
        names = lost if why == "dlt_in_unevaluable_patient" else [row.patient for row in rows]
        if not names:
            continue
        count, where, counted = (
            sum(row.dlts for row in rows) or len(names),
            "",
            _with_dlts(trial, names),
        )
        if why == "dlt_on_placebo":
            lowest = int(doses_of(trial).open.argmax()) + 1
            where, counted = f" at {dose_name(trial, lowest)}", _with_added(trial, lowest, count)
        are, them = ("is", "it") if count == 1 else ("are", "they")
        message = (
            f"{plural(count, 'DLT')} {because} {are} not counted: {_named(names)}. If {them} "
            f"counted{where}, {_answer(ask, counted)}. The more cautious choice is the lower of "
            "the two answers, until the committee has ruled."
        )
        alerts.append(Alert(why, message))
    if later := [row for row in left_out.rows if row.why == "dosed_after_cut_off"]:
        alerts.append(Alert("dosed_after_cut_off", _later_patients(trial, later, ask)))
    if left_out.future_cut_off:
        message = (
            f"The cut-off, {left_out.future_cut_off}, is in the future, so patients are credited "
            "with follow-up that they have not had. The more cautious choice is to decide again "
            "with the day on which the data were taken."
        )
        alerts.append(Alert("cut_off_in_future", message))
    return alerts


def _later_patients(trial: Trial, later: list[Omission], ask: Ask) -> str:
    toxic = [row.patient for row in later if row.dlts]
    message = (
        f"{plural(len(later), 'later patient')} with {plural(len(toxic), 'DLT')} "
        f"{'is' if len(later) == 1 else 'are'} left out by the cut-off: "
        f"{_named([row.patient for row in later])}."
    )
    if 0 < len(toxic) < len(later):
        message += f" With a DLT: {_named(toxic)}."
    if toxic and all(row.level for row in later):
        added = (
            Patient(row.patient, row.level or 1, bool(row.dlts), stage=row.stage) for row in later
        )
        records = tuple(replace(patient, follow_up=1.0) for patient in (*trial.records, *added))
        answer = _answer(ask, replace(trial, records=records))
        message += f" If they counted, and every window were complete, {answer}."
    return f"{message} The more cautious choice is to dose nobody on this replay of an earlier day."


def _with_dlts(trial: Trial, names: list[str]) -> Trial:
    records = (
        replace(patient, dlt=True, evaluable=True) if patient.id in names else patient
        for patient in trial.records
    )
    return replace(trial, records=tuple(records))


def _with_added(trial: Trial, level: int, dlts: int) -> Trial:
    """They count by dose alone, as backfill patients do."""
    start = max((p.start for p in trial.records if p.start is not None), default=None)
    added = Patient("placebo", level, True, start=start, response=False, stage="backfill")
    return replace(trial, records=(*trial.records, *[added] * dlts))


def _answer(ask: Ask, trial: Trial) -> str:
    try:
        return ask(trial)
    except InputError:
        return "the answer cannot be worked out"


def _named(names: list[str]) -> str:
    shown = [name if " " in name else f"patient {name}" for name in names[:_MOST_NAMED]]
    if len(names) > 1 and not any(" " in name for name in names):
        shown = [f"patients {names[0]}", *names[1:_MOST_NAMED]]
    more = len(names) - _MOST_NAMED
    return listed([*shown, f"{more:,} more"] if more > 0 else shown)
