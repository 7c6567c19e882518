"""What faults do to frames and readings, before they are sent."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.scenarios.faults import Fault
from onboard.interface.control import Readings
from onboard.interface.messages import Frame, Message


def spoil_pixels(
    fault: Fault, pixels: NDArray[Any], last_sent: NDArray[Any], rng: np.random.Generator
) -> NDArray[Any]:
    match fault.kind:
        case "frozen":
            return last_sent
        case "blank":
            return np.zeros_like(pixels)
        case "noisy":
            noise = rng.standard_normal(pixels.shape, np.float32) * fault.noise * int(pixels.max())
            return (pixels + noise).clip(0, np.iinfo(pixels.dtype).max).astype(pixels.dtype)
    return pixels


def spoil_message(fault: Fault, message: Message) -> Message:
    match fault.kind, message:
        case "time-jump", Frame():
            return replace(message, t_s=message.t_s + fault.jump_s)
        case "time-jump", Readings(t_s=t_s, star=star, fix=fix):
            star = star and replace(star, t_s=star.t_s + fault.jump_s)
            fix = fix and replace(fix, t_s=fix.t_s + fault.jump_s)
            return replace(message, t_s=t_s + fault.jump_s, star=star, fix=fix)
        case "star-outage", Readings():
            return replace(message, star=None)
        case "nan", Readings():
            return _with_nan(message, fault.sensor)
    return message


def _with_nan(readings: Readings, sensor: str) -> Readings:
    if sensor == "gyro":
        return replace(readings, gyro_rad_s=(math.nan, *readings.gyro_rad_s[1:]))
    if sensor == "wheels":
        return replace(readings, wheels_n_m_s=(math.nan, *readings.wheels_n_m_s[1:]))
    if sensor == "star":
        return replace(readings, star=readings.star and replace(readings.star, t_s=math.nan))
    return replace(readings, fix=readings.fix and replace(readings.fix, t_s=math.nan))
