"""A multiplicative error-state Kalman filter, whose update is the Newton solve.

The error state is the pose's six-vector, then the velocity, then the spin in target axes.
"""

import math
from typing import Annotated, TypeAlias

from onboard.kernels.compiled import disjoint, inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.six import Matrix6
from onboard.kernels.vector import Mat, Vec, cross, norm, put, vec
from onboard.vision.geometry.newton import Fit
from onboard.vision.geometry.pose import rotation_of
from onboard.vision.tracking.motion import (
    Dynamics,
    Motion,
    acceleration,
    advance,
    spin_change,
    steps_over,
)
from onboard.vision.tracking.process_noise import ProcessNoise, noise_of_inertia

Matrix12: TypeAlias = Annotated[Floats, 12, 12]

BIASES = "biases"
POSITION, ATTITUDE, VELOCITY, SPIN = 0, 3, 6, 9
UNKNOWN_SPEED = 0.5  # ranges a second
UNKNOWN_SPIN = 1.5  # rad/s
JERK = 16.0  # a jump may have begun late in the frame, and so be much faster than it looks


class Filter(Record):
    motion: Motion
    covariance: Matrix12
    dynamics: Dynamics
    process_noise: ProcessNoise
    pose_covariance: Matrix6  # a copy of the top left block, from `predict` until `update`
    transition: Matrix12  # transposed: row j is what becomes of an error in component j
    gain: Annotated[Floats, 6, 12]  # transposed likewise
    product: Matrix12
    biases: Annotated[Floats, BIASES, 12]  # what one sigma of each consider parameter does to it


@kernel
def start(kalman: Filter, fit: Fit) -> None:
    """Take a pose from one frame's fit, and the motion as given but little known."""
    kalman.motion.pose = fit.pose
    for i in range(12):
        for j in range(12):
            kalman.covariance[i, j] = fit.covariance[i, j] if max(i, j) < VELOCITY else 0.0
    for bias in kalman.biases:
        for i in range(12):
            bias[i] = 0.0
    speed = UNKNOWN_SPEED * norm(vec(fit.pose.position))
    for axis in range(3):
        kalman.covariance[VELOCITY + axis, VELOCITY + axis] = speed * speed
        kalman.covariance[SPIN + axis, SPIN + axis] = UNKNOWN_SPIN**2


@kernel
def predict(kalman: Filter, dt: float) -> None:
    steps = steps_over(kalman.motion, kalman.dynamics, dt)
    dt /= steps
    inertia_noise = noise_of_inertia(kalman.process_noise, vec(kalman.motion.spin))
    for _ in range(steps):
        _linearise(kalman, dt)
        advance(kalman.motion, kalman.dynamics, dt)
        _carry_covariance(kalman)
        for bias in kalman.biases:
            transform(kalman.product[0], bias, kalman.transition)
            for i in range(12):
                bias[i] = kalman.product[0, i]
        for block in range(2):
            density = kalman.process_noise.density[block] + block * inertia_noise
            _add_noise(kalman, 3 * block, density * dt**3 / 3, density * dt**2 / 2, density * dt)
    _copy_pose_covariance(kalman)


@kernel
def allow_jump(kalman: Filter, shift: float, angle: float, dt: float) -> None:
    """Widen the prediction to admit a jump of this size, made within the last frame."""
    for block, size in ((POSITION, shift), (ATTITUDE, angle)):
        _add_noise(kalman, block, 4.0 * size**2, 4.0 * size**2 / dt, JERK * (size / dt) ** 2)
    _copy_pose_covariance(kalman)


@kernel
def update(kalman: Filter, fit: Fit) -> None:
    """Adopt a fit that had the prediction as its prior, and regress the motion on its pose."""
    covariance, gain, product = kalman.covariance, kalman.gain, kalman.product
    kalman.motion.pose = fit.pose
    for i in range(6):
        _combine(gain[i], fit.prior[i], covariance)
        for j in range(6):
            gain[i, j] = 1.0 * (i == j)  # exactly, or rounding would outweigh a small covariance
            kalman.pose_covariance[i, j] = fit.covariance[i, j] - kalman.pose_covariance[i, j]
    _combine(product[0], fit.moved, gain)
    for axis in range(3):
        kalman.motion.velocity[axis] += product[0, VELOCITY + axis]
        kalman.motion.spin[axis] += product[0, SPIN + axis]
    for i in range(6):
        _combine(product[i], kalman.pose_covariance[i], gain)
    for i in range(12):
        _combine(product[6], gain[:, i], product)
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = covariance[i, j] + product[6, j]


