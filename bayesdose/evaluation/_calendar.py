"""Trials in calendar time, many at once, dosed by the designs' own rules.

Time is in windows from the first patient's arrival. A cohort's dose is decided when its first
patient arrives, and the cohort is then filled. Arrivals during a suspension are turned away.
A complete-data design suspends as soon as a cohort is full; a design that uses pending patients
does so when it first has to turn someone away.

The arrival times, and the k-th enrolled patient's tolerance, dropout and response, depend on the
seed alone, so compared designs see the same patients.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesdose._values import Bools, Floats, Ints
from bayesdose.designs import Design
from bayesdose.evaluation._engine import Endings
from bayesdose.evaluation._responses import Truth
from bayesdose.evaluation._timing import Timing, arrival_gaps, dlt_onset
from bayesdose.rules import Moves, SeeksObd, States, Stop, first_size, rule_of, step, taken_forward
from bayesdose.trial import INSTANT


@dataclass(frozen=True)
class Clock:
    """By trial, in windows: first dose to last outcome, and time suspended; then patients."""

    duration: Floats
    suspended: Floats
    turned_away: Floats
    unevaluable: Ints
    backfilled: Ints


class Stream:
    """Random numbers by position and trial, drawn in blocks as far as they are needed."""

    def __init__(self, draw: Callable[[], Floats], running: bool = False) -> None:
        self.draw, self.running, self.values = draw, running, draw()
        if running:
            self.values = self.values.cumsum(axis=0) - self.values[0]

    def at(self, position: Ints, trials: Ints) -> Floats:
        while position.size and position.max() >= len(self.values):
            more = np.vstack([self.draw() for _ in range(len(self.values) // 32)])
            if self.running:
                more = np.vstack([self.values[-1], more]).cumsum(axis=0)[1:]
            self.values = np.vstack([self.values, more])
        return self.values.take(position * self.values.shape[1] + trials)


class CalendarTrials:
    """A block of trials. Patient arrays run over enrolment order, then trials."""

    by_patient: tuple[str, ...] = ("level", "start", "known", "toxic", "lost", "open")

    def __init__(
        self,
        design: Design,
        toxicity: Floats,
        timing: Timing,
        count: int,
        seed: list[int],
        truth: Truth | None = None,
    ) -> None:
        self.design, self.toxicity, self.timing = design, toxicity, timing
        self.rule = rule_of(design)
        gaps, tolerances, dropouts, coins, responses = np.random.default_rng(seed).spawn(5)
        self.arrivals = Stream(lambda: arrival_gaps(timing, gaps, (32, count)), running=True)
        self.tolerances = Stream(lambda: tolerances.random((32, count)))
        self.dropouts = Stream(lambda: dropouts.random((32, count)))
        self.coins = Stream(lambda: coins.random((32, count)))
        #: The chance of a response, without and with a DLT, by level; None if nobody responds.
        self.response_rates: Floats | None = None
        if truth:
            self.response_rates = np.array([truth.response_given(dlt) for dlt in (False, True)])
            self.response_draws = Stream(lambda: responses.random((32, count)))
        self.response_after = (timing.response_after or timing.window) / timing.window
        self.responses, self.both = np.zeros((2, design.levels, count), np.int16)
        shape = design.max_patients, count
        self.level = np.zeros(shape, np.intp)
        self.start, self.known = np.zeros(shape), np.zeros(shape)
        self.toxic, self.lost, self.open = np.zeros((3, *shape), bool)
        self.patients, self.dlts, self.pending = np.zeros((3, design.levels, count), np.int16)
        self.treated, self.dropped, self.arrival, self.cohort_start = np.zeros((4, count), np.intp)
        self.memory, self.stop, self.backfilled = np.zeros((3, count), np.intp)
        self.eliminated = np.zeros((design.levels, count), bool)
        self.current = np.full(count, self.rule.start - 1)
        #: The moment of each trial's next decision, and whether a patient is there for it.
        self.now, self.arrived = np.zeros(count), np.ones(count, bool)
        self.suspended, self.turned_away = np.zeros((2, count))

    def run(self) -> tuple[Endings, Clock]:
        active: Ints = np.arange(len(self.now))
        self._enrol(active, np.full(len(active), first_size(self.rule)))
        while active.size:
            active = self._advance(active)
        everyone = np.arange(len(self.now))
        self.now[:] = np.inf
        self._observe(everyone)
        # A safety stop stands, even if those pending at the time went on to have no DLT.
        selected = taken_forward(self.rule, self._states(everyone), self.stop)
        endings = Endings(self.patients, self.dlts, selected, self.stop, np.ones(len(everyone)))
        return endings, Clock(
            self.known.max(axis=0), self.suspended, self.turned_away, self.dropped, self.backfilled
        )

    def _advance(self, active: Ints) -> Ints:
        """Take each active trial's next decision, and return those that go on."""
        design = self.design
        self._observe(active)
        idle = self.pending[:, active].any(axis=0)
        if self.rule.uses_pending:
            idle &= self._enrolled(active) >= design.max_patients
        waiting, deciding = active[idle], active[~idle]
        if waiting.size:  # the rule could only say wait, so go straight to the last outcome
            self._wait(waiting, self.known[:, waiting].max(axis=0))
        if not deciding.size:
            return active
        moves = step(self.rule, states := self._states(deciding))
        self._remember(deciding, states, moves)
        self.stop[deciding] = moves.stop
        if (held := deciding[moves.stop == Stop.WAIT]).size:
            soonest = np.where(self.open[:, held], self.known[:, held], np.inf).min(axis=0)
            if self.rule.weighs_pending or design.stop_at:  # follow-up alone can end this wait
                following = self.arrivals.at(self.arrival[held] + self.arrived[held], held)
                soonest = np.minimum(soonest, following)
            self._wait(held, soonest)
        go = moves.stop == Stop.GO
        ready = go & self.arrived[deciding]
        coin = None if moves.chance is None else self.coins.at(self.treated[deciding], deciding)
        level = moves.drawn(coin)
        self.current[deciding[ready]] = level[ready]
        self._enrol(deciding[ready], moves.size[ready])
        self._await_arrival(deciding[go & ~ready])
        return active[(self.stop[active] == Stop.GO) | (self.stop[active] == Stop.WAIT)]

    def _remember(self, trials: Ints, states: States, moves: Moves) -> None:
        """Keep what the counts could lose, in those trials that go on."""
        go = moves.stop == Stop.GO
        if moves.memory is not None:
            self.memory[trials[go]] = moves.memory[go]
        if states.eliminated is not None:
            self.eliminated[:, trials] |= self.rule.eliminated(states) & go

    def _enrolled(self, trials: Ints) -> Ints:
        return self.treated[trials] - self.design.replace_unevaluable * self.dropped[trials]

    def _await_arrival(self, trials: Ints) -> None:
        self.now[trials] = self.arrivals.at(self.arrival[trials], trials)
        self.arrived[trials] = True

    def _wait(self, trials: Ints, until: Floats) -> None:
        """Suspend accrual until then. Once enrolment is complete, waiting costs nobody a place."""
        counted = self._enrolled(trials) < self.design.max_patients
        self.suspended[trials] += counted * (until - self.now[trials])
        self.now[trials] = until
        late, limit, losing = trials, until - INSTANT, counted
        while late.size:
            missed = self.arrivals.at(self.arrival[late], late) < limit
            late, limit, losing = late[missed], limit[missed], losing[missed]
            self.arrival[late] += 1
            self.turned_away[late] += losing
        self.arrived[trials] = self.arrivals.at(self.arrival[trials], trials) <= until + INSTANT

    def _enrol(self, trials: Ints, sizes: Ints) -> None:
        """Treat a cohort at the current level, as its patients arrive."""
        self.cohort_start[trials] = self.treated[trials]
        for place in range(sizes.max(initial=0)):
            who = trials[sizes > place]
            self._treat(who, self.current[who])
        self.arrived[trials] = False
        if self.rule.uses_pending:
            self._await_arrival(trials[self._enrolled(trials) < self.design.max_patients])

    def _treat(self, who: Ints, level: Ints) -> Ints:
        """Dose the next arrival of each of these trials, and return the patients' rows."""
        row = self.treated[who]
        if row.max() >= len(self.level):
            self._grow()
        start = self.arrivals.at(self.arrival[who], who)
        tolerance, rate = self.tolerances.at(row, who), self.toxicity[level]
        toxic, lost, after = tolerance < rate, np.zeros(len(who), bool), np.ones(len(who))
        after[toxic] = dlt_onset(self.timing, tolerance[toxic], rate[toxic])
        if self.timing.unevaluable:
            dropout = self.dropouts.at(row, who) / self.timing.unevaluable
            lost = dropout < 1
            toxic, after = toxic & ~lost, np.where(lost, dropout, after)
        if isinstance(self.rule, SeeksObd):  # it decides only once both outcomes are known
            responds = self._responds(row, who, level, toxic) & ~lost
            self.responses[level, who] += responds
            self.both[level, who] += responds & toxic
            after = np.where(lost, after, np.maximum(after, self.response_after))
        self.level[row, who], self.start[row, who], self.known[row, who] = (
            level,
            start,
            start + after,
        )
        self.toxic[row, who], self.lost[row, who], self.open[row, who] = toxic, lost, True
        self.patients[level, who] += 1
        self.pending[level, who] += 1
        self.treated[who] += 1
        self.arrival[who] += 1
        self.now[who] = start
        return row

    def _responds(self, row: Ints, who: Ints, level: Ints, toxic: Bools) -> Bools:
        if self.response_rates is None:
            return np.zeros(len(who), bool)
        return self.response_draws.at(row, who) < self.response_rates[toxic.astype(np.intp), level]

    def _grow(self) -> None:
        for name in self.by_patient:
            array = getattr(self, name)
            setattr(self, name, np.vstack([array, np.zeros_like(array[:8])]))

    def _observe(self, trials: Ints) -> tuple[Ints, Ints]:
        """Record the outcomes that are known by now, and return their rows and trials."""
        moment = np.full(len(self.now), -np.inf)
        moment[trials] = self.now[trials] + INSTANT
        row, who = np.divmod(np.flatnonzero(self.open & (self.known <= moment)), len(moment))
        self.open[row, who] = False
        cell, lost = self.level[row, who] * len(moment) + who, self.lost[row, who]
        np.subtract.at(self.pending.reshape(-1), cell, np.int16(1))
        np.add.at(self.dlts.reshape(-1), cell[self.toxic[row, who]], np.int16(1))
        np.subtract.at(self.patients.reshape(-1), cell[lost], np.int16(1))
        np.add.at(self.dropped, who[lost], 1)
        return row, who

    def _states(self, trials: Ints) -> States:
        last_patients, last_dlts = np.zeros((2, len(trials)), int)
        first, treated = self.cohort_start[trials], self.treated[trials]
        for place in range((treated - first).max()):
            row = np.minimum(first + place, treated - 1)
            member, closed = first + place < treated, ~self.open[row, trials]
            last_patients += member & ~(closed & self.lost[row, trials])
            last_dlts += member & closed & self.toxic[row, trials]
        by_response = isinstance(self.rule, SeeksObd)
        return States(
            patients=self.patients[:, trials],
            dlts=self.dlts[:, trials],
            current=self.current[trials],
            last_patients=last_patients,
            last_dlts=last_dlts,
            enrolled=self._enrolled(trials),
            memory=self.memory[trials],
            # Nobody is treated at an eliminated dose, so only a dropout could bring it back.
            eliminated=self.eliminated[:, trials] if self.timing.unevaluable else None,
            responses=self.responses[:, trials] if by_response else None,
            both=self.both[:, trials] if by_response else None,
            **self._pending(trials),
        )

    def _pending(self, trials: Ints) -> dict[str, Any]:
        pending = self.pending[:, trials]
        if not pending.any():
            return {}
        # Pending patients are among the latest enrolled, so look back only as far as any is.
        treated = self.treated[trials]
        oldest = np.where(pending.any(axis=0), self.open[:, trials].argmax(axis=0), treated)
        row = treated - np.arange(1, (treated - oldest).max() + 1)[:, None]
        cell = np.maximum(row, 0) * len(self.now) + trials
        weight = (self.now[trials] - self.start.take(cell)) * (self.open.take(cell) & (row >= 0))
        return {
            "pending": pending,
            "pending_level": self.level.take(cell),
            "pending_weight": weight,
        }
