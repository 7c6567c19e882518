"""Passing the newest frame from one thread to another, with no copy and no allocation."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard.runtime.capture.clocks import Stamp
from onboard.runtime.capture.device import Size


class Captured(NamedTuple):
    stamp: Stamp
    pixels: NDArray[Any] | None  # None if it was damaged


class Handover:
    """A triple buffer: one is being written, one is ready, and one is being read."""

    def __init__(self, size: Size) -> None:
        self.size, self._lock = size, threading.Lock()
        self.writing, self._ready, self._taken = np.ones(
            (3, 2 * size.width * size.height), np.uint8
        )
        self._newest: Captured | None = None

    def offer(self, captured: Captured) -> bool:
        """Its pixels are in `writing`. True if it replaces a frame that was never read."""
        with self._lock:
            has_good = self._newest is not None and self._newest.pixels is not None
            if captured.pixels is None:
                self._newest = self._newest if has_good else captured
                return False
            self._newest, self.writing, self._ready = captured, self._ready, self.writing
            return has_good

    def take(self) -> Captured | None:
        """The newest not yet taken. Its pixels last until the next is taken that has any."""
        with self._lock:
            newest, self._newest = self._newest, None
            if newest and newest.pixels is not None:
                self._ready, self._taken = self._taken, self._ready
            return newest
