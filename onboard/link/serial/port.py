"""A serial port as one end of the link. It outlives being unplugged."""

import os
import secrets
import select
import time
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, unquote

from numpy.typing import NDArray

from onboard.interface.errors import InputError, LinkError, require
from onboard.link.end import MAX_PART_BYTES, End
from onboard.link.serial.delivery import BITS_PER_BYTE, Delivery, line_bytes
from onboard.link.serial.tty import Tty

SCHEME = "serial://"
DEFAULT_BAUD = 921_600
LENGTH_SIZE = 4  # a message begins with the length of what comes before its pixels
POLL_S = 0.01
REOPEN_S = 0.2
FAREWELL_S = 0.3  # for a last `Halt` to be acknowledged
MAX_BACKLOG_S = 0.02  # of the line's time, beyond which it is congested
MAX_UNWRITTEN = 1 << 16  # beyond this, packets are as good as lost, and will be sent again


def is_serial(url: str) -> bool:
    return url.startswith((SCHEME, "/dev/"))


def parse_url(url: str) -> tuple[str, int | None]:
    """The device, and the baud rate if it is given."""
    device, _, query = url.removeprefix(SCHEME).partition("?")
    options = dict(parse_qsl(query, keep_blank_values=True))
    baud = options.pop("baud", None)
    require(
        device and not options and (baud is None or baud.isdecimal()),
        f"{url}: expected a URL such as {SCHEME}/dev/ttyUSB0?baud={DEFAULT_BAUD}",
    )
    return unquote(device), None if baud is None else checked_baud(int(baud))


def checked_baud(baud: int) -> int:
    require(300 <= baud <= 100_000_000, "the baud rate must be from 300 to 100,000,000")
    return baud


class SerialEnd(End):
    """Eight data bits, no parity, one stop bit and no flow control."""

    def __init__(self, url: str, max_part_bytes: int = MAX_PART_BYTES) -> None:
        device, baud = parse_url(url)
        self.url, self.max_part_bytes, baud = url, max_part_bytes, baud or DEFAULT_BAUD
        self._delivery = Delivery(1 + secrets.randbelow(2**32 - 1), baud, max_part_bytes + 4096)
        self._unwritten, self._reopen_at_s, self._faults = bytearray(), 0.0, 0
        self._byte_s, self._sent_by_s = BITS_PER_BYTE / baud, 0.0  # when the line will be free
        self._bells: list[int] = []
        self._port = Tty(device, baud)
        self._port.open()

    @property
    def is_congested(self) -> bool:
        delivery = self._delivery
        backlog_s = self._sent_by_s - time.monotonic() if delivery.is_owed_acknowledgement else 0.0
        return backlog_s > MAX_BACKLOG_S or not delivery.is_idle

    @property
    def counters(self) -> dict[str, int]:
        counts = {"damaged_packets": self._delivery.damaged, "port_faults": self._faults}
        return counts | {"resent_packets": self._delivery.resent}

    def wake_on(self, descriptor: int) -> None:
        self._bells = [descriptor]

    def flush(self) -> None:
        end_s = time.monotonic() + FAREWELL_S
        while self._delivery.is_owed_acknowledgement and time.monotonic() < end_s:
            self._pump(POLL_S)

    def close(self) -> None:
        self._port.close()

    def wait(self, timeout_s: float) -> bool:
        end_s = time.monotonic() + timeout_s
        woken = self._pump(0.0)
        while not (woken or self._delivery.messages) and (left_s := end_s - time.monotonic()) > 0:
            woken = self._pump(min(left_s, POLL_S))
        return bool(self._delivery.messages)

    def receive(self) -> tuple[bytes, Any]:
        message = self._delivery.messages.popleft()
        if message is None:
            raise InputError(f"a message is over the limit of {self.max_part_bytes} bytes")
        end = LENGTH_SIZE + int.from_bytes(message[:LENGTH_SIZE], "little")
        return message[LENGTH_SIZE:end], memoryview(message)[end:]

    def send(self, data: bytes, pixels: NDArray[Any] | None = None) -> None:
        tail = b"" if pixels is None else pixels.tobytes()
        start_s = self._sent_by_s if self._delivery.is_owed_acknowledgement else 0.0
        size = line_bytes(LENGTH_SIZE + len(data) + len(tail))
        self._sent_by_s = max(start_s, time.monotonic()) + size * self._byte_s
        self._delivery.send(len(data).to_bytes(LENGTH_SIZE, "little") + data + tail)
        self._pump(0.0)

    def _pump(self, timeout_s: float) -> bool:
        """Move bytes both ways, after waiting for some to move. True if a bell ended the wait."""
        if not self._port.is_open and time.monotonic() >= self._reopen_at_s:
            self._reopen_at_s = time.monotonic() + REOPEN_S
            with suppress(LinkError):
                self._port.open()
        port = [self._port.fileno()] if self._port.is_open else []
        ready = select.select(port + self._bells, port if self._unwritten else [], [], timeout_s)[0]
        try:
            for each in port:
                self._move_bytes(each, each in ready)
        except BlockingIOError:
            pass
        except OSError:
            self._port.close()
            self._unwritten.clear()
            self._reopen_at_s, self._faults = time.monotonic() + REOPEN_S, self._faults + 1
        return any(bell in ready for bell in self._bells)

    def _move_bytes(self, port: int, readable: bool) -> None:
        if readable:
            if not (data := os.read(port, 1 << 16)):
                raise OSError("unplugged")
            self._delivery.receive(data, time.monotonic())
        packets = self._delivery.transmit(time.monotonic())
        if len(self._unwritten) < MAX_UNWRITTEN:
            self._unwritten += packets
        if self._unwritten:  # pyserial's own write would block, or spin, on a full buffer
            del self._unwritten[: os.write(port, self._unwritten)]
