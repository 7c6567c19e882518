"""Projection through a distorting lens, and back."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from onboard.interface.camera import Camera
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.vector import Vec, unit


class Lens(Record):
    fx: float
    fy: float
    cx: float
    cy: float
    k: Annotated[Floats, 6]
    k1: float  # the lowest-order radial distortion, whatever the model
    p1: float
    p2: float
    fisheye: bool
    valid_r2: float  # beyond this squared tangent, the model folds back into the frame


class Projection(NamedTuple):
    """A pixel, and each coordinate's gradient with respect to the point."""

    u: float
    v: float
    grad_u: Vec
    grad_v: Vec


def load_lens(lens: Lens, camera: Camera) -> None:
    lens.fx, lens.fy, lens.cx, lens.cy = camera.fx, camera.fy, camera.cx, camera.cy
    given = (*camera.distortion, *[0.0] * 8)
    lens.fisheye = camera.model == "fisheye"
    if lens.fisheye:
        lens.k[:4] = given[:4]
    else:
        lens.k[:] = given[:2] + given[4:8]
        lens.p1, lens.p2 = given[2:4]
    lens.k1 = _radial(lens, 1e-6)[1]
    tangents = np.tan(np.radians(np.arange(0.25, 88.0, 0.25)))
    radii = [r * _radial(lens, r * r)[0] for r in tangents]
    folds = np.flatnonzero(np.diff(radii) <= 0)
    lens.valid_r2 = tangents[folds[0] if len(folds) else -1] ** 2


@inline
def _radial(lens: Lens, r2: float) -> tuple[float, float]:
    """The radial scale, and its derivative with respect to `r2`."""
    k = lens.k
    if lens.fisheye:
        r = math.sqrt(r2 + 1e-18)
        angle = math.atan(r)
        a2 = angle * angle
        scale = angle / r * (1.0 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3]))))
        slope = 1.0 + a2 * (3.0 * k[0] + a2 * (5.0 * k[1] + a2 * (7.0 * k[2] + a2 * 9.0 * k[3])))
        return scale, (slope / (1.0 + r2) - scale) / (2.0 * r * r)
    below = 1.0 / (1.0 + r2 * (k[3] + r2 * (k[4] + r2 * k[5])))
    scale = (1.0 + r2 * (k[0] + r2 * (k[1] + r2 * k[2]))) * below
    above_slope = k[0] + r2 * (2.0 * k[1] + r2 * 3.0 * k[2])
    below_slope = k[3] + r2 * (2.0 * k[4] + r2 * 3.0 * k[5])
    return scale, (above_slope - scale * below_slope) * below


@inline
def in_field(lens: Lens, point: Vec) -> bool:
    """Whether a point is in front of the camera, where the lens model holds."""
    return point.z > 0.0 and point.x**2 + point.y**2 < lens.valid_r2 * point.z**2


@inline
def project(lens: Lens, point: Vec) -> Projection:
    near = 1.0 / point.z
    x, y = point.x * near, point.y * near
    r2 = x * x + y * y
    scale, slope = _radial(lens, r2)
    p1, p2 = lens.p1, lens.p2
    xx = scale + 2.0 * x * x * slope + 2.0 * p1 * y + 6.0 * p2 * x
    xy = 2.0 * (x * y * slope + p1 * x + p2 * y)
    yy = scale + 2.0 * y * y * slope + 6.0 * p1 * y + 2.0 * p2 * x
    return Projection(
        lens.cx + lens.fx * (x * scale + 2.0 * p1 * x * y + p2 * (r2 + 2.0 * x * x)),
        lens.cy + lens.fy * (y * scale + 2.0 * p2 * x * y + p1 * (r2 + 2.0 * y * y)),
        Vec(xx, xy, -xx * x - xy * y) * (lens.fx * near),
        Vec(xy, yy, -xy * x - yy * y) * (lens.fy * near),
    )


@kernel
def bearing(lens: Lens, u: float, v: float) -> Vec:
    """The unit vector that projects to a pixel, or zero if the lens model has none."""
    x = y = 0.0
    for _ in range(30):
        at = project(lens, Vec(x, y, 1.0))
        du, dv = u - at.u, v - at.v
        if du * du + dv * dv < 1e-14:
            return unit(Vec(x, y, 1.0))
        determinant = at.grad_u.x * at.grad_v.y - at.grad_u.y * at.grad_v.x
        dx = (at.grad_v.y * du - at.grad_u.y * dv) / determinant
        dy = (at.grad_u.x * dv - at.grad_v.x * du) / determinant
        for _ in range(30):
            if in_field(lens, Vec(x + dx, y + dy, 1.0)):
                break
            dx, dy = 0.5 * dx, 0.5 * dy
        x, y = x + dx, y + dy
    return Vec(0.0, 0.0, 0.0)
