"""The target as the kernels hold it."""

import math
from collections.abc import MutableSequence
from typing import Annotated

import numpy as np

from onboard.interface.occlusion import MAP_BYTES, SIDE, unpack
from onboard.interface.target import MAX_BOXES, Target
from onboard.kernels.compiled import inline, kernel, signed
from onboard.kernels.record import Bytes, Floats, Record
from onboard.kernels.rotation import quat, rotate
from onboard.kernels.vector import Mat, Vec, cross, dot, norm, unit, vec
from onboard.vision.geometry.lens import Lens
from onboard.vision.geometry.pose import Pose
from onboard.vision.spots.kinds import KINDS, has_centroid
from onboard.vision.spots.sunlit import light_offset

LANDMARKS, MAPS = "landmarks", "occlusion_maps"
USUAL_BLOOM_PX = 0.3


class ModelLandmark(Record):
    position: Annotated[Floats, 3]
    radius: float
    normal: Annotated[Floats, 3]  # a disc's; zero for a ball
    one_sided: bool
    sign: float  # 1 if brighter than its surroundings, -1 if darker
    kind: int  # its place in `KINDS`
    root: Annotated[Floats, 3]
    mapped: bool  # it has an occlusion map
    sunlit: bool  # it is a matt ball that the Sun lights
    sigma: float  # of each coordinate of its position, if that is stated


class Occluder(Record):
    centre: Annotated[Floats, 3]
    half: Annotated[Floats, 3]


class Model(Record):
    count: int
    marks: Annotated[MutableSequence[ModelLandmark], LANDMARKS]
    occluder_count: int
    occluders: Annotated[MutableSequence[Occluder], MAX_BOXES]
    centre: Annotated[Floats, 3]  # of the landmarks
    span: float  # the greatest distance between two of them
    spacing: float  # the median distance from one to the next
    sigma: float  # the root mean square of theirs
    plane: Annotated[Floats, 3]  # the normal of a flat target; zero for any other
    occlusion: Annotated[Bytes, MAPS, 2, MAP_BYTES]
    # How it appears in the present frame. Vectors are in camera axes, and zero if not known.
    sun: Annotated[Floats, 3]
    velocity: Annotated[Floats, 3]
    rate: Annotated[Floats, 3]
    bloom_px: float  # by how much spots' radii exceed their landmarks'


def model_lengths(target: Target) -> dict[str, int]:
    count, mapped = len(target.landmark), any(each.occlusion for each in target.landmark)
    return {LANDMARKS: count, MAPS: count if mapped else 0}


