"""A thread that keeps the camera open, and always has its newest frame ready.

Opening a device can take seconds, and decoding a frame milliseconds. Neither may hold up a control
cycle, and no fault of the device gets past this thread.
"""

import os
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from onboard.interface.errors import InputError, require
from onboard.interface.telemetry import CameraState
from onboard.runtime.capture.clocks import FrameClock
from onboard.runtime.capture.device import Device, Ended, Request, Shot, Size, Unsuitable
from onboard.runtime.capture.handover import Captured, Handover
from onboard.runtime.capture.opencv import OpenCVCamera
from onboard.runtime.capture.pipe import STANDARD_INPUT, PipeCamera
from onboard.runtime.capture.v4l2 import V4L2Camera

READ_S = 0.1  # the longest wait before looking whether to stop
REOPEN_S = 0.1
RETRY_S = 2.0  # for a camera that is unsuitable, in case another is plugged in
STALL_S = 3.0  # or five frames' time, with no usable frame
STOP_S = 0.5
UNCALIBRATED, STARTING = "it is waiting for a calibration", "it is starting"


class Capture(AbstractContextManager["Capture"]):
    """It opens the camera once it is told the size. `say` is told of each change in its state.

    `bell` can be read whenever there is a frame to take.
    """

    def __init__(self, request: Request, say: Callable[[str], None]) -> None:
        self._faults, self._say, self._clock = Counter[str](), say, FrameClock()
        self._device = device_for(request, self._faults)
        self.state = CameraState(
            "stdin" if request.device == "-" else self._device.name, problem=UNCALIBRATED
        )
        self.refusal: Unsuitable | None = None  # if that was the very first thing heard of it
        self.bell, self._ringer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self._handover: Handover | None = None
        self._ended: Ended | None = None
        self._changed = threading.Event()
        self.thread = threading.Thread(target=self._keep_open, name="capture", daemon=True)
        self.thread.start()

    def __exit__(self, *_: object) -> None:
        self._handover = None
        self._changed.set()
        self.thread.join(STOP_S)
        if not self.thread.is_alive():  # a driver can hang in a system call
            os.close(self.bell)
            os.close(self._ringer)

    @property
    def faults(self) -> Counter[str]:
        """By their names in `Counters`."""
        return Counter(dict(self._faults))

    @property
    def superseded(self) -> int:
        return self._faults["superseded"]

    @property
    def period_s(self) -> float | None:
        return self._device.period_s

    def ask_for(self, size: Size) -> None:
        if self._handover is None:
            self.state = CameraState(self.state.device, problem=STARTING)
        if self._handover is None or self._handover.size != size:
            self._handover = Handover(size)
            self._changed.set()

    def take(self) -> Captured | None:
        """The newest frame not yet taken. Raises after a file's last."""
        ended = self._ended
        with suppress(BlockingIOError):
            os.read(self.bell, 4096)
        newest = self._handover.take() if self._handover else None
        if ended and not newest:
            raise ended
        return newest

    def _keep_open(self) -> None:
        wait_s = None
        while not self._ended:
            self._changed.wait(wait_s)
            self._changed.clear()
            if not (handover := self._handover):
                return
            try:
                self._stream(handover)
            except Ended as end:
                self._ended = end
            except Exception as error:  # whatever a driver or a decoder may do
                if isinstance(error, Unsuitable) and self.state.problem == STARTING:
                    self.refusal = error
                self._report(_reason(error))
                wait_s = RETRY_S if isinstance(error, Unsuitable) else REOPEN_S
            with suppress(OSError):
                self._device.close()

    def _stream(self, handover: Handover) -> None:
        device = self._device
        device.open(handover.size)
        self._clock.restart()
        stall_s = max(STALL_S, 5 * (device.period_s or 0.0))
        began_s = good_at_s = time.monotonic()
        while not self._changed.is_set():
            if shot := device.read(handover.writing, READ_S):
                if device.is_recording and shot.t_ns:
                    self._changed.wait(began_s + shot.t_ns / 1e9 - time.monotonic())
                self._offer(shot, handover)
            if shot and shot.pixels is not None:
                good_at_s = time.monotonic()
                self._report(None)
            elif device.problem:
                self._report(device.problem)
            elif time.monotonic() - good_at_s > stall_s:
                stalled = f"it has given no usable frame for {stall_s:g} s"
                if device.mends_stalls:
                    raise TimeoutError(stalled)
                self._report(stalled)

    def _offer(self, shot: Shot, handover: Handover) -> None:
        stamp = self._clock.stamp(shot, time.monotonic_ns(), self.period_s)
        self._faults["bad_frames"] += shot.pixels is None
        self._faults["superseded"] += handover.offer(Captured(stamp, shot.pixels))
        with suppress(BlockingIOError):
            os.write(self._ringer, b"!")

    def _report(self, problem: str | None) -> None:
        """One fault is counted each time that the frames stop, however long for."""
        before = self.state
        if problem != before.problem or self._device.mode != before.mode:
            self._faults["camera_faults"] += bool(problem) and before.problem in (None, STARTING)
            self.state = CameraState(before.device, self._device.mode, problem)
            self._say(f"camera {before.device}: {problem or self._device.mode}")


def device_for(request: Request, faults: Counter[str]) -> Device:
    """A device under /dev need not be there yet."""
    name, path = str(request.device), Path(str(request.device))
    is_data = path.is_fifo() or path.is_file()
    if name in STANDARD_INPUT or (is_data and request.pixel_format):
        return PipeCamera(request, faults)
    if not is_data and (name.isdecimal() or path.resolve().is_relative_to("/dev")):
        return V4L2Camera(request, faults)
    is_openable = path.exists() or any(mark in name for mark in ("://", "%", "!"))
    require(is_openable, f"cannot open the camera {name}; is it there, and not in use?")
    return OpenCVCamera(request, faults)


def _reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return str(error) if isinstance(error, InputError | TimeoutError) else repr(error)
