"""Balls, discs and rods as clouds of small patches, so that one of any size is drawn exactly.

A curved surface is cut at the edge of its sunlit part, and each part gets the nodes of Gauss's
quadrature. A few patches then give a crescent's light and its centre.
"""

import math
from typing import NamedTuple

import numpy as np

from groundsim.numerics.compiled import tight_kernel
from groundsim.numerics.triples import Triple, along, cross, dot, scaled, unit
from groundsim.shapes.surface import SKIN_M

BALL, DISC, ROD = 0, 1, 2
ORDER = 4  # nodes in a panel of the quadrature
PANEL = 3.0  # its width, in spacings of patches
MOST_PANELS, MOST_RINGS, MOST_STEPS = 40, 80, 3000

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)


class Shape(NamedTuple):
    """A landmark, cut into `rows` by `columns` patches for one eye and one Sun."""

    kind: int
    centre: Triple
    radius: float
    axis: Triple  # of a ball's crescent, across a disc, or from a rod's tip to its root
    front: Triple  # and two unit vectors across it, the first towards the eye
    side: Triple
    rows: int
    columns: int
    cut: float  # the angle from `front` at which the sunlight ends
    before: int  # the columns before that cut


class Patch(NamedTuple):
    point: Triple
    normal: Triple
    area: float
    above: Triple  # just off the surface, and any mesh that it is part of


@tight_kernel
def shape_of(
    kind: int, centre: Triple, radius: float, axis: Triple, eye: Triple, sun: Triple, spacing: float
) -> Shape:
    """`sun` is zero if the landmark is not shaded. `spacing` is an angle, as seen from the eye."""
    to_eye = along(eye, centre, -1.0)
    spacing *= math.sqrt(dot(to_eye, to_eye)) + 1e-9
    shaded, sight, size = dot(sun, sun) > 0.0, unit(to_eye), radius / spacing
    axis = _across(sight, sun) if kind == BALL else axis
    side = _across(unit(axis), sight)
    front = cross(side, unit(axis))
    if kind == DISC:
        rings = min(math.ceil(size) + 1, MOST_RINGS)
        return Shape(kind, centre, radius, unit(axis), front, side, 1, 4 * rings**2, 0.0, 0)
    phase = math.atan2(dot(sun, side), dot(sun, front))
    cut = phase - math.copysign(math.pi / 2, phase) if shaded else -math.pi / 2
    before = _node_count((cut + math.pi / 2) * size) if shaded else 0
    columns = before + _node_count((math.pi / 2 - cut) * size)
    rows = max(_node_count(math.pi * size), 2 * ORDER * shaded)
    if kind == ROD:
        rows = min(math.ceil(math.sqrt(dot(axis, axis)) / spacing), MOST_STEPS)
    return Shape(kind, centre, radius, axis, front, side, rows, columns, cut, before)


@tight_kernel
def patch_of(shape: Shape, row: int, column: int) -> Patch:
    radius = shape.radius
    if shape.kind == DISC:
        return _on_disc(shape, column)
    if column < shape.before:
        angle, width = _node(-math.pi / 2, shape.cut, column, shape.before)
    else:
        after = shape.columns - shape.before
        angle, width = _node(shape.cut, math.pi / 2, column - shape.before, after)
    normal = along(scaled(shape.front, math.cos(angle)), shape.side, math.sin(angle))
    if shape.kind == ROD:  # drawn flat along its axis, so that it ends just at its tip
        centre = along(shape.centre, shape.axis, (row + 0.5) / shape.rows)
        point = along(centre, shape.side, radius * math.sin(angle))
        area = radius * width * math.sqrt(dot(shape.axis, shape.axis)) / shape.rows
    else:
        latitude, height = _node(-math.pi / 2, math.pi / 2, row, shape.rows)
        normal = along(scaled(normal, math.cos(latitude)), shape.axis, math.sin(latitude))
        centre, point = shape.centre, along(shape.centre, normal, radius)
        area = radius**2 * width * height * math.cos(latitude)
    return Patch(point, normal, area, along(centre, normal, 1.01 * radius))


@tight_kernel
def exposed_point(shape: Shape, patch: Patch) -> Triple:
    """From where a patch must see the eye. A surface that a ball is sunk in does not hide it."""
    if shape.kind != BALL:
        return patch.above
    return along(patch.above, shape.front, shape.radius * (1.0 - dot(patch.normal, shape.front)))


@tight_kernel
def _on_disc(shape: Shape, number: int) -> Patch:
    """Ring k has 8k + 4 patches, so all have the same area."""
    ring = int(math.sqrt(number)) // 2
    angle = 2 * math.pi * (number - 4 * ring**2 + 0.5) / (8 * ring + 4)
    out = shape.radius * math.sqrt((ring**2 + ring + 0.5) * 4 / shape.columns)
    point = along(shape.centre, shape.front, out * math.cos(angle))
    point = along(point, shape.side, out * math.sin(angle))
    above = along(point, shape.axis, SKIN_M)
    return Patch(point, shape.axis, math.pi * shape.radius**2 / shape.columns, above)


@tight_kernel
def _across(axis: Triple, other: Triple) -> Triple:
    """A unit vector across both, or across the first alone if they are parallel."""
    across = cross(axis, other)
    if dot(across, across) < 1e-18:
        across = cross(axis, (1.0, 0.0, 0.0) if abs(axis[0]) < 0.5 else (0.0, 1.0, 0.0))
    return unit(across)


@tight_kernel
def _node_count(spacings: float) -> int:
    return ORDER * min(int(spacings / PANEL) + 1, MOST_PANELS)


@tight_kernel
def _node(start: float, end: float, number: int, count: int) -> tuple[float, float]:
    """Its place and its weight."""
    half = (end - start) * ORDER / (2 * count)
    middle = start + half * (2 * (number // ORDER) + 1)
    return middle + half * _NODES[number % ORDER], half * _WEIGHTS[number % ORDER]
