"""Relative motion that is stated, and not flown freely: a file of poses, or waypoints and holds."""

import hashlib
import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation, RotationSpline

from groundsim.numerics.arrays import Array
from onboard.interface.errors import require
from onboard.interface.schema import NOT_A_KEY, Quaternion, Vector, changed_keys

MAX_WAYPOINTS = 1000
FURTHEST_M = 1e5


class Poses(NamedTuple):
    """Of the target, in camera axes. Times count from the first."""

    t_s: Array
    positions_m: Array
    quaternions: Array

    def __repr__(self) -> str:
        """It stands for the content, in the digests that name a video or a campaign."""
        return f"Poses({hashlib.sha256(np.column_stack(self).tobytes()).hexdigest()})"


class RelativeStates(NamedTuple):
    """In camera axes, but for the rate, which is in the target's. Each has a row for a time."""

    position_m: Array
    velocity_m_s: Array
    attitude: Rotation  # camera from target
    rate_rad_s: Array


@dataclass(frozen=True)
class Waypoint:
    position_m: Vector  # of the camera from the target: along track, along the orbit normal, and up
    speed_m_s: float | None = None  # on the way here
    hold_s: float = 0.0

    def __post_init__(self) -> None:
        distance_m = math.hypot(*self.position_m)
        require(0 < distance_m < FURTHEST_M, "position_m must be within 100 km, and not zero")
        require(
            self.speed_m_s is None or 1e-6 <= self.speed_m_s < 100, "speed_m_s is from 1e-6 to 100"
        )
        require(0 <= self.hold_s <= 1e6, "hold_s must be from 0 to a million")


@dataclass(frozen=True)
class RelativePath:
    """A scenario's `[trajectory]`."""

    file: str | None = None
    waypoint: tuple[Waypoint, ...] = ()
    acceleration_m_s2: float = 0.01  # of each burn
    quaternion: Quaternion = (1.0, 0.0, 0.0, 0.0)  # camera from target, at the start
    rate_deg_s: Vector = (0.0, 0.0, 0.0)  # constant, in target axes
    poses: Poses | None = field(default=None, metadata=NOT_A_KEY, compare=False)  # from `file`

    def __post_init__(self) -> None:
        require(bool(self.file) != bool(self.waypoint), "give either file or waypoint")
        stated = changed_keys(self, ("acceleration_m_s2", "quaternion", "rate_deg_s"))
        require(
            not (self.file and stated), f"the file gives the motion; leave out {', '.join(stated)}"
        )
        require(
            len(self.waypoint) <= MAX_WAYPOINTS, f"there are at most {MAX_WAYPOINTS:,} waypoints"
        )
        speeds = [each.speed_m_s for each in self.waypoint]
        require(
            all(speeds[1:]) and not any(speeds[:1]),
            "the first waypoint is the start and has no speed_m_s, and every other needs one",
        )
        require(1e-6 <= self.acceleration_m_s2 <= 100, "acceleration_m_s2 must be from 1e-6 to 100")
        require(abs(math.hypot(*self.quaternion) - 1) < 0.01, "quaternion must have length 1")
        require(math.hypot(*self.rate_deg_s) < 1e4, "rate_deg_s must be under 10,000")

    @property
    def end_s(self) -> float:
        """The last waypoint is held for ever."""
        return float(self.poses.t_s[-1]) if self.poses else math.inf


class Interpolated:
    """Cubic splines through poses, so that velocity and rate are continuous."""

    def __init__(self, poses: Poses) -> None:
        from scipy.interpolate import CubicSpline  # slow to load

        self._position = CubicSpline(poses.t_s, poses.positions_m)
        attitudes = Rotation.from_quat(poses.quaternions, scalar_first=True)
        self._attitude = RotationSpline(poses.t_s, attitudes)

    def at(self, t_s: Array) -> RelativeStates:
        position, attitude = self._position, self._attitude
        return RelativeStates(position(t_s), position(t_s, 1), attitude(t_s), attitude(t_s, 1))


class Piloted:
    """Straight legs from rest to rest: a burn, a steady speed, and a burn to stop."""

    def __init__(self, path: RelativePath, camera_from_orbital: Array) -> None:
        self._path, points = path, np.array([each.position_m for each in path.waypoint])
        points = -points @ camera_from_orbital.T
        rest = np.zeros(3)
        spells = [(path.waypoint[0].hold_s, rest)]  # each one's length and acceleration
        for waypoint, (start, end) in zip(
            path.waypoint[1:], itertools.pairwise(points), strict=True
        ):
            if length := math.dist(start, end):
                speed = min(waypoint.speed_m_s or 0, math.sqrt(path.acceleration_m_s2 * length))
                burn_s, push = speed / path.acceleration_m_s2, path.acceleration_m_s2 / length
                cruise_s = max(length / speed - burn_s, 0.0)
                spells += [
                    (burn_s, push * (end - start)),
                    (cruise_s, rest),
                    (burn_s, push * (start - end)),
                ]
            spells.append((waypoint.hold_s, rest))
        lengths_s, self._pushes = map(np.array, zip(*spells, strict=True))
        gains = lengths_s[:, None] * self._pushes
        self._starts_s, self._velocities = _before(lengths_s), _before(gains)
        self._positions = points[0] + _before(lengths_s[:, None] * (self._velocities + gains / 2))

    def at(self, t_s: Array) -> RelativeStates:
        spell = np.searchsorted(self._starts_s, t_s, "right") - 1
        since_s, pushes = (t_s - self._starts_s[spell])[:, None], self._pushes[spell]
        velocities = self._velocities[spell] + since_s * pushes
        positions = self._positions[spell] + since_s * (velocities - since_s * pushes / 2)
        rates = np.tile(np.radians(self._path.rate_deg_s), (len(t_s), 1))
        first = Rotation.from_quat(self._path.quaternion, scalar_first=True)
        attitudes = first * Rotation.from_rotvec(t_s[:, None] * rates)
        return RelativeStates(positions, velocities, attitudes, rates)


def _before(steps: Array) -> Array:
    """The sum of all the rows before each."""
    return np.cumsum(steps, axis=0) - steps
