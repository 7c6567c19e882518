"""Three-vectors and 3×3 matrices as values, which live in registers."""

import math
import operator
from typing import NamedTuple

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats

LARGEST = 1e100  # of any sane number


class Vec(NamedTuple):
    """Has `a + b`, `a - b` and `a * scalar`."""

    x: float
    y: float
    z: float

    def __add__(self, other: "Vec") -> "Vec":  # type: ignore[override]
        return Vec(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vec") -> "Vec":
        return Vec(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, other: float) -> "Vec":  # type: ignore[override]
        return Vec(self.x * other, self.y * other, self.z * other)


class Mat(NamedTuple):
    """Three rows. Has `m @ vector`."""

    x: Vec
    y: Vec
    z: Vec

    def __matmul__(self, other: Vec) -> Vec:
        return Vec(dot(self.x, other), dot(self.y, other), dot(self.z, other))


OPERATORS = (
    (operator.add, Vec, Vec.__add__),
    (operator.sub, Vec, Vec.__sub__),
    (operator.mul, Vec, Vec.__mul__),
    (operator.matmul, Mat, Mat.__matmul__),
)


@inline
def vec(array: Floats) -> Vec:
    return Vec(array[0], array[1], array[2])


@inline
def put(array: Floats, v: Vec) -> None:
    array[0], array[1], array[2] = v.x, v.y, v.z


@inline
def dot(a: Vec, b: Vec) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@inline
def cross(a: Vec, b: Vec) -> Vec:
    return Vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@inline
def norm(v: Vec) -> float:
    return math.sqrt(dot(v, v))


@inline
def unit(v: Vec) -> Vec:
    return v * (1.0 / norm(v))


@inline
def mat(array: Floats) -> Mat:
    return Mat(
        Vec(array[0, 0], array[0, 1], array[0, 2]),
        Vec(array[1, 0], array[1, 1], array[1, 2]),
        Vec(array[2, 0], array[2, 1], array[2, 2]),
    )


@inline
def transpose(m: Mat) -> Mat:
    return Mat(Vec(m.x.x, m.y.x, m.z.x), Vec(m.x.y, m.y.y, m.z.y), Vec(m.x.z, m.y.z, m.z.z))


@inline
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def size_of(values: Floats) -> float:
    """The sum of their magnitudes, which is not finite if any of them is not."""
    total = 0.0
    for value in values:
        total += abs(value)
    return total


@inline
def is_direction_or_zero(v: Vec) -> bool:
    return 1.0 / LARGEST < norm(v) < LARGEST or abs(v.x) + abs(v.y) + abs(v.z) == 0.0
