"""The edge model as the kernels hold it. They only read it, so it can stay in flash memory."""

import math
from collections.abc import MutableSequence
from typing import Annotated

import numpy as np

from onboard.interface.edges import (
    LISTED,
    OUTLINE_REACH,
    OUTLINE_SIDE,
    POINT_STEP,
    VIEW_RANGE,
    WIDTH_STEP,
    EdgeModel,
)
from onboard.kernels.compiled import inline, kernel, signed
from onboard.kernels.record import Bytes, Floats, Record, Shorts, Singles, Words
from onboard.kernels.rotation import inverse, quat, rotate
from onboard.kernels.vector import Vec, mat, vec
from onboard.vision.geometry.pose import Pose

POINTS, VIEWS, TWINS = "points", "views", "twins"
POSITION, TANGENT, FACES = 0, 3, 6  # columns of a point


class View(Record):
    axes: Annotated[Floats, 3, 3]
    count: int
    points: Annotated[Words, LISTED]
    kinds: Annotated[Bytes, LISTED]
    clearances: Annotated[Bytes, LISTED]
    widths: Annotated[Bytes, LISTED]
    lengths: Annotated[Bytes, LISTED]
    silhouette: Annotated[Bytes, OUTLINE_SIDE**2 // 8]


class Shape(Record):
    centre: Annotated[Floats, 3]
    radius: float
    symmetry_turn: float  # the least that leaves it exactly the same; infinite if none does
    points: Annotated[Shorts, POINTS, 12]
    views: Annotated[MutableSequence[View], VIEWS]
    sights: Annotated[Singles, VIEWS, 3]  # each view's own, close together for the search
    twins: Annotated[MutableSequence[Pose], TWINS]  # each a motion in target axes


def new_shape(model: EdgeModel) -> Shape:
    points, views, symmetries = model.tables()
    shape = Shape.new(**{POINTS: len(points), VIEWS: len(views), TWINS: len(symmetries)})
    shape.centre[:], shape.radius = model.center_m, model.radius_m
    turns = 2.0 * np.arccos(np.abs(symmetries["quaternion"][:, 0]).clip(0, 1))
    shape.symmetry_turn = 0.9 * min(turns[symmetries["exact"] > 0], default=np.inf)
    shape.points[:] = points.view("<i2").reshape(-1, 12)
    for name in views.dtype.names or ():
        np.asarray(shape.views)[name] = views[name]
    shape.sights[:] = views["axes"][:, 2]
    centre = Vec(*model.center_m)
    for twin, symmetry in zip(shape.twins, symmetries, strict=True):
        twin.quaternion[:] = symmetry["quaternion"]
        shift = Vec(*symmetry["shift"].tolist()) * model.radius_m
        twin.position[:] = centre + shift - rotate(quat(twin.quaternion), centre)
    return shape


@inline
def is_symmetric(shape: Shape) -> bool:
    """Exactly, and not just nearly."""
    return shape.symmetry_turn <= math.pi


@inline
def middle_of(shape: Shape, pose: Pose) -> Vec:
    """The mesh's centre, in camera axes."""
    return rotate(quat(pose.quaternion), vec(shape.centre)) + vec(pose.position)


@inline
def eye_of(shape: Shape, pose: Pose) -> Vec:
    """Where the camera is, in the model's own axes and units."""
    return rotate(inverse(quat(pose.quaternion)), middle_of(shape, pose)) * (-1.0 / shape.radius)


@kernel
def nearest_view(shape: Shape, eye: Vec) -> int:
    sights, nearest, least = shape.sights, 0, 0.0
    for k in range(len(sights)):
        along = sights[k, 0] * eye.x + sights[k, 1] * eye.y + sights[k, 2] * eye.z
        if along < least:
            nearest, least = k, along
    return nearest


@inline
def part_of(point: Shorts, first: int) -> Vec:
    return Vec(
        POINT_STEP * point[first], POINT_STEP * point[first + 1], POINT_STEP * point[first + 2]
    )


@inline
def width_of(code: int) -> float:
    return WIDTH_STEP * code * code


@inline
def in_view(view: View, place: Vec) -> tuple[float, float]:
    """Where a view shows a place in the model, in radii from its middle."""
    seen = mat(view.axes) @ place
    return seen.x * VIEW_RANGE / (VIEW_RANGE + seen.z), seen.y * VIEW_RANGE / (VIEW_RANGE + seen.z)


@inline
def is_covered(view: View, x: float, y: float) -> bool:
    """By its silhouette."""
    if not (abs(x) < OUTLINE_REACH and abs(y) < OUTLINE_REACH):
        return False
    scale = 0.4999 * OUTLINE_SIDE / OUTLINE_REACH
    cell = OUTLINE_SIDE * int(scale * (y + OUTLINE_REACH)) + int(scale * (x + OUTLINE_REACH))
    return signed(view.silhouette[cell >> 3]) >> (cell & 7) & 1 == 1
