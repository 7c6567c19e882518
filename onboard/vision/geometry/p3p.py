"""The poses that put three points on three rays.

The law of cosines gives three quadratics in the three depths. Ratios of them make two conics in
the plane of depth ratios. One member of their pencil is a pair of lines, and each line cuts
either conic in two of the four solutions.
"""

import math
from collections.abc import MutableSequence
from typing import Annotated

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Record
from onboard.kernels.rotation import put_quat, quat_of
from onboard.kernels.vector import Mat, Vec, clamp, cross, dot, put, transpose, unit
from onboard.vision.geometry.pose import Pose


class Solutions(Record):
    count: int
    poses: Annotated[MutableSequence[Pose], 4]


@kernel
def solve_p3p(found: Solutions, points: Mat, rays: Mat) -> None:
    """The rows of `points` are in target axes, and those of `rays` are unit vectors."""
    found.count = 0
    xy, xz, yz = points.x - points.y, points.x - points.z, points.y - points.z
    base2 = dot(yz, yz)
    a, b = dot(xy, xy) / base2, dot(xz, xz) / base2
    cxy, cxz, cyz = dot(rays.x, rays.y), dot(rays.x, rays.z), dot(rays.y, rays.z)
    first = Mat(Vec(1.0, -cxy, 0.0), Vec(-cxy, 1.0 - a, a * cyz), Vec(0.0, a * cyz, -a))
    second = Mat(Vec(1.0, 0.0, -cxz), Vec(0.0, -b, b * cyz), Vec(-cxz, b * cyz, 1.0 - b))
    weight = _degenerate_weight(first, second)
    pair = Mat(
        first.x + second.x * weight, first.y + second.y * weight, first.z + second.z * weight
    )
    conic = second if abs(weight) < 1.0 else first
    for line in _split(pair):
        for ratios in _cut(line, conic):
            if ratios.x * ratios.y > 0.0 and ratios.x * ratios.z > 0.0:  # false of NaN too
                side = rays.y * ratios.y - rays.z * ratios.z
                depths = ratios * math.copysign(math.sqrt(base2 / dot(side, side)), ratios.x)
                seen = Mat(rays.x * depths.x, rays.y * depths.y, rays.z * depths.z)
                lay_on(found.poses[found.count], points, seen)
                found.count += 1


@inline
def lay_on(pose: Pose, points: Mat, seen: Mat) -> None:
    """Make a pose that takes a triangle in target axes to a congruent one in camera axes."""
    rotation = _align(_triangle_axes(points), _triangle_axes(seen))
    put_quat(pose.quaternion, quat_of(rotation))
    put(pose.position, seen.x - rotation @ points.x)


@inline
def _adjugate(m: Mat) -> Mat:
    """Of a symmetric matrix."""
    return Mat(cross(m.y, m.z), cross(m.z, m.x), cross(m.x, m.y))


@kernel
def _degenerate_weight(first: Mat, second: Mat) -> float:
    """A real root w of the cubic det(first + w · second)."""
    of_first, of_second = _adjugate(first), _adjugate(second)
    lead = dot(second.x, of_second.x) + 1e-300
    b = (dot(first.x, of_second.x) + dot(first.y, of_second.y) + dot(first.z, of_second.z)) / lead
    c = (dot(second.x, of_first.x) + dot(second.y, of_first.y) + dot(second.z, of_first.z)) / lead
    d = dot(first.x, of_first.x) / lead
    p, q = (b * b - 3.0 * c) / 9.0, (2.0 * b * b * b - 9.0 * b * c + 27.0 * d) / 54.0
    if q * q < p * p * p:  # three roots: take the one furthest from the others
        size = 2.0 * math.sqrt(p) * math.cos(math.acos(clamp(abs(q) / p**1.5, 0.0, 1.0)) / 3.0)
    else:
        size = (abs(q) + math.sqrt(q * q - p * p * p)) ** (1.0 / 3.0)
        size += p / (size + 1e-300)
    root = -math.copysign(size, q) - b / 3.0
    return root - (((root + b) * root + c) * root + d) / ((3.0 * root + 2.0 * b) * root + c)


@kernel
def _split(pair: Mat) -> tuple[Vec, Vec]:
    """The two lines of a degenerate conic; NaN if they are not real."""
    adjugate = _adjugate(pair)
    least, row = adjugate.x.x, adjugate.x
    if adjugate.y.y < least:
        least, row = adjugate.y.y, adjugate.y
    if adjugate.z.z < least:
        least, row = adjugate.z.z, adjugate.z
    meet = row * (1.0 / math.sqrt(-least) if least < 0.0 else math.nan)
    # Adding the cross-product matrix of their meeting point leaves the lines' outer product.
    outer = Mat(
        pair.x + Vec(0.0, -meet.z, meet.y),
        pair.y + Vec(meet.z, 0.0, -meet.x),
        pair.z + Vec(-meet.y, meet.x, 0.0),
    )
    return _longest_row(outer), _longest_row(transpose(outer))


@inline
def _longest_row(m: Mat) -> Vec:
    row = m.x if dot(m.x, m.x) > dot(m.y, m.y) else m.y
    return row if dot(row, row) > dot(m.z, m.z) else m.z


@kernel
def _cut(line: Vec, conic: Mat) -> tuple[Vec, Vec]:
    """Where a line meets a conic; NaN if it does not."""
    s = Vec(-line.y, line.x, 0.0) if abs(line.x) > abs(line.z) else Vec(0.0, -line.z, line.y)
    t = cross(line, s)
    ss, st, tt = dot(s, conic @ s), dot(s, conic @ t), dot(t, conic @ t)
    discriminant = st * st - ss * tt
    far = -st - math.copysign(math.sqrt(discriminant), st) if discriminant >= 0.0 else math.nan
    return s * far + t * ss, s * tt + t * far


@inline
def _triangle_axes(corners: Mat) -> Mat:
    along = unit(corners.y - corners.x)
    normal = unit(cross(along, corners.z - corners.x))
    return Mat(along, cross(normal, along), normal)


@inline
def _align(source: Mat, destination: Mat) -> Mat:
    """The rotation that takes one set of axes, as rows, to another."""
    back, rows = transpose(source), transpose(destination)
    return Mat(back @ rows.x, back @ rows.y, back @ rows.z)
