"""Where the carrier starts, and the orbital frame that goes with it."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec, jday
from sgp4.io import compute_checksum

from groundsim.earth import Array, gravity
from onboard.link.errors import InputError, require


@dataclass(frozen=True)
class Elements:
    """A two-line element set, and the time at which the scenario starts."""

    tle: tuple[str, str]
    start: datetime

    def __post_init__(self) -> None:
        require(self.start.tzinfo, "start needs its time zone, as in 2012-01-25T02:30:00Z")
        # sgp4 reads misplaced columns as other numbers, and says nothing.
        for number, line in enumerate(self.tle, start=1):
            points = (23, 34) if number == 1 else (11, 20, 37, 46, 54)
            require(
                len(line) == 69 and line[0] == str(number) and all(line[k] == "." for k in points),
                f"line {number} of the TLE is not in its 69 columns; were its spaces collapsed?",
            )
            require(
                line.isascii() and line[68] == str(compute_checksum(line)),
                f"line {number} of the TLE fails its checksum",
            )
        self.state()

    def state(self) -> tuple[Array, Array]:
        """Position and velocity at the start."""
        start = self.start.astimezone(UTC)
        day, fraction = jday(*start.timetuple()[:5], start.second + start.microsecond * 1e-6)
        error, position_km, velocity_km_s = Satrec.twoline2rv(*self.tle).sgp4(day, fraction)
        if error:
            raise InputError(f"the TLE gives no orbit at the start time: {SGP4_ERRORS[error]}")
        return np.array(position_km) * 1e3, np.array(velocity_km_s) * 1e3


def orbital_frame(position: Array, velocity: Array) -> tuple[Array, Array]:
    """The matrix whose rows are along track, orbit normal and up; and its inertial rate."""
    momentum = np.cross(position, velocity)
    distance = np.linalg.norm(position, axis=-1, keepdims=True)
    size = np.linalg.norm(momentum, axis=-1, keepdims=True)
    up, normal = position / distance, momentum / size
    sideways = (gravity(position) * normal).sum(axis=-1, keepdims=True)
    rate = momentum / distance**2 + position * sideways / size  # J₂ turns the plane itself
    return np.stack([np.cross(normal, up), normal, up], axis=-2), rate
