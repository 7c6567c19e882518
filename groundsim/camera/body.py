"""The target's boxes: their shaded faces, the glare around them, and what they hide."""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from groundsim.camera.optics import Canvas, Optics
from groundsim.camera.scene import Scene
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array
from onboard.interface.target import Box

FINE = 4  # faces are filled at this many samples to a pixel, each way
EDGE_POINTS = 4  # along each edge, so that the lens can bend it
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]], dtype=float)


class Body:
    def __init__(self, boxes: Sequence[Box], optics: Optics, scene: Scene) -> None:
        self._optics, self._scene = optics, scene
        self._centres = np.array([box.center_m for box in boxes]).reshape(-1, 3)
        self._halves = np.array([box.size_m for box in boxes]).reshape(-1, 3) / 2
        rim = np.linspace(_SQUARE[:-1], _SQUARE[1:], EDGE_POINTS, endpoint=False, axis=1)
        sides = [(axis, sign) for axis in range(3) for sign in (-1.0, 1.0)]
        cube = np.array([np.insert(rim.reshape(-1, 2), *side, axis=1) for side in sides])
        outlines = self._centres[:, None, None] + self._halves[:, None, None] * cube
        self._outlines = outlines.reshape(-1, *cube.shape[1:])
        self._normals = np.tile(cube.mean(axis=1), (len(boxes), 1))

    def hides(self, points: Array, eye: Array) -> NDArray[np.bool_]:
        """Whether a box is between the eye and each point, all in target axes."""
        with np.errstate(divide="ignore", invalid="ignore"):
            start, ray = points[:, None] - self._centres, (eye - points)[:, None]
            planes = np.stack([(-self._halves - start) / ray, (self._halves - start) / ray])
        enter, leave = planes.min(axis=0).max(axis=2), planes.max(axis=0).min(axis=2)
        return ((enter < leave) & (leave > 1e-6) & (enter < 1.0)).any(axis=1)

    def draw(self, canvas: Canvas, truth: TargetTruth, light: float) -> None:
        outlines = self._outlines @ truth.camera_from_target.T + truth.position_m
        normals = self._normals @ truth.camera_from_target.T
        middles = outlines.mean(axis=1)
        shown = ((normals * middles).sum(axis=1) < 0) & self._optics.in_view(outlines).any(axis=1)
        faces = np.flatnonzero(shown & (outlines[..., 2] > 0).all(axis=1))
        if len(faces) == 0:
            return
        faces = faces[np.argsort(-np.linalg.norm(middles[faces], axis=1))]  # the nearest last
        pixels = self._optics.project(outlines[faces].reshape(-1, 3)).reshape(len(faces), -1, 2)
        levels = (
            light * self._scene.body * np.maximum(normals[faces] @ truth.sun, self._scene.shade)
        )
        self._fill(canvas, np.clip(pixels, -2e4, 2e4), levels)

    def _fill(self, canvas: Canvas, polygons: Array, levels: Array) -> None:
        scene, blur = self._scene, self._optics.blur_px
        margin = math.ceil(4 * max(blur, scene.glare_px if scene.glare else 0.0)) + 1
        low = np.maximum(polygons.min(axis=(0, 1)).astype(int) - margin, 0)
        high = np.minimum(polygons.max(axis=(0, 1)).astype(int) + margin, canvas.shape[::-1])
        if (high <= low).any():
            return
        width, height = (high - low).tolist()
        # Two 16-bit channels: the share of the brightest face's light, and the cover.
        fine, brightest = np.zeros((height * FINE, width * FINE, 2), np.uint16), levels.max() + 1e-9
        for polygon, level in zip(polygons, levels, strict=True):
            corners = np.rint(((polygon - low + 0.5) * FINE - 0.5) * 16).astype(np.int32)
            cv2.fillPoly(fine, [corners], (65535 * level / brightest, 65535), shift=4)
        shares = cv2.resize(fine, (width, height), interpolation=cv2.INTER_AREA) / np.float32(65535)
        light, cover = cv2.split(cv2.GaussianBlur(shares, (0, 0), blur))
        if scene.glare:
            light = light + scene.glare * cv2.GaussianBlur(light, (0, 0), scene.glare_px)
        region = canvas[low[1] : high[1], low[0] : high[0]]
        region += np.float32(brightest) * light - cover * region
