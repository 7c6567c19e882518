"""Reading a plain `Frame` or `Readings`: one that is valid, and written in the usual way.

Anything else is left to `link.codec`, which reads every form and words every refusal.
"""

import math

import numpy as np

from onboard.attitude.control_cycle import SensorData
from onboard.attitude.pilot import are_sound
from onboard.interface.craft import MAX_WHEELS
from onboard.kernels.compiled import compact, inline, kernel, signed
from onboard.kernels.primitives import float_of, packed
from onboard.kernels.record import Bytes, Floats, Record
from onboard.kernels.vector import Vec, put, vec
from onboard.link.codec import VERSION
from onboard.runtime.wire.msgpack_marks import ARRAY, FLOAT64, MAP, SHORT, UINT8, UINT32, UINT64
from onboard.vision.estimators.guard import is_sound
from onboard.vision.estimators.state import FrameHeader, is_given

OTHER, FRAME, DEEP_FRAME, READINGS = range(4)
CHECK_BYTES = 5


def _crc_of_nibble(crc: int) -> int:
    for _ in range(4):
        crc = crc >> 1 ^ 0xEDB88320 * (crc & 1)
    return crc


_CRC = np.array([_crc_of_nibble(each) for each in range(16)], np.uint32)


class Inbox(Record):
    sequence: int
    at: int  # the next byte
    plain: bool  # so far
    frame: FrameHeader
    sensors: SensorData


@compact
def read_message(inbox: Inbox, data: Bytes) -> int:
    """Returns which of `inbox.frame` and `inbox.sensors` it has filled in, if either."""
    inbox.at, inbox.plain = 0, True
    parts = _count(inbox, data, ARRAY)
    if not (parts == 4 or (parts == 5 and _is_sealed(data))) or _whole(inbox, data) != VERSION:
        return OTHER
    is_frame = _is(inbox, data, packed("Frame"))
    if not (is_frame or _is(inbox, data, packed("Readings"))):
        return OTHER
    inbox.sequence = _whole(inbox, data)
    sound = _read_frame(inbox, data) if is_frame else _read_readings(inbox, data)
    if not (sound and inbox.plain and inbox.at + CHECK_BYTES * (parts - 4) == len(data)):
        return OTHER
    return FRAME + inbox.frame.deep if is_frame else READINGS


@inline
def _read_frame(inbox: Inbox, data: Bytes) -> bool:
    frame, bits = inbox.frame, 0
    frame.number, frame.t_s = -1, math.nan
    put(frame.sun, Vec(0.0, 0.0, 0.0))
    for _ in range(_count(inbox, data, MAP)):
        if _is(inbox, data, packed("frame")):
            frame.number = _whole(inbox, data)
        elif _is(inbox, data, packed("t_s")):
            frame.t_s = _number(inbox, data)
        elif _is(inbox, data, packed("bits")):
            bits = _whole(inbox, data)
        elif _is(inbox, data, packed("sun")):
            _read_direction(inbox, data, frame.sun)
        elif not _is(inbox, data, packed("hints")) or _count(inbox, data, ARRAY) > 0:
            return False
    frame.stamp_s, frame.deep = frame.t_s, bits == 16
    return frame.number >= 0 and (bits == 8 or bits == 16) and is_sound(frame)


@inline
def _read_readings(inbox: Inbox, data: Bytes) -> bool:
    sensors = inbox.sensors
    sensors.cycle = sensors.wheel_count = -1
    sensors.t_s = sensors.gyro[0] = sensors.star_s = sensors.fix_s = math.nan
    put(sensors.stage, Vec(0.0, 0.0, 0.0))
    put(sensors.sun, Vec(0.0, 0.0, 0.0))
    for _ in range(_count(inbox, data, MAP)):
        if _is(inbox, data, packed("cycle")):
            sensors.cycle = _whole(inbox, data)
        elif _is(inbox, data, packed("t_s")):
            sensors.t_s = _number(inbox, data)
        elif _is(inbox, data, packed("gyro_rad_s")):
            _read_vector(inbox, data, sensors.gyro)
        elif _is(inbox, data, packed("wheels_n_m_s")):
            sensors.wheel_count = _count(inbox, data, ARRAY)
            for k in range(MAX_WHEELS):
                sensors.wheels[k] = _number(inbox, data) if k < sensors.wheel_count else 0.0
        elif _is(inbox, data, packed("stage")):
            _read_vector(inbox, data, sensors.stage)
        elif _is(inbox, data, packed("sun")):
            _read_direction(inbox, data, sensors.sun)
        elif _is(inbox, data, packed("star")):
            _read_star(inbox, data)
        elif _is(inbox, data, packed("fix")):
            _read_fix(inbox, data)
        else:
            return False
    return sensors.cycle >= 0 and 0 <= sensors.wheel_count <= MAX_WHEELS and are_sound(sensors)


