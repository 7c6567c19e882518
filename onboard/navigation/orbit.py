"""The orbit, propagated under J₂ and any primary's tide from one fix to the next."""

import math
from typing import Annotated, NamedTuple

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.vector import Vec, dot, put, vec
from onboard.navigation.planet import PlanetModel, gravity

LONGEST_STEP_S = 10.0
MAX_STEPS = 10_000
SLOWEST_GAIN = 0.05  # so about twenty fixes are averaged
JUMP_M = 1000.0  # a fix this far from the estimate replaces it


class OrbitEstimator(Record):
    fixes: int
    t_s: float
    position: Annotated[Floats, 3]
    velocity: Annotated[Floats, 3]


class OrbitState(NamedTuple):
    """Where the craft is at one time, in inertial axes."""

    t_s: float
    position: Vec
    velocity: Vec


@inline
def orbit_state_of(estimator: OrbitEstimator) -> OrbitState:
    return OrbitState(estimator.t_s, vec(estimator.position), vec(estimator.velocity))


@kernel
def propagate_orbit(planet: PlanetModel, orbit: OrbitState, t_s: float) -> OrbitState:
    """The state at another time, by Nyström's fourth-order method."""
    steps = 1 + int(min(abs(t_s - orbit.t_s) / LONGEST_STEP_S, MAX_STEPS))
    h, position, velocity = (t_s - orbit.t_s) / steps, orbit.position, orbit.velocity
    for step in range(steps):
        now_s = orbit.t_s + step * h
        first = gravity(planet, now_s, position)
        halfway = position + (velocity + first * (0.25 * h)) * (0.5 * h)
        middle = gravity(planet, now_s + 0.5 * h, halfway)
        last = gravity(planet, now_s + h, position + (velocity + middle * (0.5 * h)) * h)
        position = position + (velocity + (first + middle * 2.0) * (h / 6.0)) * h
        velocity = velocity + (first + middle * 4.0 + last) * (h / 6.0)
    return OrbitState(t_s, position, velocity)


@kernel
def update_orbit(
    estimator: OrbitEstimator, planet: PlanetModel, t_s: float, fix: OrbitState
) -> None:
    """Advance to `t_s`, and blend in a fix if its time is not NaN."""
    last = orbit_state_of(estimator)
    now = propagate_orbit(planet, last, t_s) if estimator.fixes else last
    position, velocity = now.position, now.velocity
    if math.isfinite(fix.t_s):
        seen = propagate_orbit(planet, fix, t_s)
        gap = seen.position - position
        estimator.fixes = estimator.fixes + 1 if dot(gap, gap) < JUMP_M**2 else 1
        gain = max(1.0 / estimator.fixes, SLOWEST_GAIN)
        position, velocity = position + gap * gain, velocity + (seen.velocity - velocity) * gain
    estimator.t_s = t_s
    put(estimator.position, position)
    put(estimator.velocity, velocity)
