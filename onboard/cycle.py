"""The flight cycle: messages in, messages out.

It does no I/O and reads no clock, so the same messages always give the same answers.
"""

from typing import Any

from numpy.typing import NDArray

from onboard.attitude.autopilot import Autopilot
from onboard.link.errors import InputError
from onboard.link.flight import Abort, Equip, Readings
from onboard.link.messages import Configure, Frame, Message, Pose, Ready, Refusal
from onboard.link.program import Program
from onboard.vision.estimate import as_message
from onboard.vision.paper import PaperTracker
from onboard.vision.tracker import Tracker, track_of


class Cycle:
    def __init__(self) -> None:
        self._tracker: Tracker | None = None
        self._autopilot: Autopilot | None = None

    def handle(self, message: Message, pixels: NDArray[Any]) -> Message:
        """The answer to a message. `pixels` matter only to a `Frame`."""
        try:
            match message:
                case Frame():
                    return self._see(message, pixels)
                case Readings():
                    self._equipped().step(message)
                    return self._equipped().commands(message.cycle)
                case Configure():
                    self._tracker = tracker_for(message)
                case Equip():
                    self._autopilot = Autopilot(message)
                case Program():
                    self._equipped().load(message)
                case Abort():
                    self._equipped().abort()
                case _:
                    raise InputError(f"the module takes no {type(message).__name__} message")
        except InputError as error:
            return Refusal(str(error))
        return Ready()

    def _see(self, frame: Frame, pixels: NDArray[Any]) -> Pose:
        if self._tracker is None:
            raise InputError("a frame came before any Configure message")
        if self._autopilot:
            self._autopilot.before_frame(track_of(self._tracker))
        estimate = self._tracker.step(pixels, frame.t_s, frame.hints)
        if self._autopilot:
            self._autopilot.after_frame(track_of(self._tracker))
        return as_message(estimate, frame.frame)

    def _equipped(self) -> Autopilot:
        if self._autopilot is None:
            raise InputError("it came before any Equip message")
        return self._autopilot


def tracker_for(setup: Configure) -> Tracker:
    if setup.method.name == "paper":
        return PaperTracker(setup)
    return Tracker(setup.camera, setup.target, orbit=setup.orbit, mask=setup.mask)
