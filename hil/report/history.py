"""The figures of every frame of a run, kept small."""

import hashlib

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from groundsim.flight import Truth
from hil.loop.ticks import Exchange
from hil.outputs.poses import pose_variances
from hil.report.table import Table
from onboard.link.codec import encode
from onboard.link.messages import Pose, Timing

# A state is position, quaternion, velocity and rate. What is not known is NaN.
_ROW = np.dtype(
    [
        *((name, np.int64) for name in ("frame", "landmarks")),
        *((name, bool) for name in ("tracking", "ambiguous", "aliased", "dropped", "sent_late")),
        *((name, float) for name in ("t_s", "rms_px", "processing_s", "queue_s", "link_s")),
        ("state", float, 13),
        ("truth", float, 13),
        ("sigma", float, 12),
    ]
)
_UNKNOWN = [np.nan] * 13


class History(Table):
    def __init__(self) -> None:
        super().__init__(_ROW)
        self._digest = hashlib.sha256()

    def add(self, exchange: Exchange) -> None:
        tick, answered = exchange.tick, bool(exchange.answers)
        pose = exchange.pose or Pose(tick.number, tick.t_s, "searching")
        for answer in exchange.answers:
            if not isinstance(answer, Timing):
                self._digest.update(encode(answer))
        self.append(
            *(tick.number, len(pose.landmarks), pose.status == "tracking", pose.ambiguous),
            *(pose.aliased, not answered, exchange.sent_late, tick.t_s),
            np.nan if pose.rms_px is None else pose.rms_px,
            exchange.processing_s if answered else np.nan,
            *(exchange.queue_s, exchange.link_s, _state(pose)),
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
        return [*np.sqrt(pose_variances(pose)), *pose.velocity_sigma_m_s, *pose.rate_sigma_rad_s]
    return _UNKNOWN[:12]
