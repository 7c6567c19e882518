"""Agreeing with a V4L2 driver on a size, a pixel format and a frame rate."""

import itertools
import math
from fcntl import ioctl
from typing import Any, NamedTuple

import videodev2 as v4l2

from onboard.runtime.capture.controls import Controls, supports
from onboard.runtime.capture.device import Size, Unsuitable
from onboard.runtime.capture.pixel_formats import BY_CODE, FORMATS, PixelFormat, fourcc
from onboard.runtime.capture.stream import MULTIPLANAR

RATE_TOLERANCE = 0.05
MAX_FORMATS = 256
# In any other order of fields, the rows of a buffer are not those of one picture.
WHOLE_FRAMES = (
    *(v4l2.V4L2_FIELD_ANY, v4l2.V4L2_FIELD_NONE, v4l2.V4L2_FIELD_INTERLACED),
    *(v4l2.V4L2_FIELD_INTERLACED_TB, v4l2.V4L2_FIELD_INTERLACED_BT),
)


class Mode(NamedTuple):
    code: int  # of the pixel format
    size: Size
    stride: int
    field: int
    rate_hz: float | None

    def __str__(self) -> str:
        name = BY_CODE[self.code].name if self.code in BY_CODE else fourcc(self.code)
        fields = "" if self.field in WHOLE_FRAMES else " in separate fields"
        return f"{self.size} {name}{fields}" + (
            f" at {self.rate_hz:.4g} Hz" if self.rate_hz else ""
        )


def buffer_type_of(descriptor: int) -> int:
    about = v4l2.v4l2_capability()
    if not supports(descriptor, v4l2.VIDIOC_QUERYCAP, about):
        raise Unsuitable("it is not a V4L2 device")
    has_nodes = about.capabilities & v4l2.V4L2_CAP_DEVICE_CAPS
    able = about.device_caps if has_nodes else about.capabilities
    if able & v4l2.V4L2_CAP_STREAMING and able & v4l2.V4L2_CAP_VIDEO_CAPTURE:
        return v4l2.V4L2_BUF_TYPE_VIDEO_CAPTURE
    if able & v4l2.V4L2_CAP_STREAMING and able & v4l2.V4L2_CAP_VIDEO_CAPTURE_MPLANE:
        return MULTIPLANAR
    raise Unsuitable("it streams no video; a USB camera's second node has only metadata")


class Modes:
    def __init__(self, descriptor: int, buffer_type: int) -> None:
        self._descriptor, self._type = descriptor, buffer_type
        self._controls = Controls(descriptor, buffer_type)

    def present(self) -> Mode:
        held = v4l2.v4l2_format(type=self._type)
        ioctl(self._descriptor, v4l2.VIDIOC_G_FMT, held)
        picture = self._picture_in(held)
        plane = picture.plane_fmt[0] if self._type == MULTIPLANAR else picture
        size, rate_hz = Size(picture.width, picture.height), self._controls.rate_hz()
        return Mode(picture.pixelformat, size, plane.bytesperline, picture.field, rate_hz)

    def agree(
        self, size: Size, layout: PixelFormat | None, rate_hz: float | None, preset: Mode
    ) -> Mode:
        """Where the user has named no format or rate, those of `preset` are tried first."""
        granted = []
        for each in [layout] if layout else self._offered(preset.code):
            mode = self._ask(size, each, rate_hz or preset.rate_hz)
            in_time = not rate_hz or math.isclose(
                mode.rate_hz or 0, rate_hz, rel_tol=RATE_TOLERANCE
            )
            if (
                (mode.size, mode.code) == (size, each.code)
                and mode.field in WHOLE_FRAMES
                and in_time
            ):
                return mode
            granted.append(str(mode))
        wanted = f"{size}" + (f" {layout.name}" if layout else "")
        wanted += f" at {rate_hz:g} Hz" if rate_hz else ""
        nearest = ", or ".join(list(dict.fromkeys(granted or [str(self.present())]))[:4])
        raise Unsuitable(f"it has no mode of {wanted} that Peewit can read; it gives {nearest}")

    def _offered(self, first: int) -> list[PixelFormat]:
        listed = (v4l2.v4l2_fmtdesc(index=k, type=self._type) for k in range(MAX_FORMATS))
        found = itertools.takewhile(
            lambda each: supports(self._descriptor, v4l2.VIDIOC_ENUM_FMT, each), listed
        )
        codes = {first, *(each.pixelformat for each in found)}
        return sorted(
            (each for each in FORMATS if each.code in codes), key=lambda f: f.code != first
        )

    def _ask(self, size: Size, layout: PixelFormat, rate_hz: float | None) -> Mode:
        """A driver grants the nearest that it has. A new format may reset the rate."""
        asked = v4l2.v4l2_format(type=self._type)
        picture = self._picture_in(asked)
        picture.width, picture.height = size
        picture.pixelformat, picture.field = layout.code, v4l2.V4L2_FIELD_NONE
        supports(self._descriptor, v4l2.VIDIOC_S_FMT, asked)
        if rate_hz:
            self._controls.ask_rate(rate_hz)
        return self.present()

    def _picture_in(self, held: Any) -> Any:
        return held.fmt.pix_mp if self._type == MULTIPLANAR else held.fmt.pix
