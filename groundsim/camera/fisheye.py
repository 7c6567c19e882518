"""OpenCV's fisheye model, carried on behind the camera, where `cv2.fisheye` cannot go."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from groundsim.numerics.arrays import Array
from onboard.interface.camera import Camera

WIDEST_RAD = math.radians(150)  # from the axis. Further round, a point smears into a ring.
STEPS = 4096  # of the table by which the model is inverted


class Fisheye:
    """A radius is a distance from the principal point, in focal lengths."""

    def __init__(self, camera: Camera) -> None:
        self._focal = np.array([camera.fx, camera.fy])
        self._centre = np.array([camera.cx, camera.cy])
        terms = np.zeros(10)
        terms[1::2] = [1, *camera.distortion, 0, 0, 0, 0][:5]
        self._radius = Polynomial(terms)

    def project(self, points: Array) -> Array:
        across = np.hypot(points[:, 0], points[:, 1])
        scale = self._radius(np.arctan2(across, points[:, 2])) / across.clip(1e-300)
        return self._centre + self._focal * scale[:, None] * points[:, :2]

    def rays(self, pixels: Array) -> Array:
        """A pixel beyond the lens's edge gets a ray that is just out of view."""
        offsets = (pixels - self._centre) / self._focal
        radii = np.hypot(*offsets.T)
        angles, table = self._table()
        angle = np.interp(radii, table, angles, right=angles[-1] + 1e-6)
        across = offsets * (np.sin(angle) / radii.clip(1e-300))[:, None]
        return np.column_stack([across, np.cos(angle)])

    def angle_at(self, radius: float) -> float:
        """Or that of the lens's edge, if it is nearer the axis."""
        angles, table = self._table()
        return float(np.interp(radius, table, angles))

    def _table(self) -> tuple[Array, Array]:
        """Angles and their radii, out to the edge, where the image would fold back on itself."""
        angles = np.linspace(0, WIDEST_RAD, STEPS)
        radii = self._radius(angles)
        rising = np.logical_and.accumulate(np.diff(radii, prepend=-1) > 0)
        return angles[rising], radii[rising]
