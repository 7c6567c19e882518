"""The attitude, from gyros and a star tracker whose fixes come late.

A Kalman filter for the attitude error and the gyro bias. With the same noise on every axis, one
2×2 covariance serves all three.
"""

import math
from typing import Annotated, NamedTuple

from onboard.interface.craft import Craft
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.rotation import (
    Quat,
    compose,
    from_rotvec,
    inverse,
    put_quat,
    quat,
    rotate,
    rotvec_between,
)
from onboard.kernels.vector import Vec, dot, put, vec

HISTORY = 256  # cycles: a star fix older than these is not used
GATE = 30.0  # χ² with three degrees of freedom passes this about once in a million fixes
MAX_REJECTED = 5  # after this many fixes in a row are rejected, it is the estimate that is wrong
BIAS_DRIFT = 0.01  # of the bias's stated size, in the root of a second


class AttitudeState(NamedTuple):
    attitude: Quat  # inertial from body
    rate: Vec  # in body axes


class AttitudeEstimator(Record):
    star_variance: float
    walk: float  # rad²/s
    bias_variance: float
    timeout_s: float
    attitude: Annotated[Floats, 4]  # inertial from body
    rate: Annotated[Floats, 3]  # the mean over the last cycle
    bias: Annotated[Floats, 3]
    angle2: float  # the covariance's three terms
    shared: float
    bias2: float
    last_fix_s: float
    rejected: int
    # The attitude by the gyros alone, which carries a late fix up to the present.
    cycles: int
    times: Annotated[Floats, HISTORY]
    gyro_attitudes: Annotated[Floats, HISTORY, 4]


def load_attitude_estimator(estimator: AttitudeEstimator, craft: Craft) -> None:
    estimator.star_variance = math.radians(craft.star_noise_arcsec / 3600) ** 2
    estimator.walk = math.radians(craft.gyro_walk_deg_rt_h / 60) ** 2
    estimator.bias2 = estimator.bias_variance = math.radians(craft.gyro_bias_deg_h / 3600) ** 2
    estimator.timeout_s, estimator.last_fix_s = craft.star_timeout_s, -math.inf
    estimator.attitude[0] = estimator.gyro_attitudes[-1, 0] = 1.0
    estimator.times[:] = math.inf


@inline
def is_known(estimator: AttitudeEstimator, t_s: float) -> bool:
    return t_s - estimator.last_fix_s <= estimator.timeout_s


@kernel
def propagate_attitude(estimator: AttitudeEstimator, t_s: float, dt: float, gyro: Vec) -> None:
    rate = gyro - vec(estimator.bias)
    step, slot = from_rotvec(rate * dt), estimator.cycles % HISTORY
    put(estimator.rate, rate)
    put_quat(estimator.attitude, compose(quat(estimator.attitude), step))
    previous = quat(estimator.gyro_attitudes[slot - 1])
    put_quat(estimator.gyro_attitudes[slot], compose(previous, step))
    estimator.times[slot], estimator.cycles = t_s, estimator.cycles + 1
    estimator.angle2 += (2.0 * estimator.shared + estimator.bias2 * dt + estimator.walk) * dt
    estimator.shared += estimator.bias2 * dt
    estimator.bias2 += BIAS_DRIFT**2 * estimator.bias_variance * dt


@kernel
def take_star_fix(estimator: AttitudeEstimator, now_s: float, fix_s: float, fix: Quat) -> None:
    in_memory, since = _turn_since(estimator, fix_s)
    if not in_memory:
        return
    attitude = quat(estimator.attitude)
    error = rotvec_between(attitude, compose(fix, since))
    spread = estimator.angle2 + estimator.star_variance
    if not is_known(estimator, now_s) or estimator.rejected >= MAX_REJECTED:
        put_quat(estimator.attitude, compose(fix, since))
        estimator.angle2, estimator.shared = estimator.star_variance, 0.0
        estimator.bias2 = estimator.bias_variance
    elif dot(error, error) > GATE * spread:
        estimator.rejected += 1
        return
    else:
        gain, bias_gain = estimator.angle2 / spread, estimator.shared / spread
        put_quat(estimator.attitude, compose(from_rotvec(error * gain), attitude))
        put(estimator.bias, vec(estimator.bias) - rotate(inverse(attitude), error) * bias_gain)
        estimator.bias2 -= bias_gain * estimator.shared
        estimator.angle2 *= 1.0 - gain
        estimator.shared *= 1.0 - gain
    estimator.last_fix_s, estimator.rejected = fix_s, 0


@inline
def _turn_since(estimator: AttitudeEstimator, t_s: float) -> tuple[bool, Quat]:
    """Whether that time is remembered, and how the body has turned since."""
    newest = (estimator.cycles - 1) % HISTORY
    now = quat(estimator.gyro_attitudes[newest])
    for age in range(HISTORY - 1 if t_s <= estimator.times[newest] else 0):
        later, earlier = newest - age, newest - age - 1  # a negative index wraps round
        if estimator.times[earlier] <= t_s:
            start = quat(estimator.gyro_attitudes[earlier])
            end = quat(estimator.gyro_attitudes[later])
            span_s = estimator.times[later] - estimator.times[earlier]
            share = (t_s - estimator.times[earlier]) / span_s
            part = from_rotvec(rotvec_between(start, end) * share)
            return True, compose(inverse(compose(part, start)), now)
    return False, now
