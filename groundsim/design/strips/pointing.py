"""The attitudes that the slews join: at nadir, and scanning the ground."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.bodies.earth.ellipsoid import inertial_from_fixed
from groundsim.design.strips.track import GroundTrack
from groundsim.numerics.arrays import Array, unit
from groundsim.orbits.propagation import Trajectory, orbital_frame
from onboard.interface.program import Knot

_DIFFERENCE_S = 0.1
_FLIP = np.array([1.0, -1.0, -1.0])  # between body axes and the paper's, whose camera looks down z


class Motion(NamedTuple):
    """Attitudes, inertial from body, with their inertial rates and accelerations in body axes."""

    t_s: Array
    attitude: Rotation
    rate: Array
    acceleration: Array

    def peaks(self, inertia: Array) -> Array:
        """The greatest rate, acceleration and momentum."""
        vectors = np.stack([self.rate, self.acceleration, self.rate @ inertia.T])
        return np.linalg.norm(vectors, axis=-1).max(axis=-1)

    def knots(self) -> tuple[Knot, ...]:
        columns = self.t_s, self.attitude.as_quat(scalar_first=True), self.rate, self.acceleration
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return tuple(Knot(t_s, tuple(q), tuple(rate), tuple(gain)) for t_s, q, rate, gain in rows)


def nadir(trajectory: Trajectory, t_s: Array) -> Motion:
    frame, rate = orbital_frame(*trajectory.state(t_s))
    attitude = Rotation.from_matrix(frame.mT * _FLIP)
    return Motion(t_s, attitude, attitude.inv().apply(rate), np.zeros_like(rate))


def paper_angles_deg(trajectory: Trajectory, t_s: Array, attitude: Rotation) -> Array:
    """Pitch, roll and yaw from the orbital frame, a row for each time."""
    frame, _ = orbital_frame(*trajectory.state(t_s))
    return Rotation.from_matrix(frame @ attitude.as_matrix() * _FLIP).as_euler("YXZ", degrees=True)


@dataclass(frozen=True)
class Scan:
    """A line's centre that keeps `offset_m` from the track, and `lead_s` ahead of the craft.

    Either may be an array, with an entry for each time.
    """

    track: GroundTrack
    lead_s: Array | float
    offset_m: Array | float

    def aim(self, t_s: Array) -> Array:
        """The centre of the line, fixed to the Earth."""
        return self.track.point(t_s + self.lead_s, self.offset_m)

    def attitude(self, t_s: Array) -> Rotation:
        behind, aim, ahead = inertial_from_fixed(self.track.start, t_s, self.aim(_around(t_s)))
        z = unit(aim - self.track.trajectory.state(t_s)[0])
        # The image moves against the centre's travel over the ground, so y is square to that.
        y = unit(np.cross(z, ahead - behind))
        return Rotation.from_matrix(np.stack([np.cross(y, z), y, z], axis=-1))

    def motion(self, t_s: Array) -> Motion:
        before, now, after = map(self.attitude, _around(t_s))
        back, on = ((now.inv() * other).as_rotvec() for other in (before, after))
        return Motion(t_s, now, (on - back) / (2 * _DIFFERENCE_S), (on + back) / _DIFFERENCE_S**2)


def _around(t_s: Array) -> Array:
    return t_s + _DIFFERENCE_S * np.array([[-1.0], [0.0], [1.0]])
