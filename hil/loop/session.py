"""A conversation with the flight software, from its set-up to its end, across any restart."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from hil.console import printable
from hil.loop import channel
from hil.loop.answers import Answer, AnswerReader
from hil.loop.channel import Channel, break_off, refused
from hil.loop.connection import Connection
from hil.loop.exchange import Exchange
from hil.loop.health import HealthTotals, reported_usage
from hil.loop.link_share import LinkShare, least_time_s, network_turn_s
from hil.sources.steps import Transaction
from onboard.interface.control import Equip
from onboard.interface.errors import LinkError
from onboard.interface.messages import Configure, Hello, Message, Ready, Refusal
from onboard.interface.program import Program
from onboard.interface.schema import plain
from onboard.interface.telemetry import Health, Poll
from onboard.link.codec import encode
from onboard.link.serial.delivery import BITS_PER_BYTE, line_bytes
from onboard.link.zeromq.addresses import is_local

SETUP_S = 30.0  # for a user's software to answer a set-up
POLL_S = 2.0  # and `Poll`, which is not sent again if it does not


class Session:
    """`on_halt` is called when the flight software sends `Halt`.

    `complain` is told of each breach of the protocol that belongs to no transaction.
    """

    def __init__(
        self,
        connection: Connection,
        health: HealthTotals | None = None,
        on_halt: Callable[[], None] = lambda: None,
        complain: Callable[[str], None] = break_off,
    ) -> None:
        self._connection, self._settings, self._on_halt = connection, connection.settings, on_halt
        self.health, self._reader = health or HealthTotals(), AnswerReader(self._settings.is_own)
        self._program: Program | None = None  # the last that it accepted
        self._complain, self.answers_polls, self.owes_program = complain, True, False
        at_first = self._connect()
        self._earlier = Counter(plain(at_first.counters) if at_first else {})  # from other runs
        self.health.link_share = self._link_share()

    @property
    def awaited(self) -> set[int]:
        """The time steps that have a transaction pending."""
        return {each.step for each in self._exchange.pending}

    @property
    def is_reading_out(self) -> bool:
        return self._exchange.is_reading_out

    def greet(self) -> Health | None:
        """After this, messages are numbered from 1."""
        hello = self._accepted(self._reader.read(self._channel.greet(), Hello()))
        hello = hello if isinstance(hello, Hello) else Hello()
        self.health.software, self.health.board = printable(hello.software), hello.board
        return self._start_counting()

    def configure(self, setup: Configure | Equip) -> None:
        self._accepted(self._ask(setup))
        self._reader.note(setup)
        if isinstance(setup, Configure) and self._is_across_a_network:
            byte_s = self._network_byte_s(setup.camera.width * setup.camera.height)
            self.health.link_share = LinkShare(self.health.link_share.turn_s, byte_s)
        self._start_counting()

    def send(self, transaction: Transaction) -> None:
        self._exchange.send(transaction)

    def answered(self, until_s: float = math.inf) -> Iterator[Transaction]:
        """Those that end until none is pending, or until that time by `perf_counter`."""
        for each in self._exchange.answered(until_s, self.health.link_share):
            if isinstance(each.message, Program) and Ready() in each.answers:
                self._program = each.message
            yield each

    def collect_health(self) -> None:
        """Once for each flight process, at its end."""
        if self._dead:
            return
        totals, measured, health = self.health, self._connection.usage(), self._poll()
        totals.counters += Counter(self._channel.link.counters)
        if health:
            totals.counters += Counter(plain(health.counters)) - self._earlier
            totals.is_counted = True
        if measured and self._measured_before:
            totals.add_usage(self._measured_before, measured)
        elif self._settings.link != "inline":  # where it would be the bench's own
            totals.add_usage(self._reported_before, reported_usage(health))
            totals.is_hearsay |= not self._settings.is_own

    def kill(self) -> None:
        self.collect_health()
        self._connection.kill()
        self._dead = True

    def reconnect(self) -> None:
        """To the process started after a kill. Unless it has resumed, it is set up afresh."""
        health = self._connect()
        if not (health and health.counters.restarts):
            for setup in (self._reader.setup, self._reader.equipment):
                if setup:
                    self.configure(setup)
            self.owes_program = self._program is not None

    def offer_program(self) -> None:
        """Send it again after a restart. The software may refuse it until it has had its fixes."""
        assert self._program
        answer = self._ask(self._program)
        self.owes_program = isinstance(answer.message, Refusal)
        if not self.owes_program:
            self._accepted(answer)

    def _connect(self) -> Health | None:
        self._channel, self._dead = Channel(self._connection, self._reader, self._complain), False
        self._exchange = Exchange(self._channel, self._settings, self._reader, self._on_halt)
        return self.greet()

    def _start_counting(self) -> Health | None:
        """The time taken to start and to set up is no part of a run's load."""
        health = self._poll()
        self._reported_before = reported_usage(health)
        self._measured_before = self._connection.usage()
        return health

    def _ask(self, question: Message) -> Answer:
        compiles = (self.health.software or "").startswith("peewit ")
        timeout_s = channel.COMPILE_S if compiles else SETUP_S + self._line_s(question)
        if answer := self._channel.ask(question, timeout_s):
            return answer
        name = type(question).__name__
        raise LinkError(f"the flight software has not answered {name} in {timeout_s:.0f} s")

    def _accepted(self, answer: Answer) -> Message | None:
        """Raises if it is a refusal."""
        for problem in answer.problems:
            self._complain(problem)
        if isinstance(answer.message, Refusal):
            raise refused(answer.message)
        return answer.message

    def _poll(self) -> Health | None:
        if not self.answers_polls:
            return None
        timeout_s = channel.SILENCE_S if self._settings.is_own or self.health.board else POLL_S
        answer = self._channel.ask(Poll(), timeout_s + self._line_s(Health()))
        self.answers_polls = answer is not None
        if answer and answer.problems:
            self._accepted(answer)
        return answer.message if answer and isinstance(answer.message, Health) else None

    def _line_s(self, message: Message) -> float:
        baud = self._settings.paced_baud
        return 2 * line_bytes(len(encode(message))) * BITS_PER_BYTE / baud if baud else 0.0

    @property
    def _is_across_a_network(self) -> bool:
        link = self._settings.link
        return link.startswith("tcp://") and not is_local(link)

    def _link_share(self) -> LinkShare:
        """A port may be faster than its baud rate, as over USB, and a poll then shows it."""
        settings = self._settings
        if not (baud := settings.paced_baud):
            return LinkShare(network_turn_s(settings.link) if settings.is_url else 0.0)
        byte_s = BITS_PER_BYTE / baud
        if settings.is_url:
            least_bytes = 2 * line_bytes(len(encode(Poll())))
            poll_s = self._poll_s(None)
            byte_s = min(byte_s, poll_s / least_bytes) if math.isfinite(poll_s) else 0.0
        return LinkShare(byte_s=byte_s)

    def _network_byte_s(self, size: int) -> float:
        """From how much longer a poll takes with a frame's worth of padding."""
        added_s = self._poll_s(size) - self._poll_s(None)
        return added_s / size if added_s > 0 else 0.0

    def _poll_s(self, padding: int | None) -> float:
        pixels = np.zeros(padding, np.uint8) if padding else None
        if not self.answers_polls:
            return math.nan
        return least_time_s(lambda: self._channel.ask(Poll(), channel.SILENCE_S, pixels))
