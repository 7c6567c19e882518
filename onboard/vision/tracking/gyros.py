"""What a camera's gyros add to the report: its present rate, and the errors that they cause.

The filter turns the camera by the gyros' mean rate over each frame, and takes that turn as exact.
Their errors are consider parameters: they widen the reported covariance, and change no gain.
"""

from typing import Annotated

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.six import Matrix6
from onboard.kernels.vector import Vec, cross, dot, mat, put, transpose, unit, vec
from onboard.vision.geometry.newton import Fit
from onboard.vision.geometry.pose import rotation_of
from onboard.vision.tracking.estimate import Report
from onboard.vision.tracking.filter import POSITION, VELOCITY, Matrix12


class Gyros(Record):
    """All zero for a camera that has none."""

    walk: float  # the angle random walk, in rad²/s
    turn_variance: float  # on each axis, of the walk that no frame has yet corrected
    rate: Annotated[Floats, 3]  # the camera's, at the instant of the frame
    rate_variance: Annotated[Floats, 3]


@inline
def correct_walk(gyros: Gyros, prior: Matrix6, fit: Fit) -> None:
    """A frame removes the same share of the walk as of any other error in the target's bearing."""
    if gyros.walk > 0.0:
        sight = unit(vec(fit.pose.position))
        left = _variance_across(fit.covariance, sight) / _variance_across(prior, sight)
        gyros.turn_variance *= left * left


@kernel
def report_gyros(report: Report, gyros: Gyros, mean_rate: Vec) -> None:
    """Refer the motion to axes that turn at the present rate, and widen the covariance."""
    position, to_target = vec(report.pose.position), transpose(rotation_of(report.pose))
    faster = vec(gyros.rate) - mean_rate
    put(report.velocity, vec(report.velocity) - cross(faster, position))
    put(report.rate, vec(report.rate) - to_target @ faster)
    for k in range(3):
        axis = Vec(1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
        swing = cross(axis, position)
        _add_error(report.covariance, POSITION, swing, axis, gyros.turn_variance)
        _add_error(report.covariance, VELOCITY, swing, to_target @ axis, gyros.rate_variance[k])


@inline
def _variance_across(covariance: Matrix6, sight: Vec) -> float:
    trace = covariance[0, 0] + covariance[1, 1] + covariance[2, 2]
    return trace - dot(sight, mat(covariance[:3, :3]) @ sight)


@inline
def _add_error(covariance: Matrix12, at: int, linear: Vec, angular: Vec, variance: float) -> None:
    """One source of error, given its effects on a block and on the angular block after it."""
    effect = (linear.x, linear.y, linear.z, angular.x, angular.y, angular.z)
    for i in range(6):
        for j in range(6):
            covariance[at + i, at + j] += variance * (effect[i] * effect[j])
