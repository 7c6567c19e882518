"""`poses.csv`: one row a frame."""

import csv
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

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


class PosesWriter(AbstractContextManager["PosesWriter"]):
    """Each row reaches the file as it is written, so a run that is killed keeps them."""

    def __init__(self, path: Path, more_columns: Sequence[str] = ()) -> None:
        self._file = path.open("w", buffering=1, encoding="utf-8", newline="")
        columns = [*COLUMNS, *more_columns]
        self._writer = csv.DictWriter(self._file, columns, lineterminator="\n")
        self._writer.writeheader()

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def write(self, pose: Pose, **more: str) -> None:
        cells = [pose.frame, pose.t_s, pose.status, int(pose.ambiguous)]
        row: dict[str, object] = dict(zip(COLUMNS, cells, strict=False))
        row |= {"landmarks": len(pose.landmarks), "rms_px": pose.rms_px}
        if pose.position_m and pose.quaternion and pose.velocity_m_s and pose.rate_rad_s:
            rate = [math.nan if pose.aliased else math.degrees(each) for each in pose.rate_rad_s]
            state = [*pose.position_m, *pose.quaternion, *pose.velocity_m_s, *rate]
            if pose.covariance:
                shift, angle = np.sqrt(pose_variances(pose).reshape(2, 3).sum(axis=1)).tolist()
                state += [shift, math.degrees(angle)]
            row |= zip(COLUMNS[len(cells) :], state, strict=False)
        self._writer.writerow({key: _cell(value) for key, value in row.items()} | more)

    def write_dropped(self, frame: int, t_s: float) -> None:
        """A frame that the onboard module passed over has no status."""
        self._writer.writerow({"frame": frame, "t_s": _cell(t_s)})


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    return value
