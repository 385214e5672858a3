"""Guards in words: for a protocol, a decision's reason and a meeting's table."""

from bayesdose._wording import plural, sentence, setting
from bayesdose.rules._guarded import Guarded
from bayesdose.rules._rule import Rule
from bayesdose.rules._states import Moves, States, Stop
from bayesdose.trial import Trial, dose_name

_BRIEFLY = {
    "elimination_cutoff": "eliminated",
    "hold_above_target": "current rate above target",
    "min_evaluable": "too few evaluable",
    "min_follow_up": "too little follow-up",
    "no_skipping": "skips a level",
    "max_increase": "step over the guard's limit",
}


def guard_clauses(rule: Rule) -> dict[str, str]:
    """Each guard that is on, by its name, as a clause."""
    if not isinstance(rule, Guarded):
        return {}
    guards, target, noun = rule.guards, setting(rule.design.target), rule.doses.noun
    fewest = guards.min_evaluable
    enough = f"{plural(fewest, 'patient')} with an outcome" if isinstance(fewest, int) else ""
    share = guards.min_follow_up or 0
    followed = "the whole" if share == 1 else f"{setting(share)} of the"
    clauses = {
        "elimination_cutoff": (
            f"a {noun} with 3 or more patients is eliminated for good, with all above it, if the "
            f"chance that its DLT rate is above {target} exceeds "
            f"{setting(guards.elimination_cutoff or 0)} under a uniform prior"
        ),
        "hold_above_target": (
            f"there is no rise from a {noun} whose observed DLT rate is above {target}"
        ),
        "min_evaluable": f"there is no rise from a {noun} until it has "
        + (enough or "a full cohort of evaluable patients"),
        "min_follow_up": (
            f"while patients at a {noun} are pending, there is no rise from it until one has been "
            f"free of DLT for {followed} window"
        ),
        "no_skipping": f"no {noun} is more than one level above those given so far",
        "max_increase": (
            f"no dose is over {setting(guards.max_increase or 0)} above the highest given so far"
        ),
    }
    return {name: text for name, text in clauses.items() if getattr(guards, name)}


def guards_barring(rule: Rule, states: States, level: int) -> list[str]:
    """The names of the guards that bar a level, from 0, in a batch of one."""
    bars = rule.bars(states) if isinstance(rule, Guarded) else {}
    return [name for name, barred in bars.items() if barred[level, 0]]


def why_barred(rule: Rule, states: States, level: int) -> list[str]:
    """The gravest of them, in a few words."""
    return [_BRIEFLY[name] for name in guards_barring(rule, states, level)[:1]]


def guard_reason(rule: Rule, states: States, moves: Moves, trial: Trial) -> str:
    """What a decision's reason adds if a guard changed the design's own answer."""
    if (own := moves.unguarded) is None or own.stop[0] not in (Stop.GO, Stop.MTD_FOUND):
        return ""
    ways = [level - 1 for level in own.ways(0)]
    wanted = next((level for level in ways if guards_barring(rule, states, level)), None)
    if wanted is None:
        return ""
    names, would = guards_barring(rule, states, wanted), "could" if len(ways) > 1 else "would"
    text = (
        f" The design's rule alone {would} give {dose_name(trial, wanted + 1)}, but a guard bars "
        f"it: {guard_clauses(rule)[names[0]]}."
    )
    if moves.stop[0] == Stop.TOO_TOXIC:
        text += f" {sentence('every ' + rule.doses.noun)} is eliminated."
    return text
