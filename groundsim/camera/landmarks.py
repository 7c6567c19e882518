"""Balls, discs and rods, drawn as clouds of small patches so that any size is exact."""

import math
from functools import cache

import numpy as np

from groundsim.camera.body import Body
from groundsim.camera.optics import Canvas, Optics
from groundsim.camera.scene import Scene
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array
from onboard.interface.target import Landmark, Target

MAX_RINGS = 80
MAX_ROD_STEPS = 3000
NUDGE = 1e-4  # of the range: a step small enough to measure the lens's local scale


class Landmarks:
    def __init__(self, target: Target, body: Body, optics: Optics, scene: Scene) -> None:
        self._target, self._body, self._optics, self._scene = target, body, optics, scene

    def draw(self, canvas: Canvas, truth: TargetTruth, light: float) -> None:
        eye = -truth.position_m @ truth.camera_from_target
        shapes = [self._patches(landmark, eye) for landmark in self._target.landmark]
        points, areas = (np.concatenate(each) for each in zip(*shapes, strict=True))
        levels = [light * self._level(landmark) for landmark in self._target.landmark]
        level = np.repeat(levels, [len(shape[0]) for shape in shapes])
        seen = points @ truth.camera_from_target.T + truth.position_m
        shown = (areas > 0) & self._optics.in_view(seen) & ~self._body.hides(points, eye)
        pixels, scales = self._project_with_scale(seen[shown])
        self._optics.paint(canvas, pixels, areas[shown] * scales, level[shown])

    def _level(self, landmark: Landmark) -> float:
        if landmark.polarity == "dark":
            return self._scene.dark_landmarks
        return self._scene.rods if landmark.kind == "tip" else self._scene.landmarks

    def _patches(self, landmark: Landmark, eye: Array) -> tuple[Array, Array]:
        """Points on a landmark, in target axes, and the area that each shows to the eye."""
        centre, radius = np.array(landmark.position_m), landmark.radius_m
        sight = eye - centre
        distance = math.hypot(*sight)
        spacing = self._optics.blur_px * distance / self._optics.camera.fx
        if landmark.kind == "tip":
            return _rod(np.array(landmark.root_m), centre, radius, eye, spacing)
        normal = sight if landmark.normal is None else np.array(landmark.normal)
        normal = normal / math.hypot(*normal)
        disc, shares = _disc(min(math.ceil(radius / spacing) + 1, MAX_RINGS))
        points = centre + radius * disc @ _perpendiculars(normal)
        sights = eye - points
        sights /= np.sqrt((sights**2).sum(axis=1, keepdims=True))
        areas = math.pi * radius**2 * shares * (sights @ normal)
        if landmark.normal is not None:
            return points, areas
        # A ball is its outline's disc, brought forward so that a surface it sits in cannot hide it.
        return points + radius * sights, areas * (1 - radius / distance) ** 2

    def _project_with_scale(self, points: Array) -> tuple[Array, Array]:
        """Pixels, and the pixels that a square metre covers there when it faces the camera."""
        step = NUDGE * points[:, 2:]
        nudged = [points, points + step * [1, 0, 0], points + step * [0, 1, 0]]
        pixels, right, down = np.split(self._optics.project(np.concatenate(nudged)), 3)
        (a, b), (c, d) = (right - pixels).T, (down - pixels).T
        slant = points[:, 2] / np.sqrt((points**2).sum(axis=1))
        return pixels, np.abs(a * d - b * c) / (step[:, 0] ** 2 * slant)


@cache
def _disc(rings: int) -> tuple[Array, Array]:
    """Points that fill the unit disc evenly, and the share of its area that each stands for."""
    ring = np.repeat(np.arange(rings), 8 * np.arange(rings) + 4)
    angle = 2 * np.pi * (np.arange(len(ring)) - 4 * ring**2 + 0.5) / (8 * ring + 4)
    radius = np.sqrt(ring**2 + ring + 0.5) / rings
    points = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return points, np.full(len(ring), 1 / len(ring))


def _perpendiculars(normal: Array) -> Array:
    x, y, z = normal.tolist()
    sign = math.copysign(1.0, z)
    a = -1.0 / (sign + z)
    return np.array(
        [[1 + sign * x * x * a, sign * x * y * a, -sign * x], [x * y * a, sign + y * y * a, -y]]
    )


def _rod(root: Array, tip: Array, radius: float, eye: Array, spacing: float) -> tuple[Array, Array]:
    """A rod as the ribbon that it shows to the eye, cut square at its tip."""
    steps = min(math.ceil(math.dist(root, tip) / spacing), MAX_ROD_STEPS)
    lanes = min(math.ceil(2 * radius / spacing), MAX_RINGS) or 1
    axis = root + (tip - root) * (np.arange(steps)[:, None] + 0.5) / steps
    sideways = np.cross(tip - root, eye - tip)  # the same all along it
    shown_length = math.hypot(*sideways) / np.linalg.norm(eye - axis, axis=1) / steps
    offsets = radius * (2 * (np.arange(lanes) + 0.5) / lanes - 1)
    points = axis[:, None] + offsets[:, None] * sideways / (math.hypot(*sideways) + 1e-300)
    return points.reshape(-1, 3), np.repeat(shown_length * 2 * radius / lanes, lanes)
