"""Projection through a distorting lens, and back."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from onboard.interface.camera import Camera
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.vector import Vec, clamp, dot, norm, unit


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
    least_cosine: float  # further from the axis, the model folds back into the frame
    row_s: float  # between the exposures of two rows, which is zero for a global shutter
    middle_row: float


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
    lens.k1 = lens.k[0] - (1 / 3 if lens.fisheye else lens.k[3])
    angles = np.radians(np.arange(0.25, 179.0 if lens.fisheye else 88.0, 0.25))
    radii = np.array([_radius_at(lens, angle) for angle in angles])
    folds = np.flatnonzero(np.diff(radii) <= 0)
    lens.least_cosine = math.cos(angles[folds[0] if len(folds) else -1])
    if camera.height:
        lens.row_s = 1e-3 * (camera.readout_ms or 0.0) / camera.height
        lens.middle_row = (camera.height - 1) / 2


def _radius_at(lens: Lens, angle: float) -> float:
    if lens.fisheye:
        return _equidistant(lens, angle)[0]
    return math.tan(angle) * _radial(lens, math.tan(angle) ** 2)[0]


@inline
def _equidistant(lens: Lens, angle: float) -> tuple[float, float]:
    """A fisheye's radius in focal lengths, and its derivative with respect to the angle."""
    k, a2 = lens.k, angle * angle
    slope = 1.0 + a2 * (3.0 * k[0] + a2 * (5.0 * k[1] + a2 * (7.0 * k[2] + a2 * 9.0 * k[3])))
    return angle * (1.0 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))), slope


@inline
def _radial(lens: Lens, r2: float) -> tuple[float, float]:
    """A pinhole's radial scale, and its derivative with respect to `r2`."""
    k = lens.k
    below = 1.0 / (1.0 + r2 * (k[3] + r2 * (k[4] + r2 * k[5])))
    scale = (1.0 + r2 * (k[0] + r2 * (k[1] + r2 * k[2]))) * below
    above_slope = k[0] + r2 * (2.0 * k[1] + r2 * 3.0 * k[2])
    below_slope = k[3] + r2 * (2.0 * k[4] + r2 * 3.0 * k[5])
    return scale, (above_slope - scale * below_slope) * below


@inline
def in_field(lens: Lens, point: Vec) -> bool:
    """Whether a point is where the lens model holds, which for a fisheye may be behind it."""
    least = lens.least_cosine
    return point.z * abs(point.z) > least * abs(least) * dot(point, point)


@inline
def depth_of(lens: Lens, point: Vec) -> float:
    """The distance by which the lens scales what is at a point."""
    return norm(point) if lens.fisheye else point.z


@inline
def row_delay(lens: Lens, v: float) -> float:
    """How long after the frame's own time a row is exposed."""
    return lens.row_s * clamp(v - lens.middle_row, -lens.middle_row, lens.middle_row)


@inline
def project(lens: Lens, point: Vec) -> Projection:
    if lens.fisheye:
        return _project_fisheye(lens, point)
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
def _project_fisheye(lens: Lens, point: Vec) -> Projection:
    x = point.x + math.copysign(1e-12 * abs(point.z), point.x)  # so that the axis has a direction
    aside = math.hypot(x, point.y)
    cosine, sine = x / aside, point.y / aside
    radius, slope = _equidistant(lens, math.atan2(aside, point.z))
    outwards = Vec(cosine * point.z, sine * point.z, -aside) * (slope / dot(point, point))
    around = Vec(-sine, cosine, 0.0) * (radius / aside)
    return Projection(
        lens.cx + lens.fx * radius * cosine,
        lens.cy + lens.fy * radius * sine,
        (outwards * cosine - around * sine) * lens.fx,
        (outwards * sine + around * cosine) * lens.fy,
    )


@kernel
def bearing(lens: Lens, u: float, v: float) -> Vec:
    """The unit vector that projects to a pixel, or zero if the lens model has none."""
    if lens.fisheye:
        return _fisheye_bearing(lens, (u - lens.cx) / lens.fx, (v - lens.cy) / lens.fy)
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


@inline
def _fisheye_bearing(lens: Lens, x: float, y: float) -> Vec:
    wanted, widest, angle = math.hypot(x, y) + 1e-300, math.acos(lens.least_cosine), 0.0
    for _ in range(30):
        radius, slope = _equidistant(lens, angle)
        if abs(wanted - radius) <= 1e-12 * wanted:
            aside = math.sin(angle) / wanted
            return Vec(x * aside, y * aside, math.cos(angle))
        angle = clamp(angle + (wanted - radius) / slope, 0.5 * angle, 0.5 * (angle + widest))
    return Vec(0.0, 0.0, 0.0)
