"""Frames from a camera device, through OpenCV, always the newest."""

import threading
import time
from typing import Any, NamedTuple

import cv2
from numpy.typing import NDArray

from onboard.interface.errors import InputError


class Captured(NamedTuple):
    frame: int  # counts every frame that the device gave, so a gap shows those passed over
    t_s: float  # since the device was opened, when the frame arrived
    pixels: NDArray[Any]


class Capture:
    """A thread empties the driver's queue as fast as it fills, and keeps only the last frame."""

    def __init__(self, device: str) -> None:
        cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
        self._name = device
        self._device = cv2.VideoCapture(int(device) if device.isdecimal() else device)
        if not self._device.isOpened():
            raise InputError(f"cannot open the camera {device}; is it there, and not in use?")
        self._arrived = threading.Condition()
        self._newest: Captured | None = None
        self._running = True
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def take(self, timeout_s: float) -> Captured | None:
        """The newest frame not yet taken, or None if none comes in time."""
        with self._arrived:
            self._arrived.wait_for(lambda: self._newest or not self._running, timeout_s)
            newest, self._newest = self._newest, None
            if newest is None and not self._running:
                raise InputError(f"the camera {self._name} has stopped giving frames")
            return newest

    def close(self) -> None:
        self._running = False
        self._thread.join(timeout=2.0)

    def _read(self) -> None:
        opened, count = time.monotonic(), 0
        try:
            while self._running and self._device.grab():
                t_s = time.monotonic() - opened
                decoded, pixels = self._device.retrieve()
                if decoded:
                    grey = cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY) if pixels.ndim == 3 else pixels
                    with self._arrived:
                        self._newest = Captured(count, t_s, grey)
                        self._arrived.notify()
                count += 1
        finally:
            self._device.release()
            with self._arrived:
                self._running = False
                self._arrived.notify()
