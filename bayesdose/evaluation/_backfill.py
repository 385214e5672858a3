"""Trials with backfill in calendar time, many at once, an arrival at a time.

An arrival who finds the escalation's cohort full gets the highest open dose, or is turned away.
The first arrival after that cohort's last outcome brings the next decision. The rules for both
are those that conduct a live trial.
"""

from dataclasses import replace

import numpy as np

from bayesdose._errors import refusal
from bayesdose._values import Floats, Ints
from bayesdose.designs import Design
from bayesdose.evaluation._calendar import CalendarTrials, Clock
from bayesdose.evaluation._engine import Endings
from bayesdose.evaluation._responses import Truth
from bayesdose.evaluation._timing import Timing
from bayesdose.inference import simulating
from bayesdose.rules import (
    EliminatesDoses,
    FitsModel,
    States,
    Stop,
    backfill_of,
    closures,
    last_level,
    open_levels,
    step,
)
from bayesdose.trial import INSTANT


def require_backfill_inputs(design: Design, timing: Timing | None, has_responses: bool) -> None:
    """Refuse to evaluate backfill without the clock and the responses that it turns on."""
    if (backfill := backfill_of(design)) is None:
        return
    if timing is None:
        raise refusal(
            "accrual_rate",
            "Backfill depends on who arrives while the escalation waits, so it is simulated in "
            "calendar time. Give timing, or a plan with a [timing] section, in which "
            "'accrual_rate = 0.1' means a patient every 10 days.",
        )
    if backfill.needs_response and not has_responses:
        raise refusal(
            "responses",
            "Backfill opens only after a response, so it needs true response rates. Give "
            "responses, --response or a plan's [responses], or set needs_response to false.",
        )


