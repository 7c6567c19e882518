"""Raw frames, one after another, on standard input or in a named pipe or a file."""

import errno
import fcntl
import itertools
import math
import os
import re
import select
import stat
import time
from collections import Counter, deque
from contextlib import suppress

import numpy as np

from onboard.interface.errors import require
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
ALIKE = 5  # bursts in a row of one length, which must then be the writer's frames
PAGE = 4096  # a buffered writer sends whole pages, and holds back the rest of a frame
# Y4M, Matroska, MP4, AVI, NUT, PNG, PNM and JPEG.
CONTAINER = re.compile(
    rb"YUV4MPEG2|\x1aE\xdf\xa3|(?s:.{4})ftyp|RIFF(?s:.{4})AVI|nut/multi|\x89PNG|P[56]\s\d+ \d+\s"
    rb"|\xff\xd8\xff(?:\xe0..JFIF|\xfe..Lavc|\xdb\x00)"
)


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
        self._position, self._is_container = 0, False

    def open(self, size: Size) -> None:
        layout, least = self._layout, self._layout.row_bytes(size.width)
        stride = self._request.row_bytes or least
        if stride < least:
            raise Unsuitable(f"a row of {size} {layout.name} is {least} bytes, over --row-bytes")
        if self._descriptor is None:
            self._descriptor = os.open(self.name, os.O_RDONLY | os.O_NONBLOCK)
        with suppress(OSError):
            fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        self.is_recording = stat.S_ISREG(os.fstat(self._descriptor).st_mode)
        if self.is_recording:
            self.period_s = self.period_s or 1 / FILE_RATE_HZ
        self._frame = np.zeros(layout.frame_bytes(size.height, stride), np.uint8)
        self._to_grey, self._bursts = ToGrey(layout, size, stride), Bursts(self._frame.size)
        self._first = math.ceil(
            self._position / self._frame.size
        )  # that will be read from its start
        self.mode = f"{size} {layout.name}"
        self.mode += f" at {1 / self.period_s:.4g} Hz" if self.period_s else ", timed by arrival"

    def read(self, out: Buffer, timeout_s: float) -> Shot | None:
        if not self._fill(time.monotonic() + timeout_s):
            return None
        number = self._position // self._frame.size - 1
        if number == 0:
            self._is_container = bool(CONTAINER.match(self._frame[:32].tobytes()))
        self.problem = self._bursts.mismatch
        if self._is_container:
            self.problem = "it is sent a video file; have ffmpeg write -f rawvideo"
        usable = number >= self._first and not self.problem
        t_ns = round(1e9 * number * self.period_s) if self.period_s else None
        return Shot(number, t_ns, self._to_grey(self._frame, out) if usable else None)

    def close(self) -> None:
        """A named pipe stays open while it has a writer, who would be killed with no reader."""
        if self._descriptor and self._position == 0:
            os.close(self._descriptor)
            self._descriptor = None

    def _fill(self, until_s: float) -> bool:
        assert self._descriptor is not None
        while True:
            began_s = time.monotonic()
            if not select.select([self._descriptor], [], [], max(until_s - began_s, 0.0))[0]:
                self._bursts.note_pause(self._position)
                return False
            if time.monotonic() - began_s > PAUSE_S:
                self._bursts.note_pause(self._position)
            count = os.readv(
                self._descriptor, [self._frame.data[self._position % self._frame.size :]]
            )
            self._position += count
            if count == 0:
                self._position = 0  # the next writer begins with a whole frame
                if self.is_recording:
                    raise Ended(f"the camera {self.name} has stopped giving frames")
                raise OSError(errno.EPIPE, "nothing is writing to it")
            if self._position % self._frame.size == 0:
                return True


class Bursts:
    """A camera writes a frame, and pauses. That shows how long its frames really are.

    Frames that are read at another length roll, and could give a pose that fits well and is wrong.
    """

    def __init__(self, frame_bytes: int) -> None:
        self._expected, self._pauses = frame_bytes, deque[int](maxlen=ALIKE + 1)
        self.mismatch: str | None = None

    def note_pause(self, position: int) -> None:
        if position in self._pauses:
            return
        self._pauses.append(position)
        lengths = {after - before for before, after in itertools.pairwise(self._pauses)}
        if len(self._pauses) <= ALIKE or len(lengths) > 1:
            return
        (length,), expected = lengths, self._expected
        whole_parts = length % expected == 0 or expected % length == 0
        buffered = length.bit_count() == 1 or (
            length % PAGE == 0 and abs(length - expected) < 4 * PAGE
        )
        if whole_parts or buffered or length < expected // 4:
            self.mismatch = None
        else:
            self.mismatch = (
                f"it is sent frames of {length:,} bytes, and expects {expected:,}; "
                "check the size, --pixel-format and --row-bytes"
            )
