"""A picture of which face is nearest, from one direction. The mesh fills the unit sphere."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

from groundsim.camera.raster import FACE_BITS, FACE_MASK, NEAREST, DepthBuffer
from groundsim.numerics.arrays import Array, perpendiculars
from groundsim.shapes.surface import Surface
from onboard.interface.edges import OUTLINE_REACH, OUTLINE_SIDE, VIEW_RANGE

SIDE = 26 * OUTLINE_SIDE  # samples
SAMPLE = 2 * OUTLINE_REACH / SIDE  # in radii
NEAR = VIEW_RANGE - OUTLINE_REACH
SKY_DEPTH = 2 * VIEW_RANGE


class Seen(NamedTuple):
    faces: NDArray[np.int64]  # -1 for the sky
    depths: Array


class Picture:
    def __init__(self, surface: Surface) -> None:
        self.surface, self._buffer = surface, DepthBuffer(len(surface.vertices))

    def take(self, forward: Array) -> None:
        self.axes, self.eye = np.vstack([perpendiculars(forward), forward]), -VIEW_RANGE * forward
        depth = np.append(forward, VIEW_RANGE)
        across = np.c_[self.axes[:2], (0, 0)] * VIEW_RANGE / SAMPLE + (SIDE - 1) / 2 * depth
        self._projection = np.vstack([across, (0, 0, 0, NEAR), depth])
        self._buffer.look_at(self.surface, self._projection)
        self._samples = self._buffer.draw(np.zeros(2), np.array([SIDE, SIDE]))

    def place(self, points: Array) -> tuple[Array, Array]:
        """Each point's column and row, and its depth."""
        placed = points @ self._projection[:, :3].T + self._projection[:, 3]
        return placed[:, :2] / placed[:, 3:], placed[:, 3]

    def at(self, places: Array) -> Seen:
        nearest = (places + 0.5).astype(np.intp).clip(0, SIDE - 1)
        samples = self._samples.ravel()[nearest[..., 1] * SIDE + nearest[..., 0]]
        depths = NEAR * NEAREST / np.maximum(samples >> FACE_BITS, NEAR * NEAREST / SKY_DEPTH)
        return Seen(np.where(samples > 0, samples & FACE_MASK, -1), depths)

    def silhouette(self) -> NDArray[np.bool_]:
        """The cells that any of the mesh is in or beside, as it may be from a nearby direction."""
        rows = self._samples.reshape(OUTLINE_SIDE, -1, SIDE).max(axis=1)
        return binary_dilation(rows.reshape(OUTLINE_SIDE, OUTLINE_SIDE, -1).any(axis=2))
