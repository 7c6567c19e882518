"""The figures of every frame of a run, kept small."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from groundsim.flight import Truth
from hil.loop.clocks import Exchange
from hil.outputs.poses import pose_variances
from onboard.link.codec import encode
from onboard.link.messages import Pose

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


class History:
    def __init__(self) -> None:
        self._rows, self._count = np.zeros(1024, _ROW), 0
        self._digest = hashlib.sha256()

    def add(self, exchange: Exchange) -> None:
        shot, timing = exchange.shot, exchange.timing
        pose = exchange.pose or Pose(shot.frame, shot.t_s, "searching")
        if exchange.pose:
            self._digest.update(encode(pose))
        if self._count == len(self._rows):
            self._rows = np.concatenate([self._rows, np.zeros_like(self._rows)])
        self._rows[self._count] = (
            *(shot.frame, len(pose.landmarks), pose.status == "tracking", pose.ambiguous),
            *(pose.aliased, timing is None, exchange.sent_late, shot.t_s),
            np.nan if pose.rms_px is None else pose.rms_px,
            timing.processing_ns * 1e-9 if timing else np.nan,
            *(exchange.queue_s, exchange.link_s, _state(pose), _true_state(shot.truth)),
            _sigmas(pose),
        )
        self._count += 1

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self._rows[: self._count][column]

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
