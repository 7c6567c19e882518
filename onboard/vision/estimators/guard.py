"""What comes before and after each frame in flight, so that no input can wreck the tracker."""

import math

from onboard.interface.control import LATEST_S
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Longs, Record
from onboard.kernels.snapshot import restore
from onboard.kernels.time_order import EARLY, JUMPED_BACK, TimeOrder, take_time
from onboard.kernels.vector import LARGEST, is_direction_or_zero, size_of, vec
from onboard.vision.estimators.state import FrameHeader, TrackerState
from onboard.vision.tracking.estimate import COASTING, SEARCHING, Report

TAKEN, INVALID, TOO_EARLY = range(3)


class FrameFaults(Record):
    """By their names in `Counters`."""

    time_jumps: int
    frozen_frames: int
    unseen_frames: int
    numerical_resets: int


class FrameGuard(Record):
    """It outlives any restart of the tracker."""

    frame: FrameHeader
    times: TimeOrder
    faults: FrameFaults


def begin_frame(guard: FrameGuard, state: TrackerState, snapshot: Longs, frame: FrameHeader) -> int:
    """Hand a frame to the tracker, which starts afresh if the clock has jumped back."""
    if not is_sound(frame):
        return INVALID
    order = take_time(guard.times, frame.t_s)
    if order == EARLY:
        return TOO_EARLY
    if order == JUMPED_BACK:
        guard.faults.time_jumps += 1
        restore(state, snapshot)
    state.frame = guard.frame = frame
    state.hinted = False
    return TAKEN


def end_frame(guard: FrameGuard, state: TrackerState, snapshot: Longs) -> None:
    """An absurd configuration can drive the filter to NaN, which must never be reported."""
    track, faults = state.track, guard.faults
    faults.frozen_frames += track.frozen_detector.frozen_frames
    track.frozen_detector.frozen_frames = 0
    if track.report.status != SEARCHING and not _is_sane(track.report):
        faults.numerical_resets += 1
        restore(state, snapshot)
        state.frame, track.report.t_s = guard.frame, guard.frame.t_s
    faults.unseen_frames += track.report.status == COASTING


@kernel
def is_sound(frame: FrameHeader) -> bool:
    return abs(frame.t_s) <= LATEST_S and is_direction_or_zero(vec(frame.sun))


@inline
def _is_sane(report: Report) -> bool:
    total = size_of(report.pose.position) + size_of(report.pose.quaternion)
    total += size_of(report.velocity) + size_of(report.rate)
    for i in range(6):
        total += size_of(report.covariance[i, i:6]) + math.sqrt(report.covariance[6 + i, 6 + i])
    return total < LARGEST