@kernel
def remove_noise(out: Matrix12, kalman: Filter, information: Matrix12, share: float) -> None:
    """Take away a share of what the last frame's spots put into the covariance, K R Kᵀ."""
    covariance, product, row = kalman.covariance, kalman.product, kalman.gain[0]
    for i in range(12):
        transform(product[i], information[i], covariance)
    for i in range(12):
        transform(row, covariance[i], product)
        for j in range(i + 1):
            out[i, j] = out[j, i] = out[i, j] - share * row[j]


@inline
def transform(out: Floats, weights: Floats, rows: Matrix12) -> None:
    """The sum of all twelve rows, each times its weight."""
    _combine(out, weights, rows)
    _add_combination(out, weights[6:], rows[6:])


@inline
def _combine(out: Floats, weights: Floats, rows: Floats) -> None:
    """The sum of the first six rows, each times its weight."""
    for j in range(12):
        out[j] = 0.0
    _add_combination(out, weights, rows)


@disjoint
def _add_combination(out: Floats, weights: Floats, rows: Floats) -> None:
    for j in range(12):
        total = out[j]
        for k in range(6):
            total += weights[k] * rows[k, j]
        out[j] = total


@inline
def deviation(covariance: Matrix12, block: int) -> float:
    """The root of the trace of one 3×3 block."""
    trace = covariance[block, block] + covariance[block + 1, block + 1]
    return math.sqrt(trace + covariance[block + 2, block + 2])


@kernel
def _linearise(kalman: Filter, dt: float) -> None:
    """Fill the transition matrix. The blocks left alone are zero for ever."""
    dynamics, spin, zero = kalman.dynamics, vec(kalman.motion.spin), Vec(0.0, 0.0, 0.0)
    rotation, rows = rotation_of(kalman.motion.pose), kalman.transition
    for k in range(3):
        axis = Vec(1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
        put(rows[POSITION + k, POSITION:], axis)
        put(rows[POSITION + k, VELOCITY:], acceleration(dynamics, axis, zero) * dt)
        put(rows[ATTITUDE + k, ATTITUDE:], axis - cross(vec(dynamics.camera_rate), axis) * dt)
        put(rows[VELOCITY + k, POSITION:], axis * dt)
        put(rows[VELOCITY + k, VELOCITY:], axis + acceleration(dynamics, zero, axis) * dt)
        halfway = axis + spin_change(dynamics, spin, axis) * (0.5 * dt)
        put(rows[SPIN + k, ATTITUDE:], rotation @ (halfway + cross(spin, axis) * (0.5 * dt)) * dt)
        put(rows[SPIN + k, SPIN:], axis + spin_change(dynamics, spin, halfway) * dt)


@inline
def _carry_covariance(kalman: Filter) -> None:
    """Φ P Φᵀ, by whole rows."""
    covariance, product, transition = kalman.covariance, kalman.product, kalman.transition
    for i in range(12):
        transform(product[i], transition[:, i], covariance)
    for i in range(12):
        transform(covariance[i], product[i], transition)


@inline
def _add_noise(kalman: Filter, block: int, pose: float, shared: float, rate: float) -> None:
    """Add the same variances on each axis of a part of the pose and of its rate."""
    covariance = kalman.covariance
    same_axes = Mat(Vec(1.0, 0.0, 0.0), Vec(0.0, 1.0, 0.0), Vec(0.0, 0.0, 1.0))
    rows = rotation_of(kalman.motion.pose) if block == ATTITUDE else same_axes
    for i in range(3):
        covariance[block + i, block + i] += pose
        covariance[block + 6 + i, block + 6 + i] += rate
        coupling = rows[i] * shared
        for j in range(3):
            covariance[block + i, block + 6 + j] += coupling[j]
            covariance[block + 6 + j, block + i] += coupling[j]


@inline
def _copy_pose_covariance(kalman: Filter) -> None:
    for i in range(6):
        for j in range(6):
            kalman.pose_covariance[i, j] = kalman.covariance[i, j]
