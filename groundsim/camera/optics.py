"""The lens: OpenCV's projection, and a Gaussian blur applied exactly to points of light."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from groundsim.numerics.arrays import Array
from onboard.interface.camera import Camera

Canvas = NDArray[np.float32]  # brightness in counts, before the background, noise and clipping


@dataclass(frozen=True)
class Optics:
    camera: Camera
    blur_px: float

    def project(self, points: Array) -> Array:
        return project(self.camera, points)

    def in_view(self, points: Array) -> NDArray[np.bool_]:
        """Whether points are near enough to the frame for the lens model to place them."""
        c = self.camera
        corner = math.hypot(max(c.cx, c.width - c.cx) / c.fx, max(c.cy, c.height - c.cy) / c.fy)
        widest = min(1.2 * corner, 1.5) if c.model == "fisheye" else math.atan(1.4 * corner)
        return points[..., 2] > math.cos(widest) * np.linalg.norm(points, axis=-1)

    def rays(self, pixels: Array) -> Array:
        """The unit vectors that project to the given pixels."""
        undistort = cv2.fisheye if self.camera.model == "fisheye" else cv2
        flat = undistort.undistortPoints(pixels[:, None], *opencv_matrices(self.camera))[:, 0]
        rays = np.column_stack([flat, np.ones(len(flat))])
        return rays / np.linalg.norm(rays, axis=1, keepdims=True)

    def paint(self, canvas: Canvas, pixels: Array, areas: Array, levels: Array | None) -> None:
        """Lay small patches of surface over the canvas, or add their `areas` as light."""
        if len(pixels) == 0:
            return
        reach = math.ceil(4 * self.blur_px + 0.5)
        edges = np.rint(pixels)[:, :, None] + np.arange(-reach, reach + 2)
        shares = np.diff(ndtr((edges - 0.5 - pixels[:, :, None]) / self.blur_px), axis=2)
        places, size = edges[:, :, :-1].astype(np.intp), np.array(canvas.shape)[::-1, None]
        shares = (shares * ((places >= 0) & (places < size))).astype(np.float32)
        places = np.clip(places, 0, size - 1)
        flat = (places[:, 1, :, None] * canvas.shape[1] + places[:, 0, None, :]).ravel()
        light = np.einsum("n,ny,nx->nyx", areas.astype(np.float32), shares[:, 1], shares[:, 0])
        if levels is not None:
            behind = canvas.ravel()[flat].reshape(light.shape)
            light *= levels.astype(np.float32)[:, None, None] - behind
        np.add.at(canvas.ravel(), flat, light.ravel())


def project(camera: Camera, points: Array) -> Array:
    """The pixels of points in camera axes."""
    if len(points) == 0:
        return np.empty((0, 2))
    lens = cv2.fisheye if camera.model == "fisheye" else cv2
    origin, column = np.zeros((3, 1)), np.ascontiguousarray(points, float)[:, None]
    return lens.projectPoints(column, origin, origin, *opencv_matrices(camera))[0][:, 0]


def opencv_matrices(camera: Camera) -> tuple[Array, Array]:
    intrinsics = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1.0]])
    count = 4 if camera.model == "fisheye" else 8
    return intrinsics, np.array([*camera.distortion, *[0.0] * count][:count])
