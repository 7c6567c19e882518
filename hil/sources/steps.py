"""What a source gives a run: time steps, and the transactions that cross the link in each."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from hil.formats.footage.frames import CameraFrame
from onboard.interface.control import Commands, Readings
from onboard.interface.messages import Frame, Message, Pose
from onboard.interface.program import Program

if TYPE_CHECKING:
    from groundsim.scenes.world import CarrierTruth


@dataclass
class Transaction:
    """One message to the flight software, as it crosses the link, and the answers to it."""

    step: int  # the place in the run of the time step that it belongs to
    t_s: float  # and that step's time
    message: Message | None  # as it was before the link; None if a recording cannot tell
    data: bytes
    pixels: NDArray[Any] | None = None
    delay_s: float = 0.0  # that a fault has added
    may_be_refused: bool = False  # a refusal is then part of the test, and does not end the run

    # The session fills in the rest. Its latency is its processing, and the two waits.
    answers: tuple[Message, ...] = ()
    answered_by: type | None = None  # the type of its last answer, even if that was not valid
    problems: tuple[str, ...] = ()  # how its answers broke the protocol
    sent_s: float = math.nan  # by the bench's clock
    answered_s: float = math.nan
    processing_s: float = 0.0
    self_timed: bool = False  # that is the flight software's own figure, and not the bench's
    link_s: float = 0.0
    queue_s: float = 0.0
    link_bytes: int = 0  # both ways
    telemetry_bytes: int = 0  # those of them that its answer did not wait for

    @property
    def is_answered(self) -> bool:
        """With what a deadline is for: a pose, or commands."""
        return any(isinstance(answer, Pose | Commands) for answer in self.answers)

    @property
    def latency_s(self) -> float:
        return self.processing_s + self.link_s + self.queue_s


@dataclass(frozen=True)
class TimeStep:
    """A camera frame, a control cycle or both, with the truth that stays on the ground."""

    number: int
    t_s: float
    frame: CameraFrame | None = None
    readings: Readings | None = None
    program: Program | None = None
    carrier: "CarrierTruth | None" = None
    expected: tuple[Message, ...] = ()  # the answers that a recording holds

    # What happens on the link at this time. Faults may move a transaction to a later step.
    transactions: Sequence[Transaction] = ()
    withheld: Collection[int] = ()  # the steps whose transactions are still to come
    faulted: bool = False  # a fault has lost, delayed or spoilt this step's messages
    kill: bool = False  # the flight process, before anything is sent
    reconnect: bool = False  # to the process that was started in its place

    def messages(self) -> list[Message]:
        """In the order sent. A frame's pixels go with its `Frame`."""
        messages: list[Message | None] = [self.program, self.readings]
        if frame := self.frame:
            bits = 8 if frame.pixels.itemsize == 1 else 16
            marks = frame.hints, frame.sun, frame.pose
            messages.append(Frame(frame.number, frame.t_s, bits, *marks))  # type: ignore[arg-type]
        return [message for message in messages if message]
