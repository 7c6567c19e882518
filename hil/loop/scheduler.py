"""Sending a run's time steps by either clock, and gathering the answers to each.

Lockstep waits for every answer, and only the flight software's processing counts as latency.
Realtime sends each step when it is due, and latency runs from sending to the answer.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator

from hil.loop.result import StepResult
from hil.loop.session import Session
from hil.loop.slowdown import SlowBoard
from hil.sources.steps import TimeStep, Transaction
from onboard.interface.program import Program

SENT_LATE_S = 0.002  # the bench's own lateness, beyond which a step is counted as sent late


class Scheduler:
    """`on_answer` gets each transaction when it ends: as it was, and as the board slows it."""

    def __init__(
        self,
        session: Session,
        realtime: bool,
        board: SlowBoard,
        on_answer: Callable[[Transaction, Transaction], None] = lambda real, slowed: None,
    ) -> None:
        self._session, self._realtime, self._board = session, realtime, board
        self._on_answer = on_answer
        # By their places in the run: the steps that may yet get answers, and whether sent late.
        self._open: dict[int, tuple[TimeStep, bool]] = {}
        self._answered = defaultdict[int, list[Transaction]](list)
        self._offset_s = math.nan  # from a step's time to the wall clock's
        self._busy_s = 0.0  # that the bench has lately needed between two steps

    def results(self, steps: Iterable[TimeStep]) -> Iterator[StepResult]:
        """One for each step, in order."""
        previous_s, idle_since_s = math.nan, time.perf_counter()
        for index, step in enumerate(steps):
            t_s, sent_late = step.t_s, False
            if self._realtime:
                self._busy_s = max(time.perf_counter() - idle_since_s, 0.9 * self._busy_s)
                sent_late = self._wait_for(t_s)
            self._open[index] = step, sent_late
            self._send(step)
            if self._realtime:  # an answer that comes while the next step is made is timed late
                period_s, previous_s = t_s - previous_s if index else 0.02, t_s
                spare_s = max(period_s - 1.5 * self._busy_s, 0.5 * period_s)
                self._listen(self._offset_s + t_s + spare_s)
                idle_since_s = time.perf_counter()
            yield from self._finished(self._session.awaited.union(step.withheld))
        self._listen()
        yield from self._finished(())

    def _finished(self, awaited: Collection[int]) -> Iterator[StepResult]:
        while self._open and (oldest := next(iter(self._open))) not in awaited:
            step, sent_late = self._open.pop(oldest)
            yield StepResult.of(step, self._answered.pop(oldest, []), sent_late)

    def _wait_for(self, t_s: float) -> bool:
        """True if that time has already gone by."""
        if math.isnan(self._offset_s):
            self._offset_s, self._busy_s = time.perf_counter() - t_s, 0.0
        due_s = self._offset_s + t_s
        self._listen(due_s)
        if (left_s := due_s - time.perf_counter()) > 0:
            time.sleep(left_s)
        return time.perf_counter() - due_s > SENT_LATE_S

    def _send(self, step: TimeStep) -> None:
        if step.kill:
            self._listen()
            self._session.kill()
        if step.reconnect:
            self._session.reconnect()
        if step.transactions and self._session.owes_program:
            self._listen()
            self._session.offer_program()
        for transaction in step.transactions:
            if isinstance(transaction.message, Program):
                self._upload(transaction)
            elif transaction.pixels is None or self._can_take_frame(transaction):
                self._session.send(transaction)
            if not self._realtime:
                self._listen()

    def _can_take_frame(self, frame: Transaction) -> bool:
        return not (self._session.is_reading_out or self._board.would_drop(frame))

    def _upload(self, program: Transaction) -> None:
        """The clock stands meanwhile, since a real one is sent well before its pass."""
        began_s = time.perf_counter()
        self._session.send(program)
        self._listen()
        self._offset_s += time.perf_counter() - began_s

    def _listen(self, until_s: float = math.inf) -> None:
        for real in self._session.answered(until_s):
            slowed = self._board.slowed(real)
            self._on_answer(real, slowed)
            self._answered[slowed.step].append(slowed)
