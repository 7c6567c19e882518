"""The filter's update for a rolling shutter.

Each landmark is seen at the time of its own row, so it measures the motion as well as the pose. The
Newton solve still picks out the good spots, as a fit of the pose at their mean time.
"""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats
from onboard.kernels.six import Matrix6, Vector6, inner
from onboard.kernels.vector import Mat, Vec, dot, norm, put, transpose, vec
from onboard.vision.geometry.newton import Fit, Match
from onboard.vision.geometry.pose import Pose, change_between, halves, move, put_halves, rotation_of
from onboard.vision.tracking.filter import ATTITUDE, SPIN, VELOCITY, Filter, transform

UNKNOWN_POSE = 0.2  # in radians or ranges
SURPRISING = 2.5  # χ² for each degree of freedom


@kernel
def put_gradient(out: Floats, of_pose: Vector6, delay: float, to_target: Mat) -> None:
    """A pixel coordinate's gradient with respect to the whole state."""
    shift, turn = halves(of_pose)
    put_halves(out, shift, turn)
    put_halves(out[VELOCITY:], shift * delay, to_target @ turn * delay)


@kernel
def mean_delay(fit: Fit) -> float:
    total, count = 0.0, 1e-9
    for match in fit.matches:
        if match.visible:
            total, count = total + match.delay, count + 1.0
    return total / count


@kernel
def refer_to_rows(kalman: Filter, fit: Fit) -> None:
    """Make `pose_covariance` that of the pose at the mean time of the landmarks' rows."""
    to_target, delay = transpose(rotation_of(kalman.motion.pose)), mean_delay(fit)
    gradients, carried = kalman.gain, kalman.product[0]
    for i in range(6):
        for j in range(6):
            carried[j] = i == j
        put_gradient(gradients[i], carried, delay, to_target)
    for i in range(6):
        transform(carried, gradients[i], kalman.covariance)
        for j in range(6):
            kalman.pose_covariance[i, j] = _inner12(carried, gradients[j])


@kernel
def motion_variance(kalman: Filter, match: Match, mean: float, with_shear: bool) -> float:
    """What unforeseen motion adds to a spot's variance, between the mean row's time and its own.

    That is from acceleration, and `with_shear`, from the error in the velocity and the rate.
    """
    to_target, total = transpose(rotation_of(kalman.motion.pose)), 0.0
    gradient, carried, density = kalman.product[0], kalman.product[1], kalman.process_noise.density
    for of_pose in (match.grad_u, match.grad_v):
        shift, turn = halves(of_pose)
        jolts = density[0] * dot(shift, shift) + density[1] * dot(turn, turn)
        total += jolts * abs(match.delay - mean) ** 3 / 3.0
        if with_shear:
            put_gradient(gradient, of_pose, match.delay - mean, to_target)
            put_halves(gradient, Vec(0.0, 0.0, 0.0), Vec(0.0, 0.0, 0.0))
            transform(carried, gradient, kalman.covariance)
            total += _inner12(carried, gradient)
    return 0.5 * total


@inline
def start_by_rows(kalman: Filter, fit: Fit, change: Vector6) -> None:
    """After `start`: forget how well the pose was known, and learn that along with the motion."""
    for axis in range(3):
        kalman.covariance[axis, axis] += (UNKNOWN_POSE * norm(vec(fit.pose.position))) ** 2
        kalman.covariance[ATTITUDE + axis, ATTITUDE + axis] += UNKNOWN_POSE**2
    update_by_rows(kalman, fit, change)


@kernel
def update_by_rows(kalman: Filter, fit: Fit, change: Vector6) -> None:
    """A Kalman update by one coordinate at a time, linearised at the fit's pose.

    `change` gets that of the velocity and the rate, in standard deviations. It is a better guide
    to the process noise than the pose's innovation, which an error that looks like shear keeps up.
    """
    for i in range(6):
        change[i] = kalman.covariance[VELOCITY + i, VELOCITY + i]
    error, to_target, chi2 = kalman.product[0], transpose(rotation_of(fit.pose)), 0.0
    _put_error(error, kalman, fit.pose)
    for match in fit.matches:
        if match.used:
            put_gradient(kalman.product[1], match.grad_u, match.delay, to_target)
            chi2 += _measure(kalman, match.spot.u - match.u, match.variance)
            put_gradient(kalman.product[1], match.grad_v, match.delay, to_target)
            chi2 += _measure(kalman, match.spot.v - match.v, match.variance)
    for i in range(6):
        learnt = change[i] - kalman.covariance[VELOCITY + i, VELOCITY + i]
        change[i] = error[VELOCITY + i] / math.sqrt(max(learnt, 1e-30))
    # The spots were picked leniently, and a jerk during the readout fits no steady motion.
    if chi2 > SURPRISING * 2 * fit.used:
        _widen(kalman, fit, chi2 / (2 * fit.used))
    _adopt(kalman, fit.pose, error)


@kernel
def update_by_information(
    kalman: Filter, pose: Pose, rows: Matrix6, residuals: Vector6, delay: float
) -> None:
    """From six measurements of unit variance, made this long after the frame's time."""
    error, to_target = kalman.product[0], transpose(rotation_of(pose))
    _put_error(error, kalman, pose)
    for k in range(6):
        put_gradient(kalman.product[1], rows[k], delay, to_target)
        _measure(kalman, residuals[k], 1.0)
    _adopt(kalman, pose, error)


@inline
def _put_error(error: Floats, kalman: Filter, pose: Pose) -> None:
    """The filter's state as a change from a pose, which `_measure` then corrects."""
    shift, turn = change_between(pose, kalman.motion.pose)
    put_halves(error, shift, turn)
    put_halves(error[VELOCITY:], Vec(0.0, 0.0, 0.0), Vec(0.0, 0.0, 0.0))


@inline
def _adopt(kalman: Filter, pose: Pose, error: Floats) -> None:
    shift, turn = halves(error)
    kalman.motion.pose = pose
    move(kalman.motion.pose, shift, turn)
    put(kalman.motion.velocity, vec(kalman.motion.velocity) + vec(error[VELOCITY:]))
    put(kalman.motion.spin, vec(kalman.motion.spin) + vec(error[SPIN:]))


@inline
def _widen(kalman: Filter, fit: Fit, factor: float) -> None:
    for match in fit.matches:
        match.variance *= factor
    for i in range(12):
        for j in range(12):
            kalman.covariance[i, j] *= factor


@kernel
def _measure(kalman: Filter, residual: float, variance: float) -> float:
    """Returns the innovation's χ²."""
    error, gradient, carried = kalman.product[0], kalman.product[1], kalman.product[2]
    transform(carried, gradient, kalman.covariance)
    weight = 1.0 / (_inner12(carried, gradient) + variance)
    innovation = residual - _inner12(gradient, error)
    for i in range(12):
        error[i] += carried[i] * weight * innovation
        for j in range(12):
            kalman.covariance[i, j] -= carried[i] * carried[j] * weight
    return weight * innovation**2


@inline
def _inner12(a: Floats, b: Floats) -> float:
    return inner(a, b) + inner(a[6:], b[6:])
