"""Algebra on the six-vectors and 6×6 matrices of a pose."""

import math
from typing import Annotated, TypeAlias

from onboard.kernels.compiled import disjoint, inline, kernel
from onboard.kernels.record import Floats
from onboard.kernels.vector import Mat, Vec, mat, transpose

Vector6: TypeAlias = Annotated[Floats, 6]
Matrix6: TypeAlias = Annotated[Floats, 6, 6]


@kernel
def invert(out: Matrix6, m: Matrix6) -> bool:
    """Invert a symmetric matrix by its 3×3 blocks. False unless it is positive definite."""
    corner, side = mat(m[3:, 3:]), mat(m[3:, :3])
    first, first_positive = _invert3(mat(m))
    lean = _times_transpose(side, first)
    second, second_positive = _invert3(_difference(corner, _times_transpose(lean, side)))
    lean_back = transpose(lean)
    mixed = _times_transpose(lean_back, second)
    extra = _times_transpose(mixed, lean_back)
    if not (first_positive and second_positive):
        return False
    _put3(out, Mat(first.x + extra.x, first.y + extra.y, first.z + extra.z), 1.0)
    _put3(out[:, 3:], mixed, -1.0)
    _put3(out[3:], transpose(mixed), -1.0)
    _put3(out[3:, 3:], second, 1.0)
    return True


@kernel
def factor(rows: Matrix6, vector: Vector6, m: Matrix6) -> None:
    """Cholesky's, of a matrix that may be singular: `m` is the sum of the rows' outer products.

    The vector is replaced by the weights with which the rows add up to it.
    """
    for k in range(6):
        for j in range(6):
            rows[k, j] = m[k, j] if j >= k else 0.0
            for i in range(k if j >= k else 0):
                rows[k, j] -= rows[i, k] * rows[i, j]
        scale = 1.0 / math.sqrt(rows[k, k]) if rows[k, k] > 1e-12 * m[k, k] > 0.0 else 0.0
        for j in range(6):
            rows[k, j] *= scale
        for i in range(k):
            vector[k] -= rows[i, k] * vector[i]
        vector[k] *= scale


@inline
def _put3(out: Floats, m: Mat, sign: float) -> None:
    out[0, 0], out[0, 1], out[0, 2] = m.x * sign
    out[1, 0], out[1, 1], out[1, 2] = m.y * sign
    out[2, 0], out[2, 1], out[2, 2] = m.z * sign


@inline
def _invert3(m: Mat) -> tuple[Mat, bool]:
    """By LDLᵀ, which unlike the adjugate keeps its accuracy when the matrix is nearly singular."""
    d1 = 1.0 / m.x.x
    a, b = m.x.y * d1, m.x.z * d1
    d2 = 1.0 / (m.y.y - a * m.x.y)
    rest = m.y.z - a * m.x.z
    c = rest * d2
    d3 = 1.0 / (m.z.z - b * m.x.z - c * rest)
    e = a * c - b
    xy, xz, yz = -a * d2 - e * c * d3, e * d3, -c * d3
    rows = Vec(d1 + a * a * d2 + e * xz, xy, xz), Vec(xy, d2 - c * yz, yz), Vec(xz, yz, d3)
    return Mat(rows[0], rows[1], rows[2]), min(d1, d2, d3) > 0.0 and d1 + d2 + d3 < math.inf


@inline
def _times_transpose(a: Mat, b: Mat) -> Mat:
    return Mat(b @ a.x, b @ a.y, b @ a.z)


@inline
def _difference(a: Mat, b: Mat) -> Mat:
    return Mat(a.x - b.x, a.y - b.y, a.z - b.z)


@disjoint
def add_outer(out: Matrix6, a: Vector6, a_weight: float, b: Vector6, b_weight: float) -> None:
    """Add `a aᵀ` and `b bᵀ`, each times its weight."""
    for i in range(6):
        for j in range(6):
            out[i, j] += a_weight * a[i] * a[j] + b_weight * b[i] * b[j]


@inline
def fill(m: Matrix6, value: float) -> None:
    for i in range(6):
        for j in range(6):
            m[i, j] = value


@inline
def copy(out: Matrix6, m: Matrix6, scale: float) -> None:
    for i in range(6):
        for j in range(6):
            out[i, j] = m[i, j] * scale


@inline
def inner(a: Vector6, b: Vector6) -> float:
    return (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) + (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


@inline
def row_times(m: Matrix6, i: int, v: Vector6) -> float:
    """Element `i` of `m v`."""
    left = m[i, 0] * v[0] + m[i, 1] * v[1] + m[i, 2] * v[2]
    return left + (m[i, 3] * v[3] + m[i, 4] * v[4] + m[i, 5] * v[5])


@kernel
def sandwich(m: Matrix6, a: Vector6, b: Vector6) -> tuple[float, float, float]:
    """`aᵀ m a`, `aᵀ m b` and `bᵀ m b`: a pose covariance as a pixel sees it."""
    aa = ab = bb = 0.0
    for i in range(6):
        ma, mb = row_times(m, i, a), row_times(m, i, b)
        aa += a[i] * ma
        ab += a[i] * mb
        bb += b[i] * mb
    return aa, ab, bb