class BackfillTrials(CalendarTrials):
    """A block of trials. Without `truth`, nobody responds."""

    by_patient = (*CalendarTrials.by_patient, "is_backfill")

    def __init__(
        self,
        design: Design,
        toxicity: Floats,
        timing: Timing,
        count: int,
        seed: list[int],
        truth: Truth | None,
    ) -> None:
        super().__init__(design, toxicity, timing, count, seed, truth)
        self.first_response = np.full((design.levels, count), np.inf)
        self.is_backfill = np.zeros(self.level.shape, bool)
        self.backfilled_at = np.zeros((design.levels, count), bool)
        self.assigned, self.added = np.zeros((2, design.levels, count), np.int16)
        self.enrolled, self.last_patients, self.last_dlts = np.zeros((3, count), np.intp)
        #: When the escalation's cohort has its last outcome.
        self.cohort_end = np.zeros(count)
        #: Whether no dose was open at the last look, and when that was.
        self.shut, self.looked = np.ones(count, bool), np.zeros(count)

    def _advance(self, active: Ints) -> Ints:
        """Deal with each active trial's next arrival, and return those that go on."""
        self._await_arrival(active)
        self._look_after_dlts(*self._observe(active))
        active = active[self.stop[active] == Stop.GO]
        busy = self.cohort_end[active] > self.now[active] + INSTANT
        if busy.any():
            self._backfill(active[busy])
        if not busy.all():
            self._decide(active[~busy])
        return active[self.stop[active] == Stop.GO]

    def _look_after_dlts(self, row: Ints, who: Ints) -> None:
        """What a DLT rules out stands, though backfill patients who finish later dilute it."""
        toxic = self.toxic[row, who]
        row, who, rows = row[toxic], who[toxic], self.treated.max()
        if not isinstance(self.rule, FitsModel):  # only a dose's own patients can dilute it
            backfilled = self.backfilled_at[self.level[row, who], who]
            row, who = row[backfilled], who[backfilled]
        later = self.known[:rows].take(who, 1) > self.known[row, who]
        left_out = later & self.is_backfill[:rows].take(who, 1)
        if not (diluted := left_out.any(axis=0)).any():
            return
        who, later, left_out = who[diluted], later[:, diluted], left_out[:, diluted]
        counted = (
            (np.arange(rows)[:, None] < self.treated[who]) & ~self.lost[:rows, who] & ~left_out
        )
        cell, size = (
            self.level[:rows, who] * len(who) + np.arange(len(who)),
            self.design.levels * len(who),
        )
        patients, dlts = (
            np.bincount(cell[these], minlength=size).reshape(-1, len(who))
            for these in (counted, self.toxic[:rows, who] & ~later)
        )
        states = replace(self._states(who), patients=patients, dlts=dlts)
        if isinstance(self.rule, EliminatesDoses):
            level, look = np.nonzero(self.rule.eliminated(states))
            self.eliminated[level, who[look]] = True
        if isinstance(self.rule, FitsModel):
            self.stop[who[self.rule.moves(states).stop == Stop.TOO_TOXIC]] = Stop.TOO_TOXIC

    def _backfill(self, trials: Ints) -> None:
        responded = self.first_response.take(trials, 1) <= self.now[trials] + INSTANT
        grounds = closures(
            self.rule, self._states(trials), self.assigned.take(trials, 1), responded
        )
        level = last_level(open_levels(grounds))
        shut = self.shut[trials] = level < 0
        self._count_suspension(trials, self.now[trials])
        self.turned_away[trials] += shut & (self.enrolled[trials] < self.design.max_patients)
        self.arrival[trials] += shut
        if (who := trials[~shut]).size:
            row = self._treat(who, level[~shut].astype(np.intp))
            self.is_backfill[row, who] = self.backfilled_at[level[~shut], who] = True
            self.backfilled[who] += ~self.lost[row, who]

    def _decide(self, trials: Ints) -> None:
        self._count_suspension(trials, np.maximum(self.cohort_end[trials], self.looked[trials]))
        states = self._states(trials)
        moves = step(self.rule, states)
        go = moves.stop == Stop.GO
        # Any ending but a safety stop waits for backfill, whose outcomes may yet undo it.
        held = ~go & (moves.stop != Stop.TOO_TOXIC) & self.pending.take(trials, 1).any(axis=0)
        self.stop[trials] = np.where(held, Stop.GO, moves.stop)
        self.arrival[trials] += held
        self._remember(trials, states, moves)
        self.current[trials[go]] = moves.level[go]
        self._enrol(trials[go], moves.size[go])

    def _count_suspension(self, trials: Ints, until: Floats) -> None:
        counted = self.shut[trials] & (self.enrolled[trials] < self.design.max_patients)
        self.suspended[trials] += counted * (until - self.looked[trials])
        self.looked[trials] = until

    def _enrol(self, trials: Ints, sizes: Ints) -> None:
        self.last_patients[trials] = self.last_dlts[trials] = 0
        for place in range(sizes.max(initial=0)):
            who = trials[sizes > place]
            row = self._treat(who, self.current[who])
            lost = self.lost[row, who]
            self.last_patients[who] += ~lost
            self.last_dlts[who] += self.toxic[row, who]
            self.enrolled[who] += ~(lost & self.design.replace_unevaluable)
            self.cohort_end[who] = np.maximum(self.cohort_end[who], self.known[row, who])
        self.looked[trials] = self.now[trials]

    def _treat(self, who: Ints, level: Ints) -> Ints:
        row = super()._treat(who, level)
        self.assigned[level, who] += 1
        responds = self._responds(row, who, level, self.toxic[row, who]) & ~self.lost[row, who]
        who, level = who[responds], level[responds]
        seen = self.now[who] + self.response_after
        self.first_response[level, who] = np.minimum(self.first_response[level, who], seen)
        return row

    def _observe(self, trials: Ints) -> tuple[Ints, Ints]:
        row, who = super()._observe(trials)
        counts = self.is_backfill[row, who] & ~self.lost[row, who]
        cell = self.level[row[counts], who[counts]] * len(self.now) + who[counts]
        np.add.at(self.added.reshape(-1), cell, np.int16(1))
        return row, who

    def _states(self, trials: Ints) -> States:
        """Completed patients only."""
        return States(
            patients=self.patients.take(trials, 1) - self.pending.take(trials, 1),
            dlts=self.dlts.take(trials, 1),
            added=self.added.take(trials, 1),
            current=self.current[trials],
            last_patients=self.last_patients[trials],
            last_dlts=self.last_dlts[trials],
            enrolled=self.enrolled[trials],
            memory=self.memory[trials],
            eliminated=self.eliminated.take(trials, 1),
        )


@simulating()
def simulate_timed(
    design: Design,
    toxicity: Floats,
    timing: Timing,
    trials: int,
    seed: list[int],
    truth: Truth | None,
) -> tuple[Endings, Clock]:
    """One block of trials in calendar time, with backfill if the design plans it."""
    kind = BackfillTrials if backfill_of(design) else CalendarTrials
    return kind(design, toxicity, timing, trials, seed, truth).run()
