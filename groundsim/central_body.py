"""What a carrier orbits. Times are seconds from the orbit's start, and vectors lie along the last
axis. The inertial axes are centred on the body, with z near its pole.
"""

from dataclasses import replace
from datetime import datetime
from typing import Protocol

import numpy as np

from groundsim import earth, ground
from groundsim.earth import Array
from groundsim.orbit import orbital_frame
from onboard.link.platform import Planet


class Path(Protocol):
    def state(self, t_s: Array | float) -> tuple[Array, Array]:
        """Position and velocity, with a row for each time if there are several."""


class CentralBody(Protocol):
    semi_axes_m: Array
    counts_west: bool  # its maps' longitudes
    cratered: bool

    @property
    def as_stated(self) -> Planet:
        """What flight code is told of it."""

    def fixed_from_inertial(self, t_s: Array | float, vectors: Array) -> Array: ...

    def inertial_from_fixed(self, t_s: Array | float, vectors: Array) -> Array: ...

    def on_map(self, points_m: Array) -> tuple[Array, Array]:
        """The latitude and east longitude of points on its ground."""

    def masses(self, t_s: float) -> list[tuple[float, Array]]:
        """The μ and the position of everything whose gravity gradient turns a craft."""

    def heading(self, position: Array, velocity: Array) -> Array:
        """What counts as along track, for an attitude from nadir."""

    def orbital_rate(self, position: Array, velocity: Array) -> Array:
        """How fast a craft's orbital frame turns."""


class Earth:
    semi_axes_m, counts_west, cratered = ground.SEMI_AXES_M, False, False

    def __init__(self, start: datetime) -> None:
        self._start = start

    @property
    def as_stated(self) -> Planet:
        return replace(ground.WGS84, angle_rad=float(earth.turn_angle(self._start, 0.0)))

    def fixed_from_inertial(self, t_s: Array | float, vectors: Array) -> Array:
        return ground.fixed_from_inertial(self._start, t_s, vectors)

    def inertial_from_fixed(self, t_s: Array | float, vectors: Array) -> Array:
        return ground.inertial_from_fixed(self._start, t_s, vectors)

    @staticmethod
    def on_map(points_m: Array) -> tuple[Array, Array]:
        return ground.geodetic_from_fixed(points_m)[:2]

    def masses(self, t_s: float) -> list[tuple[float, Array]]:
        return [(earth.MU, np.zeros(3))]

    def heading(self, position: Array, velocity: Array) -> Array:
        return velocity

    def orbital_rate(self, position: Array, velocity: Array) -> Array:
        return orbital_frame(position, velocity)[1]
