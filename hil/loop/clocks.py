"""The two ways to send ticks and time their answers."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from hil.loop.session import SILENCE_S, Session
from hil.loop.ticks import Exchange, Tick
from onboard.link.errors import LinkError

SENT_LATE_S = 0.002  # the harness's own lateness, beyond which a frame is counted as sent late


def lockstep(session: Session, ticks: Iterable[Tick]) -> Iterator[Exchange]:
    """Wait for each answer. Only the module's own processing counts as latency."""
    for tick in ticks:
        session.send(tick)
        yield Exchange(tick, session.answers_to(tick))


def realtime(session: Session, ticks: Iterable[Tick]) -> Iterator[Exchange]:
    """Send each tick when it is due, answered or not. Latency runs from sending to the answer."""
    flying = _InFlight(session)
    offset, previous_s = None, 0.0
    for tick in ticks:
        if offset is None:
            offset, previous_s = time.perf_counter() - tick.t_s, tick.t_s
        due, period_s, previous_s = offset + tick.t_s, tick.t_s - previous_s, tick.t_s
        flying.listen(until=due)
        time.sleep(max(due - time.perf_counter(), 0.0))
        flying.send(tick, late=time.perf_counter() - due > SENT_LATE_S)
        # Making the next tick would delay the timing of this one's answer, so that comes first.
        flying.listen(until=time.perf_counter() + (0.5 * period_s or 0.01))
        yield from flying.take_finished()
    flying.listen(until=float("inf"))
    yield from flying.take_finished()


class _InFlight:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._sent: deque[tuple[Exchange, float]] = deque()
        self._finished: list[Exchange] = []
        self._last_answer = 0.0

    def send(self, tick: Tick, late: bool) -> None:
        self._sent.append((Exchange(tick, sent_late=late), time.perf_counter()))
        self._session.send(tick)

    def listen(self, until: float) -> None:
        """Receive until every tick is accounted for, or the time comes."""
        while self._sent:
            dead_at = max(self._sent[0][1], self._last_answer) + SILENCE_S
            if self._session.has_answer(min(until, dead_at) - time.perf_counter()):
                self._receive()
            elif dead_at <= until:
                raise LinkError(f"the onboard module has not answered for {SILENCE_S:g} s")
            else:
                return

    def take_finished(self) -> list[Exchange]:
        finished, self._finished = self._finished, []
        return finished

    def _receive(self) -> None:
        answers, now = self._session.answers_to(self._sent[0][0].tick), time.perf_counter()
        pose = replace(self._sent[0][0], answers=answers).pose
        while pose and self._sent[0][0].tick.number != pose.frame:
            self._finished.append(self._sent.popleft()[0])  # passed over for a newer frame
            if not self._sent:
                raise LinkError(f"the onboard module answered frame {pose.frame}, never sent")
        unanswered, sent = self._sent.popleft()
        exchange = replace(unanswered, answers=answers)
        waited = max(now - sent - exchange.processing_s, 0.0)
        queue_s = min(max(self._last_answer - sent, 0.0), waited)  # behind the tick before
        self._finished.append(replace(exchange, link_s=waited - queue_s, queue_s=queue_s))
        self._last_answer = now


CLOCKS = {"lockstep": lockstep, "realtime": realtime}
