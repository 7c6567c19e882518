"""Raw frames, one after another, on standard input or in a named pipe or a file."""

import errno
import fcntl
import math
import os
import re
import select
import stat
import time
from collections import Counter
from contextlib import suppress

import numpy as np

from onboard.interface.errors import require
from onboard.runtime.capture.bursts import ALIKE, Bursts, Pace
from onboard.runtime.capture.device import (
    FILE_RATE_HZ,
    Buffer,
    Device,
    Ended,
    Request,
    Shot,
    Size,
    Unsuitable,
)
from onboard.runtime.capture.grey import ToGrey
from onboard.runtime.capture.pixel_formats import named

STANDARD_INPUT = ("-", "/dev/stdin")
PIPE_BYTES = 1 << 20  # the most that Linux grants by default; a writer then rarely has to wait
PAUSE_S = 0.002
# Y4M, Matroska, MP4, AVI, NUT, PNG, PNM and JPEG.
CONTAINER = (
    rb"YUV4MPEG2|\x1aE\xdf\xa3|(?s:.{4})ftyp|RIFF(?s:.{4})AVI|nut/multi|\x89PNG|P[56]\s\d+ \d+\s"
    rb"|\xff\xd8\xff(?:\xe0..JFIF|\xfe..Lavc|\xdb\x00)"
)
NOT_RAW = {
    CONTAINER: "it is sent a video file; have ffmpeg write -f rawvideo",
    rb"[A-Za-z:]+ [a-z]+ [ -~]+\r?\n": "it is sent text before its frames; make the writer quiet",
}


class PipeCamera(Device):
    """Nothing marks where a frame begins, so its place in the stream is kept across reopening."""

    mends_stalls = False

    def __init__(self, request: Request, faults: Counter[str]) -> None:
        super().__init__(request, faults)
        request.refuse("a pipe; give it to the program that writes there", "exposure_ms", "gain")
        self._layout = named(request.pixel_format or "GREY")
        require(self._layout.kind != "jpeg", "a pipe takes raw frames, and not MJPEG")
        is_standard = self.name in STANDARD_INPUT
        require(not (is_standard and os.isatty(0)), "--capture - needs frames piped into it")
        self._descriptor = 0 if is_standard else None
        self.period_s = 1 / request.rate_hz if request.rate_hz else None
        self._position = 0
        self._not_raw: str | None = None

    def open(self, size: Size) -> None:
        layout, least = self._layout, self._layout.row_bytes(size.width)
        stride = self._request.row_bytes or least
        if stride < least:
            raise Unsuitable(f"--row-bytes must be at least {least} for {size} {layout.name}")
        if self._descriptor is None:
            self._descriptor = os.open(self.name, os.O_RDONLY | os.O_NONBLOCK)
        with suppress(OSError):
            fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        length, about = layout.frame_bytes(size.height, stride), os.fstat(self._descriptor)
        self.is_recording = stat.S_ISREG(about.st_mode)
        if self.is_recording:
            self.period_s = self.period_s or 1 / FILE_RATE_HZ
            if about.st_size % length:
                raise Unsuitable(f"it is not a whole number of raw {size} {layout.name} frames")
        self._frame, self._to_grey = np.zeros(length, np.uint8), ToGrey(layout, size, stride)
        self._bursts, self._pace = Bursts(length), Pace(self.period_s) if self.period_s else None
        self._first = math.ceil(self._position / length)  # that will be read from its start
        self._shape = f"{size} {layout.name}"
        self.mode = self._mode()

    def read(self, out: Buffer, timeout_s: float) -> Shot | None:
        if not self._fill(time.monotonic() + timeout_s):
            return None
        number = self._position // self._frame.size - 1
        if number == 0:
            head = self._frame[:256].tobytes()
            self._not_raw = next(
                (why for mark, why in NOT_RAW.items() if re.match(mark, head)), None
            )
        if self._pace:
            self._pace.note_frame(time.monotonic())
        self.mode, self.problem = self._mode(), self._not_raw or self._bursts.mismatch
        in_doubt = self._bursts.shifted_pauses(self._position) > 1
        usable = number >= self._first and not (self.problem or in_doubt)
        t_ns = round(1e9 * number * self.period_s) if self.period_s else None
        return Shot(number, t_ns, self._to_grey(self._frame, out) if usable else None)

    def close(self) -> None:
        """A named pipe stays open while it has a writer, who would be killed with no reader."""
        if self._descriptor and self._position == 0:
            os.close(self._descriptor)
            self._descriptor = None

    def _mode(self) -> str:
        words = self._shape
        words += f" at {1 / self.period_s:.4g} Hz" if self.period_s else ", timed by arrival"
        if self._bursts.frames_each > 1:
            return (
                f"{words}, but they come {self._bursts.frames_each} at once; check --pixel-format"
            )
        if self._pace and self._pace.other_hz:
            return f"{words}, but they come at {self._pace.other_hz:.3g} Hz; check --rate-hz"
        return words

    def _fill(self, until_s: float) -> bool:
        assert self._descriptor is not None
        while True:
            began_s = time.monotonic()
            wait_s = max(until_s - began_s, 0.0)
            ready = select.select([self._descriptor], [], [], wait_s)[0]
            if not ready or min(time.monotonic() - began_s, wait_s) > PAUSE_S:
                self._note_pause()
            if not ready:
                return False
            rest = self._frame.data[self._position % self._frame.size :]
            if not (count := os.readv(self._descriptor, [rest])):
                self._position = 0  # the next writer begins with a whole frame
                if self.is_recording:
                    raise Ended(f"the camera {self.name} has stopped giving frames")
                raise OSError(errno.EPIPE, "nothing is writing to it")
            self._position += count
            if count == len(rest):
                return True

    def _note_pause(self) -> None:
        """If a writer was killed in the middle of a frame, its successor's frames begin here."""
        self._bursts.note_pause(self._position)
        if self._bursts.shifted_pauses(self._position) > ALIKE:
            self._position += -self._position % self._frame.size
            self._bursts = Bursts(self._frame.size)
            self._faults["camera_faults"] += 1
