"""A conversation with an onboard module, in which every wait has an end.

Each message gets one answer, in order, so the oldest in flight is always the one being answered.
"""

import math
import time
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.windows import read_out
from hil.loop.connection import Connection
from hil.loop.ticks import M, Parcel, Reply
from onboard import __version__
from onboard.link.codec import decode, encode
from onboard.link.errors import InputError, LinkError
from onboard.link.flight import Commands, Equip
from onboard.link.messages import Configure, Hello, Message, Pose, Read, Readout, Ready, Refusal
from onboard.link.serial.delivery import BITS_PER_BYTE, line_bytes
from onboard.link.serial.port import LENGTH_SIZE
from onboard.link.telemetry import Board, Halt, Health, Poll, Timing

SILENCE_S = 5.0  # longer than this, and a module that owes an answer is taken for dead
COMPILE_S = 1800.0  # a small board's first compile
LIVENESS_S = 0.1
GREETING_S = 1.0
TIMING_BYTES = 100  # about its most; its true size would make the count of bytes unrepeatable

_NO_PIXELS = np.zeros(0, np.uint8)


@dataclass
class Vitals:
    """What the module said of itself, added up over its restarts."""

    board: Board | None = None
    counters: Counter[str] = field(default_factory=Counter)
    cpu_s: float = math.nan  # since it was set up
    peak_memory_bytes: float = math.nan


@dataclass
class _Flight:
    parcel: Parcel
    sent_s: float
    link_bytes: int = 0
    answers: list[Message] = field(default_factory=list)
    answered_s: float = 0.0
    queue_s: float = 0.0


