"""A pose: `p_camera = R(quaternion) p_target + position`.

A small change of pose is a six-vector: the shift, then the rotation vector, both in camera axes.
"""

from typing import Annotated

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.rotation import compose, from_rotvec, matrix_of, put_quat, quat, rotvec_between
from onboard.kernels.six import Vector6
from onboard.kernels.vector import Mat, Vec, norm, put, vec


class Pose(Record):
    position: Annotated[Floats, 3]
    quaternion: Annotated[Floats, 4]


@inline
def rotation_of(pose: Pose) -> Mat:
    return matrix_of(quat(pose.quaternion))


@inline
def halves(change: Vector6) -> tuple[Vec, Vec]:
    return Vec(change[0], change[1], change[2]), Vec(change[3], change[4], change[5])


@inline
def put_halves(change: Vector6, first: Vec, second: Vec) -> None:
    change[0], change[1], change[2] = first
    change[3], change[4], change[5] = second


@kernel
def move(pose: Pose, shift: Vec, rotation_vector: Vec) -> None:
    put(pose.position, vec(pose.position) + shift)
    put_quat(pose.quaternion, compose(from_rotvec(rotation_vector), quat(pose.quaternion)))


@kernel
def change_between(start: Pose, end: Pose) -> tuple[Vec, Vec]:
    """The shift and the rotation vector that `move` one pose to another."""
    shift = vec(end.position) - vec(start.position)
    return shift, rotvec_between(quat(start.quaternion), quat(end.quaternion))


@kernel
def turn_between(start: Pose, end: Pose) -> float:
    return norm(change_between(start, end)[1])


@kernel
def separation(a: Pose, b: Pose) -> float:
    """The greater of the angle between two poses and their distance as a share of the range."""
    shift, rotation_vector = change_between(a, b)
    return max(norm(rotation_vector), norm(shift) / norm(vec(a.position)))
