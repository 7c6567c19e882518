"""Who is sent what, and the numbers that keep messages in order."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from onboard.interface.messages import Hello, Message, Refusal
from onboard.interface.telemetry import WATCH_S
from onboard.link.codec import encode
from onboard.link.end import End

MAX_WATCHERS = 8


class Session:
    """It is with one peer: the last to send anything but `Watch` or `Snapshot`.

    Only that peer's messages are numbered, so it sees no gap where others were served.
    """

    def __init__(self, link: End, counters: Counter[str]) -> None:
        self._link, self._counters, self.peer = link, counters, link.peer
        self._sent = self._received = 0
        self._watchers: dict[bytes, float] = {}  # until when

    def check_order(self, message: Message, number: int) -> Refusal | None:
        """A message is carried out at most once. Number 0 is for one that is not numbered."""
        if isinstance(message, Hello) or (number and not self._received):
            self._received = number
        elif number > self._received:
            self._counters["missing"] += number - self._received - 1
            self._received = number
        elif number:
            return Refusal(f"message {number} follows {self._received}; is it a repeat?", "stale")
        return None

    def is_next(self, number: int) -> bool:
        """Whether `check_order` would have nothing to refuse or count."""
        return number == self._received + 1 or not number

    def take(self, number: int) -> None:
        """In place of `check_order`, for a message that was next."""
        self._received, self.peer = number or self._received, self._link.peer

    def add_watcher(self, watcher: bytes) -> None:
        """Beyond the limit, the one that has been quiet for longest gives way."""
        self._watchers.pop(watcher, None)
        self._watchers[watcher] = time.monotonic() + WATCH_S
        if len(self._watchers) > MAX_WATCHERS:
            del self._watchers[next(iter(self._watchers))]

    def next_number(self) -> int:
        """For a message that the peer must then be sent."""
        self._sent += 1
        return self._sent

    def transmit(self, data: bytes) -> None:
        self._link.peer = self.peer
        self._link.send(data)

    def send(
        self, message: Message, to: bytes | None = None, pixels: NDArray[Any] | None = None
    ) -> None:
        """To the peer, unless another is named."""
        if isinstance(message, Refusal):
            self._counters[message.cause] += 1
        self._link.peer = self.peer if to is None else to
        is_numbered = self._link.peer == self.peer
        self._link.send(encode(message, self.next_number() if is_numbered else 0), pixels)

    def publish(self, *messages: Callable[[int], bytes]) -> None:
        """Send what nobody asked for to the peer and the watchers, unless the link is behind.

        Each is a function of its sequence number.
        """
        link, now_s = self._link, time.monotonic()
        for message in () if link.is_congested else messages:
            link.peer = self.peer
            link.send_to_listener(message(self.next_number()))
            self.peer = link.peer
            for watcher, until_s in self._watchers.items():
                if now_s < until_s and watcher != self.peer:
                    link.peer = watcher
                    link.send(message(0))
