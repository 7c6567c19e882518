"""A conversation with the flight software, in which every wait has an end.

Each message gets one answer, in order, so the oldest pending is always the one being answered.
"""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.windows import read_out
from hil.formats.files.signature import SOFTWARE
from hil.loop.connection import Connection
from hil.sources.steps import Transaction
from onboard.interface.control import Commands, Equip
from onboard.interface.errors import InputError, LinkError
from onboard.interface.messages import (
    Configure,
    Hello,
    M,
    Message,
    Pose,
    Read,
    Readout,
    Ready,
    Refusal,
)
from onboard.interface.telemetry import Board, Halt, Health, Poll, Timing
from onboard.link.codec import decode, encode
from onboard.link.serial.delivery import BITS_PER_BYTE, line_bytes
from onboard.link.serial.port import LENGTH_SIZE

SILENCE_S = 5.0  # longer than this, and a process that owes an answer is taken for dead
COMPILE_S = 1800.0  # a small board's first compile
LIVENESS_S = 0.1
GREETING_S = 1.0
TIMING_BYTES = 100  # about its most; its true size would make the count of bytes unrepeatable

_NO_PIXELS = np.zeros(0, np.uint8)


@dataclass
class HealthTotals:
    """What the flight software said of itself, added up over its restarts."""

    board: Board | None = None
    counters: Counter[str] = field(default_factory=Counter)
    cpu_s: float = math.nan  # since it was set up
    peak_memory_bytes: float = math.nan


class Session:
    """`on_halt` is called when the flight software sends `Halt`."""

    def __init__(
        self,
        connection: Connection,
        health: HealthTotals | None = None,
        on_halt: Callable[[], None] = lambda: None,
    ) -> None:
        self._connection, self._settings, self._on_halt = connection, connection.settings, on_halt
        self._pending: deque[Transaction] = deque()
        self._windows, self._last_answer_s, self._heard_s = False, 0.0, 0.0
        self._received, self._cpu_before_s = 0, 0.0
        self.health = health or HealthTotals()
        self.connect()
        self._earlier = Counter(vars(self._poll().counters))  # a board's, from other runs

    @property
    def awaited(self) -> set[int]:
        """The time steps that have a transaction pending."""
        return {each.step for each in self._pending}

    @property
    def is_reading_out(self) -> bool:
        """The sensor is holding a frame for the flight software, and can take no other."""
        return self._windows and any(each.pixels is not None for each in self._pending)

    def connect(self) -> None:
        """Open the link to flight software that has just been started, or found."""
        self._link, self._dead = self._connection.open(), False
        self.greet()

    def greet(self) -> None:
        """After this, messages are numbered from 1."""
        settings = self._settings
        self._received, hello = 0, Hello(SOFTWARE, lockstep=not settings.realtime)
        end_s = time.monotonic() + (COMPILE_S if settings.is_own else SILENCE_S)
        self._link.send(encode(hello))
        while time.monotonic() < end_s:
            if not self._has_message(min(GREETING_S, SILENCE_S)):
                if settings.is_serial:  # a process that started meanwhile never saw the first
                    self._link.send(encode(hello))
            elif isinstance(answer := self._decoded(self._next()), Hello):
                self.health.board, self._cpu_before_s = answer.board, self._poll().cpu_s
                return
        keys = "; do both ends have the same --keys?" * (not settings.is_serial)
        raise LinkError(
            f"no onboard module at {settings.link} has answered in {SILENCE_S:g} s{keys}"
        )

    def configure(self, setup: Configure | Equip) -> None:
        self._ask(setup, Ready, COMPILE_S)
        self._windows |= isinstance(setup, Configure) and setup.windows
        self._cpu_before_s = self._poll().cpu_s

    def collect_health(self) -> None:
        """Once for each flight process, at its end."""
        if self._dead:
            return
        health, totals = self._poll(), self.health
        totals.counters += Counter(vars(health.counters)) - self._earlier
        totals.counters += Counter(self._link.counters)
        if self._settings.link != "inline":  # where they would be the bench's own
            totals.cpu_s = float(np.nansum([totals.cpu_s, health.cpu_s - self._cpu_before_s]))
            peak = np.fmax(totals.peak_memory_bytes, health.peak_memory_bytes)
            totals.peak_memory_bytes = float(peak)

    def kill(self) -> None:
        self.collect_health()
        self._connection.kill()
        self._dead = True

    def send(self, transaction: Transaction) -> None:
        transaction.sent_s = time.perf_counter()
        self._transmit(transaction, transaction.data, None if self._windows else transaction.pixels)

    def answered(self, until_s: float = math.inf) -> Iterator[Transaction]:
        """Those that end until none is pending, or until that time by `perf_counter`."""
        while self._pending:
            timeout_s = SILENCE_S
            if baud := self._settings.baud:
                timeout_s += 3 * sum(t.link_bytes for t in self._pending) * BITS_PER_BYTE / baud
            dead_at_s = max(self._pending[0].sent_s, self._heard_s) + timeout_s
            if self._has_message(min(until_s, dead_at_s) - time.perf_counter()):
                if transaction := self._take_answer():
                    yield transaction
            elif dead_at_s <= until_s:
                raise LinkError(f"the onboard module has not answered for {timeout_s:.0f} s")
            else:
                return

    def _transmit(self, part_of: Transaction, data: bytes, pixels: NDArray[Any] | None) -> None:
        self._link.send(data, pixels)
        part_of.link_bytes += self._on_link(len(data) + (0 if pixels is None else pixels.nbytes))
        self._pending.append(part_of)

    def _on_link(self, size: int) -> int:
        framed = self._windows or self._settings.is_serial
        return line_bytes(LENGTH_SIZE + size) if framed else size

    def _take_answer(self) -> Transaction | None:
        """The oldest pending transaction, if the message that has come ends it."""
        data, now_s, oldest = self._next(), time.perf_counter(), self._pending[0]
        message = self._decoded(data)
        if isinstance(message, Halt):
            self._on_halt()
        if isinstance(message, Health | Halt | Hello):
            return None
        if not oldest.answers:  # it could not begin until the one before was answered
            oldest.queue_s = max(self._last_answer_s - oldest.sent_s, 0.0)
        oldest.answers += (message,)
        size = TIMING_BYTES if isinstance(message, Timing) else len(data)
        oldest.link_bytes, self._heard_s = oldest.link_bytes + self._on_link(size), now_s
        if not isinstance(message, Timing):
            oldest.answered_s = now_s
        if isinstance(message, Pose | Commands):  # its `Timing` is next
            return None

        self._pending.popleft()
        if isinstance(message, Read) and oldest.pixels is not None:
            samples = read_out(oldest.pixels, message.windows, message.binning)
            self._transmit(oldest, encode(Readout(message.frame)), samples)
            return None
        self._last_answer_s = oldest.answered_s
        self._split_wait(oldest)
        return oldest

    def _split_wait(self, ended: Transaction) -> None:
        """Between the queue and the link. In lockstep, only a fault's delay counts."""
        waited_s = 0.0
        if self._settings.realtime:
            waited_s = max(ended.answered_s - ended.sent_s - ended.processing_s, 0.0)
        ended.queue_s = min(ended.queue_s, waited_s)
        ended.link_s = ended.delay_s + waited_s - ended.queue_s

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
