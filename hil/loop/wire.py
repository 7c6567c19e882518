"""A serial cable in software: two pseudo-terminals, joined at the speed of a baud rate."""

import fcntl
import os
import re
import select
import termios
import threading
import time
import tty
from collections import deque
from contextlib import AbstractContextManager, suppress

from onboard.link.serial.delivery import BITS_PER_BYTE

# Part of a packet is of no use to the other end, so each is handed over when its last byte is due.
_PACKET = re.compile(rb"\0*[^\0]+\0?|\0+")


class _OneWay:
    def __init__(self, source: int, sink: int, byte_s: float) -> None:
        self.source, self.sink, self._byte_s = source, sink, byte_s
        self.pieces: deque[tuple[float, bytes]] = deque()  # each with the time of its last bit

    def take(self, now_s: float) -> None:
        data = os.read(self.source, 1 << 16)
        due_s = max(now_s, self.pieces[-1][0] if self.pieces else 0)
        for piece in _PACKET.findall(data) if self._byte_s else [data]:
            due_s += len(piece) * self._byte_s
            self.pieces.append((due_s, piece))

    def deliver(self, now_s: float) -> None:
        with suppress(BlockingIOError):
            while self.pieces and self.pieces[0][0] <= now_s:
                due_s, piece = self.pieces[0]
                if rest := piece[os.write(self.sink, piece) :]:
                    self.pieces[0] = due_s, rest
                    return
                self.pieces.popleft()


class Wire(AbstractContextManager["Wire"]):
    """`devices` are its two ends. With no `baud`, bytes pass as fast as they can."""

    def __init__(self, baud: int | None) -> None:
        (one, near), (other, far), self._bell = os.openpty(), os.openpty(), os.pipe()
        self._files = (one, near, other, far, *self._bell)  # held open, for an end that restarts
        for master, slave in ((one, near), (other, far)):
            tty.setraw(slave)
            os.set_blocking(master, False)
        self._slaves, self.devices = (near, far), (os.ttyname(near), os.ttyname(far))
        byte_s = BITS_PER_BYTE / baud if baud else 0.0
        self._ways = _OneWay(one, other, byte_s), _OneWay(other, one, byte_s)
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        os.write(self._bell[1], b"!")
        self._thread.join()
        for file in self._files:
            os.close(file)

    def release(self) -> None:
        """After a kill. A real port would lose its exclusive mode with the last to close it."""
        for slave in self._slaves:
            fcntl.ioctl(slave, termios.TIOCNXCL)

    def _carry(self) -> None:
        sources = [self._bell[0], *(way.source for way in self._ways)]
        while True:
            now_s = time.monotonic()
            for way in self._ways:
                way.deliver(now_s)
            waits = [(way.pieces[0][0] - now_s, way.sink) for way in self._ways if way.pieces]
            full = [sink for wait_s, sink in waits if wait_s <= 0]
            timeout_s = min((wait_s for wait_s, _ in waits if wait_s > 0), default=None)
            ready = select.select(sources, full, [], timeout_s)[0]
            if self._bell[0] in ready:
                return
            for way in self._ways:
                if way.source in ready:
                    way.take(time.monotonic())
