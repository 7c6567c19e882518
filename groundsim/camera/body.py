"""The target's mesh and boxes: their shaded faces, their shadows, and the glare around them."""

import itertools
import math
from collections.abc import Iterator

import cv2
import numpy as np
from scipy.optimize import brentq

from groundsim.camera.lattice import SAMPLES_PER_PX, Side, sides_in_view
from groundsim.camera.lens import Canvas
from groundsim.camera.light import Light
from groundsim.camera.optics import Optics, add_glare
from groundsim.camera.raster import DepthBuffer
from groundsim.camera.resolve import SHARING_VARIANCE, resolve
from groundsim.camera.shading import TILE, Shadows, View
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array, perpendiculars
from groundsim.numerics.triples import as_matrix
from groundsim.shapes.detail import Detail
from groundsim.shapes.surface import Surface

NEAR_M = 1e-3  # nothing nearer the camera is drawn
SMALL_PX, LARGE_PX = 44, 500  # of the diagonal of the box around the surface
FINEST = 8  # times the usual density of samples
MOST_SAMPLES = 1 << 22  # at once: a larger image is drawn in strips, and its shadows more coarsely
CELL = 8  # samples, or two pixels, within which a smooth surface needs no more than one vertex
PIXEL_VARIANCE = 1 / 12  # px², of the blur that a pixel's own width adds

_NO_SHADOWS = Shadows(np.empty((0, 0), np.int64), as_matrix(np.eye(3)), (0.0, 0.0, 0.0), 1.0)
_ASKEW = np.array([[0.8, 0.6], [-0.6, 0.8]])  # so that a craft's edges run along no row of shadow


