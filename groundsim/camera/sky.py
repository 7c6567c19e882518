"""What is behind the target: stars, the Earth with its clouds, and the Sun."""

import cv2
import numpy as np

from groundsim.camera.optics import Canvas, Optics
from groundsim.camera.scene import Scene, during
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array
from groundsim.orbits.gravity import RADIUS_M

COARSE = 4  # the Earth and the Sun's glare are worked out for one pixel in this many, each way
CLOUD_MAPS = 13  # round the equator, which makes a cell 6 km
CLOUD_CELLS = 512
SUN_GLARE = 3000.0  # counts, in the Sun's own direction
SUN_GLARE_RAD = 0.15  # and the angle over which they fall by e


class Sky:
    def __init__(self, optics: Optics, scene: Scene, rng: np.random.Generator) -> None:
        self._optics, self._scene = optics, scene
        camera = optics.camera
        self._size = camera.width, camera.height
        columns, rows = (
            (np.arange(side // COARSE) + 0.5) * side / (side // COARSE) - 0.5 for side in self._size
        )
        grid = np.stack(np.meshgrid(columns, rows), axis=-1)
        self._rays = optics.rays(grid.reshape(-1, 2)).reshape(*grid.shape[:2], 3)
        self._half_field = float(np.arccos(self._rays[..., 2].min()))
        solid_angle = (self._rays[..., 2] ** 3).mean() * np.prod(self._size) / camera.fx / camera.fy
        stars = rng.normal(size=(round(scene.stars * 4 * np.pi / solid_angle), 3))
        self._stars = stars / np.linalg.norm(stars, axis=1, keepdims=True)
        # As in the real sky, the number of stars brighter than a flux goes about as its inverse.
        faintest, brightest = scene.star_flux
        self._fluxes = 1.0 / rng.uniform(1.0 / brightest, 1.0 / faintest, len(stars))
        self._clouds = _clouds(rng)

    def draw(self, canvas: Canvas, truth: TargetTruth) -> None:
        distance = float(np.linalg.norm(truth.earth_m))
        nadir, limb = truth.earth_m / distance, np.arcsin(RADIUS_M / distance)
        stars = self._stars @ truth.camera_from_inertial.T
        seen = self._optics.in_view(stars) & (stars @ nadir < np.cos(limb))
        self._optics.paint(canvas, self._optics.project(stars[seen]), self._fluxes[seen], None)
        if np.arccos(nadir[2]) < limb + self._half_field:
            self._add(canvas, self._earth(truth))

    def dazzle(self, canvas: Canvas, truth: TargetTruth) -> None:
        """Add the light that the Sun scatters in the lens, which lies over everything."""
        if during(self._scene.blinded_s, truth.t_s):
            canvas += SUN_GLARE
        elif truth.sunlight and np.arccos(truth.sun[2]) < self._half_field + 8 * SUN_GLARE_RAD:
            angle = np.arccos(np.clip(self._rays @ truth.sun, -1.0, 1.0))
            self._add(canvas, truth.sunlight * SUN_GLARE * np.exp(-angle / SUN_GLARE_RAD))

    def _add(self, canvas: Canvas, coarse: Array) -> None:
        canvas += cv2.resize(coarse.astype(np.float32), self._size, interpolation=cv2.INTER_LINEAR)

    def _earth(self, truth: TargetTruth) -> Array:
        along = self._rays @ truth.earth_m
        chord2 = along**2 - truth.earth_m @ truth.earth_m + RADIUS_M**2
        depth = along - np.sqrt(np.maximum(chord2, 0.0))
        ground = self._rays * depth[..., None] - truth.earth_m
        x, y, z = np.moveaxis(ground @ truth.camera_from_inertial, -1, 0)
        angles = np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1)
        cells = (angles * (CLOUD_MAPS * CLOUD_CELLS / (2 * np.pi)) % CLOUD_CELLS).astype(np.float32)
        albedo = cv2.remap(
            self._clouds, cells[..., 0], cells[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP
        )
        daylight = np.maximum(ground @ truth.sun / RADIUS_M, 0.0)
        return self._scene.earth * albedo * daylight * ((chord2 > 0) & (along > 0))


def _clouds(rng: np.random.Generator) -> Canvas:
    """A repeating map with detail at every scale, from sea at 0.2 to thick cloud at 1."""
    frequency = np.hypot(np.fft.fftfreq(CLOUD_CELLS)[:, None], np.fft.rfftfreq(CLOUD_CELLS))
    spectrum = np.fft.rfft2(rng.normal(size=(CLOUD_CELLS, CLOUD_CELLS)))
    field = np.fft.irfft2(spectrum / (frequency + 0.01) ** 1.6)
    return np.clip(0.45 + 0.35 * (field - field.mean()) / field.std(), 0.2, 1.0).astype(np.float32)
