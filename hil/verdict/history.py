"""The figures of every frame of a run, kept small."""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from groundsim.flight import Truth
from hil.loop.ticks import Exchange
from hil.outputs.poses import pose_variances
from hil.verdict.table import Table
from onboard.link.codec import encode
from onboard.link.messages import Pose
from onboard.link.telemetry import STAGES

WRONG_ANGLE_DEG = 3.0
WRONG_SHARE = 0.02  # of the range

# A state is position, quaternion, velocity and rate. What is not known is NaN.
_ROW = np.dtype(
    [
        *((name, np.int64) for name in ("frame", "landmarks", "link_bytes")),
        *((name, bool) for name in ("tracking", "ambiguous", "aliased", "dropped", "sent_late")),
        ("excused", bool),  # from the deadline, and from the share tracked
        ("safe", bool),  # holding
        ("well", bool),  # answered, tracking any target, and not in a safe hold
        *(
            (name, float)
            for name in ("t_s", "rms_px", "processing_s", "cpu_s", "queue_s", "link_s")
        ),
        ("stages_s", float, len(STAGES)),
        ("state", float, 13),
        ("truth", float, 13),
        ("sigma", float, 12),
    ]
)
_UNKNOWN = [np.nan] * 13


class History(Table):
    """With `from_lock`, frames are excused until two in a row are locked: one has no motion."""

    def __init__(self, from_lock: bool = False) -> None:
        super().__init__(_ROW)
        self._digest, self._locks_needed = hashlib.sha256(), 2 if from_lock else 0

    def add(self, exchange: Exchange) -> None:
        tick, answered, commands = exchange.tick, exchange.is_answered, exchange.commands
        pose = exchange.pose or Pose(tick.number, tick.t_s, "searching")
        for answer in exchange.outputs:
            self._digest.update(encode(answer))
        if self._locks_needed and answered:
            self._locks_needed = self._locks_needed - 1 if exchange.is_locked else 2
        excused = exchange.faulted or self._locks_needed > 0
        tracking, timings = pose.status == "tracking", exchange.timings
        safe = commands is not None and commands.state == "safe"
        flying = not safe if commands else not tick.moment
        self.append(
            *(tick.number, len(pose.landmarks), exchange.link_bytes, tracking, pose.ambiguous),
            *(pose.aliased, not answered, exchange.sent_late, excused),
            *(safe, answered and flying and (tracking or not tick.shot), tick.t_s),
            math.nan if pose.rms_px is None else pose.rms_px,
            1e-9 * sum(each.processing_ns for each in timings) if answered else math.nan,
            1e-9 * sum(each.cpu_ns for each in timings),
            *(exchange.queue_s, exchange.link_s, exchange.stages_s, _state(pose)),
            *(_true_state(tick.shot.truth if tick.shot else None), _sigmas(pose)),
        )

    @property
    def output_sha256(self) -> str:
        return self._digest.hexdigest()

    @property
    def has_truth(self) -> bool:
        return bool(np.isfinite(self["truth"]).any())

    @property
    def latency_s(self) -> NDArray[np.float64]:
        """NaN for a frame that was never answered."""
        return self["processing_s"] + self["queue_s"] + self["link_s"]

    @property
    def true_range_m(self) -> NDArray[np.float64]:
        return np.linalg.norm(self["truth"][:, :3], axis=1)

    @property
    def lock_s(self) -> float:
        """From the first frame until the first unambiguous pose was ready; NaN if none ever was."""
        locked = np.flatnonzero(self["tracking"] & ~self["ambiguous"])
        if len(locked) == 0:
            return math.nan
        row = locked[0]
        return float(self["t_s"][row] - self["t_s"][0] + self["link_s"][row] + self["queue_s"][row])

    def error_sizes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each frame's position error in metres, and its attitude error in degrees."""
        shift_m, angle_rad = np.linalg.norm(self.errors()[:, :6].reshape(-1, 2, 3), axis=2).T
        return shift_m, np.degrees(angle_rad)

    def is_wrong(self) -> NDArray[np.bool_]:
        """Whether each frame has a pose that is plainly not the target's."""
        shift_m, angle_deg = self.error_sizes()
        return (shift_m > WRONG_SHARE * self.true_range_m) | (angle_deg > WRONG_ANGLE_DEG)

    def errors(self) -> NDArray[np.float64]:
        """Estimate less truth: position, attitude (camera axes), velocity and rate, in SI units."""
        state, truth = self["state"], self["truth"]
        errors = np.delete(state - truth, 3, axis=1)
        known = np.isfinite(errors[:, 0])
        if known.any():
            ours, true = (
                Rotation.from_quat(q[known, 3:7], scalar_first=True) for q in (state, truth)
            )
            errors[known, 3:6] = (ours * true.inv()).as_rotvec()
        return errors


def _state(pose: Pose) -> list[float]:
    if pose.position_m and pose.quaternion and pose.velocity_m_s and pose.rate_rad_s:
        return [*pose.position_m, *pose.quaternion, *pose.velocity_m_s, *pose.rate_rad_s]
    return _UNKNOWN


def _true_state(truth: Truth | None) -> list[float]:
    if truth is None:
        return _UNKNOWN
    return [*truth.position_m, *truth.quaternion, *truth.velocity_m_s, *truth.rate_rad_s]


def _sigmas(pose: Pose) -> list[float]:
    if pose.velocity_sigma_m_s and pose.rate_sigma_rad_s:
        return [
            *map(math.sqrt, pose_variances(pose)),
            *pose.velocity_sigma_m_s,
            *pose.rate_sigma_rad_s,
        ]
    return _UNKNOWN[:12]
