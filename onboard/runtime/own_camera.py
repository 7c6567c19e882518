"""With `--capture`: frames that come from the module's own camera, and not over the link."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.control import Commands, Readings
from onboard.interface.errors import InputError
from onboard.interface.messages import Configure, Frame, Picture, Pose, Read
from onboard.interface.telemetry import CameraState
from onboard.runtime.capture.device import Size
from onboard.runtime.cycle import Cycle
from onboard.runtime.session import Session
from onboard.runtime.stopwatch import Stopwatch
from onboard.runtime.wire.codec import PlainCodec
from onboard.vision.tracking.estimate import Estimate, as_message

if TYPE_CHECKING:
    from onboard.runtime.capture.feed import Feed


class OwnCamera:
    """It stands in for the cycle in `configure`, `control` and `track`, which bear on a camera."""

    def __init__(self, feed: "Feed", cycle: Cycle, session: Session, codec: PlainCodec) -> None:
        self._feed, self._cycle, self._session, self._codec = feed, cycle, session, codec
        self.pixels: NDArray[Any] | None = None  # of the last frame that had any
        self._seen: tuple[Estimate, int, float] | None = None  # in those, with their frame and time
        self._superseded_before = 0  # the last `Configure`

    @property
    def wait_s(self) -> float:
        return self._feed.wait_s + 1e-3  # a link waits for whole milliseconds, rounded down

    @property
    def state(self) -> CameraState:
        return self._feed.capture.state

    @property
    def faults(self) -> Counter[str]:
        return self._feed.capture.faults | Counter(superseded=self._feed.superseded)

    def configure(self, setup: Configure) -> None:
        self._cycle.configure(setup)
        self._feed.capture.ask_for(Size(setup.camera.width, setup.camera.height))
        self.pixels, self._superseded_before = None, self._feed.superseded

    def control(self, readings: Readings) -> Commands:
        commands = self._cycle.control(readings)
        self.note_readings(readings.t_s)
        return commands

    def note_readings(self, t_s: float) -> None:
        self._feed.note_readings(t_s)

    def track(self, frame: Frame, pixels: NDArray[np.uint8]) -> Pose | Read:
        raise InputError("the module takes its frames from its own camera")

    def step(self, watch: Stopwatch) -> None:
        """Track the frame that is due, if there is one, and publish its pose."""
        due, setup = self._feed.next(), self._cycle.setup
        if not (due and setup):
            return
        if due.pixels is not None and due.pixels.shape != (setup.camera.height, setup.camera.width):
            due = due._replace(pixels=None)  # there was no memory for buffers of the new size
        state = self._cycle.track_captured(due.frame, due.camera_s, due.t_s, due.pixels)
        watch.stop()
        age_ns = -1
        if due.pixels is not None and (tracker := self._cycle.tracker):
            self.pixels, self._seen = due.pixels, (tracker.estimate(), due.frame, due.t_s)
            age_ns = max(round(1e9 * self._feed.age_s(due)), 0)
        dropped = self._feed.superseded - self._superseded_before
        self._session.publish(
            lambda number: self._codec.pose(number, state),
            lambda number: self._codec.timing(number, watch, dropped, age_ns),
        )

    def picture(self) -> Picture:
        """It goes with `pixels`."""
        setup = self._cycle.setup
        if self.state.problem or self.pixels is None or not (self._seen and setup):
            raise InputError(f"the camera has no frame: {self.state.problem or 'it is starting'}")
        estimate, frame, t_s = self._seen
        pose = replace(as_message(estimate, frame), t_s=t_s)
        return Picture(8 if self.pixels.itemsize == 1 else 16, pose, setup)
