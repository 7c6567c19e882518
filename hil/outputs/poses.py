"""`poses.csv`: one row a frame."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil.outputs.rows import RowWriter
from onboard.link.messages import Pose

COLUMNS = (
    *("frame", "t_s", "status", "ambiguous", "x_m", "y_m", "z_m", "qw", "qx", "qy", "qz"),
    *("vx_m_s", "vy_m_s", "vz_m_s", "wx_deg_s", "wy_deg_s", "wz_deg_s"),
    *("sigma_pos_m", "sigma_att_deg", "landmarks", "rms_px"),
)
_DIAGONAL = [0, 6, 11, 15, 18, 20]  # of a 6×6 upper triangle


def pose_variances(pose: Pose) -> NDArray[np.float64]:
    """Of the position, then of the attitude."""
    return np.array(pose.covariance)[_DIAGONAL]


class PosesWriter(RowWriter):
    def __init__(self, path: Path, more_columns: Sequence[str] = ()) -> None:
        super().__init__(path, [*COLUMNS, *more_columns])

    def write(self, pose: Pose, **more: str) -> None:
        cells = [pose.frame, pose.t_s, pose.status, pose.ambiguous]
        row: dict[str, object] = dict(zip(COLUMNS, cells, strict=False))
        row |= {"landmarks": len(pose.landmarks), "rms_px": pose.rms_px}
        if pose.position_m and pose.quaternion and pose.velocity_m_s and pose.rate_rad_s:
            rate = [math.nan if pose.aliased else math.degrees(each) for each in pose.rate_rad_s]
            state = [*pose.position_m, *pose.quaternion, *pose.velocity_m_s, *rate]
            if pose.covariance:
                shift, angle = np.sqrt(pose_variances(pose).reshape(2, 3).sum(axis=1)).tolist()
                state += [shift, math.degrees(angle)]
            row |= zip(COLUMNS[len(cells) :], state, strict=False)
        self.write_row(row | more)

    def write_dropped(self, frame: int, t_s: float) -> None:
        """A frame that the onboard module passed over has no status."""
        self.write_row({"frame": frame, "t_s": t_s})
