"""Checking a stream of raw frames, which has no marks, by where and when its writer pauses.

A camera writes a frame, and pauses. Frames that are read at another length, or from another place,
are rolled, and can give a pose that fits well and is wrong.
"""

import itertools
import math
from collections import deque

ALIKE = 5  # bursts in a row of one length, which must then be the writer's frames
PAGE = 4096  # a buffered writer sends whole pages, and holds back the rest of a frame
LARGEST_BUFFER = 1 << 16
WINDOW_S = 2.0
RATE_TOLERANCE = 0.15


class Bursts:
    def __init__(self, frame_bytes: int) -> None:
        self._expected, self._pauses = frame_bytes, deque[int](maxlen=ALIKE + 1)
        self.mismatch: str | None = None
        self.frames_each = 1

    def note_pause(self, position: int) -> None:
        if position in self._pauses:
            return
        self._pauses.append(position)
        lengths = {after - before for before, after in itertools.pairwise(self._pauses)}
        if len(self._pauses) <= ALIKE or len(lengths) > 1:
            return
        (length,), expected = lengths, self._expected
        whole_parts = length % expected == 0 or expected % length == 0
        in_pages = length % PAGE == 0 and abs(length - expected) < 4 * PAGE
        self.frames_each, self.mismatch = length // expected, None
        if not (whole_parts or in_pages or length.bit_count() == 1 or length < expected // 4):
            self.mismatch = (
                f"it is sent frames of {length:,} bytes, and expects {expected:,}; "
                "check the size, --pixel-format and --row-bytes"
            )

    def shifted_pauses(self, position: int) -> int:
        """How many of the latest pauses in a row have been at one place inside a frame."""
        expected, last = self._expected, self._pauses[-1] if self._pauses else 0
        rest = -last % expected
        is_held_back = PAGE <= rest <= LARGEST_BUFFER and rest.bit_count() == 1
        if not rest or (is_held_back and expected % rest == 0) or position - last > 2 * expected:
            return 0
        alike = itertools.takewhile(lambda each: -each % expected == rest, reversed(self._pauses))
        return len([*alike])


class Pace:
    """The rate at which frames arrive, if it is steadily not the one that the user stated."""

    def __init__(self, period_s: float) -> None:
        self._stated_hz, self._count, self._since_s = 1 / period_s, 0, -math.inf
        self._last_hz, self._window_s = math.nan, max(WINDOW_S, 20 * period_s)
        self.other_hz: float | None = None

    def note_frame(self, now_s: float) -> None:
        self._count += 1
        if now_s - self._since_s >= self._window_s:
            rate_hz = self._count / (now_s - self._since_s)
            if math.isclose(rate_hz, self._stated_hz, rel_tol=RATE_TOLERANCE):
                self.other_hz = None
            elif math.isclose(rate_hz, self._last_hz, rel_tol=RATE_TOLERANCE):
                self.other_hz = self.other_hz or rate_hz
            self._count, self._since_s, self._last_hz = 0, now_s, rate_hz
