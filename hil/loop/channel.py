"""The bench's end of the link: messages in their order, and waits that always have an end."""

import time
from collections.abc import Callable
from typing import Any, NoReturn

from numpy.typing import NDArray

from hil.console import notice, printable
from hil.formats.files.signature import SOFTWARE
from hil.loop.answers import TELEMETRY, Answer, AnswerReader, Packet
from hil.loop.connection import Connection
from onboard.interface.errors import InputError, LinkError
from onboard.interface.messages import Hello, Message, Refusal
from onboard.interface.telemetry import Health, Poll
from onboard.link.codec import encode

SILENCE_S = 5.0  # longer than this, and a process that owes an answer is taken for dead
START_S = 60.0  # for a user's software to start listening
COMPILE_S = 1800.0  # for Peewit's, whose first compile is slow on a small board
GREETING_S = 1.0
NOTICE_S = 10.0  # of waiting, after which the user is told what for
LIVENESS_S = 0.1


class Channel:
    """It is for one flight process, from its start until it ends or is killed."""

    def __init__(
        self, connection: Connection, reader: AnswerReader, complain: Callable[[str], None]
    ) -> None:
        self._connection, self._settings, self._reader = connection, connection.settings, reader
        self.link, self._complain = connection.open(), complain
        self._next: Packet | None = None
        self._number = 0  # of the last message received

    def greet(self) -> Packet:
        """The answer to `Hello`, unchecked. After it, the bench's messages are numbered from 1."""
        settings, began_s, told = self._settings, time.perf_counter(), False
        hello = encode(Hello(SOFTWARE, lockstep=not settings.realtime))
        patience_s = COMPILE_S if settings.is_own else START_S if settings.software else SILENCE_S
        self.link.send(hello)
        other = None  # on a serial line, it may be left over from an earlier conversation
        while (waited_s := time.perf_counter() - began_s) < (SILENCE_S if other else patience_s):
            self._number = 0
            if packet := self.take(time.perf_counter() + min(GREETING_S, SILENCE_S)):
                if packet.kind is Hello:
                    return packet
                other = other if packet.kind in TELEMETRY else packet
            elif settings.is_serial:  # a process that started meanwhile never saw the first
                self.link.send(hello)
            if settings.software and waited_s > NOTICE_S and not told:
                notice(f"Still waiting for the flight software to answer at {self._address}.")
                told = True
        if other:
            return other
        hint = "does it bind a ROUTER socket there, with the same --keys if it has any?"
        raise LinkError(
            f"no flight software at {self._address} has answered Hello in {patience_s:g} s"
            + f"; {hint}" * (not settings.is_serial)
        )

    def ask(
        self, question: Message, timeout_s: float, pixels: NDArray[Any] | None = None
    ) -> Answer | None:
        """For when nothing else is pending. None if no answer comes in time."""
        self.link.send(encode(question), pixels)
        end_s = time.perf_counter() + timeout_s
        while (packet := self.take(end_s)) and packet.at_s < end_s + SILENCE_S:
            is_polled = packet.kind is Health and packet.fields.get("polled", True)
            if packet.kind not in (*TELEMETRY, Hello) or (is_polled and question == Poll()):
                return self._reader.read(packet, question)
        return None

    def take(self, until_s: float) -> Packet | None:
        """The next message, if it comes by that time on `perf_counter`."""
        packet, self._next = self.peek(until_s), None
        return packet

    def peek(self, until_s: float) -> Packet | None:
        """The same, but left to be taken."""
        if self._next is None and self._wait(until_s):
            self._next = self._receive()
        return self._next

    @property
    def _address(self) -> str:
        return self._connection.address

    def _wait(self, until_s: float) -> bool:
        """Meanwhile, watch that the other end is still there."""
        while not self.link.wait(min(until_s - time.perf_counter(), LIVENESS_S)):
            self._connection.check()
            if time.perf_counter() >= until_s:
                return False
        return True

    def _receive(self) -> Packet:
        data = self.link.receive()[0]
        packet, last = Packet.of(data, time.perf_counter()), self._number
        self._number = packet.number
        if last and packet.number not in (0, last + 1) and packet.kind is not Hello:
            self._complain(
                f"its message {packet.number} follows its message {last}; "
                "does it number them wrongly, or is something else using it?"
            )
        return packet


def break_off(problem: str) -> NoReturn:
    raise LinkError(f"the flight software broke the protocol: {printable(problem, 400)}")


def refused(refusal: Refusal) -> InputError:
    return InputError(f"the flight software refused a message: {printable(refusal.reason, 400)}")
