"""Where the target's surface is sampled.

Triangles are straight only in a flat projection, so the field of view is split among the sides of
a cube around the camera. Most lenses see just one. The cube is turned about the axis so that no two
of a pixel's 17 samples share a row or a column, and an upright edge cannot hide between them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import Optics
from groundsim.camera.shading import TILE
from groundsim.numerics.arrays import Array

SAMPLES_PER_PX = math.hypot(4, 1)  # each way
PROBES = 65  # each way, by which a side's share of the frame is found
_TURN = Rotation.from_rotvec([0, 0, math.atan2(1, 4)])
_QUARTERS = np.array([[0, 0, 0], *np.eye(3)[:2], *-np.eye(3)[:2], [2, 0, 0]])  # ahead comes first
_SIDES = Rotation.from_rotvec(np.pi / 2 * _QUARTERS)


class Side(NamedTuple):
    """Its plane is at a distance of 1, along its own z axis."""

    from_camera: Array
    density: float  # samples to a unit of length in that plane
    low: Array  # the corners of the part of it that the frame shows
    high: Array


def sides_in_view(optics: Optics, margin_px: int) -> list[Side]:
    camera, cosine = optics.camera, optics.lens.least_cosine
    reach = min(math.sqrt(1 - cosine**2) / cosine, 1.0) if cosine > 0 else 1.0
    steps, cell = np.linspace(-reach, reach, PROBES, retstep=True)
    plane = np.stack(np.meshgrid(steps, steps, 1.0), axis=-1).reshape(-1, 3)
    size, sides = np.array([camera.width, camera.height]), []
    for from_camera in (_SIDES * _TURN).as_matrix()[: 1 if reach < 1 else None]:
        places = plane[optics.in_view(plane @ from_camera)]
        pixels = optics.project(places @ from_camera)
        shown = ((pixels > -margin_px) & (pixels < size + margin_px)).all(axis=1)
        if shown.any():
            places, pixels = places[shown], pixels[shown]
            moved = (optics.project((places + 1e-6 * step) @ from_camera) for step in np.eye(3)[:2])
            scale = max(np.linalg.norm(each - pixels, axis=1).max() for each in moved) / 1e-6
            # In whole tiles, so that the samples of two sides meet with no gap or overlap.
            density = SAMPLES_PER_PX * scale
            density = 2 * TILE * math.ceil(density / (2 * TILE)) if reach == 1 else density
            low, high = places[:, :2].min(axis=0) - 2 * cell, places[:, :2].max(axis=0) + 2 * cell
            sides.append(Side(from_camera, density, low.clip(-1, 1), high.clip(-1, 1)))
    return sides
