"""The figures of every frame of a run, kept small."""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from groundsim.camera.truth import TargetTruth
from hil.formats.results.poses import pose_sigmas, pose_state
from hil.loop.connection import LinkSettings
from hil.loop.result import StepResult
from hil.verdict.excuses import Acquisition
from hil.verdict.table import Table
from onboard.interface.messages import Configure, Pose
from onboard.interface.telemetry import STAGES
from onboard.link.codec import encode

WRONG_ANGLE_DEG = 3.0
WRONG_SHARE = 0.02  # of the range
ROUGH_SHARE = 0.1  # of the range, within which even an ambiguous pose must place the target

# A state is position, quaternion, velocity and rate. What is not known is NaN.
_ROW = np.dtype(
    [
        *((name, np.int64) for name in ("frame", "landmarks", "link_bytes")),
        *((name, bool) for name in ("tracking", "ambiguous", "aliased", "dropped", "sent_late")),
        ("invalid", bool),  # an answer broke the protocol
        ("faulted", bool),
        ("excused", bool),  # from the deadline, and from the share tracked
        ("safe", bool),  # holding
        ("nominal", bool),  # answered, tracking any target, and not in a safe hold
        *(
            (name, float)
            for name in ("t_s", "rms_px", "processing_s", "cpu_s", "queue_s", "link_s")
        ),
        ("stages_s", float, len(STAGES)),
        ("instructions", np.int64, len(STAGES)),
        ("state", float, 13),
        ("truth", float, 13),
        ("sigma", float, 12),
    ]
)
_UNKNOWN = [np.nan] * 13


class History(Table):
    def __init__(self, setup: Configure | None = None, link: LinkSettings | None = None) -> None:
        super().__init__(_ROW)
        self._acquisition = Acquisition(setup, link.baud if link and link.realtime else None)
        self._is_own = link is None or link.is_own
        self._is_emulated = bool(link and link.cpu)
        self._digest = hashlib.sha256()

    def add(self, result: StepResult) -> None:
        step, answered, commands = result.step, result.is_answered, result.commands
        pose = result.pose or Pose(step.number, step.t_s, "searching")
        for answer in result.outputs:
            self._digest.update(encode(answer))
        tracking, acquiring = pose.status == "tracking", self._acquisition.excuses(result)
        cpu_s = 1e-9 * sum(timing.cpu_ns for timing in result.timings)
        safe = commands is not None and commands.state == "safe"
        flying = not safe if commands else not step.readings
        self.append(
            frame=step.number,
            t_s=step.t_s,
            tracking=tracking,
            ambiguous=pose.ambiguous,
            aliased=pose.aliased,
            landmarks=len(pose.landmarks),
            rms_px=math.nan if pose.rms_px is None else pose.rms_px,
            state=pose_state(pose),
            sigma=pose_sigmas(pose),
            truth=_true_state(step.frame.truth if step.frame else None),
            dropped=not answered,
            sent_late=result.sent_late,
            invalid=bool(result.problems),
            faulted=step.faulted,
            excused=step.faulted or acquiring,
            safe=safe,
            nominal=answered and flying and (tracking or not step.frame),
            processing_s=result.processing_s if answered else math.nan,
            cpu_s=cpu_s if cpu_s or self._is_own else math.nan,
            stages_s=result.stages_s,
            instructions=result.instructions if self._is_emulated else 0,
            queue_s=result.queue_s,
            link_s=result.link_s,
            link_bytes=result.link_bytes,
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
        """From the first frame until the first unambiguous pose that was right; NaN if none was.

        Peewit's own processing is left out, so that in lockstep the figure repeats exactly.
        """
        locked = np.flatnonzero(self.is_tracked() & ~self["ambiguous"])
        if len(locked) == 0:
            return math.nan
        row = locked[0]
        waited_s = self["link_s"][row] + self["queue_s"][row]
        latency_s = waited_s if self._is_own else waited_s + self["processing_s"][row]
        return float(self["t_s"][row] - self["t_s"][0] + latency_s)

    def error_sizes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each frame's position error in metres, and its attitude error in degrees."""
        shift_m, angle_rad = np.linalg.norm(self.errors()[:, :6].reshape(-1, 2, 3), axis=2).T
        return shift_m, np.degrees(angle_rad)

    def is_wrong(self) -> NDArray[np.bool_]:
        """Whether each frame has a pose that is plainly not the target's."""
        shift_m, angle_deg = self.error_sizes()
        return (shift_m > WRONG_SHARE * self.true_range_m) | (angle_deg > WRONG_ANGLE_DEG)

    def is_tracked(self) -> NDArray[np.bool_]:
        """Whether each frame is `tracking`, and the truth does not say otherwise."""
        astray = self.error_sizes()[0] > ROUGH_SHARE * self.true_range_m
        return self["tracking"] & ~np.where(self["ambiguous"], astray, self.is_wrong())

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


def _true_state(truth: TargetTruth | None) -> list[float]:
    if truth is None:
        return _UNKNOWN
    return [*truth.position_m, *truth.quaternion, *truth.velocity_m_s, *truth.rate_rad_s]
