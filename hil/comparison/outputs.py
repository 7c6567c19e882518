"""Where two runs' poses and commands first part, and how far apart they get."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from hil.formats.results.load import Columns, RunFolder

_ATTITUDE, _POSITION = ("qw", "qx", "qy", "qz"), ("x_m", "y_m", "z_m")
_TORQUES = ("torque1_n_m", "torque2_n_m", "torque3_n_m")


def paired(one: Columns, other: Columns) -> dict[str, NDArray[np.float64]]:
    """Each column that both have, as two rows, for the frames or cycles that both have."""
    key = next(iter(one))
    _, rows, other_rows = np.intersect1d(one[key], other[key], return_indices=True)
    return {
        name: np.array([one[name][rows], other[name][other_rows]]) for name in one if name in other
    }


def first_difference(one: RunFolder, other: RunFolder) -> int | None:
    numbers = []
    for ours, theirs in ((one.poses, other.poses), (one.commands, other.commands)):
        if ours and theirs:
            key, (a, b) = next(iter(ours)), np.stack([*paired(ours, theirs).values()], axis=2)
            unlike = ((a != b) & ~(np.isnan(a) & np.isnan(b))).any(axis=1)
            numbers += [*a[unlike, 0][:1], *np.setxor1d(ours[key], theirs[key])[:1]]
    return int(min(numbers)) if numbers else None


def greatest_differences(one: RunFolder, other: RunFolder) -> dict[str, float]:
    poses, found = paired(one.poses, other.poses), {}
    if (attitudes := _known(poses, _ATTITUDE)).size:
        found["pose_position_mm"] = 1e3 * _furthest(_known(poses, _POSITION))
        found["pose_attitude_deg"] = _widest_deg(attitudes)
    if one.commands and other.commands:
        commands = paired(one.commands, other.commands)
        found["torque_n_m"] = _furthest(_known(commands, _TORQUES))
        if (attitudes := _known(commands, _ATTITUDE)).size:
            found["carrier_attitude_deg"] = _widest_deg(attitudes)
    return found


def _known(table: Columns, names: tuple[str, ...]) -> NDArray[np.float64]:
    """By run, row and column."""
    values = np.stack([table[name] for name in names], axis=2)
    return values[:, np.isfinite(values).all(axis=(0, 2))]


def _furthest(pair: NDArray[np.float64]) -> float:
    return float(np.linalg.norm(pair[0] - pair[1], axis=1).max(initial=0.0))


def _widest_deg(pair: NDArray[np.float64]) -> float:
    if np.array_equal(*pair):
        return 0.0
    one, other = (Rotation.from_quat(each, scalar_first=True) for each in pair)
    return math.degrees((one * other.inv()).magnitude().max())
