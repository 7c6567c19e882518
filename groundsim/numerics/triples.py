"""Vectors as tuples, which compiled code keeps in registers."""

import math
from typing import Any

from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import tight_kernel

Triple = tuple[float, float, float]
Matrix = tuple[Triple, Triple, Triple]  # its rows


def as_matrix(array: Array) -> Matrix:
    a, b, c = array.tolist()
    return tuple(a), tuple(b), tuple(c)


@tight_kernel
def lesser(a: float, b: float) -> float:
    """One instruction, where `min` takes several in order to pass on a NaN."""
    return a if a < b else b


@tight_kernel
def greater(a: float, b: float) -> float:
    return a if a > b else b


@tight_kernel
def row(array: Array, index: Any) -> Triple:
    return array[index, 0], array[index, 1], array[index, 2]


@tight_kernel
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@tight_kernel
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@tight_kernel
def along(start: Triple, step: Triple, times: float) -> Triple:
    return start[0] + times * step[0], start[1] + times * step[1], start[2] + times * step[2]


@tight_kernel
def scaled(a: Triple, factor: float) -> Triple:
    return factor * a[0], factor * a[1], factor * a[2]


@tight_kernel
def unit(a: Triple) -> Triple:
    return scaled(a, 1.0 / math.sqrt(dot(a, a) + 1e-300))


@tight_kernel
def apply(matrix: Matrix, a: Triple) -> Triple:
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)
