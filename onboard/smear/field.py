"""The image's motion over a detector, and the rigid motion that leaves the least of it."""

import math
from typing import Annotated

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.vector import Vec
from onboard.smear.velocity import View, image_velocity

POINTS = 9  # the corners, the middles of the sides and the centre; the field is nearly quadratic
ROUNDS = 6


class Field(Record):
    count: int  # of points that see the ground
    x: Annotated[Floats, POINTS]
    y: Annotated[Floats, POINTS]
    vx: Annotated[Floats, POINTS]
    vy: Annotated[Floats, POINTS]
    weight: Annotated[Floats, POINTS]


@kernel
def sample(field: Field, view: View, half_x: float, half_y: float, yaw: float) -> None:
    """Over a rectangle turned slightly by `yaw`, or a line if `half_x` is zero."""
    field.count = 0
    for i in range(-1, 2) if half_x > 0.0 else range(1):
        for j in range(-1, 2):
            k = field.count
            field.x[k], field.y[k] = i * half_x - j * half_y * yaw, j * half_y + i * half_x * yaw
            field.vx[k], field.vy[k] = image_velocity(view, field.x[k], field.y[k])
            field.count += math.isfinite(field.vx[k])


@kernel
def best_motion(field: Field, may_turn: bool) -> Vec:
    """The two rates and the turn rate whose worst miss is least, by Lawson's reweighting."""
    for k in range(field.count):
        field.weight[k] = 1.0
    best, least = Vec(0.0, 0.0, 0.0), math.inf
    for _ in range(ROUNDS if field.count else 0):
        motion, worst = _least_squares(field, may_turn), 0.0
        for k in range(field.count):
            miss = math.sqrt(_miss2(field, k, motion))
            field.weight[k] *= miss + 1e-12
            worst = max(worst, miss)
        if worst < least:
            best, least = motion, worst
    return best


@kernel
def worst_miss(field: Field, motion: Vec) -> float:
    """The greatest speed of the image over a detector that moves so."""
    most = 0.0
    for k in range(field.count):
        most = max(most, _miss2(field, k, motion))
    return math.sqrt(most)


@inline
def _miss2(field: Field, k: int, motion: Vec) -> float:
    along_x = field.vx[k] - motion.x + motion.z * field.y[k]
    return along_x**2 + (field.vy[k] - motion.y - motion.z * field.x[k]) ** 2


@inline
def _least_squares(field: Field, may_turn: bool) -> Vec:
    total = x = y = vx = vy = swirl = spread = 0.0
    for k in range(field.count):
        weight = field.weight[k]
        wx, wy = weight * field.x[k], weight * field.y[k]
        total, x, y = total + weight, x + wx, y + wy
        vx, vy = vx + weight * field.vx[k], vy + weight * field.vy[k]
        swirl += wx * field.vy[k] - wy * field.vx[k]
        spread += wx * field.x[k] + wy * field.y[k]
    share = 1.0 / total
    x, y, vx, vy = x * share, y * share, vx * share, vy * share
    spread = spread * share - x * x - y * y
    rate = (swirl * share - x * vy + y * vx) / spread if may_turn and spread > 1e-12 else 0.0
    return Vec(vx + rate * y, vy - rate * x, rate)