@inline
def _read_star(inbox: Inbox, data: Bytes) -> None:
    inbox.sensors.star_s = inbox.sensors.star[0] = math.nan
    for _ in range(_count(inbox, data, MAP)):
        if _is(inbox, data, packed("t_s")):
            inbox.sensors.star_s = _number(inbox, data)
        else:
            _expect(inbox, _is(inbox, data, packed("quaternion")))
            _read_vector(inbox, data, inbox.sensors.star)
    _expect(inbox, not math.isnan(inbox.sensors.star_s))


@inline
def _read_fix(inbox: Inbox, data: Bytes) -> None:
    sensors = inbox.sensors
    sensors.fix_s = sensors.fix_position[0] = sensors.fix_velocity[0] = math.nan
    for _ in range(_count(inbox, data, MAP)):
        if _is(inbox, data, packed("t_s")):
            sensors.fix_s = _number(inbox, data)
        elif _is(inbox, data, packed("position_m")):
            _read_vector(inbox, data, sensors.fix_position)
        else:
            _expect(inbox, _is(inbox, data, packed("velocity_m_s")))
            _read_vector(inbox, data, sensors.fix_velocity)
    _expect(inbox, not math.isnan(sensors.fix_s))


@kernel
def _read_direction(inbox: Inbox, data: Bytes, out: Floats) -> None:
    _read_vector(inbox, data, out)
    _expect(inbox, is_given(vec(out)))


@kernel
def _read_vector(inbox: Inbox, data: Bytes, out: Floats) -> None:
    _expect(inbox, _count(inbox, data, ARRAY) == len(out))
    for k in range(len(out)):
        out[k] = _number(inbox, data)


@kernel
def _number(inbox: Inbox, data: Bytes) -> float:
    if inbox.at < len(data) and data[inbox.at] == FLOAT64:
        inbox.at += 1
        return float_of(_big_endian(inbox, data, 8))
    return float(_whole(inbox, data))


@kernel
def _whole(inbox: Inbox, data: Bytes) -> int:
    """From 0 to 2⁶³ − 1."""
    value = _big_endian(inbox, data, 1)
    if UINT8 <= value <= UINT64:
        value = _big_endian(inbox, data, 1 << value - UINT8)
    elif value >= MAP:
        value = -1
    _expect(inbox, value >= 0)
    return value


@kernel
def _count(inbox: Inbox, data: Bytes, kind: int) -> int:
    """Of the items in an array or a map."""
    count = _big_endian(inbox, data, 1) - kind
    _expect(inbox, 0 <= count < SHORT)
    return count if inbox.plain else 0


@kernel
def _is(inbox: Inbox, data: Bytes, text: Bytes) -> bool:
    """Take it, if it comes next."""
    same = 0
    while same < min(len(text), len(data) - inbox.at) and data[inbox.at + same] == text[same]:
        same += 1
    inbox.at += same if same == len(text) else 0
    return same == len(text)


@kernel
def _big_endian(inbox: Inbox, data: Bytes, size: int) -> int:
    value, end = 0, min(inbox.at + size, len(data))
    _expect(inbox, end - inbox.at == size)
    for byte in data[inbox.at : end]:
        value = value << 8 | signed(byte)
    inbox.at = end
    return value


@inline
def _expect(inbox: Inbox, holds: bool) -> None:
    inbox.plain &= holds


@inline
def _is_sealed(data: Bytes) -> bool:
    if len(data) <= CHECK_BYTES or data[len(data) - CHECK_BYTES] != UINT32:
        return False
    crc, stated = 0xFFFFFFFF, 0
    for byte in data[: len(data) - CHECK_BYTES]:
        crc ^= signed(byte)
        for _ in range(2):
            crc = crc >> 4 ^ signed(_CRC[crc & 15])
    for byte in data[len(data) - 4 :]:
        stated = stated << 8 | signed(byte)
    return crc ^ 0xFFFFFFFF == stated
