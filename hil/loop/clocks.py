"""Sending a run's ticks by either clock, and gathering the answers to each.

Lockstep waits for every answer, and only the module's own processing counts as latency. Realtime
sends each tick when it is due, answered or not, and latency runs from sending to the answer.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from hil.loop.session import Session
from hil.loop.slowdown import SlowBoard
from hil.loop.ticks import Dispatch, Exchange, Parcel, Reply
from onboard.link.program import Program

SENT_LATE_S = 0.002  # the harness's own lateness, beyond which a frame is counted as sent late


@dataclass
class _Account:
    """Of a tick that may yet get answers."""

    owner: int
    dispatch: Dispatch
    sent_late: bool
    replies: list[Reply] = field(default_factory=list)

    def closed(self) -> Exchange:
        # A tick's second message waits behind its first, so the slowest has the whole latency.
        timed = [reply for reply in self.replies if reply.processing_s]
        processing_s = sum(reply.processing_s for reply in timed)
        slowest_s = max((reply.latency_s for reply in timed), default=0.0)
        waited_s = max(slowest_s - processing_s, 0.0)
        queue_s = min(timed[0].queue_s, waited_s) if timed else 0.0
        return Exchange(
            self.dispatch.tick,
            tuple(answer for reply in self.replies for answer in reply.answers),
            link_s=waited_s - queue_s,
            queue_s=queue_s,
            link_bytes=sum(reply.link_bytes for reply in self.replies),
            sent_late=self.sent_late,
            faulted=self.dispatch.faulted,
        )


class Dispatcher:
    """`hear` gets each reply the moment that it arrives, as it came and as the board delays it."""

    def __init__(
        self,
        session: Session,
        realtime: bool,
        board: SlowBoard,
        hear: Callable[[Reply, Reply], None] = lambda real, slowed: None,
    ) -> None:
        self._session, self._realtime, self._board, self._hear = session, realtime, board, hear
        self._accounts: deque[_Account] = deque()
        self._offset_s = math.nan  # from a tick's time to the wall clock's
        self._busy_s = 0.0  # that the harness has lately needed between two ticks

    def exchanges(self, dispatches: Iterable[Dispatch]) -> Iterator[Exchange]:
        """One for each tick, in order."""
        previous_s, idle_since_s = math.nan, time.perf_counter()
        for owner, dispatch in enumerate(dispatches):
            t_s, sent_late = dispatch.tick.t_s, False
            if self._realtime:
                self._busy_s = max(time.perf_counter() - idle_since_s, 0.9 * self._busy_s)
                sent_late = self._wait_for(t_s)
            self._accounts.append(_Account(owner, dispatch, sent_late))
            self._send(dispatch)
            if self._realtime:  # an answer that comes while the next tick is made is timed late
                period_s, previous_s = t_s - previous_s if owner else 0.02, t_s
                spare_s = max(period_s - 1.5 * self._busy_s, 0.5 * period_s)
                self._listen(self._offset_s + t_s + spare_s)
                idle_since_s = time.perf_counter()
            open_owners = self._session.awaited.union(dispatch.withheld)
            while self._accounts and self._accounts[0].owner not in open_owners:
                yield self._accounts.popleft().closed()
        self._listen()
        while self._accounts:
            yield self._accounts.popleft().closed()

    def _wait_for(self, t_s: float) -> bool:
        """True if that time has already gone by."""
        if math.isnan(self._offset_s):
            self._offset_s, self._busy_s = time.perf_counter() - t_s, 0.0
        due_s = self._offset_s + t_s
        self._listen(due_s)
        if (left_s := due_s - time.perf_counter()) > 0:
            time.sleep(left_s)
        return time.perf_counter() - due_s > SENT_LATE_S

    def _send(self, dispatch: Dispatch) -> None:
        if dispatch.kill:
            self._listen()
            self._session.kill()
        if dispatch.revive:
            self._session.reach()
        for parcel in dispatch.parcels:
            if parcel.kind is Program:
                self._upload(parcel)
            elif parcel.pixels is None or self._can_take_frame(parcel):
                self._session.send(parcel)
            if not self._realtime:
                self._listen()

    def _can_take_frame(self, parcel: Parcel) -> bool:
        return not (self._session.is_reading_out or self._board.would_pass_over(parcel))

    def _upload(self, program: Parcel) -> None:
        """The clock stands meanwhile, since a real one is sent well before its pass."""
        began_s = time.perf_counter()
        self._session.send(program)
        self._listen()
        self._offset_s += time.perf_counter() - began_s

    def _listen(self, until_s: float = math.inf) -> None:
        for real in self._session.replies(until_s):
            reply = self._board.slowed(real)
            self._hear(real, reply)
            self._accounts[reply.parcel.owner - self._accounts[0].owner].replies.append(reply)