class Body:
    def __init__(self, surface: Surface, optics: Optics, glare: tuple[float, float]) -> None:
        """`glare` is the share of its light that the lens scatters, and how widely in pixels."""
        self._surface, self._glare = surface, glare
        self._seen, self._sunlit = (DepthBuffer(len(surface.vertices)) for _ in range(2))
        self._detail = Detail(surface)
        self._blur = _gaussian(optics.blur_px**2 + PIXEL_VARIANCE - SHARING_VARIANCE)
        # The layer is larger than the frame, since blur brings light in from outside.
        self._border = border = len(self._blur) // 2 + 2
        self._margin = border + (math.ceil(4 * glare[1]) if glare[0] else 0)
        lens, camera = optics.lens, optics.camera
        self._lens = lens._replace(cx=lens.cx + border, cy=lens.cy + border)
        self._layer = np.zeros((2, camera.height + 2 * border, camera.width + 2 * border), "f4")
        self._sides = sides_in_view(optics, border) if len(surface) else []

    def draw(self, canvas: Canvas, truth: TargetTruth, light: Light) -> None:
        views = (view for side in self._sides for view in self._views(side, truth, light))
        reached = np.array([resolve(self._layer, self._lens, view) for view in views])
        if len(reached) and reached[:, 2].max() >= 0:
            self._lay_over(canvas, reached[:, :2].min(axis=0), reached[:, 2:].max(axis=0))

    def _views(self, side: Side, truth: TargetTruth, light: Light) -> Iterator[View]:
        bounds, eye = self._surface.bounds, np.array(light.eye)
        from_target = side.from_camera @ truth.camera_from_target
        depths = (bounds - eye) @ from_target[2]
        near, far = max(0.999 * depths.min(), NEAR_M), depths.max()
        if far <= near:
            return
        fineness = self._fineness(side, near)
        density, block = side.density * fineness, 1 if fineness < 1 else 2
        surface = self._detail.within(CELL * near / side.density)
        least, most = self._seen.look_at(surface, _perspective(from_target, eye, density, near))
        low, high = side.low * density, side.high * density
        if least[2] > 0 and most[2] <= 1:  # all of it is ahead, so its vertices bound it
            low, high = np.maximum(low, least[:2]), np.minimum(high, most[:2] + 1)
        low, high = (np.floor(low / TILE) * TILE).astype(int), np.ceil(high / TILE) * TILE
        width, height = (high - low).astype(int).tolist()
        if min(width, height) <= 0:
            return
        shadows = _NO_SHADOWS
        if light.shadows:
            ends = itertools.product(*zip(low / density, high / density, strict=True), [1.0])
            frustum = eye + np.multiply.outer([near, far], np.array(list(ends)) @ from_target)
            shadows = _shadows(self._sunlit, surface, light, frustum.reshape(-1, 3), near / density)
        strip = max(MOST_SAMPLES // width // TILE, 1) * TILE
        for top in range(0, height, strip):
            corner, size = np.add(low, [0, top]), np.array([width, min(strip, height - top)])
            samples = self._seen.draw(corner, size)
            x, y = corner + 0.5
            to_side = np.array([[1, 0, x], [0, 1, y], [0, 0, density]]) / density
            to_target = from_target.T @ to_side
            rays = (
                as_matrix(side.from_camera.T @ to_side),
                as_matrix(to_target),
                as_matrix(near * (shadows.axes @ to_target)),
            )
            yield View(samples, block, *rays, surface.normals, surface.finishes, light, shadows)

    def _fineness(self, side: Side, depth_m: float) -> float:
        """A small image is sampled more finely, and one that is very large half as finely."""
        diagonal_m = math.dist(*self._surface.bounds[[0, -1]])
        size_px = side.density / SAMPLES_PER_PX * diagonal_m / depth_m
        return 0.5 if size_px > LARGE_PX else min(math.ceil(SMALL_PX / size_px), FINEST)

    def _lay_over(self, canvas: Canvas, first: Array, last: Array) -> None:
        """Blur the part of the layer between two pixels, put it on the canvas, and clear it."""
        size, border = np.array(self._layer.shape[:0:-1]), self._border
        low = np.maximum(first - self._margin, 0).astype(int)
        high = np.minimum(last + self._margin, size).astype(int)
        part = self._layer[:, low[1] : high[1], low[0] : high[0]]
        light, cover = part
        for plane in part:
            cv2.sepFilter2D(plane, -1, self._blur, self._blur, plane)
        add_glare(light, *self._glare)
        (left, top), (right, bottom) = np.clip([low, high], border, size - border)
        inside = np.s_[top - low[1] : bottom - low[1], left - low[0] : right - low[0]]
        region = canvas[top - border : bottom - border, left - border : right - border]
        region *= np.maximum(1.0 - cover[inside], 0.0)
        region += light[inside]
        part.fill(0.0)


def _perspective(from_target: Array, eye: Array, density: float, near: float) -> Array:
    """Samples lie midway between whole multiples of 1 / `density`, as a side's edges do not."""
    x, y, z = np.column_stack([from_target, -from_target @ eye])
    return np.array([density * x - z / 2, density * y - z / 2, [0, 0, 0, near], z])


def _shadows(
    buffer: DepthBuffer, surface: Surface, light: Light, frustum: Array, spacing_m: float
) -> Shadows:
    """The Sun's view of as much of the surface as is within the corners of `frustum`."""
    sun = np.array(light.sun)
    axes = np.vstack([_ASKEW @ perpendiculars(-sun), sun])
    whole, shown = surface.bounds @ axes.T, frustum @ axes.T
    low = np.maximum(whole.min(axis=0), shown.min(axis=0))[:2]
    high = np.minimum(whole.max(axis=0), shown.max(axis=0))[:2]
    extent = np.maximum(high - low, 0.0)
    spacing_m = max(spacing_m, math.sqrt(extent.prod() / MOST_SAMPLES), extent.max() / 2**14)
    axes, heights, low, high = (each / spacing_m for each in (axes, whole[:, 2], low, high))
    floor, height = heights.min() - 1, np.ptp(heights) + 2
    projection = np.zeros((4, 4))
    projection[:3, :3], projection[2, 3], projection[3, 3] = axes, -floor, 1.0
    projection[2] /= height
    least, most = buffer.look_at(surface, projection)
    corner = np.floor(np.maximum(low, least[:2])) - 1
    size = np.maximum(np.minimum(high, most[:2]) - corner + 3, 0).astype(int)
    eye = axes @ light.eye - [*corner, floor]
    samples = buffer.draw(corner, size)
    return Shadows(samples, as_matrix(axes), tuple(eye.tolist()), float(height))


def _gaussian(variance: float) -> Array:
    """A kernel with just that variance, which a narrow Gaussian loses when it is sampled."""
    reach = math.ceil(4 * math.sqrt(variance)) + 1
    squares = np.arange(-reach, reach + 1.0) ** 2

    def kernel(width: float) -> Array:
        weights = np.exp(-0.5 * squares / width**2)
        return weights / weights.sum()

    return kernel(brentq(lambda width: kernel(width) @ squares - variance, 0.1, reach))
