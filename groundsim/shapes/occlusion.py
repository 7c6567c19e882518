"""Making each landmark's occlusion map, which says from where the mesh hides it."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from groundsim.numerics.arrays import Array, perpendiculars, unit
from groundsim.shapes.surface import SKIN_M, Surface
from onboard.interface.occlusion import SIDE
from onboard.interface.target import Landmark

RAYS = 3  # each way, in a cell: one from the landmark's middle, and the rest from near its rim
RIM = 0.9  # of its radius

_AROUND = 2 * np.pi * np.array([5, 6, 7, 4, 0, 0, 3, 2, 1]) / 8
_OFFSETS = RIM * np.column_stack([np.cos(_AROUND), np.sin(_AROUND)]) * (np.arange(9) != 4)[:, None]


def occlusion_of(landmark: Landmark, surface: Surface) -> NDArray[np.bool_]:
    """For each cell, whether the landmark is at least partly hidden, and whether wholly."""
    hidden = _hidden(landmark, surface, *_directions())
    return np.array([hidden.any(axis=-1), hidden.all(axis=-1)])


def is_buried(landmark: Landmark, surface: Surface) -> bool:
    """Whether it is hidden from every side. One that is in the open takes only a few rays."""
    rays, across = _directions()
    return all(_hidden(landmark, surface, rays[::n], across[::n]).all() for n in (67, 1))


def _hidden(landmark: Landmark, surface: Surface, rays: Array, across: Array) -> NDArray[np.bool_]:
    centre, radius = np.array(landmark.position_m), landmark.radius_m
    if landmark.normal is None:
        starts = centre + radius * across + max(1.01 * radius, SKIN_M) * rays
    else:
        normal = unit(np.array(landmark.normal, float))
        starts = centre + radius * _OFFSETS @ perpendiculars(normal) + SKIN_M * normal
    return surface.tree.blocks(starts, rays)


@cache
def _directions() -> tuple[Array, Array]:
    """By cell and by ray: each one's direction, and its offset across that."""
    steps = 2 * (np.arange(SIDE * RAYS) + 0.5) / (SIDE * RAYS) - 1
    x, y = (
        each.reshape(SIDE, RAYS, SIDE, RAYS).swapaxes(1, 2).reshape(SIDE**2, RAYS**2)
        for each in np.meshgrid(steps, steps)
    )
    z = 1 - np.abs(x) - np.abs(y)
    fold = np.minimum(z, 0)
    rays = unit(np.stack([x + fold * np.sign(x), y + fold * np.sign(y), z], axis=-1))
    first = unit(np.cross(rays, [0.0, 0.0, 1.0]))  # no ray is exactly along it
    return rays, _OFFSETS[:, :1] * first + _OFFSETS[:, 1:] * np.cross(rays, first)
