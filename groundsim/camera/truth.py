"""What the camera is truly looking at, at one instant."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.numerics.arrays import Array, unit
from onboard.interface.schema import Vector


@dataclass(frozen=True)
class TargetTruth:
    """One instant. Vectors are in camera axes, but for the rate, which is in the target's."""

    t_s: float
    position_m: Array
    camera_from_target: Array
    quaternion: Array  # the same, scalar first
    velocity_m_s: Array
    rate_rad_s: Array
    camera_from_inertial: Array
    camera_rate_rad_s: Array  # inertial
    earth_m: Array  # its centre
    sun: Array
    sunlight: float  # 0 in the umbra, 1 in full Sun

    @classmethod
    def at_rest(cls, position_m: Array, camera_from_target: Array) -> "TargetTruth":
        """With the Sun behind the camera, and the Earth far away."""
        still, behind = np.zeros(3), np.array([0.0, 0.0, -1.0])
        pose = position_m, camera_from_target, quaternion_of(camera_from_target)
        return cls(0.0, *pose, still, still, np.eye(3), still, 1e12 * behind, behind, 1.0)

    def under_lamp(self, towards: Vector) -> "TargetTruth":
        return replace(self, sun=unit(np.array(towards, float)), sunlight=1.0)

    def after(self, delay_s: float) -> "TargetTruth":
        """A moment later, or earlier, if every velocity and rate stays as it is."""
        turns = Rotation.from_rotvec(delay_s * np.array([self.rate_rad_s, -self.camera_rate_rad_s]))
        of_target, of_sky = turns.as_matrix()
        rotation = self.camera_from_target @ of_target
        return replace(
            self,
            position_m=self.position_m + delay_s * self.velocity_m_s,
            camera_from_target=rotation,
            quaternion=quaternion_of(rotation),
            camera_from_inertial=of_sky @ self.camera_from_inertial,
            earth_m=of_sky @ self.earth_m,
            sun=of_sky @ self.sun,
        )

    def seen_from(self, attitude: Rotation, rate: Array) -> "TargetTruth":
        """For a camera in the same place with another attitude (inertial from it) and rate."""
        camera_from_inertial = attitude.as_matrix().T
        turn = camera_from_inertial @ self.camera_from_inertial.T
        position, rotation = turn @ self.position_m, turn @ self.camera_from_target
        faster = rate - turn @ self.camera_rate_rad_s
        return replace(
            self,
            position_m=position,
            camera_from_target=rotation,
            quaternion=quaternion_of(rotation),
            velocity_m_s=turn @ self.velocity_m_s - np.cross(faster, position),
            rate_rad_s=self.rate_rad_s - faster @ rotation,
            camera_from_inertial=camera_from_inertial,
            camera_rate_rad_s=rate,
            earth_m=turn @ self.earth_m,
            sun=turn @ self.sun,
        )


def quaternion_of(rotation: Array) -> Array:
    return Rotation.from_matrix(rotation).as_quat(canonical=True, scalar_first=True)
