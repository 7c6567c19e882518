"""The body's rate at the instant of a cycle's readings, and its variance.

The gyros give the mean rate over the last cycle. The rate at its end is that mean, plus what the
commanded acceleration has added. An alpha-beta filter, with alpha 1, learns the acceleration that
the commands do not explain: that of friction, or of wheels that do not obey.
"""

import math
from typing import Annotated

from onboard.interface.craft import Craft
from onboard.kernels.compiled import inline
from onboard.kernels.record import Floats, Record
from onboard.kernels.vector import Vec, put, vec

BETA = 0.2  # the share of each innovation that is put down to unmodelled acceleration


class RateEstimator(Record):
    cycle_s: float
    delay_s: float  # from a cycle's readings until its torque acts, with the motors' lag
    noise_variance: float  # what the gyros' noise leaves in the estimate
    command: Annotated[Floats, 3]  # the acceleration in force as a cycle starts
    unmodelled: Annotated[Floats, 3]
    rate: Annotated[Floats, 3]
    variance: Annotated[Floats, 3]


def load_rate_estimator(estimator: RateEstimator, craft: Craft) -> None:
    estimator.cycle_s = craft.cycle_s
    estimator.delay_s = min(craft.command_delay_s + craft.wheels.lag_s, craft.cycle_s)
    gyro_variance = math.radians(craft.gyro_walk_deg_rt_h / 60) ** 2 / craft.cycle_s
    estimator.noise_variance = (1 + BETA / 2) ** 2 * gyro_variance


@inline
def update_rate(estimator: RateEstimator, mean: Vec, command: Vec, is_first: bool) -> None:
    """`mean` is the gyros' rate over the last cycle, and `command` that cycle's acceleration."""
    cycle_s, half_s = estimator.cycle_s, 0.5 * estimator.cycle_s
    steady = vec(estimator.command) + vec(estimator.unmodelled)
    step, acting_s = command - vec(estimator.command), cycle_s - estimator.delay_s
    to_mean = steady * half_s + step * (0.5 * acting_s**2 / cycle_s)
    to_end = steady * cycle_s + step * acting_s
    innovation = Vec(0.0, 0.0, 0.0) if is_first else mean - (vec(estimator.rate) + to_mean)
    learnt = innovation * (BETA / cycle_s)
    put(estimator.rate, mean + (to_end - to_mean) + learnt * half_s)
    put(estimator.unmodelled, vec(estimator.unmodelled) + learnt)
    put(estimator.command, command)
    # An acceleration not yet learnt shows as an innovation, and leaves half as much in the rate.
    for axis in range(3):
        estimator.variance[axis] = max(estimator.noise_variance, (0.5 * innovation[axis]) ** 2)
