"""With `--capture`: frames that come from the module's own camera, and not over the link."""

from collections import Counter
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

if TYPE_CHECKING:
    from onboard.runtime.capture.feed import Feed


class OwnCamera:
    """It stands in for the cycle in `configure`, `control` and `track`, which bear on a camera."""

    def __init__(self, feed: "Feed", cycle: Cycle, session: Session) -> None:
        self._feed, self._cycle, self._session = feed, cycle, session
        self.pixels: NDArray[Any] | None = None  # of the last frame that had any
        self._pose: Pose | None = None  # in those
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
        self._feed.note_readings(readings.t_s)
        return commands

    def track(self, frame: Frame, pixels: NDArray[np.uint8]) -> Pose | Read:
        raise InputError("the module takes its frames from its own camera")

    def step(self, watch: Stopwatch) -> None:
        """Track the frame that is due, if there is one, and publish its pose."""
        due, setup = self._feed.next(), self._cycle.setup
        if not (due and setup):
            return
        if due.pixels is not None and due.pixels.shape != (setup.camera.height, setup.camera.width):
            due = due._replace(pixels=None)  # there was no memory for buffers of the new size
        pose = self._cycle.track_captured(due.frame, due.camera_s, due.t_s, due.pixels)
        watch.stop()
        age_ns = None
        if due.pixels is not None:
            self.pixels, self._pose, age_ns = due.pixels, pose, round(1e9 * self._feed.age_s(due))
        dropped = self._feed.superseded - self._superseded_before
        self._session.publish(pose, watch.timing(due.frame, dropped, age_ns))

    def picture(self) -> Picture:
        """It goes with `pixels`."""
        setup = self._cycle.setup
        if self.state.problem or self.pixels is None or not (self._pose and setup):
            raise InputError(f"the camera has no frame: {self.state.problem or 'it is starting'}")
        return Picture(8 if self.pixels.itemsize == 1 else 16, self._pose, setup)
