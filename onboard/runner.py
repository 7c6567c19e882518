"""The thin layer around the cycle that owns the link, the clock and the frame buffer."""

import gc
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from onboard import __version__
from onboard.cycle import Cycle
from onboard.link.errors import InputError
from onboard.link.flight import Readings
from onboard.link.messages import Configure, Frame, Hello, Message, Ready, Refusal, Timing
from onboard.link.zeromq import OnboardEnd

if TYPE_CHECKING:
    from onboard.capture import Capture

IDLE_S = 0.1  # the longest wait before asking whether to go on


class Runner:
    def __init__(self, link: OnboardEnd, clock: Callable[[], int] = time.perf_counter_ns) -> None:
        self._link, self._clock, self._cycle = link, clock, Cycle()
        self._buffer = np.zeros(0, np.uint8)
        self._views: dict[int, NDArray[Any]] = {}  # of the buffer, by bits to a pixel
        self._waiting: Frame | None = None  # its pixels are in the buffer
        self._received_ns = self._dropped = 0

    def serve(self, going: Callable[[], bool]) -> None:
        """Answer messages for as long as `going` says. Of frames that queue, take the newest."""
        while going():
            if self._waiting and (self._waiting.hints or not self._link.wait(0.0)):
                self._answer_waiting()
            elif self._link.wait(IDLE_S):
                self._receive()

    def serve_camera(self, camera: "Capture", going: Callable[[], bool]) -> None:
        """Take frames from a device instead, and send the answers to whoever last spoke."""
        next_frame = 0
        while going():
            while self._link.wait(0.0):
                self._receive()
                self._answer_waiting()
            captured = camera.take(IDLE_S)
            if captured is None:
                continue
            self._dropped += captured.frame - next_frame
            next_frame, self._received_ns = captured.frame + 1, self._clock()
            if self._views:
                header = Frame(captured.frame, captured.t_s, 8)
                answer = self._answer(header, captured.frame, captured.pixels)
                if isinstance(answer, Refusal):
                    raise InputError(f"the camera cannot be used: {answer.reason}")

    def configure(self, setup: Configure) -> Message:
        answer = self._cycle.handle(setup, self._buffer)
        if isinstance(answer, Ready):
            shape = setup.camera.height, setup.camera.width
            self._buffer, self._dropped = np.ones(2 * shape[0] * shape[1], np.uint8), 0
            self._views = {
                8: self._buffer[: self._buffer.size // 2].reshape(shape),
                16: self._buffer.view("<u2").reshape(shape),
            }
            gc.freeze()  # so that no collection ever walks the compiler's objects
        return answer

    def _receive(self) -> None:
        try:
            message, size = self._link.receive(self._buffer)
        except InputError as error:
            self._link.send(Refusal(str(error)))
            return
        if size and self._waiting:  # its pixels are gone
            self._waiting, self._dropped = None, self._dropped + 1
        self._answer_waiting()
        match message:
            case Frame() if self._views and size != self._views[message.bits].nbytes:
                expected = self._views[message.bits].nbytes
                self._link.send(Refusal(f"frame {message.frame} has {size} bytes, not {expected}"))
            case Frame():
                self._waiting, self._received_ns = message, self._clock()
            case Readings():
                self._received_ns = self._clock()
                self._answer(message, message.cycle, self._buffer)
            case Hello():
                self._link.send(Hello(f"peewit {__version__}"))
            case Configure():
                self._link.send(self.configure(message))
            case _:
                self._link.send(self._cycle.handle(message, self._buffer))

    def _answer_waiting(self) -> None:
        frame, self._waiting = self._waiting, None
        if frame is not None:
            self._answer(frame, frame.frame, self._views.get(frame.bits, self._buffer))

    def _answer(self, message: Frame | Readings, number: int, pixels: NDArray[Any]) -> Message:
        answer = self._cycle.handle(message, pixels)
        processing_ns = self._clock() - self._received_ns
        self._link.send(answer)
        self._link.send(Timing(number, processing_ns, self._dropped))
        return answer
