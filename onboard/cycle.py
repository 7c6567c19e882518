"""The flight cycle: messages in, messages out.

It does no I/O and reads no clock, so the same messages always give the same answers.
"""

from typing import Any

from numpy.typing import NDArray

from onboard.link.errors import InputError
from onboard.link.messages import Configure, Frame, Message, Ready, Refusal
from onboard.vision.estimate import as_message
from onboard.vision.paper import PaperTracker
from onboard.vision.tracker import Tracker


class Cycle:
    def __init__(self) -> None:
        self._tracker: Tracker | None = None

    def handle(self, message: Message, pixels: NDArray[Any]) -> Message:
        """The answer to a message. `pixels` matter only to a `Frame`."""
        try:
            match message:
                case Frame() if self._tracker is not None:
                    estimate = self._tracker.step(pixels, message.t_s, message.hints)
                    return as_message(estimate, message.frame)
                case Frame():
                    return Refusal("a frame came before any Configure message")
                case Configure():
                    self._tracker = tracker_for(message)
                    return Ready()
                case _:
                    return Refusal(f"the onboard module takes no {type(message).__name__} message")
        except InputError as error:
            return Refusal(str(error))


def tracker_for(setup: Configure) -> Tracker:
    if setup.method.name == "paper":
        return PaperTracker(setup)
    return Tracker(setup.camera, setup.target, orbit=setup.orbit, mask=setup.mask)
