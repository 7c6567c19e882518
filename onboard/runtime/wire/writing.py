"""Writing `Pose`, `Commands` and `Timing`, byte for byte as `link.codec` would.

Each entry returns the size of what it has put in `Outbox.data`.
"""

import math
from typing import Annotated

from onboard.attitude.pilot import Pilot
from onboard.attitude.sequencer import RUNNING, SAFE
from onboard.interface.edges import LISTED
from onboard.interface.target import MAX_LANDMARKS
from onboard.kernels.compiled import compact, inline, kernel
from onboard.kernels.primitives import bits_of, packed
from onboard.kernels.record import Bytes, Floats, Longs, Record
from onboard.link.codec import VERSION
from onboard.runtime.wire.msgpack_marks import (
    ARRAY,
    BYTES,
    FALSE,
    FLOAT64,
    LONG_ARRAY,
    LONG_MAP,
    MAP,
    SHORT,
    UINT8,
)
from onboard.vision.estimators.state import TrackerState
from onboard.vision.tracking.estimate import SEARCHING, TRACKING, Report

MAX_BYTES = 1024 + LISTED + 21 * MAX_LANDMARKS


class Outbox(Record):
    size: int
    number: int  # of the frame or cycle in the last answer
    data: Annotated[Bytes, MAX_BYTES]


@compact
def write_pose(out: Outbox, sequence: int, state: TrackerState) -> int:
    report, out.number = state.track.report, state.frame.number
    known = report.status != SEARCHING
    fields = 14 + (report.count + report.edge_count > 0) + 2 * (report.edge_count > 0)
    _begin(out, packed("Pose"), sequence, fields if known else 8)
    _whole_field(out, packed("frame"), out.number)
    _number_field(out, packed("t_s"), state.frame.stamp_s)
    _text(out, packed("status"))
    measured = packed("tracking") if report.status == TRACKING else packed("coasting")
    _text(out, measured if known else packed("searching"))
    _flag_field(out, packed("ambiguous"), report.ambiguous)
    _flag_field(out, packed("aliased"), report.aliased)
    if known:
        _vector_field(out, packed("position_m"), report.pose.position)
        _vector_field(out, packed("quaternion"), report.pose.quaternion)
        _vector_field(out, packed("velocity_m_s"), report.velocity)
        _vector_field(out, packed("rate_rad_s"), report.rate)
    _write_covariance(out, report, known)
    _write_measured(out, report)
    return out.size


@compact
def write_commands(out: Outbox, sequence: int, pilot: Pilot) -> int:
    output, out.number = pilot.control.output, pilot.control.sensors.cycle
    stage, has_imager = output.compensation, pilot.control.compensator.fitted
    count = 8 + output.known + (output.step >= 0) + has_imager + (pilot.last_failed >= 0)
    for each in (stage.expose_at_s, stage.line_rate_hz, stage.yaw, stage.smear_px):
        count += math.isfinite(each)
    _begin(out, packed("Commands"), sequence, count + math.isfinite(stage.longest_exposure_s))
    _whole_field(out, packed("cycle"), out.number)
    _number_field(out, packed("t_s"), output.t_s)
    _write_state(out, output.state)
    _vector_field(out, packed("torques_n_m"), output.torques[: pilot.wheel_count])
    _flag_field(out, packed("saturated"), output.saturated)
    _flag_field(out, packed("camera_on"), output.camera_on)
    _vector_field(out, packed("rate_rad_s"), output.rate)
    _number_field(out, packed("error_rad"), output.error)
    if output.known:
        _vector_field(out, packed("quaternion"), output.attitude)
    _whole_field(out, packed("step"), output.step)
    if has_imager:
        _vector_field(out, packed("stage_rates"), stage.rates)
    _number_field(out, packed("expose_at_s"), stage.expose_at_s)
    _number_field(out, packed("line_rate_hz"), stage.line_rate_hz)
    _number_field(out, packed("yaw_rad"), stage.yaw)
    _number_field(out, packed("smear_px"), stage.smear_px)
    _number_field(out, packed("longest_exposure_s"), stage.longest_exposure_s)
    _whole_field(out, packed("failed_wheel"), pilot.last_failed)
    return out.size


