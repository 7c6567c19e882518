"""The two ways to send frames and time their answers."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from hil.inputs.footage import Shot
from hil.loop.session import SILENCE_S, Session
from onboard.link.errors import LinkError
from onboard.link.messages import Pose, Timing

SENT_LATE_S = 0.002  # the harness's own lateness, beyond which a frame is counted as sent late


@dataclass(frozen=True)
class Exchange:
    """A frame and what became of it. One that the module passed over has no `pose`."""

    shot: Shot
    pose: Pose | None = None
    timing: Timing | None = None
    link_s: float = 0.0
    queue_s: float = 0.0
    sent_late: bool = False


def lockstep(session: Session, shots: Iterable[Shot]) -> Iterator[Exchange]:
    """Wait for each answer. Only the module's own processing counts as latency."""
    for shot in shots:
        session.send(shot)
        yield Exchange(shot, session.expect(Pose), session.expect(Timing))


def realtime(session: Session, shots: Iterable[Shot]) -> Iterator[Exchange]:
    """Send each frame when it is due, answered or not. Latency runs from sending to the answer."""
    flying = _InFlight(session)
    offset, previous_s = None, 0.0
    for shot in shots:
        if offset is None:
            offset, previous_s = time.perf_counter() - shot.t_s, shot.t_s
        due, period_s, previous_s = offset + shot.t_s, shot.t_s - previous_s, shot.t_s
        flying.listen(until=due)
        time.sleep(max(due - time.perf_counter(), 0.0))
        flying.send(shot, late=time.perf_counter() - due > SENT_LATE_S)
        # Making the next frame would delay the timing of this one's answer, so that comes first.
        flying.listen(until=due + 0.5 * period_s if period_s else due + 0.01)
        yield from flying.take_finished()
    flying.listen(until=float("inf"))
    yield from flying.take_finished()


class _InFlight:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._sent: deque[tuple[Shot, float, bool]] = deque()
        self._finished: list[Exchange] = []
        self._last_answer = 0.0

    def send(self, shot: Shot, late: bool) -> None:
        self._sent.append((shot, time.perf_counter(), late))
        self._session.send(shot)

    def listen(self, until: float) -> None:
        """Receive until every frame is accounted for, or the time comes."""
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
        pose, now = self._session.expect(Pose), time.perf_counter()
        timing = self._session.expect(Timing)
        while self._sent and self._sent[0][0].frame < pose.frame:
            shot, _, late = self._sent.popleft()
            self._finished.append(Exchange(shot, sent_late=late))
        if not self._sent or self._sent[0][0].frame != pose.frame:
            raise LinkError(
                f"the onboard module answered frame {pose.frame}, which it was not sent"
            )
        shot, sent, late = self._sent.popleft()
        waited = max(now - sent - timing.processing_ns * 1e-9, 0.0)
        queue_s = min(max(self._last_answer - sent, 0.0), waited)  # behind the frame before
        self._finished.append(Exchange(shot, pose, timing, waited - queue_s, queue_s, late))
        self._last_answer = now


CLOCKS = {"lockstep": lockstep, "realtime": realtime}
