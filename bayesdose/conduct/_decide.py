"""Running a trial: from a rule's answer to a decision with its reason."""

from dataclasses import replace

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import Seed, checked
from bayesdose._wording import plural, sentence
from bayesdose.conduct._backfill_words import counted, counting_note
from bayesdose.conduct._backfilling import with_backfill
from bayesdose.conduct._decision import VERBS, Decision, action_between
from bayesdose.conduct._live import (
    deciding_data,
    escalation_of,
    last_planned_size,
    live_selection,
    live_states,
    on_design_doses,
)
from bayesdose.conduct._responses import require_matched
from bayesdose.rules import (
    DesignSettings,
    Moves,
    Rule,
    SeeksObd,
    States,
    Stop,
    Words,
    backfill_of,
    first_size,
    step,
    words_of,
)
from bayesdose.trial import Trial, dose_name, escalation_only


def decide(words: Words, trial: Trial, current: int | None, seed: int) -> Decision:
    """See `Design.decide`."""
    rule = words.rule
    trial, seed = on_design_doses(rule, trial), checked("seed", Seed, seed)
    if isinstance(rule, SeeksObd):
        require_matched(trial, rule.needs_pairs)
    decision = _escalation(words, trial, current, seed)
    decision = replace(decision, reason=decision.reason + counting_note(rule, trial))
    return with_backfill(words, decision, trial) if backfill_of(rule.design) else decision


def inner_decision(
    design: DesignSettings, trial: Trial, current: int | None = None, seed: int = 1
) -> Decision:
    """`Design.decide`, with each combination as one level from 1, in and out."""
    return decide(words_of(design), trial, current, seed)


def order_unknown(trial: Trial) -> bool:
    """Whether the data leave open which dose the last cohort had."""
    return not trial.ordered and len({p.level for p in escalation_of(trial).records}) > 1


def _may_start(rule: Rule, trial: Trial) -> bool:
    """Whether the escalation is yet to begin, and no other patient's DLT stands in its way."""
    if escalation_of(trial).records:
        return False
    if not trial.dlts.any():
        return True
    moves = step(rule, live_states(rule, trial))
    no_lower = rule.doses.at_most[rule.start - 1, moves.level[0]]
    return bool(moves.stop[0] != Stop.TOO_TOXIC and no_lower)


