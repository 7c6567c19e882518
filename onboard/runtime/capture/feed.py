"""The camera as the tracker sees it: a frame, or a time to coast to, in every frame period."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from onboard.runtime.capture.clocks import ReadingsClock, Stamp
from onboard.runtime.capture.thread import Capture

PATIENCE_S = 0.25  # or two frame periods, after which a frame is taken to be missing
USUAL_PERIOD_S = 0.1  # until it is known
LEAST_PERIOD_S = 0.005  # between two predictions


class Due(NamedTuple):
    frame: int
    camera_s: float
    t_s: float  # the same instant on the one time base
    exposed_s: float  # and on the monotonic clock
    pixels: NDArray[Any] | None


class Feed:
    def __init__(self, capture: Capture, clock: Callable[[], float] = time.monotonic) -> None:
        self.capture, self._clock, self._readings = capture, clock, ReadingsClock()
        self._seen = self._given = Stamp(-1, -math.inf, -math.inf)  # the last of each
        self._seen_at_s, self._period_s = math.inf, USUAL_PERIOD_S
        self._coasted_to_s = -math.inf  # with a margin, for a frame of that same instant
        self._missed = 0  # frames since the last that was seen
        self._renumbered = 0  # frames that were given up, though the camera skipped no number
        self._overtaken = 0  # frames that came after the tracker had coasted past their time

    @property
    def wait_s(self) -> float:
        """Until the next frame is given up."""
        patience_s = max(PATIENCE_S, 2 * self._period_s)
        return self._seen_at_s + patience_s + (self._missed + 1) * self._period_s - self._clock()

    @property
    def superseded(self) -> int:
        """Frames that came, and were passed over for something newer."""
        return self.capture.superseded + self._overtaken

    def age_s(self, due: Due) -> float:
        return self._clock() - due.exposed_s

    def note_readings(self, t_s: float) -> None:
        """As they arrive."""
        self._readings.add(t_s, self._clock())

    def next(self) -> Due | None:
        if captured := self.capture.take():
            self._see(captured.stamp)
            if captured.stamp.camera_s > self._coasted_to_s:
                return self._give(*captured)
            self._overtaken += 1
        elif (wait_s := self.wait_s) <= 0:
            self._missed += 1 + int(-wait_s / self._period_s)
            (frame, camera_s, exposed_s), since_s = self._seen, self._missed * self._period_s
            if camera_s + since_s > max(self._given.camera_s, self._coasted_to_s):
                self._coasted_to_s = camera_s + since_s + 0.25 * self._period_s
                return self._give(
                    Stamp(frame + self._missed, camera_s + since_s, exposed_s + since_s)
                )
        return None

    def _see(self, stamp: Stamp) -> None:
        measured_s = (stamp.camera_s - self._seen.camera_s) / (stamp.frame - self._seen.frame)
        period_s = self.capture.period_s or (USUAL_PERIOD_S if self._seen.frame < 0 else measured_s)
        self._seen, self._seen_at_s, self._missed = stamp, self._clock(), 0
        self._period_s = max(period_s, LEAST_PERIOD_S)

    def _give(self, stamp: Stamp, pixels: NDArray[Any] | None = None) -> Due:
        self._renumbered += max(self._given.frame + 1 - stamp.frame, 0)
        self._given, t_s = stamp, self._readings.time_of(stamp.exposed_s)
        frame, t_s = stamp.frame + self._renumbered, stamp.camera_s if t_s is None else t_s
        return Due(frame, stamp.camera_s, t_s, stamp.exposed_s, pixels)
