"""A run's transactions on the link: sent, matched with their answers, and timed.

Each message gets one answer, in order, so the oldest pending is always the one being answered.
An answer that breaks the protocol is noted in its transaction, and is not used.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import NDArray

from groundsim.camera.windows import read_out
from hil.loop import channel
from hil.loop.answers import TELEMETRY, AnswerReader, Packet
from hil.loop.channel import Channel
from hil.loop.connection import LinkSettings
from hil.loop.link_share import LinkShare
from hil.sources.steps import Transaction
from onboard.interface.errors import LinkError
from onboard.interface.messages import Hello, Read, Readout, first
from onboard.interface.telemetry import Halt, Timing
from onboard.link.codec import encode
from onboard.link.serial.delivery import BITS_PER_BYTE, line_bytes
from onboard.link.serial.port import LENGTH_SIZE

TIMING_BYTES = 100  # about its most; its true size would make the count of bytes unrepeatable
TIMING_S = 0.005  # for a user's software to follow an answer with its `Timing`
MAX_READS = 256  # of one frame
MAX_STRAYS = 100  # looked for before each message


class Exchange:
    def __init__(
        self,
        link: Channel,
        settings: LinkSettings,
        reader: AnswerReader,
        on_halt: Callable[[], None],
    ) -> None:
        self._channel, self._settings, self._reader, self._on_halt = link, settings, reader, on_halt
        self._byte_s = BITS_PER_BYTE / settings.baud if settings.baud else 0.0
        self.pending: deque[Transaction] = deque()
        self._asked_s: deque[float] = deque()  # when the latest question of each was sent
        self._last_answer_s = self._heard_s = 0.0
        self._sends_timing = True  # until it is seen not to

    @property
    def is_reading_out(self) -> bool:
        """The sensor is holding a frame for the flight software, and can take no other."""
        return self._in_windows and any(each.pixels is not None for each in self.pending)

    def send(self, transaction: Transaction) -> None:
        if not (self.pending or self._settings.is_own):
            self._clear_strays(transaction)
        transaction.sent_s = time.perf_counter()
        pixels = None if self._in_windows else transaction.pixels
        self._transmit(transaction, transaction.data, pixels)

    def answered(self, until_s: float, share: LinkShare) -> Iterator[Transaction]:
        """Those that end until none is pending, or until that time by `perf_counter`."""
        while self.pending:
            oldest = self.pending[0]
            lacks_only_timing = oldest.is_answered
            patience_s = self._patience_s(lacks_only_timing)
            end_s = max(self._asked_s[0], self._heard_s) + patience_s
            packet = self._channel.peek(min(until_s, end_s))
            if packet is None and until_s < end_s:
                return
            if lacks_only_timing and not (packet and packet.kind is Timing):
                self._sends_timing = False
                yield self._ended(share)
            elif packet is None or packet.at_s > end_s + channel.SILENCE_S:  # as in a flood
                raise LinkError(f"the flight software has not answered for {patience_s:.0f} s")
            elif self._take(oldest):
                yield self._ended(share)

    @property
    def _in_windows(self) -> bool:
        return bool(self._reader.setup and self._reader.setup.windows)

    def _patience_s(self, for_timing: bool) -> float:
        if self._settings.cpu:  # an emulated search can take many seconds, and its work is bounded
            return channel.COMPILE_S
        if for_timing and not self._settings.is_own:
            return (TIMING_S + 2 * line_bytes(TIMING_BYTES) * self._byte_s) * self._sends_timing
        return channel.SILENCE_S + 3 * sum(each.link_bytes for each in self.pending) * self._byte_s

    def _transmit(self, part_of: Transaction, data: bytes, pixels: NDArray[Any] | None) -> None:
        self.pending.append(part_of)
        self._asked_s.append(time.perf_counter())
        self._channel.link.send(data, pixels)
        self._count(part_of, len(data) + (0 if pixels is None else pixels.nbytes))

    def _count(self, part_of: Transaction, size: int, is_telemetry: bool = False) -> None:
        framed = self._in_windows or self._settings.is_serial
        size = line_bytes(LENGTH_SIZE + size) if framed else size
        part_of.link_bytes += size
        part_of.telemetry_bytes += size * is_telemetry

    def _clear_strays(self, coming: Transaction) -> None:
        """An answer that came before its question would seem to have taken no time."""
        for _ in range(MAX_STRAYS):
            if not (packet := self._channel.take(-math.inf)):
                return
            if packet.kind in (*TELEMETRY, Hello):
                self._take_unasked(packet, coming)
            else:
                coming.problems += (f"it sent {packet.name} when no question was open",)

    def _take(self, oldest: Transaction) -> bool:
        """Take the message that has come. True if it ends the oldest transaction."""
        packet, lacks_only_timing = self._channel.take(-math.inf), oldest.is_answered
        assert packet
        if packet.kind in (*TELEMETRY, Hello) and not lacks_only_timing:
            self._take_unasked(packet, oldest)
            return False
        answer, problems = self._reader.read(packet, oldest.message)
        if not lacks_only_timing:
            self._stop_clock(oldest, packet.at_s)
            oldest.answered_by = packet.kind
        if isinstance(answer, Read) and _reads(oldest) == MAX_READS:
            answer, problems = None, (f"Read: it asked over {MAX_READS} times for one frame",)
        oldest.answers += (answer,) if answer else ()
        oldest.problems += problems
        repeatable = lacks_only_timing and self._settings.is_own
        self._count(oldest, TIMING_BYTES if repeatable else packet.size, lacks_only_timing)
        self._heard_s = packet.at_s
        if isinstance(answer, Read) and oldest.pixels is not None:
            del self.pending[0], self._asked_s[0]
            samples = read_out(oldest.pixels, answer.windows, answer.binning)
            self._transmit(oldest, encode(Readout(answer.frame)), samples)
            return False
        return lacks_only_timing or not oldest.is_answered

    def _take_unasked(self, packet: Packet, meanwhile: Transaction) -> None:
        if packet.kind is Halt:
            self._on_halt()
        self._sends_timing |= packet.kind is Timing  # though too late for its own transaction
        if not self._settings.is_own:
            meanwhile.problems += self._reader.read(packet, Hello()).problems
            self._count(meanwhile, packet.size, is_telemetry=True)

    def _stop_clock(self, oldest: Transaction, now_s: float) -> None:
        """It could not begin until the one before was answered."""
        if not oldest.answers:
            oldest.queue_s = max(self._last_answer_s - oldest.sent_s, 0.0)
        oldest.processing_s += now_s - max(self._asked_s[0], self._last_answer_s)
        oldest.answered_s = self._last_answer_s = now_s

    def _ended(self, share: LinkShare) -> Transaction:
        """The oldest, with its latency split into processing, the queue and the link."""
        ended, _ = self.pending.popleft(), self._asked_s.popleft()
        timing = first(Timing, ended.answers)
        if not ended.is_answered:
            ended.processing_s = 0.0
        elif timing and self._settings.is_own:
            ended.processing_s, ended.self_timed = timing.processing_ns * 1e-9, True
        else:
            turns = 1 + _reads(ended)
            link_s = share.of(turns, ended.link_bytes - ended.telemetry_bytes)
            ended.processing_s = max(ended.processing_s - link_s, 0.0)
        waited_s = 0.0  # in lockstep, only a fault's delay counts
        if self._settings.realtime:
            waited_s = max(ended.answered_s - ended.sent_s - ended.processing_s, 0.0)
        ended.queue_s = min(ended.queue_s, waited_s)
        ended.link_s = ended.delay_s + waited_s - ended.queue_s
        return ended


def _reads(transaction: Transaction) -> int:
    return sum(isinstance(each, Read) for each in transaction.answers)
