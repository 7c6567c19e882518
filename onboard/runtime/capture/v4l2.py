"""A camera through Video4Linux2."""

import errno
import os
import select
from collections import Counter

import videodev2 as v4l2

from onboard.runtime.capture.controls import Controls
from onboard.runtime.capture.device import Buffer, Device, Request, Shot, Size
from onboard.runtime.capture.grey import ToGrey
from onboard.runtime.capture.modes import Mode, Modes, buffer_type_of
from onboard.runtime.capture.pixel_formats import BY_CODE, named
from onboard.runtime.capture.stream import BUFFERS, Filled, Stream

SEQUENCES = 1 << 32
LONGEST_GAP = 1 << 20  # beyond this many frames, the driver has started its count again


class V4L2Camera(Device):
    def __init__(self, request: Request, faults: Counter[str]) -> None:
        super().__init__(request, faults)
        request.refuse("a V4L2 device, which states it", "row_bytes")
        self._path = f"/dev/video{int(self.name)}" if self.name.isdecimal() else self.name
        self._layout = named(request.pixel_format) if request.pixel_format else None
        self._descriptor: int | None = None
        self._stream: Stream | None = None
        self._preset: Mode | None = None  # a camera that is plugged in again has forgotten it

    def open(self, size: Size) -> None:
        self._descriptor = descriptor = os.open(self._path, os.O_RDWR | os.O_NONBLOCK)
        buffer_type = buffer_type_of(descriptor)
        modes = Modes(descriptor, buffer_type)
        self._preset = self._preset or modes.present()
        mode = modes.agree(size, self._layout, self._request.rate_hz, self._preset)
        self.mode = str(mode) + self._expose(Controls(descriptor, buffer_type), size)
        self.period_s = 1 / mode.rate_hz if mode.rate_hz else None
        layout = BY_CODE[mode.code]
        self._to_grey = ToGrey(layout, size, max(mode.stride, layout.row_bytes(size.width)))
        self._poll, self._count, self._sequence = select.poll(), -1, 0
        self._poll.register(descriptor, select.POLLIN)
        self._stream = Stream(descriptor, buffer_type)
        self._stream.start()

    def read(self, out: Buffer, timeout_s: float) -> Shot | None:
        assert self._stream
        stream, newest = self._stream, self._take()
        if newest is None:
            events = self._poll.poll(1e3 * timeout_s)
            newest = self._take() if events else None
            if newest is None:
                if events and events[0][1] != select.POLLIN:
                    raise OSError(errno.EIO, "its stream has stopped")
                return None
        for _ in range(BUFFERS - 1):
            if not (newer := self._take()):
                break
            stream.give_back(newest.place)
            self._faults["superseded"] += 1
            newest = newer
        damaged = newest.flags & v4l2.V4L2_BUF_FLAG_ERROR
        pixels = None if damaged else self._to_grey(stream.bytes_of(newest), out)
        stream.give_back(newest.place)
        clock = newest.flags & v4l2.V4L2_BUF_FLAG_TIMESTAMP_MASK
        is_measured = clock == v4l2.V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC
        return Shot(self._count, self._mid_exposure_ns(newest), pixels, is_measured)

    def close(self) -> None:
        stream, descriptor, self._stream, self._descriptor = (
            self._stream,
            self._descriptor,
            None,
            None,
        )
        if stream:
            stream.stop()
        if descriptor is not None:
            os.close(descriptor)

    def _expose(self, controls: Controls, size: Size) -> str:
        """Returns what was granted, in words."""
        request, words = self._request, ""
        if request.exposure_ms:
            controls.set_exposure(request.exposure_ms / 1e3, size.width)
        self._exposure_s = controls.exposure_s(size.width) or 0.0
        if controls.is_exposure_automatic():
            words += ", automatic exposure"
        elif self._exposure_s:
            words += f", exposure {1e3 * self._exposure_s:.4g} ms"
        if request.gain is not None:
            words += f", gain {controls.set_gain(request.gain)}"
        return words

    def _take(self) -> Filled | None:
        """Some drivers never count, and give every frame the number 0."""
        assert self._stream
        if filled := self._stream.take():
            step = (filled.sequence - self._sequence) % SEQUENCES
            step = step if self._count >= 0 and 0 < step < LONGEST_GAP else 1
            self._faults["lost_frames"] += step - 1
            self._count, self._sequence = self._count + step, filled.sequence
        return filled

    def _mid_exposure_ns(self, filled: Filled) -> int | None:
        """A driver stamps either the start of the exposure, or the end of the frame."""
        source = filled.flags & v4l2.V4L2_BUF_FLAG_TSTAMP_SRC_MASK
        half_ns = round(0.5e9 * self._exposure_s)
        at_start = source == v4l2.V4L2_BUF_FLAG_TSTAMP_SRC_SOE
        return filled.t_ns + (half_ns if at_start else -half_ns) if filled.t_ns else None
