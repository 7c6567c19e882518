"""From the Hill problem to metres and J2000 axes, by Phobos's osculating orbit."""

import math
from dataclasses import dataclass

import numpy as np

from groundsim.bodies.phobos.forces import MARS_MU
from groundsim.bodies.phobos.frames import hill_axes
from groundsim.numerics.arrays import Array

LATUS_M = 9_376_482.0  # Tuchin's, for a ring that has no date


def hill_unit_m(mu: float, latus_m: float = LATUS_M) -> float:
    """k: a length of 1 is ρ k metres."""
    return latus_m * (mu / (mu + MARS_MU)) ** (1 / 3)


@dataclass(frozen=True, eq=False)
class Osculating:
    axes: Array
    unit_m: float
    eccentricity: float
    anomaly: float
    anomaly_rate: float

    @classmethod
    def of(cls, phobos: Array, mu: float) -> "Osculating":
        position, velocity = phobos[:3], phobos[3:]
        r, momentum = math.hypot(*position), math.hypot(*np.cross(position, velocity))
        latus_m = momentum**2 / (MARS_MU + mu)
        cosine, sine = latus_m / r - 1, position @ velocity / r * latus_m / momentum  # times e
        shape = math.hypot(sine, cosine), math.atan2(sine, cosine)
        return cls(hill_axes(phobos), hill_unit_m(mu, latus_m), *shape, momentum / r**2)

    def rho(self, anomaly: float) -> float:
        return 1 / (1 + self.eccentricity * math.cos(anomaly))

    def inertial(self, state: Array) -> Array:
        """A Hill state at this anomaly, as a position and a velocity relative to Phobos."""
        rho, (x, y, x_rate, y_rate) = self.rho(self.anomaly), state
        swelling = rho * self.eccentricity * math.sin(self.anomaly)
        rates = np.array([x_rate + swelling * x - y, y_rate + swelling * y + x])
        in_plane = rho * self.unit_m * np.array([(x, y), self.anomaly_rate * rates])
        return (in_plane @ self.axes[:2]).ravel()
