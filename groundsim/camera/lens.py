"""OpenCV's lens models for compiled code."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.numerics.compiled import tight_kernel
from groundsim.numerics.triples import Triple, along, dot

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
    step, (u, v) = NUDGE * distance, pixel_of(lens, point)
    right = pixel_of(lens, along(point, (1.0, 0.0, 0.0), step))
    down = pixel_of(lens, along(point, (0.0, 1.0, 0.0), step))
    area = (right[0] - u) * (down[1] - v) - (right[1] - v) * (down[0] - u)
    return abs(area * distance / (step * step * point[2]))
