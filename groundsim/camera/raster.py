"""A depth buffer, which finds the nearest face at each point of a square lattice.

A sample is one integer: how near the face is, above the face's number. So the depth test is a
maximum, and along a row the sample grows by a constant. Zero means that nothing is there.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import tight_entry, tight_kernel
from groundsim.numerics.triples import Triple, along, dot, greater, lesser, row, scaled
from groundsim.shapes.surface import NOTHING, Surface

Samples = NDArray[np.int64]

SHORT = 4  # samples in a run
STEEPEST = 256.0  # in nearness a sample; beyond it, a face is edge on
EDGE_BITS = 30
FACE_BITS = 23
FACE_MASK = (1 << FACE_BITS) - 1
NEAREST = float(1 << 38)  # stands for a nearness of 1


class DepthBuffer:
    """It keeps its memory from frame to frame."""

    def __init__(self, most_vertices: int) -> None:
        self._memory, self._placed = np.empty(0, np.int64), np.empty((most_vertices, 3))
        self._surface, self._projection = NOTHING, np.eye(4)

    def look_at(self, surface: Surface, projection: Array) -> tuple[Array, Array]:
        """Gives the least and the greatest place of any vertex, as `place` has them."""
        self._surface, self._projection = surface, projection
        least, most = np.array(_place(surface.vertices, projection, self._placed))
        return least, most

    def draw(self, corner: Array, size: Array) -> Samples:
        """`size` samples across and down from `corner`."""
        surface, (width, height) = self._surface, size.tolist()
        if len(self._memory) < width * height:
            self._memory = np.empty(width * height * 5 // 4, np.int64)
        samples = self._memory[: width * height].reshape(height, width)
        samples.fill(0)
        mesh = surface.vertices, surface.faces, surface.closed
        _rasterise(samples, *mesh, self._projection, self._placed, *map(float, corner))
        return samples


@tight_kernel
def nearness_of(sample: int) -> float:
    return (sample >> FACE_BITS) * (1.0 / NEAREST)


@tight_kernel
def place(projection: Array, point: Triple) -> Triple:
    """Column, row and nearness, by a 4×4 projection. Nearness is from 0 to 1 where it is drawn."""
    return scaled(_numerators(projection, point), 1.0 / _affine(projection, 3, point))


@tight_kernel
def _numerators(projection: Array, point: Triple) -> Triple:
    return (
        _affine(projection, 0, point),
        _affine(projection, 1, point),
        _affine(projection, 2, point),
    )


@tight_kernel
def _affine(projection: Array, index: int, point: Triple) -> float:
    return dot(row(projection, index), point) + projection[index, 3]


@tight_entry
def _place(vertices: Array, projection: Array, placed: Array) -> tuple[Triple, Triple]:
    low, high = (math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf)
    for k in range(len(vertices)):
        x, y, near = place(projection, row(vertices, k))
        placed[k, 0], placed[k, 1], placed[k, 2] = x, y, near
        low = lesser(low[0], x), lesser(low[1], y), lesser(low[2], near)
        high = greater(high[0], x), greater(high[1], y), greater(high[2], near)
    return low, high


@tight_entry
def _rasterise(
    samples: Samples,
    vertices: Array,
    faces: NDArray[Any],
    closed: NDArray[np.bool_],
    projection: Array,
    placed: Array,
    left: float,
    top: float,
) -> None:
    shift = -left, -top, 0.0
    for face in range(len(faces)):
        i, j, k = faces[face, 0], faces[face, 1], faces[face, 2]
        a, b = along(row(placed, i), shift, 1.0), along(row(placed, j), shift, 1.0)
        c = along(row(placed, k), shift, 1.0)
        least, most = _span(a[2], b[2], c[2])
        if least > 0.0 and most <= 1.0:
            _fill(samples, face, closed[face], a, b, c)
        else:
            points = row(vertices, i), row(vertices, j), row(vertices, k)
            _fill_clipped(samples, face, closed[face], shift, projection, points)


@tight_kernel
def _fill_clipped(
    samples: Samples,
    face: int,
    closed: bool,
    shift: Triple,
    projection: Array,
    points: tuple[Triple, Triple, Triple],
) -> None:
    """Draw the part of a face that is beyond the near plane, as a fan."""
    first = last = shift
    count = 0
    for step in range(6):  # each corner, and then any crossing of the edge that follows it
        start, end = points[step // 2], points[(step // 2 + 1) % 3]
        beyond = _affine(projection, 3, start) - _affine(projection, 2, start)
        end_beyond = _affine(projection, 3, end) - _affine(projection, 2, end)
        if (beyond < 0.0) == (end_beyond < 0.0) if step % 2 else beyond < 0.0:
            continue
        share = beyond / (beyond - end_beyond) if step % 2 else 0.0
        point = along(start, along(end, start, -1.0), share)
        placed = along(place(projection, point), shift, 1.0)
        if count >= 2:
            _fill(samples, face, closed, first, last, placed)
        first, last, count = first if count else placed, placed, count + 1


@tight_kernel
def _fill(samples: Samples, face: int, closed: bool, a: Triple, b: Triple, c: Triple) -> None:
    """Faces that share an edge walk it alike, so each sample falls in exactly one of them."""
    ab, ac = along(b, a, -1.0), along(c, a, -1.0)
    area = ab[0] * ac[1] - ab[1] * ac[0]
    if closed and area > 0.0:  # rows run downwards, so that is its back
        return
    height, width = samples.shape
    (left, right), (top, bottom) = _span(a[0], b[0], c[0]), _span(a[1], b[1], c[1])
    first_column, end_column = _index(left, width), _index(right, width)
    first_row, end_row = _index(top, height), _index(bottom, height)
    if (first_column == end_column) | (first_row == end_row):
        return
    across, down = (ab[2] * ac[1] - ac[2] * ab[1]) / area, (ac[2] * ab[0] - ab[2] * ac[0]) / area
    if not abs(across) + abs(down) < STEEPEST:
        return
    step, row_step = _as_sample(across), _as_sample(down)
    start = _as_sample(a[2] + across * (first_column - a[0]) + down * (first_row - a[1]))
    start += face - first_column * step  # this may overflow, and comes back within the face
    a, b = _upper_first(a, b)
    b, c = _upper_first(b, c)
    a, b = _upper_first(a, b)
    middle_row = _index(b[1], height)
    (one, one_step), (other, other_step) = _edge(a, c, first_row), _edge(a, b, first_row)
    lower = _edge(b, c, middle_row)
    for j in range(first_row, end_row):
        if j == middle_row:
            other, other_step = lower
        first = max(min(one, other) >> EDGE_BITS, 0)
        end = min(max(one, other) >> EDGE_BITS, width)
        _fill_row(samples[np.uint64(j)], first, end, start + first * step, step)
        one, other, start = one + one_step, other + other_step, start + row_step


@tight_kernel
def _as_sample(nearness: float) -> int:
    return int(nearness * NEAREST) << FACE_BITS


@tight_kernel
def _edge(upper: Triple, lower: Triple, first_row: int) -> tuple[int, int]:
    """In fixed point: one column past where it crosses that row, and its step to the next row."""
    slope = (lower[0] - upper[0]) / (lower[1] - upper[1] + 1e-9)
    column = upper[0] + (first_row - upper[1]) * slope + 1.0
    return _fixed(column), _fixed(slope)


@tight_kernel
def _fixed(columns: float) -> int:
    return int(lesser(greater(columns, -1e9), 1e9) * (1 << EDGE_BITS))


@tight_kernel
def _fill_row(line: Samples, first: int, end: int, sample: int, step: int) -> None:
    """Most runs are short. A fixed count of steps spares the processor a guess at their length."""
    if (end - first <= SHORT) & (first + SHORT <= len(line)):
        for k in range(SHORT):
            at = np.uint64(first + k)
            line[at] = max(line[at], (sample + k * step) * (first + k < end))
    else:
        for i in range(np.uint64(first), np.uint64(max(end, 0))):
            line[i] = max(line[i], sample)
            sample += step


@tight_kernel
def _span(a: float, b: float, c: float) -> tuple[float, float]:
    return lesser(a, lesser(b, c)), greater(a, greater(b, c))


@tight_kernel
def _index(place: float, count: int) -> int:
    """Of the first sample at or after a place."""
    return math.ceil(lesser(greater(place, 0.0), float(count)))


@tight_kernel
def _upper_first(a: Triple, b: Triple) -> tuple[Triple, Triple]:
    return (a, b) if a[1] <= b[1] else (b, a)
