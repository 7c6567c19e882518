"""The Earth as a scenario's central body."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from groundsim.bodies.earth import ellipsoid
from groundsim.numerics.arrays import Array
from groundsim.orbits.frames import turn_angle
from groundsim.orbits.gravity import MU
from groundsim.orbits.propagation import orbital_frame
from onboard.interface.craft import Planet


class Earth:
    semi_axes_m, counts_west, cratered = ellipsoid.SEMI_AXES_M, False, False

    def __init__(self, start: datetime) -> None:
        self._start = start

    @property
    def as_stated(self) -> Planet:
        return replace(ellipsoid.WGS84, angle_rad=float(turn_angle(self._start, 0.0)))

    def fixed_from_inertial(self, t_s: Array | float, vectors: Array) -> Array:
        return ellipsoid.fixed_from_inertial(self._start, t_s, vectors)

    def inertial_from_fixed(self, t_s: Array | float, vectors: Array) -> Array:
        return ellipsoid.inertial_from_fixed(self._start, t_s, vectors)

    @staticmethod
    def on_map(points_m: Array) -> tuple[Array, Array]:
        return ellipsoid.geodetic_from_fixed(points_m)[:2]

    def masses(self, t_s: float) -> list[tuple[float, Array]]:
        return [(MU, np.zeros(3))]

    def heading(self, position: Array, velocity: Array) -> Array:
        return velocity

    def orbital_rate(self, position: Array, velocity: Array) -> Array:
        return orbital_frame(position, velocity)[1]
