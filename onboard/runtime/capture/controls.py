"""A V4L2 camera's frame rate, exposure and gain. Each is read back after it is set."""

import errno
from ctypes import pointer
from fcntl import ioctl
from fractions import Fraction
from typing import Any

import videodev2 as v4l2

from onboard.runtime.capture.device import Unsuitable

UVC_EXPOSURE_S = 1e-4  # the unit of V4L2_CID_EXPOSURE_ABSOLUTE
_UNSUPPORTED = (errno.EINVAL, errno.ENOTTY, errno.ENODATA, errno.EACCES)


def supports(descriptor: int, request: int, argument: Any) -> bool:
    """Make a call that a driver need not have. A fault of the device is still raised."""
    try:
        ioctl(descriptor, request, argument)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        return False
    return True


class Controls:
    def __init__(self, descriptor: int, buffer_type: int) -> None:
        self._descriptor, self._type = descriptor, buffer_type

    def rate_hz(self) -> float | None:
        stream = v4l2.v4l2_streamparm(type=self._type)
        period = stream.parm.capture.timeperframe
        known = supports(self._descriptor, v4l2.VIDIOC_G_PARM, stream)
        return period.denominator / period.numerator if known and period.numerator else None

    def ask_rate(self, rate_hz: float) -> None:
        """The driver takes the nearest that it has for the present format."""
        stream = v4l2.v4l2_streamparm(type=self._type)
        rate = Fraction(rate_hz).limit_denominator(1001)
        stream.parm.capture.timeperframe = v4l2.v4l2_fract(rate.denominator, rate.numerator)
        supports(self._descriptor, v4l2.VIDIOC_S_PARM, stream)

    def exposure_s(self, width: int) -> float | None:
        control, unit_s = self._exposure_control(width)
        count = self._get(control)
        return count * unit_s if count and unit_s else None

    def is_exposure_automatic(self) -> bool:
        return self._get(v4l2.V4L2_CID_EXPOSURE_AUTO) not in (None, v4l2.V4L2_EXPOSURE_MANUAL)

    def set_exposure(self, exposure_s: float, width: int) -> None:
        """A webcam would otherwise also lower its frame rate in the dark."""
        control, unit_s = self._exposure_control(width)
        if not unit_s:
            raise Unsuitable("it has no control for --exposure-ms")
        self._try_set(v4l2.V4L2_CID_EXPOSURE_AUTO, v4l2.V4L2_EXPOSURE_MANUAL)
        self._try_set(v4l2.V4L2_CID_EXPOSURE_AUTO_PRIORITY, 0)
        if self.is_exposure_automatic():
            raise Unsuitable("its automatic exposure cannot be switched off")
        self._set(control, round(exposure_s / unit_s), "--exposure-ms", 1e3 * unit_s)

    def set_gain(self, gain: int) -> int | None:
        """In the driver's own units. Returns what was granted."""
        gains = (v4l2.V4L2_CID_GAIN, v4l2.V4L2_CID_ANALOGUE_GAIN)
        control = next(filter(self._query, gains), gains[0])
        self._try_set(v4l2.V4L2_CID_AUTOGAIN, 0)
        self._set(control, gain, "--gain", 1)
        return self._get(control)

    def _exposure_control(self, width: int) -> tuple[int, float | None]:
        """And its unit in seconds, if that is known. A bare sensor counts exposure in rows."""
        if self._query(v4l2.V4L2_CID_EXPOSURE_ABSOLUTE):
            return v4l2.V4L2_CID_EXPOSURE_ABSOLUTE, UVC_EXPOSURE_S
        blank, rate = self._get(v4l2.V4L2_CID_HBLANK), self._get_wide(v4l2.V4L2_CID_PIXEL_RATE)
        return v4l2.V4L2_CID_EXPOSURE, (
            width + blank
        ) / rate if rate and blank is not None else None

    def _query(self, control: int) -> Any:
        query = v4l2.v4l2_queryctrl(id=control)
        known = supports(self._descriptor, v4l2.VIDIOC_QUERYCTRL, query)
        return query if known and not query.flags & v4l2.V4L2_CTRL_FLAG_DISABLED else None

    def _get(self, control: int) -> int | None:
        held = v4l2.v4l2_control(id=control)
        return held.value if supports(self._descriptor, v4l2.VIDIOC_G_CTRL, held) else None

    def _get_wide(self, control: int) -> int | None:
        held = v4l2.v4l2_ext_control(id=control)
        batch = v4l2.v4l2_ext_controls(count=1, controls=pointer(held))
        return held.value64 if supports(self._descriptor, v4l2.VIDIOC_G_EXT_CTRLS, batch) else None

    def _try_set(self, control: int, value: int) -> bool:
        return supports(self._descriptor, v4l2.VIDIOC_S_CTRL, v4l2.v4l2_control(control, value))

    def _set(self, control: int, value: int, option: str, unit: float) -> None:
        """A driver would silently clamp a value that is out of range."""
        limits = self._query(control)
        if limits and not limits.minimum <= value <= limits.maximum:
            low, high = limits.minimum * unit, limits.maximum * unit
            raise Unsuitable(f"it takes {option} from {low:g} to {high:g}")
        if not (limits and self._try_set(control, value)):
            raise Unsuitable(f"it has no control for {option}")
