"""`poses.csv`: one row a frame."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil.formats.results.rows import RowWriter
from onboard.interface.messages import Configure, Pose

if TYPE_CHECKING:
    from groundsim.camera.truth import TargetTruth

COLUMNS = (
    *("frame", "t_s", "status", "ambiguous", "x_m", "y_m", "z_m", "qw", "qx", "qy", "qz"),
    *("vx_m_s", "vy_m_s", "vz_m_s", "wx_deg_s", "wy_deg_s", "wz_deg_s"),
    *("sigma_pos_m", "sigma_att_deg", "landmarks", "rms_px"),
)
COVARIANCE_SIZE = 21  # a 6×6 upper triangle
_DIAGONAL = [0, 6, 11, 15, 18, 20]
UNKNOWN = (math.nan,) * 3


def pose_variances(pose: Pose) -> list[float]:
    """Of the position, then of the attitude."""
    return [pose.covariance[k] for k in _DIAGONAL]


def pose_state(pose: Pose) -> list[float]:
    """Position, quaternion, velocity and rate, with NaN for any that it lacks."""
    return [
        *(pose.position_m or UNKNOWN),
        *(pose.quaternion or (*UNKNOWN, math.nan)),
        *(pose.velocity_m_s or UNKNOWN),
        *(pose.rate_rad_s or UNKNOWN),
    ]


def pose_sigmas(pose: Pose) -> list[float]:
    """Of position, attitude, velocity and rate, with NaN for any that it lacks."""
    return [
        *(map(math.sqrt, pose_variances(pose)) if pose.covariance else 2 * UNKNOWN),
        *(pose.velocity_sigma_m_s or UNKNOWN),
        *(pose.rate_sigma_rad_s or UNKNOWN),
    ]


def true_pose(frame: int, truth: "TargetTruth") -> Pose:
    fields = ("position_m", "quaternion", "velocity_m_s", "rate_rad_s")
    state: dict[str, Any] = {name: tuple(getattr(truth, name).tolist()) for name in fields}
    return Pose(frame, truth.t_s, "tracking", **state)


def row_of(pose: Pose) -> dict[str, object]:
    cells = [pose.frame, pose.t_s, pose.status, pose.ambiguous]
    row: dict[str, object] = dict(zip(COLUMNS, cells, strict=False))
    row |= {"landmarks": len(pose.landmarks), "rms_px": pose.rms_px}
    if pose.position_m and pose.quaternion:
        state = pose_state(pose)
        state[10:] = [math.nan if pose.aliased else math.degrees(each) for each in state[10:]]
        if pose.covariance:
            variances = pose_variances(pose)
            state += [math.sqrt(sum(variances[:3])), math.degrees(math.sqrt(sum(variances[3:])))]
        row |= zip(COLUMNS[len(cells) :], state, strict=False)
    return row


def columns_for(setup: Configure | None) -> list[str]:
    """Those that follow the usual ones."""
    return ["edges"] if setup and setup.target.edges else []


class PosesWriter(RowWriter):
    def __init__(self, path: Path, more_columns: Sequence[str] = ()) -> None:
        super().__init__(path, [*COLUMNS, *more_columns])
        self._with_edges = "edges" in more_columns

    def write(self, pose: Pose, **more: str) -> None:
        edges = {"edges": pose.edge_count} if self._with_edges else {}
        self.write_row(row_of(pose) | edges | more)

    def write_dropped(self, frame: int, t_s: float) -> None:
        """A frame that got no pose has no status."""
        self.write_row({"frame": frame, "t_s": t_s})
