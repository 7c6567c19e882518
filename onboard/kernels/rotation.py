"""Hamilton quaternions, scalar first."""

import math
from typing import NamedTuple

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats
from onboard.kernels.vector import Mat, Vec, cross, dot, norm


class Quat(NamedTuple):
    w: float
    x: float
    y: float
    z: float


@inline
def quat(array: Floats) -> Quat:
    return Quat(array[0], array[1], array[2], array[3])


@inline
def put_quat(array: Floats, q: Quat) -> None:
    array[0], array[1], array[2], array[3] = unit_quat(q)


@inline
def unit_quat(q: Quat) -> Quat:
    """At unit length, with its scalar part not negative."""
    scale = math.copysign(1.0, q.w) / math.sqrt(q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z)
    return Quat(q.w * scale, q.x * scale, q.y * scale, q.z * scale)


@inline
def inverse(q: Quat) -> Quat:
    return Quat(q.w, -q.x, -q.y, -q.z)


@inline
def rotate(q: Quat, v: Vec) -> Vec:
    axis = Vec(q.x, q.y, q.z)
    twice = cross(axis, v) * 2.0
    return v + twice * q.w + cross(axis, twice)


@inline
def compose(a: Quat, b: Quat) -> Quat:
    """`b`, then `a`."""
    return Quat(
        a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
        a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
        a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
        a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
    )


@inline
def from_rotvec(rotation_vector: Vec) -> Quat:
    """The rotation about a vector, by its length."""
    squared = dot(rotation_vector, rotation_vector)
    if squared < 1e-3:  # the series are good to 1e-13 here
        w = 1.0 - squared * (1 / 8) + squared * squared * (1 / 384)
        scale = 0.5 - squared * (1 / 48) + squared * squared * (1 / 3840)
    else:
        angle = math.sqrt(squared)
        w, scale = math.cos(0.5 * angle), math.sin(0.5 * angle) / angle
    return Quat(w, rotation_vector.x * scale, rotation_vector.y * scale, rotation_vector.z * scale)


@kernel
def rotvec_between(start: Quat, end: Quat) -> Vec:
    """The shortest rotation vector r for which `end` is `compose(turn(r), start)`."""
    q = compose(end, inverse(start))
    axis = Vec(q.x, q.y, q.z)
    sine = norm(axis)
    if sine < 0.01:  # the series of the arcsine is good to 1e-13 here
        return axis * (math.copysign(2.0, q.w) * (1.0 + sine**2 * (1 / 6 + sine**2 * (3 / 40))))
    return axis * (math.copysign(2.0, q.w) * math.atan2(sine, abs(q.w)) / sine)


@kernel
def body_rate(turned: Vec, turning: Vec) -> Vec:
    """The angular rate of a body whose rotation vector is `turned`, and changing at `turning`."""
    squared = dot(turned, turned)
    first, second = 0.5 - squared * (1 / 24), 1 / 6 - squared * (1 / 120)
    if squared > 1e-3:
        angle = math.sqrt(squared)
        first, second = (1.0 - math.cos(angle)) / squared, (1.0 - math.sin(angle) / angle) / squared
    across = cross(turned, turning)
    return turning - across * first + cross(turned, across) * second


@kernel
def vector_rate(turned: Vec, rate: Vec) -> Vec:
    """The inverse of `body_rate`: how fast the rotation vector changes."""
    squared = dot(turned, turned)
    second = 1 / 12 + squared * (1 / 720)
    if squared > 1e-3:
        half = 0.5 * math.sqrt(squared)
        second = (1.0 - half / math.tan(half)) / squared
    across = cross(turned, rate)
    return rate + across * 0.5 + cross(turned, across) * second


def from_paper_angles(pitch_deg: float, roll_deg: float, yaw_deg: float) -> Quat:
    """The body's turn from nadir, for angles about axes that are along track, left and up."""
    pitch, roll, yaw = map(math.radians, (pitch_deg, roll_deg, yaw_deg))
    tilted = compose(from_rotvec(Vec(0.0, -pitch, 0.0)), from_rotvec(Vec(roll, 0.0, 0.0)))
    return compose(tilted, from_rotvec(Vec(0.0, 0.0, -yaw)))


@inline
def matrix_of(q: Quat) -> Mat:
    w, x, y, z = q
    return Mat(
        Vec(1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)),
        Vec(2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)),
        Vec(2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


@kernel
def quat_of(m: Mat) -> Quat:
    """A rotation matrix's quaternion, not yet of unit length, built on its largest component."""
    xx, yy, zz = m.x.x, m.y.y, m.z.z
    if xx + yy + zz > 0.0:
        return Quat(1.0 + xx + yy + zz, m.z.y - m.y.z, m.x.z - m.z.x, m.y.x - m.x.y)
    if xx >= yy and xx >= zz:
        return Quat(m.z.y - m.y.z, 1.0 + xx - yy - zz, m.x.y + m.y.x, m.x.z + m.z.x)
    if yy >= zz:
        return Quat(m.x.z - m.z.x, m.x.y + m.y.x, 1.0 - xx + yy - zz, m.y.z + m.z.y)
    return Quat(m.y.x - m.x.y, m.x.z + m.z.x, m.y.z + m.z.y, 1.0 - xx - yy + zz)
