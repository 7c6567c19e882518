"""The orbit that is as near a circle as J₂ allows, and flies the same path from every node.

A design's height is a mean one, some 9 km from the osculating one at the node, and a long repeat
needs it to centimetres. So the start is found by shooting with the simulator's own propagator.
"""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from groundsim.bodies.earth.ellipsoid import surface_radius_m
from groundsim.numerics.arrays import Array
from groundsim.orbits.elements import Elements
from groundsim.orbits.frames import SPIN_RAD_S
from groundsim.orbits.gravity import MU
from groundsim.orbits.propagation import Trajectory
from onboard.interface.errors import InputError, require

_SUN_RAD_S = math.tau / (365.2422 * 86400)


@dataclass(frozen=True)
class Periodic:
    node: Elements  # at an ascending node
    period_s: float  # to the next
    node_step_deg: float  # how far east the node moves meanwhile

    def __post_init__(self) -> None:
        require(3e3 < self.period_s < 1e5, "period_s must be from 3,000 to 100,000")

    def at(self, start: datetime, node_deg: float = 0.0, phase_deg: float = 0.0) -> Elements:
        """At any time, the satellite whose node is further east, and which leads by a phase."""
        since = (start - self.node.start).total_seconds() / self.period_s
        lead = phase_deg / 360
        orbits, part = divmod(since + lead, 1)
        state = Trajectory(self.node, self.period_s).state(part * self.period_s)
        turn_deg = node_deg + (orbits - lead) * self.node_step_deg
        turned = Rotation.from_euler("z", turn_deg, degrees=True).apply(np.array(state))
        return Elements.from_state(start, *turned)

    def heights_km(self) -> tuple[float, float]:
        """The least and the greatest over WGS 84."""
        position, _ = Trajectory(self.node, self.period_s).state(np.linspace(0, self.period_s, 361))
        distance = np.linalg.norm(position, axis=1)
        heights_km = (distance - surface_radius_m(position[:, 2] / distance)) / 1e3
        return float(heights_km.min()), float(heights_km.max())


class OrbitGoal(NamedTuple):
    shift_rad: float  # how far west each orbit must move the track
    radius_m: float  # a first guess
    inclination: float  # the mean; only a first guess if sun-synchronous
    sun_synchronous: bool


def periodic(goal: OrbitGoal, start: datetime, node_deg: float) -> Periodic:
    """Newton's method on the radius, the speed and the inclination at the node."""
    guess = np.array([1.0, 1.0, goal.inclination])
    misses = _shoot(goal, guess, start, node_deg)[1]
    nudged = [_shoot(goal, guess + step, start, node_deg)[1] for step in 1e-6 * np.eye(3)]
    slopes = (np.array(nudged) - misses).T / 1e-6
    for _ in range(20):
        guess = guess - np.linalg.solve(slopes, misses)
        orbit, misses = _shoot(goal, guess, start, node_deg)
        if np.abs(misses).max() < 1e-12:
            return orbit
    raise InputError("no orbit under J₂ has that repeat; try another height or inclination")


def _shoot(
    goal: OrbitGoal, guess: Array, start: datetime, node_deg: float
) -> tuple[Periodic, Array]:
    """Fly from a node, level, to the other one. By symmetry the second half mirrors the first."""
    radius_m, speed = guess[0] * goal.radius_m, guess[1] * math.sqrt(MU / goal.radius_m)
    plane = Rotation.from_euler("ZX", [math.radians(node_deg), guess[2]])
    node = Elements.from_state(start, *plane.apply([[radius_m, 0, 0], [0, speed, 0]]))
    kepler_s = math.pi * goal.radius_m / math.sqrt(MU / goal.radius_m)
    path = Trajectory(node, 1.1 * kepler_s)
    half_s = brentq(lambda t_s: path.state(t_s)[0][2], 0.9 * kepler_s, 1.1 * kepler_s, xtol=1e-11)
    x, y, _ = path.state(half_s)[0]
    step = 2 * math.remainder(math.atan2(-y, -x) - math.radians(node_deg), math.tau)
    normal = np.cross(*path.state(half_s / 2))  # the inclination swings between here and the node
    inclination = (guess[2] + math.acos(normal[2] / np.linalg.norm(normal))) / 2
    misses = [
        math.hypot(x, y) / radius_m - 1,
        SPIN_RAD_S * 2 * half_s - step - goal.shift_rad,
        step - _SUN_RAD_S * 2 * half_s if goal.sun_synchronous else inclination - goal.inclination,
    ]
    return Periodic(node, 2 * half_s, math.degrees(step)), np.array(misses)
