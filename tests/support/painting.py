"""Pictures of marks that the simulator does not draw, painted with OpenCV's projection."""

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import project
from onboard import Camera, Hint


def seeds(quick, thorough):
    """The first few for `make test`, and the rest for `make trials`."""
    later = (pytest.param(seed, marks=pytest.mark.trial) for seed in range(quick, thorough))
    return pytest.mark.parametrize("seed", [*range(quick), *later])


def pinhole(focal_px, width, height):
    return Camera(focal_px, focal_px, (width - 1) / 2, (height - 1) / 2, width, height)


class View:
    """A target's pose, and a canvas on which to paint it."""

    def __init__(self, camera, target, turn_rad, position_m, background):
        self.camera, self.target, self.position_m = camera, target, np.array(position_m, float)
        self.attitude = Rotation.from_rotvec(turn_rad)
        self.pixels = self.project(target.points_m)
        self.radii_px = camera.fx / (self.attitude.apply(target.points_m)[:, 2] + position_m[2])
        self.radii_px *= [each.radius_m for each in target.landmark]
        self.canvas = np.full((camera.height, camera.width), float(background))

    def project(self, points_m):
        return project(self.camera, self.attitude.apply(points_m) + self.position_m)

    def disc(self, centre, radius_px, level):
        """`level` is a number, or a function of the offset in radii."""
        left, top = np.maximum(np.subtract(centre, radius_px + 2), 0).astype(int)
        right, bottom = np.maximum(np.add(centre, radius_px + 3), 0).astype(int)
        part = self.canvas[top:bottom, left:right]
        down, across = np.indices(part.shape)
        across, down = across + left - centre[0], down + top - centre[1]
        inside = level(across / radius_px, down / radius_px) if callable(level) else level
        part += (radius_px + 0.5 - np.hypot(across, down)).clip(0, 1) * (inside - part)

    def discs(self, level, which=slice(None), bloom=1.0):
        for centre, radius_px in zip(self.pixels[which], self.radii_px[which], strict=True):
            self.disc(centre, bloom * radius_px, level)
        return self

    def frame(self, rng, blur_px=0.7, noise=1.0):
        light = cv2.GaussianBlur(self.canvas, (0, 0), blur_px)
        light += noise * rng.standard_normal(light.shape, np.float32)
        return light.clip(0, 255).round().astype(np.uint8)

    def hints(self, which=None):
        names = self.target.names
        return [Hint(names[k], *self.pixels[k].round()) for k in which or range(len(names))]

    def errors(self, estimate):
        """As a share of the range, and in degrees."""
        assert estimate.status == "tracking"
        turn = Rotation.from_quat(estimate.quaternion, scalar_first=True) * self.attitude.inv()
        shift = np.linalg.norm(estimate.position_m - self.position_m)
        return shift / np.linalg.norm(self.position_m), np.degrees(turn.magnitude())

    def is_right(self, estimate, share=0.02, angle_deg=3.0):
        shift, angle = self.errors(estimate)
        return shift < share and angle < angle_deg


def is_trusted(estimate):
    return estimate.status == "tracking" and not estimate.ambiguous


def board(columns, rows, pitch_m=0.02, staggered=False):
    """Its points, about their middle."""
    x, y = np.meshgrid(np.arange(columns, dtype=float), np.arange(rows, dtype=float))
    x, y = (2 * x + y % 2, y) if staggered else (x, y)
    points = pitch_m * np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    return points - (points.min(axis=0) + points.max(axis=0)) / 2


def scattered(rng, count, size_m, least_m, depth=1.0):
    """Points in a box, no two of them close when seen from the front."""
    points = []
    while len(points) < count:
        point = rng.uniform(-0.5, 0.5, 3) * (size_m, size_m, depth * size_m)
        if all(np.linalg.norm((point - each)[:2]) > least_m for each in points):
            points.append(point)
    return np.array(points)
