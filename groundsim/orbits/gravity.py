"""The Earth's gravity, in the inertial axes of a TLE."""

import numpy as np

from groundsim.numerics.arrays import Array

MU = 3.986004418e14
RADIUS_M = 6_378_137.0
J2 = 1.08262668e-3


def gravity(position: Array) -> Array:
    """The acceleration of a point mass and J₂, at positions along the last axis."""
    r2 = (position**2).sum(axis=-1, keepdims=True)
    oblateness = 1.5 * J2 * RADIUS_M**2 / r2
    shape = np.array([1.0, 1.0, 3.0]) - 5.0 * position[..., 2:] ** 2 / r2
    return -MU * position / r2**1.5 * (1.0 + oblateness * shape)