def spacing_of(distances: Floats) -> float:
    """The median from each landmark to its nearest. `np.median` is slow to load."""
    nearest = np.sort(np.sort(distances)[:, 1])
    return 0.5 * (nearest[len(nearest) // 2] + nearest[(len(nearest) - 1) // 2])


def load_model(model: Model, target: Target) -> None:
    points = target.points_m
    model.count, model.occluder_count = len(points), len(target.box)
    if not target.landmark:
        return
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    model.span, model.spacing = distances.max(), spacing_of(distances)
    model.centre[:], model.bloom_px = points.mean(axis=0), USUAL_BLOOM_PX
    _, spread, axes = np.linalg.svd(points - points.mean(axis=0))
    model.plane[:] = axes[2] if spread[2] < 0.02 * spread[0] else 0.0
    for mark, landmark in zip(model.marks, target.landmark, strict=False):
        mark.position[:], mark.radius = landmark.position_m, landmark.radius_m
        mark.sign = 1.0 if landmark.polarity == "bright" else -1.0
        mark.kind = KINDS.index(landmark.kind)
        mark.root[:] = landmark.root_m or landmark.position_m
        mark.sunlit = landmark.is_sunlit_ball
        stated = target.landmark_sigma_mm if landmark.sigma_mm is None else landmark.sigma_mm
        mark.sigma = 1e-3 * (stated or 0.0)
        mark.one_sided = landmark.normal is not None
        if landmark.normal is not None:
            mark.normal[:] = np.divide(landmark.normal, np.linalg.norm(landmark.normal))
        elif has_centroid(mark.kind) and not mark.sunlit:
            mark.normal[:] = model.plane  # what is on a flat target is flat
    model.sigma = math.sqrt(np.mean([mark.sigma**2 for mark in model.marks]))
    for index, landmark in enumerate(target.landmark):
        model.marks[index].mapped = landmark.occlusion is not None
        if landmark.occlusion is not None:
            model.occlusion[index] = unpack(landmark.occlusion)
    for occluder, box in zip(model.occluders, target.box, strict=False):
        occluder.centre[:], occluder.half[:] = box.center_m, np.divide(box.size_m, 2)


@inline
def centre_of(model: Model, pose: Pose) -> Vec:
    return rotate(quat(pose.quaternion), vec(model.centre)) + vec(pose.position)


@inline
def motion_of(model: Model, arm: Vec) -> Vec:
    """The velocity of a point of the target, given from its origin in camera axes."""
    return vec(model.velocity) + cross(vec(model.rate), arm)


@inline
def corners(model: Model, marks: tuple[int, int, int]) -> Mat:
    """Three landmarks' positions, as rows."""
    a, b, c = model.marks[marks[0]], model.marks[marks[1]], model.marks[marks[2]]
    return Mat(vec(a.position), vec(b.position), vec(c.position))


@inline
def apparent_centre(mark: ModelLandmark, rotation: Mat, centre: Vec, lens: Lens) -> Vec:
    """The point that projects to the middle of a landmark's outline.

    Perspective enlarges the nearer half of a disc or ball, and so does a distorting lens
    the half nearer the axis or further from it, so this is not quite its centre.
    """
    if not has_centroid(mark.kind):
        return centre
    normal = rotation @ vec(mark.normal)
    if lens.fisheye and centre.z < 0.8 * norm(centre):  # where a depth along the axis will not do
        return centre + normal * (mark.radius**2 * dot(normal, centre) / dot(centre, centre))
    size = mark.radius**2 / centre.z
    stretch = 3.0 * lens.k1 * size / centre.z * (1.0 - 0.5 * (normal.x**2 + normal.y**2))
    middle = centre + (normal * normal.z - Vec(0.0, 0.0, 1.0)) * size
    return Vec(middle.x, middle.y, middle.z * (1.0 - stretch))


@kernel
def sunward_shift(mark: ModelLandmark, centre: Vec, sun: Vec) -> Vec:
    """From a sunlit ball's centre to that of its light."""
    sight = unit(centre)
    cosine = -dot(sun, sight)
    return (sun + sight * cosine) * (mark.radius * light_offset(cosine))


@kernel
def occluded(model: Model, index: int, sight: Vec, plane: int) -> bool:
    """Whether a landmark's map has the mesh in the way, `PARTLY` or `WHOLLY`, along a sight."""
    scale = 1.0 / (abs(sight.x) + abs(sight.y) + abs(sight.z) + 1e-300)
    fold = max(-sight.z, 0.0)
    column = _cell(scale * (sight.x + math.copysign(fold, sight.x)))
    cell = SIDE * _cell(scale * (sight.y + math.copysign(fold, sight.y))) + column
    return signed(model.occlusion[index, plane, cell >> 3]) >> (cell & 7) & 1 == 1


@inline
def _cell(place: float) -> int:
    return min(max(int(0.5 * SIDE * (place + 1.0)), 0), SIDE - 1)


@kernel
def hidden(model: Model, mark: ModelLandmark, eye: Vec, margin: float) -> bool:
    """Whether a box, grown by `margin`, stands between a landmark and an eye in target axes."""
    point = vec(mark.position)
    ray = eye - point
    for k in range(model.occluder_count):
        start, half = point - vec(model.occluders[k].centre), vec(model.occluders[k].half)
        clearance = max(abs(start.x) - half.x, abs(start.y) - half.y, abs(start.z) - half.z)
        if mark.one_sided and -0.01 * model.span < clearance < 0.0:  # its normal decides
            continue
        # A landmark on the box's surface must not be swallowed by it.
        grown = min(margin, clearance - 1e-4 * model.span)
        enter, leave = 0.0, 1.0
        for axis in range(3):
            reach = max(half[axis] + grown, 0.5 * half[axis])  # a thin plate must stay a solid
            near = (-reach - start[axis]) / (ray[axis] + 1e-300)
            far = (reach - start[axis]) / (ray[axis] + 1e-300)
            enter, leave = max(enter, min(near, far)), min(leave, max(near, far))
        if enter < leave:
            return True
    return False