def _escalation(words: Words, everyone: Trial, current: int | None, seed: int) -> Decision:
    rule = words.rule
    trial = deciding_data(rule, everyone)
    if _may_start(rule, trial):
        who = "escalation patient" if everyone.records else "patient"
        return Decision(
            action="stay",
            next_level=rule.start,
            reason=f"No {who} has been treated yet. Start at {dose_name(trial, rule.start)}.",
            caution=words.starting_caution(),
            cohort_size=first_size(rule),
            probabilities={rule.start: 1.0},
        )
    if trial.grid and current is None and order_unknown(trial):
        raise InputError(
            "The data do not give the order of treatment, and two drugs have no highest "
            "dose. Give the last cohort's combination, such as current = (1, 2)."
        )
    states = live_states(rule, trial, current)
    moves = step(rule, states)
    here, level, stop = int(states.current[0]) + 1, int(moves.level[0]) + 1, Stop(moves.stop[0])
    reason = _with_assumptions(_reason(words, states, moves, trial), rule, trial, current, here)
    barred = rule.eliminated(states)
    if isinstance(rule, SeeksObd):
        barred = barred | (rule.futile(states) & (stop is not Stop.WAIT))
    waiting = Decision(
        action="suspend",
        next_level=None,
        reason=reason,
        current_level=here,
        eliminated=tuple((np.flatnonzero(barred) + 1).tolist()),
        details=words.details(moves),
    )
    if stop is Stop.WAIT:
        return waiting
    if stop not in (Stop.GO, Stop.TOO_TOXIC) and everyone.pending.any():
        pending = counted([patient for patient in everyone.records if patient.pending])
        reason += f" Enrolment would end here. Wait for {pending} to complete, then decide again."
        return replace(waiting, reason=reason)
    cautions = words.cautions(states, moves, trial)
    if stop is not Stop.GO:
        waiting = replace(waiting, caution=" ".join(cautions) or None)
        mtd = None if stop is Stop.TOO_TOXIC else live_selection(rule, trial)
        ended = replace(waiting, action="stop", stop_reason=stop.name.lower(), mtd_level=mtd)
        if isinstance(rule, SeeksObd):
            obd = int(rule.select_obd(states, moves.stop)[0]) + 1 or None
            ending = words.obd_reason(states, stop, obd, f"the MTD, {dose_name(trial, mtd)}")
            ending = (
                f"{dose_name(trial, obd)} is selected as the OBD. {ending}"
                if obd
                else f"there is no OBD{ending}."
            )
            return replace(ended, reason=f"{reason} Stop the trial; {ending}", obd_level=obd)
        reason += f" Stop the trial; {dose_name(trial, mtd)} is selected as the MTD."
        return replace(
            ended, reason=reason + (words.selection_note(states, mtd, trial) if mtd else "")
        )
    if len(chances := moves.ways(0)) > 1:
        treated = len(escalation_only(trial).records)
        drawn = np.random.default_rng([seed, treated]).random()
        reason += f" The draw with seed {seed} is {drawn:.3f}."
        level = int(moves.drawn(drawn)[0]) + 1
    action = action_between(here, level, rule.doses)
    if action in ("escalate", "switch") and (short := _short_cohort(rule, states)):
        cautions = [short, *cautions]
    return replace(
        waiting,
        action=action,
        next_level=level,
        reason=f"{reason} {VERBS[action]} {dose_name(trial, level)}.",
        caution=" ".join(cautions) or None,
        cohort_size=int(moves.size[0]),
        probabilities=chances,
    )


def _with_assumptions(reason: str, rule: Rule, trial: Trial, current: int | None, here: int) -> str:
    """The reason, with what had to be assumed of data in no known order."""
    if trial.ordered:
        return reason
    if current is None and not trial.grid and np.count_nonzero(trial.patients) > 1:
        reason += (
            " The data do not give the order of treatment, so the highest tried dose, "
            f"{dose_name(trial, here)}, was assumed to be the current one."
        )
    if rule.uses_last_cohort:
        reason = (
            "The data do not show the last cohort, so all patients at the dose stand in for "
            f"it. {reason}"
        )
    return reason


def _short_cohort(rule: Rule, states: States) -> str | None:
    """A caution if the last cohort is under its planned size, and did not just fill another."""
    size = int(states.last_patients[0])
    planned = last_planned_size(rule, states)
    filled = any(states.at(n)[0] % planned == 0 for n in (states.patients, states.escalated))
    if size >= planned or filled:
        return None
    return (
        f"The last cohort has only {plural(size, 'evaluable patient')} of the {planned} "
        "planned. If it is still being filled, finish it and decide again."
    )


def _reason(words: Words, states: States, moves: Moves, trial: Trial) -> str:
    design, stop = words.design, moves.stop[0]
    name = dose_name(trial, int(states.current[0]) + 1)
    if moves.held is not None and moves.held[0]:
        count = int(trial.pending.sum())
        who = f"{plural(count, 'patient')} {'is' if count == 1 else 'are'} still pending"
        if words.rule.uses_pending:
            return f"Enrolment would end here, but {who}. Wait for their outcomes."
        if backfill_of(words.rule.design):
            return f"In the escalation, {who}. The next cohort must wait for every outcome."
        return f"{sentence(who)}, and this design needs complete outcomes. It must wait."
    if stop == Stop.MAX_PATIENTS:
        return f"The planned {plural(design.max_patients, 'patient')} have been treated."
    if stop == Stop.GO and not states.at(states.patients)[0] and moves.level == states.current:
        return f"No patient at {name} is evaluable yet."
    reason = words.explain(states, moves, trial)
    if stop == Stop.ENOUGH_AT_DOSE:
        reason += words.enough_at_dose(states, name)
    return reason