@compact
def write_timing(
    out: Outbox, sequence: int, stages_ns: Longs, cpu_ns: int, dropped: int, age_ns: int
) -> int:
    """For the last answer. `age_ns` is negative if there is none."""
    whole_ns = 0
    for each in stages_ns:
        whole_ns += each
    _begin(out, packed("Timing"), sequence, 5 + (age_ns >= 0))
    _whole_field(out, packed("frame"), out.number)
    _whole_field(out, packed("processing_ns"), whole_ns)
    _whole_field(out, packed("dropped"), dropped)
    _text(out, packed("stages_ns"))
    _count(out, ARRAY, len(stages_ns))
    for each in stages_ns:
        _whole(out, each)
    _whole_field(out, packed("cpu_ns"), min(cpu_ns, whole_ns))
    _whole_field(out, packed("age_ns"), age_ns)
    return out.size


@inline
def _write_covariance(out: Outbox, report: Report, known: bool) -> None:
    _text(out, packed("covariance"))
    _count(out, ARRAY, 21 if known else 0)
    if known:
        for i in range(6):
            for j in range(i, 6):
                _number(out, report.covariance[i, j])
        for first in (6, 9):
            _text(out, packed("velocity_sigma_m_s") if first == 6 else packed("rate_sigma_rad_s"))
            _count(out, ARRAY, 3)
            for k in range(first, first + 3):
                _number(out, math.sqrt(report.covariance[k, k]))


@inline
def _write_measured(out: Outbox, report: Report) -> None:
    _text(out, packed("landmarks"))
    _count(out, ARRAY, report.count)
    for k in range(report.count):
        _whole(out, int(report.measured[k, 0]))
    _text(out, packed("pixels"))
    _count(out, ARRAY, report.count)
    for k in range(report.count):
        _count(out, ARRAY, 2)
        for axis in (1, 2):
            _number(out, 1.0 * report.measured[k, axis])
    if report.count or report.edge_count:
        _text(out, packed("rms_px"))
        _number(out, report.rms_px)
    if report.edge_count:
        _whole_field(out, packed("edge_view"), report.edge_view)
        _text(out, packed("edges"))
        _big_endian(out, BYTES, len(report.edges), 1)
        _text(out, report.edges)


@inline
def _write_state(out: Outbox, state: int) -> None:
    _text(out, packed("state"))
    if state < RUNNING:
        _text(out, packed("safe") if state == SAFE else packed("waiting"))
    else:
        _text(out, packed("running") if state == RUNNING else packed("done"))


@kernel
def _begin(out: Outbox, name: Bytes, sequence: int, fields: int) -> None:
    out.size = 0
    _count(out, ARRAY, 4)
    _whole(out, VERSION)
    _text(out, name)
    _whole(out, sequence)
    _count(out, MAP, fields)


@kernel
def _whole_field(out: Outbox, key: Bytes, value: int) -> None:
    """It is left out if it is negative."""
    if value >= 0:
        _text(out, key)
        _whole(out, value)


@kernel
def _number_field(out: Outbox, key: Bytes, value: float) -> None:
    """It is left out if it is not finite."""
    if math.isfinite(value):
        _text(out, key)
        _number(out, value)


@kernel
def _flag_field(out: Outbox, key: Bytes, value: bool) -> None:
    _text(out, key)
    _big_endian(out, FALSE + value, 0, 0)


@kernel
def _vector_field(out: Outbox, key: Bytes, values: Floats) -> None:
    _text(out, key)
    _count(out, ARRAY, len(values))
    for value in values:
        _number(out, value)


@kernel
def _count(out: Outbox, kind: int, count: int) -> None:
    if count < SHORT:
        _big_endian(out, kind + count, 0, 0)
    else:
        _big_endian(out, LONG_MAP if kind == MAP else LONG_ARRAY, count, 2)


@kernel
def _whole(out: Outbox, value: int) -> None:
    if value < MAP:
        _big_endian(out, value, 0, 0)
    else:
        doublings = (value >> 8 > 0) + (value >> 16 > 0) + (value >> 32 > 0)
        _big_endian(out, UINT8 + doublings, value, 1 << doublings)


@kernel
def _number(out: Outbox, value: float) -> None:
    _big_endian(out, FLOAT64, bits_of(value), 8)


@kernel
def _text(out: Outbox, text: Bytes) -> None:
    for byte in text:
        out.data[out.size] = byte
        out.size += 1


@inline
def _big_endian(out: Outbox, first: int, value: int, size: int) -> None:
    """A first byte, and then so many of a value."""
    rest, out.size = out.data[out.size :], out.size + 1 + size
    rest[0] = first
    for k in range(size):
        rest[1 + k] = value >> 8 * (size - 1 - k) & 0xFF
