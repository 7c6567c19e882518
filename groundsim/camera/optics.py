"""The lens: where it puts a point, how it blurs it, and how much light it scatters."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from groundsim.camera.brush import Brush, add_points
from groundsim.camera.fisheye import Fisheye
from groundsim.camera.lens import Canvas, Lens
from groundsim.numerics.arrays import Array
from onboard.interface.camera import Camera


@dataclass(frozen=True)
class Optics:
    camera: Camera
    blur_px: float

    @cached_property
    def lens(self) -> Lens:
        c = self.camera
        corner = math.hypot(max(c.cx, c.width - c.cx) / c.fx, max(c.cy, c.height - c.cy) / c.fy)
        fisheye = c.model == "fisheye"
        widest = Fisheye(c).angle_at(1.2 * corner) if fisheye else math.atan(1.4 * corner)
        fx, fy, cx, cy, *distortion = map(float, (c.fx, c.fy, c.cx, c.cy, *c.distortion, *[0] * 8))
        return Lens(fx, fy, cx, cy, tuple(distortion[:8]), fisheye, math.cos(widest))

    @cached_property
    def brush(self) -> Brush:
        return Brush.of(self.blur_px, (self.camera.height, self.camera.width))

    def project(self, points: Array) -> Array:
        return project(self.camera, points)

    def in_view(self, points: Array) -> NDArray[np.bool_]:
        """Whether points are near enough to the frame for the lens model to place them."""
        return points[..., 2] > self.lens.least_cosine * np.linalg.norm(points, axis=-1)

    def rays(self, pixels: Array) -> Array:
        """The unit vectors that project to the given pixels."""
        if self.lens.fisheye:
            return Fisheye(self.camera).rays(pixels)
        flat = cv2.undistortPoints(pixels[:, None], *opencv_matrices(self.camera))[:, 0]
        rays = np.column_stack([flat, np.ones(len(flat))])
        return rays / np.linalg.norm(rays, axis=1, keepdims=True)

    def solid_angle(self, rays: Array) -> float:
        """Roughly that of the whole frame, from the rays of pixels that are spread over it."""
        c, each = self.camera, rays[..., 2] ** 3
        if self.lens.fisheye:
            each = np.sinc(np.arccos(rays[..., 2]) / np.pi) * self.in_view(rays)
        return float(each.mean() * (c.width * c.height) / c.fx / c.fy)

    def falloff(self, cosine: Array) -> Array:
        """The image's brightness at an angle from the axis, over that on the axis."""
        return np.ones_like(cosine) if self.lens.fisheye else cosine**4

    def add_points(
        self, canvas: Canvas, points: Array, fluxes: Array, by_angle: bool = False
    ) -> None:
        """Points of light, in camera axes."""
        add_points(canvas, self.brush, self.lens, np.ascontiguousarray(points), fluxes, by_angle)


def add_glare(image: Canvas, share: float, width_px: float) -> None:
    """Add the light that a lens scatters around whatever is bright."""
    if share:
        image += np.float32(share) * _blurred(image, width_px)


def _blurred(image: NDArray[Any], width_px: float) -> NDArray[Any]:
    """A wide blur is made at half the size. Halving and doubling each blur by 1 px."""
    if width_px < 3 or min(image.shape) < 16:
        return cv2.GaussianBlur(image, (0, 0), width_px)
    half = _blurred(cv2.pyrDown(image), math.sqrt(width_px**2 - 2) / 2)
    return cv2.pyrUp(half, dstsize=image.shape[::-1])


def project(camera: Camera, points: Array) -> Array:
    """The pixels of points in camera axes."""
    if len(points) == 0:
        return np.empty((0, 2))
    if camera.model == "fisheye":
        return Fisheye(camera).project(np.asarray(points, float))
    origin, column = np.zeros((3, 1)), np.ascontiguousarray(points, float)[:, None]
    pixels = cv2.projectPoints(column, origin, origin, *opencv_matrices(camera))[0]
    return np.asarray(pixels[:, 0], float)


def opencv_matrices(camera: Camera) -> tuple[Array, Array]:
    intrinsics = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1.0]])
    count = 4 if camera.model == "fisheye" else 8
    return intrinsics, np.array([*camera.distortion, *[0.0] * count][:count])
