"""Putting frames and readings on one time base. Times are given to it, and it reads no clock."""

import math
from typing import NamedTuple

from onboard.runtime.capture.device import Shot

WINDOW_S = 2.0
OLDEST_NS = 2_000_000_000  # a frame's time that is further back than this is on some other clock
SLIP_NS = 1_000_000_000  # between a device's own clock and ours, over one frame


class Offset:
    """How far another clock is ahead of this computer's, from the times in what arrives from it.

    Delivery only ever adds delay, so the quickest of the last few seconds is the best guide. The
    result is too small by that least delay.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._earlier_s = self._recent_s = self._since_s = -math.inf

    @property
    def ahead_s(self) -> float:
        return max(self._earlier_s, self._recent_s)

    def add(self, theirs_s: float, arrived_s: float) -> None:
        if (age_s := arrived_s - self._since_s) > WINDOW_S:
            self._earlier_s = self._recent_s if age_s < 2 * WINDOW_S else -math.inf
            self._recent_s, self._since_s = -math.inf, arrived_s
        self._recent_s = max(self._recent_s, theirs_s - arrived_s)


class ReadingsClock:
    """The clock of `Readings.t_s`, which is the one time base once any readings have come."""

    def __init__(self) -> None:
        self._offset, self._last_s = Offset(), -math.inf

    def add(self, t_s: float, arrived_s: float) -> None:
        if t_s <= self._last_s:
            self._offset.forget()
        self._offset.add(t_s, arrived_s)
        self._last_s = t_s

    def time_of(self, monotonic_s: float) -> float | None:
        return monotonic_s + self._offset.ahead_s if self._last_s > -math.inf else None


class Stamp(NamedTuple):
    frame: int
    camera_s: float  # since the first frame, by the device's own times wherever it has them
    exposed_s: float  # the same instant on the monotonic clock


class FrameClock:
    """Numbers and times that carry on when a device is reopened, or its own clock jumps."""

    def __init__(self) -> None:
        self._offset, self._last = Offset(), Stamp(-1, 0.0, -math.inf)
        self._camera_ns = self._sequence = self._t_ns = self._arrived_ns = 0
        self._is_following = self._is_monotonic = False

    def restart(self) -> None:
        """The next frame is not numbered or timed in the same series as the last."""
        self._is_following = False

    def stamp(self, shot: Shot, arrived_ns: int, period_s: float | None) -> Stamp:
        t_ns = arrived_ns if shot.t_ns is None else shot.t_ns
        step_ns, last = t_ns - self._t_ns, self._last
        is_monotonic = 0 <= arrived_ns - t_ns < OLDEST_NS
        slipped = abs(arrived_ns - self._arrived_ns - step_ns) > SLIP_NS
        follows = self._is_following and step_ns > 0 and (shot.is_measured or not slipped)
        if not follows:
            self._offset.forget()
            self._is_monotonic = is_monotonic
        self._offset.add(t_ns / 1e9, arrived_ns / 1e9)
        exposed_s = t_ns / 1e9 - (0.0 if self._is_monotonic else self._offset.ahead_s)
        frames = shot.sequence - self._sequence
        if not follows:
            gap_s = max(exposed_s - last.exposed_s, 1e-6) if last.frame >= 0 else 0.0
            step_ns, frames = round(1e9 * gap_s), round(gap_s / period_s) if period_s else 1
        self._camera_ns += step_ns
        self._sequence, self._t_ns, self._arrived_ns = shot.sequence, t_ns, arrived_ns
        self._last = Stamp(last.frame + max(frames, 1), self._camera_ns / 1e9, exposed_s)
        self._is_following = True
        return self._last