class Session:
    def __init__(self, connection: Connection, vitals: Vitals | None = None) -> None:
        self._connection, self._route = connection, connection.route
        self._flying: deque[_Flight] = deque()
        self._windows, self._last_answer_s, self._heard_s = False, 0.0, 0.0
        self._received, self._cpu_before_s = 0, 0.0
        self.vitals, self.halted = vitals or Vitals(), False
        self.reach()
        self._earlier = Counter(vars(self._poll().counters))  # a board's, from other runs

    @property
    def awaited(self) -> set[int]:
        """The owners of the parcels in flight."""
        return {flight.parcel.owner for flight in self._flying}

    @property
    def is_reading_out(self) -> bool:
        """The sensor is holding a frame for the module, and can take no other."""
        return self._windows and any(each.parcel.pixels is not None for each in self._flying)

    def reach(self) -> None:
        """Open the link to a module that has just been started, or found."""
        self._link, self._dead = self._connection.open(), False
        self.greet()

    def greet(self) -> None:
        """After this, parcels are numbered from 1."""
        route = self._route
        self._received, hello = 0, Hello(f"peewit {__version__}", lockstep=not route.realtime)
        end_s = time.monotonic() + (COMPILE_S if route.is_own else SILENCE_S)
        self._link.send(encode(hello))
        while time.monotonic() < end_s:
            if not self._has_message(min(GREETING_S, SILENCE_S)):
                if route.is_serial:  # a module that started meanwhile never saw the first
                    self._link.send(encode(hello))
            elif isinstance(answer := self._decoded(self._next()), Hello):
                self.vitals.board, self._cpu_before_s = answer.board, self._poll().cpu_s
                return
        keys = "; do both ends have the same --keys?" * (not route.is_serial)
        raise LinkError(f"no onboard module at {route.link} has answered in {SILENCE_S:g} s{keys}")

    def configure(self, setup: Configure | Equip) -> None:
        self._ask(setup, Ready, COMPILE_S)
        self._windows |= isinstance(setup, Configure) and setup.windows
        self._cpu_before_s = self._poll().cpu_s

    def take_vitals(self) -> None:
        """Once in each life of the module, at its end."""
        if self._dead:
            return
        health, vitals = self._poll(), self.vitals
        vitals.counters += Counter(vars(health.counters)) - self._earlier
        vitals.counters += Counter(self._link.troubles)
        if self._route.link != "inline":  # where they would be the harness's own
            vitals.cpu_s = float(np.nansum([vitals.cpu_s, health.cpu_s - self._cpu_before_s]))
            peak = np.fmax(vitals.peak_memory_bytes, health.peak_memory_bytes)
            vitals.peak_memory_bytes = float(peak)

    def kill(self) -> None:
        self.take_vitals()
        self._connection.kill()
        self._dead = True

    def send(self, parcel: Parcel) -> None:
        flight = _Flight(parcel, time.perf_counter())
        self._launch(flight, parcel.data, None if self._windows else parcel.pixels)

    def replies(self, until_s: float = math.inf) -> Iterator[Reply]:
        """Those that come until nothing is in flight, or until that time by `perf_counter`."""
        while self._flying:
            patience_s = SILENCE_S
            if baud := self._route.baud:
                patience_s += 3 * sum(f.link_bytes for f in self._flying) * BITS_PER_BYTE / baud
            dead_at_s = max(self._flying[0].sent_s, self._heard_s) + patience_s
            if self._has_message(min(until_s, dead_at_s) - time.perf_counter()):
                if reply := self._take_answer():
                    yield reply
            elif dead_at_s <= until_s:
                raise LinkError(f"the onboard module has not answered for {patience_s:.0f} s")
            else:
                return

    def _launch(self, flight: _Flight, data: bytes, pixels: NDArray[Any] | None) -> None:
        self._link.send(data, pixels)
        flight.link_bytes += self._on_link(len(data) + (0 if pixels is None else pixels.nbytes))
        self._flying.append(flight)

    def _on_link(self, size: int) -> int:
        return line_bytes(LENGTH_SIZE + size) if self._windows or self._route.is_serial else size

    def _take_answer(self) -> Reply | None:
        data, now_s, flight = self._next(), time.perf_counter(), self._flying[0]
        message = self._decoded(data)
        if isinstance(message, Health | Halt | Hello):
            self.halted |= isinstance(message, Halt)
            return None
        if not flight.answers:  # it could not begin until the one before was answered
            flight.queue_s = max(self._last_answer_s - flight.sent_s, 0.0)
        flight.answers.append(message)
        size = TIMING_BYTES if isinstance(message, Timing) else len(data)
        flight.link_bytes, self._heard_s = flight.link_bytes + self._on_link(size), now_s
        if isinstance(message, Pose | Commands):  # its `Timing` is next
            flight.answered_s = now_s
            return None
        self._flying.popleft()
        if isinstance(message, Read) and flight.parcel.pixels is not None:
            samples = read_out(flight.parcel.pixels, message.windows, message.binning)
            self._launch(flight, encode(Readout(message.frame)), samples)
            return None
        self._last_answer_s = flight.answered_s or now_s
        reply = Reply(flight.parcel, tuple(flight.answers), link_bytes=flight.link_bytes)
        if not self._route.realtime:
            return reply._replace(link_s=flight.parcel.delay_s)
        waited_s = max(self._last_answer_s - flight.sent_s - reply.processing_s, 0.0)
        queue_s = min(flight.queue_s, waited_s)
        return reply._replace(link_s=flight.parcel.delay_s + waited_s - queue_s, queue_s=queue_s)

    def _poll(self) -> Health:
        return self._ask(Poll(), Health, SILENCE_S)

    def _ask(self, question: Message, kind: type[M], timeout_s: float) -> M:
        self._link.send(encode(question))
        end_s = time.monotonic() + timeout_s
        while self._has_message(end_s - time.monotonic()):
            answer = self._decoded(self._next())
            if isinstance(answer, Refusal):
                raise refused(answer)
            if isinstance(answer, kind) and getattr(answer, "polled", True):
                return answer
        raise LinkError(f"the onboard module has not answered for {timeout_s:g} s")

    def _has_message(self, timeout_s: float) -> bool:
        """Wait, and meanwhile watch that the other end is still there."""
        end_s = time.monotonic() + timeout_s
        while not self._link.wait(min(end_s - time.monotonic(), LIVENESS_S)):
            self._connection.check()
            if time.monotonic() >= end_s:
                return False
        return True

    def _next(self) -> bytes:
        return self._link.receive(_NO_PIXELS)[0]

    def _decoded(self, data: bytes) -> Message:
        try:
            message, number = decode(data)
        except InputError as error:
            raise LinkError(f"the other end is not a matching onboard module: {error}") from None
        if self._received and number != self._received + 1:
            raise LinkError("answers went astray; is something else using this onboard module?")
        self._received = number if self._received or isinstance(message, Hello) else 0
        return message


def refused(refusal: Refusal) -> InputError:
    return InputError(f"the onboard module refused a message: {refusal.reason}")
