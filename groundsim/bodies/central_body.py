"""What a carrier orbits. Times are seconds from the orbit's start, and vectors lie along the last
axis. The inertial axes are centred on the body, with z near its pole.
"""

from typing import Protocol

from groundsim.numerics.arrays import Array
from onboard.interface.craft import Planet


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
