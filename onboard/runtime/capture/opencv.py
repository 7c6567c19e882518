"""A video file, a network stream, or anything else that OpenCV's `VideoCapture` opens."""

import errno
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from onboard.runtime.capture.device import (
    FILE_RATE_HZ,
    Buffer,
    Device,
    Ended,
    Request,
    Shot,
    Size,
    Unsuitable,
    load_opencv,
)
from onboard.runtime.capture.grey import grey_view

TIMEOUT_MS = 5000  # for a network stream, which could otherwise block for ever


class OpenCVCamera(Device):
    """A file plays at its own rate, with its own times. Other frames are timed as they arrive."""

    def __init__(self, request: Request, faults: Counter[str]) -> None:
        super().__init__(request, faults)
        request.refuse("a file or a stream", "pixel_format", "exposure_ms", "gain", "row_bytes")
        self._cv2, name = load_opencv(f"--capture {self.name}"), self.name
        self._is_fifo = Path(name).is_fifo()
        self._is_stream = "://" in name and not name.startswith("file:")
        self.is_recording = not (self._is_stream or "!" in name or self._is_fifo)
        self._video: Any = None

    def open(self, size: Size) -> None:
        cv2, name = self._cv2, self.name
        timeouts = [
            cv2.CAP_PROP_OPEN_TIMEOUT_MSEC,
            TIMEOUT_MS,
            cv2.CAP_PROP_READ_TIMEOUT_MSEC,
            TIMEOUT_MS,
        ]
        reader = (
            cv2.CAP_FFMPEG if self._is_fifo else cv2.CAP_ANY
        )  # a second would wait for a writer
        self._video = cv2.VideoCapture(name, reader, timeouts if self._is_stream else [])
        if not self._video.isOpened():
            if self.is_recording:
                raise Ended(
                    f"cannot open the camera {name}; if it is not a video, give --pixel-format"
                )
            advice = "; for raw frames, give --pixel-format" * self._is_fifo
            raise OSError(errno.EIO, f"it cannot be opened as a video{advice}")
        rate_hz = self._request.rate_hz or self._video.get(cv2.CAP_PROP_FPS)
        self.period_s = 1 / (rate_hz if 0.01 <= rate_hz <= 10_000 else FILE_RATE_HZ)
        self._size, self._count, self._t_s = size, -1, -self.period_s
        self.mode = f"{size} through OpenCV"

    def read(self, out: Buffer, timeout_s: float) -> Shot | None:
        if not self._video.grab():
            if self.is_recording:
                raise Ended(f"the camera {self.name} has stopped giving frames")
            raise OSError(errno.EIO, "it has stopped giving frames")
        self._count += 1
        decoded, picture = self._video.retrieve()
        return Shot(self._count, self._time_ns(), self._grey(picture, out) if decoded else None)

    def close(self) -> None:
        if self._video is not None:
            self._video.release()
            self._video = None

    def _time_ns(self) -> int | None:
        assert self.period_s
        stated_s = (
            0.0 if self._request.rate_hz else self._video.get(self._cv2.CAP_PROP_POS_MSEC) / 1e3
        )
        self._t_s = stated_s if stated_s > max(self._t_s, 0.0) else self._t_s + self.period_s
        return round(1e9 * self._t_s) if self.is_recording or self._request.rate_hz else None

    def _grey(self, picture: Any, out: Buffer) -> Any:
        if (found := Size(picture.shape[1], picture.shape[0])) != self._size:
            raise Unsuitable(f"its frames are {found} px, but the calibration is for {self._size}")
        grey = (
            self._cv2.cvtColor(picture, self._cv2.COLOR_BGR2GRAY) if picture.ndim == 3 else picture
        )
        pixels = grey_view(out, grey.shape, grey.itemsize > 1)
        np.copyto(pixels, grey)
        return pixels
