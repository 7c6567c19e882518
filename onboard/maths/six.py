"""Algebra on the six-vectors and 6×6 matrices of a pose."""

from typing import Annotated, TypeAlias

from onboard.compiled import inline, kernel
from onboard.record import Floats

Vector6: TypeAlias = Annotated[Floats, 6]
Matrix6: TypeAlias = Annotated[Floats, 6, 6]


@kernel
def invert(m: Matrix6) -> bool:
    """Invert a symmetric matrix in place. False, leaving it spoilt, unless positive definite."""
    for k in range(6):
        if not m[k, k] > 0.0:
            return False
        pivot = 1.0 / m[k, k]
        m[k, k] = 1.0
        row = (m[k, 0], m[k, 1], m[k, 2], m[k, 3], m[k, 4], m[k, 5])
        for i in range(6):
            factor = m[i, k] * pivot
            m[i, k] = 0.0
            for j in range(6):
                m[i, j] -= factor * row[j]
        for j in range(6):
            m[k, j] = row[j] * pivot
    return True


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


@kernel
def add_product(out: Matrix6, a: Matrix6, b: Matrix6, sign: float) -> None:
    """`out += sign · a bᵀ`."""
    for i in range(6):
        for j in range(6):
            total = 0.0
            for k in range(6):
                total += a[i, k] * b[j, k]
            out[i, j] += sign * total
