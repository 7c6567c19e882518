"""Judging a run's history against its budget."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.report.budget import Budget, MotionBudget, PoseBudget
from hil.report.history import History

WRONG_ANGLE_DEG = 3.0
WRONG_SHARE = 0.02  # of the range
FRAMES_NAMED = 10


@dataclass(frozen=True)
class Check:
    """One limit. A value that could not be measured is None, and fails."""

    name: str
    value: float | None
    limit: float
    passed: bool
    detail: str = ""


def late_frames(history: History, deadline_s: float) -> NDArray[np.bool_]:
    return ~(history.latency_s <= deadline_s)


def judge(history: History, budget: Budget, deadline_s: float) -> Iterator[Check]:
    late = late_frames(history, deadline_s)
    detail = f"frames over {deadline_s * 1e3:.4g} ms{_naming(history, late)}"
    yield at_most("deadline_misses", int(late.sum()), budget.deadline_misses, detail)
    if budget.tracked_percent is not None:
        share = 100 * float(history["tracking"].sum()) / max(len(history), 1)
        least = budget.tracked_percent
        yield Check("tracked_percent", share, least, share >= least, "of frames; a lower limit")
    errors = history.errors()
    if history.has_truth:
        yield _wrong_poses(history, errors)
    for band in budget.pose:
        yield from _pose_errors(history, errors, band)
    if budget.motion:
        yield from _motion_errors(errors, budget.motion)


def at_most(name: str, value: float, limit: float, detail: str) -> Check:
    if math.isnan(value):
        return Check(name, None, limit, False, f"{detail}; could not be measured")
    return Check(name, value, limit, value <= limit, detail)


def _naming(history: History, chosen: NDArray[np.bool_]) -> str:
    frames = history["frame"][chosen].tolist()
    more = f" and {len(frames) - FRAMES_NAMED} more" if len(frames) > FRAMES_NAMED else ""
    return f": frame {', '.join(map(str, frames[:FRAMES_NAMED]))}{more}" if frames else ""


def _wrong_poses(history: History, errors: NDArray[np.float64]) -> Check:
    shift, angle = np.linalg.norm(errors[:, :6].reshape(-1, 2, 3), axis=2).T
    wrong = (shift > WRONG_SHARE * history.true_range_m) | (np.degrees(angle) > WRONG_ANGLE_DEG)
    wrong &= history["tracking"] & ~history["ambiguous"]
    detail = f"tracked and unambiguous, yet {WRONG_ANGLE_DEG:g}° or {WRONG_SHARE:.0%} of range out"
    return at_most("confident_wrong_poses", int(wrong.sum()), 0, detail + _naming(history, wrong))


def _pose_errors(history: History, errors: NDArray[np.float64], band: PoseBudget) -> list[Check]:
    near, far = band.range_m
    range_m = history.true_range_m.round(6)
    chosen = errors[history["tracking"] & (near <= range_m) & (range_m <= far), :6]
    squares = (chosen**2).reshape(-1, 2, 3).sum(axis=2)
    shift, angle = np.sqrt(squares.mean(axis=0)).tolist() if len(chosen) else (math.nan, math.nan)
    where, detail = f"at_{near:g}_to_{far:g}_m", f"RMS of {len(chosen)} tracked frames"
    return [
        at_most(f"position_error_mm_{where}", shift * 1e3, band.position_mm, detail),
        at_most(f"attitude_error_deg_{where}", math.degrees(angle), band.attitude_deg, detail),
    ]


def _motion_errors(errors: NDArray[np.float64], limits: MotionBudget) -> list[Check]:
    velocity = rate = math.nan
    if len(errors) >= limits.after_frames:
        velocity, rate = (
            np.abs(errors[limits.after_frames - 1, 6:]).reshape(2, 3).max(axis=1).tolist()
        )
    detail = f"worst axis after {limits.after_frames} frames"
    return [
        at_most("velocity_error_m_s", velocity, limits.velocity_m_s, detail),
        at_most("rate_error_deg_s", math.degrees(rate), limits.rate_deg_s, detail),
    ]
