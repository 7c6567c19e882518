"""Messages over a line that loses and garbles bytes: each arrives whole, in order, and once.

There is no port and no clock here: bytes and the time go in, and bytes and messages come out.
Both ends follow the same rules, which `docs/protocol.md` gives in full.
"""

import math
import struct
from collections import deque

from onboard.link.serial.framing import CRC_SIZE, Deframer, frame

HEADER = struct.Struct("<BIIHH")  # flags, sender's and receiver's session IDs, number, expected
DATA, LAST, MISSING = 1, 2, 4
MAX_PAYLOAD = 480
WINDOW = 16  # packets sent and not yet acknowledged
NUMBERS = 1 << 16
BITS_PER_BYTE = 10  # with the start and stop bits
PACKET_OVERHEAD = HEADER.size + CRC_SIZE + 4  # two zeros, and about two COBS codes
TURNAROUND_S = 0.05


def line_bytes(message_size: int) -> int:
    """What a message takes on the line."""
    return message_size + PACKET_OVERHEAD * max(math.ceil(message_size / MAX_PAYLOAD), 1)


class Delivery:
    """One end. `session_id` is a number, not zero, that it has never had before a restart."""

    def __init__(self, session_id: int, baud: int, max_message: int) -> None:
        self._session_id, self._max_message, self._deframer = session_id, max_message, Deframer()
        # An acknowledgement may wait behind a whole window of the other end's own packets.
        window_s = WINDOW * line_bytes(MAX_PAYLOAD) * BITS_PER_BYTE / baud
        self._timeout_s = TURNAROUND_S + 2 * window_s
        self._peer, self._resend_at_s, self._owed = 0, -math.inf, False
        self._missing = self._asked_again = False  # a packet, by this end and by the other
        self._unsent: deque[tuple[int, bytes]] = deque()
        self.messages: deque[bytes | None] = deque()  # as received; None was over the limit
        self.damaged = self.resent = 0  # packets
        self._start_numbering()

    @property
    def is_idle(self) -> bool:
        """The other end is there, and has all but the last few packets."""
        return self._peer != 0 and not self._unsent

    @property
    def is_owed_acknowledgement(self) -> bool:
        return self._peer != 0 and bool(self._unsent or self._in_flight)

    def send(self, message: bytes) -> None:
        for start in range(0, max(len(message), 1), MAX_PAYLOAD):
            last = LAST if start + MAX_PAYLOAD >= len(message) else 0
            self._unsent.append((DATA | last, message[start : start + MAX_PAYLOAD]))

    def receive(self, data: bytes, now_s: float) -> None:
        for packet in self._deframer.feed(data):
            if packet is None or not 0 <= len(packet) - HEADER.size <= MAX_PAYLOAD:
                self.damaged, self._missing, self._owed = self.damaged + 1, True, self._peer != 0
            else:
                self._take(packet, now_s)

    def transmit(self, now_s: float) -> bytes:
        """What should go on the line now."""
        out, overdue = [], now_s >= self._resend_at_s
        if overdue or (self._peer and not self._in_flight):
            self._resend_at_s = now_s + self._timeout_s
        if not self._peer:
            return self._packet(0) if overdue else b""
        if self._in_flight and (overdue or self._asked_again):
            flags, payload = self._in_flight[0]
            out.append(self._packet(flags, self._oldest, payload))
            self.resent += 1
        while self._unsent and len(self._in_flight) < WINDOW:
            flags, payload = self._unsent.popleft()
            out.append(self._packet(flags, self._oldest + len(self._in_flight), payload))
            self._in_flight.append((flags, payload))
        self._asked_again = False
        return self._packet(0) if self._owed else b"".join(out)

    def _start_numbering(self) -> None:
        self._in_flight: deque[tuple[int, bytes]] = deque()
        self._oldest = self._expected = 0  # the numbers of its own first in flight, and the peer's
        self._early: dict[int, tuple[int, bytes]] = {}
        self._gathered: bytearray | None = bytearray()  # None once it is over the limit

    def _packet(self, flags: int, number: int = 0, payload: bytes = b"") -> bytes:
        flags |= MISSING if self._missing else 0
        self._missing = self._owed = False
        header = HEADER.pack(flags, self._session_id, self._peer, number % NUMBERS, self._expected)
        return frame(header + payload)

    def _take(self, packet: bytes, now_s: float) -> None:
        flags, sender, receiver, number, expected = HEADER.unpack_from(packet)
        if sender in (0, self._session_id):  # such as its own packet, from a line that echoes
            return
        if sender != self._peer:
            if self._peer:  # it has restarted, and may or may not have acted on what it was sent
                self._unsent.clear()
                self._start_numbering()
            self._peer = sender
        self._owed |= receiver != self._session_id or bool(flags & DATA)
        if receiver != self._session_id:
            return
        acknowledged = (expected - self._oldest) % NUMBERS
        if 0 < acknowledged <= len(self._in_flight):
            for _ in range(acknowledged):
                self._in_flight.popleft()
            self._oldest, self._resend_at_s = expected, now_s + self._timeout_s
        self._asked_again = bool(flags & MISSING) or (self._asked_again and not acknowledged)
        if flags & DATA and (number - self._expected) % NUMBERS < WINDOW:
            self._place(number, flags, packet[HEADER.size :])

    def _place(self, number: int, flags: int, payload: bytes) -> None:
        self._early[number], filled = (flags, payload), number == self._expected
        while self._expected in self._early:
            self._gather(*self._early.pop(self._expected))
            self._expected = (self._expected + 1) % NUMBERS
        if filled:  # ask at once for the next gap, if there is one
            self._missing = bool(self._early)

    def _gather(self, flags: int, payload: bytes) -> None:
        if self._gathered is not None and len(self._gathered) + len(payload) <= self._max_message:
            self._gathered += payload
        else:
            self._gathered = None
        if flags & LAST:
            self.messages.append(None if self._gathered is None else bytes(self._gathered))
            self._gathered = bytearray()
