"""Axes that go round with Phobos. Each matrix has the axes as rows, and each state is a row."""

import numpy as np

from groundsim.bodies.phobos.forces import phobos_axes
from groundsim.numerics.arrays import Array, unit


def hill_axes(phobos: Array) -> Array:
    """Away from Mars, along Phobos's motion, and along its orbit's normal."""
    out, normal = unit(phobos[..., :3]), unit(np.cross(phobos[..., :3], phobos[..., 3:]))
    return np.stack([out, np.cross(normal, out), normal], axis=-2)


def own_axes(phobos: Array) -> Array:
    """Those of its maps: towards longitude 0, towards 90° east, and north."""
    x, y, z, *velocity = phobos.T
    return np.moveaxis(np.array(phobos_axes((x, y, z), tuple(velocity))), (0, 1), (-2, -1))


def along(axes: Array, vectors: Array) -> Array:
    return (axes @ vectors[..., None])[..., 0]
