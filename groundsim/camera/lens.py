"""OpenCV's lens models for compiled code."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.numerics.compiled import tight_kernel
from groundsim.numerics.triples import Matrix, Triple, along, apply, dot, scaled

Canvas = NDArray[np.float32]  # brightness in counts, before the background, noise and clipping

NUDGE = 1e-6  # of the range: a step small enough to measure the lens's local scale


class Lens(NamedTuple):
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...]  # all eight
    fisheye: bool
    least_cosine: float  # of the angle from the axis, within which the model holds


class Warp(NamedTuple):
    """The lens over a small part of a lattice, to the second order in a column i and a row j.

    Each term is of u, of v, and of the pixels that one sample covers.
    """

    middle: Triple
    i: Triple
    j: Triple
    ii: Triple
    ij: Triple
    jj: Triple


@tight_kernel
def pixel_of(lens: Lens, point: Triple) -> tuple[float, float]:
    x, y, z = point
    k = lens.distortion
    if lens.fisheye:
        across = math.sqrt(x * x + y * y) + 1e-300
        angle = math.atan2(across, z)
        a2 = angle * angle
        scale = angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))) / across
        return lens.cx + lens.fx * scale * x, lens.cy + lens.fy * scale * y
    x, y = x / z, y / z
    r2 = x * x + y * y
    scale = (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) / (
        1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7]))
    )
    u = scale * x + 2 * k[2] * x * y + k[3] * (r2 + 2 * x * x)
    v = scale * y + 2 * k[3] * x * y + k[2] * (r2 + 2 * y * y)
    return lens.cx + lens.fx * u, lens.cy + lens.fy * v


@tight_kernel
def is_in_view(lens: Lens, point: Triple) -> bool:
    return point[2] > lens.least_cosine * math.sqrt(dot(point, point))


@tight_kernel
def pixels_per_area(lens: Lens, point: Triple) -> float:
    """That a square metre covers there, when it faces the camera."""
    distance = math.sqrt(dot(point, point))
    if lens.fisheye:
        k, a2 = lens.distortion, _off_axis(point) ** 2
        around = stretch_at(lens, point) * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3]))))
        outwards = 1 + a2 * (3 * k[0] + a2 * (5 * k[1] + a2 * (7 * k[2] + a2 * 9 * k[3])))
        return abs(lens.fx * lens.fy * around * outwards) / (distance * distance)
    step, (u, v) = NUDGE * distance, pixel_of(lens, point)
    right = pixel_of(lens, along(point, (1.0, 0.0, 0.0), step))
    down = pixel_of(lens, along(point, (0.0, 1.0, 0.0), step))
    area = (right[0] - u) * (down[1] - v) - (right[1] - v) * (down[0] - u)
    return abs(area * distance / (step * step * point[2]))


@tight_kernel
def stretch_at(lens: Lens, point: Triple) -> float:
    """By how much a fisheye draws out the image there, along a circle around its axis."""
    angle = _off_axis(point) + 1e-9
    return angle / math.sin(angle) if lens.fisheye and is_in_view(lens, point) else 1.0


@tight_kernel
def _off_axis(point: Triple) -> float:
    return math.atan2(math.sqrt(point[0] * point[0] + point[1] * point[1]), point[2])


@tight_kernel
def warp_of(lens: Lens, to_camera: Matrix, middle: Triple) -> Warp:
    """`to_camera` takes a sample's column, its row and 1, and gives its ray."""
    at = _near(lens, to_camera, middle, 0.0, 0.0)
    left, right = (
        _near(lens, to_camera, middle, -1.0, 0.0),
        _near(lens, to_camera, middle, 1.0, 0.0),
    )
    up, down = _near(lens, to_camera, middle, 0.0, -1.0), _near(lens, to_camera, middle, 0.0, 1.0)
    i, j = scaled(along(right, left, -1.0), 0.5), scaled(along(down, up, -1.0), 0.5)
    ii, jj = along(along(right, at, -1.0), i, -1.0), along(along(down, at, -1.0), j, -1.0)
    ij = along(
        along(_near(lens, to_camera, middle, 1.0, 1.0), right, -1.0), along(j, jj, 1.0), -1.0
    )
    area_i, area_j = 2 * _wedge(ii, j) + _wedge(i, ij), _wedge(ij, j) + 2 * _wedge(i, jj)
    return Warp(
        (at[0], at[1], _wedge(i, j)), (i[0], i[1], area_i), (j[0], j[1], area_j), ii, ij, jj
    )


@tight_kernel
def warped(warp: Warp, i: float, j: float) -> Triple:
    in_row = along(warp.middle, along(warp.j, warp.jj, j), j)
    return along(in_row, along(along(warp.i, warp.ij, j), warp.ii, i), i)


@tight_kernel
def _near(lens: Lens, to_camera: Matrix, middle: Triple, i: float, j: float) -> Triple:
    u, v = pixel_of(lens, apply(to_camera, along(middle, (i, j, 0.0), 1.0)))
    return u, v, 0.0


@tight_kernel
def _wedge(a: Triple, b: Triple) -> float:
    return a[0] * b[1] - a[1] * b[0]
