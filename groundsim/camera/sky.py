"""What is behind the target: stars, the Earth with its clouds, and the Sun."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from groundsim.camera.lens import Canvas
from groundsim.camera.optics import Optics
from groundsim.camera.radiometry import Levels
from groundsim.camera.scene import Scene, during
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array
from groundsim.orbits.gravity import RADIUS_M

COARSE = 4  # the Earth and the Sun's glare are worked out for one pixel in this many, each way
CLOUD_MAPS = 13  # round the equator, which makes a cell 6 km
CLOUD_CELLS = 512
SUN_GLARE_RAD = 0.15  # the angle from the Sun over which its glare falls by e


class Sky:
    def __init__(
        self, optics: Optics, scene: Scene, levels: Levels, rng: np.random.Generator
    ) -> None:
        self._optics, self._scene, self._levels = optics, scene, levels
        camera = optics.camera
        self._size = camera.width, camera.height
        columns, rows = (
            (np.arange(side // COARSE) + 0.5) * side / (side // COARSE) - 0.5 for side in self._size
        )
        grid = np.stack(np.meshgrid(columns, rows), axis=-1)
        self._rays = optics.rays(grid.reshape(-1, 2)).reshape(*grid.shape[:2], 3)
        self._half_field = float(np.arccos(self._rays[..., 2].min()))
        self._in_view = optics.in_view(self._rays) if optics.lens.fisheye else True
        solid_angle = optics.solid_angle(self._rays)
        stars = rng.normal(size=(round(scene.stars * 4 * np.pi / solid_angle), 3))
        self._stars = stars / np.linalg.norm(stars, axis=1, keepdims=True)
        # As in the real sky, the number of stars brighter than a flux goes about as its inverse.
        faintest, brightest = levels.star_flux
        self._fluxes = 1.0 / rng.uniform(1.0 / brightest, 1.0 / faintest, len(stars))
        self._clouds = _clouds(rng)

    def draw(self, canvas: Canvas, truth: TargetTruth) -> None:
        distance = float(np.linalg.norm(truth.earth_m))
        nadir, limb = truth.earth_m / distance, np.arcsin(RADIUS_M / distance)
        stars = self._stars @ truth.camera_from_inertial.T
        seen = self._optics.in_view(stars) & (stars @ nadir < np.cos(limb))
        # With a data sheet, the canvas holds radiance until the lens's falloff is applied.
        self._optics.add_points(
            canvas, stars[seen], self._fluxes[seen], self._levels.from_data_sheet
        )
        if np.arccos(nadir[2]) < limb + self._half_field:
            self._add(canvas, self._earth(truth))

    def dazzle(self, canvas: Canvas, truth: TargetTruth) -> None:
        """Add the light that the Sun scatters in the lens, which lies over everything."""
        glare = self._levels.sun_glare
        if during(self._scene.blinded_s, truth.t_s):
            canvas += glare
        elif truth.sunlight and np.arccos(truth.sun[2]) < self._half_field + 8 * SUN_GLARE_RAD:
            angle = np.arccos(np.clip(self._rays @ truth.sun, -1.0, 1.0))
            self._add(canvas, truth.sunlight * glare * np.exp(-angle / SUN_GLARE_RAD))

    def falloff(self) -> Canvas:
        """Each pixel's brightness under an even sky, over that on the axis."""
        return self._enlarged(self._optics.falloff(self._rays[..., 2]))

    def _add(self, canvas: Canvas, coarse: Array) -> None:
        canvas += self._enlarged(coarse)

    def _enlarged(self, coarse: Array) -> NDArray[Any]:
        return cv2.resize(coarse.astype(np.float32), self._size, interpolation=cv2.INTER_LINEAR)

    def _earth(self, truth: TargetTruth) -> Array:
        along = self._rays @ truth.earth_m
        horizon2 = truth.earth_m @ truth.earth_m - RADIUS_M**2
        shown, levels = (along > np.sqrt(horizon2)) & self._in_view, np.zeros_like(along)
        if not shown.any():
            return levels
        part = np.s_[_span(shown.any(axis=1)), _span(shown.any(axis=0))]
        depth = along[part] - np.sqrt(np.maximum(along[part] ** 2 - horizon2, 0.0))
        ground = self._rays[part] * depth[..., None] - truth.earth_m
        x, y, z = np.moveaxis(ground @ truth.camera_from_inertial, -1, 0)
        angles = np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1)
        cells = (angles * (CLOUD_MAPS * CLOUD_CELLS / (2 * np.pi)) % CLOUD_CELLS).astype(np.float32)
        albedo = cv2.remap(
            self._clouds, cells[..., 0], cells[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP
        )
        daylight = np.maximum(ground @ truth.sun / RADIUS_M, 0.0)
        levels[part] = self._levels.earth * albedo * daylight * shown[part]
        return levels


def _span(flags: Any) -> slice:
    """From the first that is set to the last."""
    return slice(flags.argmax(), len(flags) - flags[::-1].argmax())


def _clouds(rng: np.random.Generator) -> Canvas:
    """A repeating map with detail at every scale, from sea at 0.2 to thick cloud at 1."""
    frequency = np.hypot(np.fft.fftfreq(CLOUD_CELLS)[:, None], np.fft.rfftfreq(CLOUD_CELLS))
    spectrum = np.fft.rfft2(rng.normal(size=(CLOUD_CELLS, CLOUD_CELLS)))
    field = np.fft.irfft2(spectrum / (frequency + 0.01) ** 1.6)
    return np.clip(0.45 + 0.35 * (field - field.mean()) / field.std(), 0.2, 1.0).astype(np.float32)
