"""Judging a run's poses against its budget."""

import math
from collections.abc import Iterator

import numpy as np

from hil.scenarios.budget import Budget, MotionBudget, PoseBudget
from hil.verdict.checks import Check, at_least, at_most, frame_list
from hil.verdict.history import WRONG_ANGLE_DEG, WRONG_SHARE, History


def judge_poses(history: History, budget: Budget) -> Iterator[Check]:
    unproved = "" if history.has_truth else ", by the software's word, for want of a truth"
    if budget.tracked_percent is not None:
        counted = history.is_tracked()[~history["excused"]]
        share = 100 * float(counted.mean()) if len(counted) else math.nan
        detail = f"of {len(counted)} frames{unproved}"
        yield at_least("tracked_percent", share, budget.tracked_percent, detail)
    if budget.lock_s is not None:
        detail = f"to the first unambiguous pose{unproved}"
        yield at_most("lock_s", history.lock_s, budget.lock_s, detail)
    if history.has_truth:
        yield _wrong_poses(history)
    for band in budget.pose:
        yield from _pose_errors(history, band)
    if budget.motion:
        yield from _motion_errors(history, budget.motion)


def _wrong_poses(history: History) -> Check:
    wrong = history.is_wrong() & history["tracking"] & ~history["ambiguous"]
    frames = history["frame"][wrong].tolist()
    detail = f"tracked and unambiguous, yet {WRONG_ANGLE_DEG:g}° or {WRONG_SHARE:.0%} of range out"
    return at_most("confident_wrong_poses", len(frames), 0, detail + frame_list(frames))


def _pose_errors(history: History, band: PoseBudget) -> list[Check]:
    (near, far), range_m = band.range_m, history.true_range_m.round(6)
    chosen = history["tracking"] & (near <= range_m) & (range_m <= far)
    shift_m, angle_deg = (
        math.sqrt(np.mean(each[chosen] ** 2)) if chosen.any() else math.nan
        for each in history.error_sizes()
    )
    where, detail = f"at_{near:g}_to_{far:g}_m", f"RMS of {chosen.sum()} tracked frames"
    if len(range_m) and not (range_m.min() <= far and near <= range_m.max()):
        detail = f"the run only went from {range_m.min():.3g} to {range_m.max():.3g} m"
    return [
        at_most(f"position_error_mm_{where}", shift_m * 1e3, band.position_mm, detail),
        at_most(f"attitude_error_deg_{where}", angle_deg, band.attitude_deg, detail),
    ]


def _motion_errors(history: History, limits: MotionBudget) -> list[Check]:
    velocity = rate = math.nan
    if len(history) >= limits.after_frames:
        errors = history.errors()[limits.after_frames - 1, 6:]
        velocity, rate = np.abs(errors).reshape(2, 3).max(axis=1).tolist()
    detail = f"worst axis after {limits.after_frames} frames"
    return [
        at_most("velocity_error_m_s", velocity, limits.velocity_m_s, detail),
        at_most("rate_error_deg_s", math.degrees(rate), limits.rate_deg_s, detail),
    ]
