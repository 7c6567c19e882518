"""The planar elliptic Hill problem, in Tuchin's units.

x points from Mars through Phobos, and y along Phobos's motion. Time is Phobos's true anomaly, and
lengths pulsate with its distance from Mars. A state is (x, y, x', y').
"""

import math
from typing import NamedTuple

import numpy as np

from groundsim.numerics import integrator
from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import entry, kernel

STEPS = 96  # in a revolution of Phobos; the Jacobi integral then drifts by under 1e-12 in each
SURFACE = 0.5  # Phobos's radius, roughly


class Start(NamedTuple):
    """A crossing of the trailing side, Q₂ = -90°, in canonical polar variables."""

    anomaly: float
    q1: float
    p1: float
    p2: float

    @property
    def state(self) -> Array:
        return np.array([0.0, -self.q1, self.p2 / self.q1 - self.q1, -self.p1])


def path(start: Start, eccentricity: float, span: float, steps: int = STEPS) -> Array:
    """States at even steps, from the start until the anomaly has grown by `span`."""
    count = max(math.ceil(span / math.tau * steps - 1e-9), 1)
    return _path(float(eccentricity), float(start.anomaly), start.state, span / count, count)


def returns(start: Start, eccentricity: float, revolutions: float, steps: int = STEPS) -> Array:
    """The later crossings, as rows like a `Start`, for as long as the orbit misses Phobos."""
    h, count = math.tau / steps, round(revolutions * steps)
    rows = _returns(float(eccentricity), float(start.anomaly), start.state, h, count)
    anomaly, _, y, x_rate, y_rate = rows.T
    return np.stack([anomaly, -y, -y_rate, y * (y - x_rate)], axis=-1)


def jacobi(states: Array) -> Array:
    """The integral that the motion has when Phobos's orbit is a circle."""
    x, y, x_rate, y_rate = states.T
    return x_rate**2 + y_rate**2 - 3 * x**2 - 2 / np.hypot(x, y)


@kernel
def _slope(eccentricity: float, anomaly: float, state: Array, out: Array) -> None:
    x, y, x_rate, y_rate = state[0], state[1], state[2], state[3]
    rho, r2 = 1.0 / (1.0 + eccentricity * math.cos(anomaly)), x * x + y * y
    pull = 1.0 / (r2 * math.sqrt(r2)) if r2 > SURFACE**2 else math.nan
    out[0], out[1] = x_rate, y_rate
    out[2] = 2.0 * y_rate + rho * x * (3.0 - pull)
    out[3] = -2.0 * x_rate - rho * y * pull


@kernel
def _outward(eccentricity: float, anomaly: float, state: Array) -> float:
    return state[0]


@entry
def _path(eccentricity: float, anomaly: float, state: Array, h: float, steps: int) -> Array:
    return integrator.march(_slope, eccentricity, anomaly, state, h, steps)


@entry
def _returns(eccentricity: float, anomaly: float, state: Array, h: float, steps: int) -> Array:
    return integrator.crossings(_slope, _outward, eccentricity, anomaly, state, h, steps)
