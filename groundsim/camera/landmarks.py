"""Drawing landmarks: LEDs, those that the Sun lights, and those that are bright from every side."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.brush import NOWHERE, Brush, dab, lay_down
from groundsim.camera.lens import Canvas, Lens, is_in_view, pixel_of, pixels_per_area, stretch_at
from groundsim.camera.light import Light, shade
from groundsim.camera.patches import BALL, DISC, ROD, Patch, exposed_point, patch_of, shape_of
from groundsim.camera.radiometry import Levels
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import tight_entry, tight_kernel
from groundsim.numerics.triples import Matrix, Triple, along, apply, as_matrix, dot, row, unit
from groundsim.shapes.tree import Tree, cast
from onboard.interface.target import Landmark, Target

DARK_ALBEDO = 0.04  # black paint
LAMBERTIAN_DEG = 120.0  # the beam of a bare LED


class Landmarks(NamedTuple):
    """Each has a row for a landmark. Its light is the sum of the three kinds."""

    kinds: NDArray[np.int64]
    centres: Array
    radii: Array
    axes: Array  # a disc's normal, or from a rod's tip to its root
    even: Array  # counts from every side, in full sunlight
    led: Array  # counts on its axis
    beam: Array  # the power of the cosine by which those fall off the axis
    albedo: Array  # of one that is shaded, and otherwise zero

    @classmethod
    def of(cls, target: Target, levels: Levels) -> "Landmarks":
        marks = target.landmark
        kinds = [ROD if each.kind == "tip" else DISC if each.normal else BALL for each in marks]
        radii = np.array([each.radius_m for each in marks], float)
        axes = np.array([_axis_of(each) for each in marks], float).reshape(-1, 3)
        light = np.array([_light_of(each, levels) for each in marks], float).reshape(-1, 4)
        return cls(np.array(kinds, np.int64), target.points_m, radii, axes, *light.T.copy())

    def draw(
        self, canvas: Canvas, brush: Brush, lens: Lens, tree: Tree, truth: TargetTruth, light: Light
    ) -> None:
        order = np.argsort(-((self.centres - light.eye) ** 2).sum(axis=1))  # the nearest last
        turn = as_matrix(truth.camera_from_target)
        _draw(canvas, brush, lens, tree, self, order, turn, light)


def _axis_of(landmark: Landmark) -> Array:
    if landmark.kind == "tip":
        return np.subtract(landmark.root_m or (), landmark.position_m)
    return (
        np.divide(landmark.normal, math.hypot(*landmark.normal)) if landmark.normal else np.zeros(3)
    )


def _light_of(landmark: Landmark, levels: Levels) -> tuple[float, float, float, float]:
    is_dark = landmark.polarity == "dark"
    if landmark.is_sunlit:
        usual = DARK_ALBEDO if is_dark else 1.0
        return 0.0, 0.0, 0.0, usual if landmark.albedo is None else landmark.albedo
    if landmark.intensity_w_sr is None:
        bright = levels.rods if landmark.kind == "tip" else levels.spots
        return levels.dark_spots if is_dark else bright, 0.0, 0.0, 0.0
    radiance = landmark.intensity_w_sr / (math.pi * landmark.radius_m**2)
    half_beam = math.radians(landmark.beam_deg or LAMBERTIAN_DEG) / 2
    power = math.log(0.5) / math.log(math.cos(half_beam)) - 1  # its area falls by the other one
    return 0.0, radiance * levels.per_radiance, power if landmark.normal else 0.0, 0.0


@tight_entry
def _draw(
    canvas: Canvas, brush: Brush, lens: Lens, tree: Tree, marks: Landmarks, order: NDArray[Any],
    camera_from_target: Matrix, light: Light,
) -> None:  # fmt: skip
    eye = light.eye
    for k in order:
        sun = light.sun if marks.albedo[k] else (0.0, 0.0, 0.0)
        centre, axis = row(marks.centres, k), row(marks.axes, k)
        stretch = stretch_at(lens, apply(camera_from_target, along(centre, eye, -1.0)))
        spacing = brush.blur_px / lens.fx / stretch
        shape = shape_of(
            int(marks.kinds[k]), centre, float(marks.radii[k]), axis, eye, sun, spacing
        )
        bounds = NOWHERE
        for number in range(shape.rows * shape.columns):
            patch = patch_of(shape, number // shape.columns, number % shape.columns)
            sight, start = along(patch.point, eye, -1.0), exposed_point(shape, patch)
            seen, facing = apply(camera_from_target, sight), -dot(unit(sight), patch.normal)
            if facing <= 0.0 or not is_in_view(lens, seen):
                continue
            if cast(tree, start, along(eye, start, -1.0), 1.0, True) < 0:
                u, v = pixel_of(lens, seen)
                area = patch.area * facing * pixels_per_area(lens, seen)
                level = _level(tree, marks, k, patch, facing, light)
                bounds = dab(canvas, brush, u, v, area * level, area, bounds)
        lay_down(canvas, brush, bounds)


@tight_kernel
def _level(
    tree: Tree, marks: Landmarks, k: int, patch: Patch, facing: float, light: Light
) -> float:
    if not marks.albedo[k]:
        beam = facing ** marks.beam[k] if marks.beam[k] else 1.0
        return marks.even[k] * light.sunlight + marks.led[k] * beam
    finish: Triple = marks.albedo[k], 0.0, 1.0
    lit, shaded = shade(light, patch.normal, patch.normal, finish)
    casting = light.shadows and lit > shaded
    return shaded if casting and cast(tree, patch.above, light.sun, math.inf, True) >= 0 else lit
