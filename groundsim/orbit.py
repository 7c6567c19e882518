"""Where the carrier starts, and the orbital frame that goes with it."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from sgp4.api import SGP4_ERRORS, Satrec, jday

from groundsim.earth import MU, RADIUS_M, Array, gravity
from groundsim.tle import standard_lines
from onboard.link.errors import InputError, require


@dataclass(frozen=True)
class Elements:
    """An orbit at the time `start`: a two-line element set, or osculating Keplerian elements."""

    start: datetime
    tle: tuple[str, ...] | str | None = None  # once built, two lines in their standard columns
    altitude_km: float | None = None  # the semi-major axis less the equatorial radius
    eccentricity: float = 0.0
    inclination_deg: float = 0.0
    node_deg: float = 0.0
    perigee_deg: float = 0.0
    anomaly_deg: float = 0.0  # true

    def __post_init__(self) -> None:
        require(self.start.tzinfo, "start needs its time zone, as in 2012-01-25T02:30:00Z")
        require((self.tle is None) != (self.altitude_km is None), "give either tle or altitude_km")
        require(0 <= self.eccentricity < 1, "eccentricity must be from 0 up to 1")
        require(0 <= self.inclination_deg <= 180, "inclination_deg must be from 0 to 180")
        if self.tle is not None:
            object.__setattr__(self, "tle", standard_lines(self.tle))
            self.state()
        if self.altitude_km is not None:
            perigee_m = (RADIUS_M + self.altitude_km * 1e3) * (1 - self.eccentricity)
            require(RADIUS_M + 1e5 <= perigee_m < 1e9, "the perigee must be at least 100 km high")

    @classmethod
    def from_state(cls, start: datetime, position: Array, velocity: Array) -> "Elements":
        """The osculating elements of a position and a velocity, in the axes of a TLE."""
        distance, momentum = np.linalg.norm(position), np.cross(position, velocity)
        size = np.linalg.norm(momentum)
        require(size > 0 and velocity @ velocity * distance < 2 * MU, "it is not a closed orbit")
        # The eccentricity vector's parts stay finite on a circle, where its direction is lost.
        radial = size**2 / (MU * distance) - 1
        along = size * (position @ velocity) / (MU * distance)
        node, anomaly = np.arctan2(momentum[0], -momentum[1]), np.arctan2(along, radial)
        line = np.array([np.cos(node), np.sin(node), 0.0])
        argument = np.arctan2(position @ np.cross(momentum / size, line), position @ line)
        inclination = np.arctan2(np.hypot(*momentum[:2]), momentum[2])
        axis_m = 1 / (2 / distance - velocity @ velocity / MU)
        angles = np.degrees([inclination, node, argument - anomaly, anomaly]) % 360
        eccentricity = float(np.hypot(radial, along))
        return cls(start, None, float(axis_m - RADIUS_M) / 1e3, eccentricity, *angles.tolist())

    def state(self, mu: float = MU, radius_m: float = RADIUS_M) -> tuple[Array, Array]:
        """Position and velocity at the start. The constants matter to Keplerian elements alone."""
        if self.altitude_km is not None:
            return self._from_kepler(mu, radius_m + self.altitude_km * 1e3)
        start = self.start.astimezone(UTC)
        day, fraction = jday(*start.timetuple()[:5], start.second + start.microsecond * 1e-6)
        error, position_km, velocity_km_s = Satrec.twoline2rv(*self.tle or ()).sgp4(day, fraction)
        if error:
            raise InputError(f"the TLE gives no orbit at the start time: {SGP4_ERRORS[error]}")
        return np.array(position_km) * 1e3, np.array(velocity_km_s) * 1e3

    def _from_kepler(self, mu: float, axis_m: float) -> tuple[Array, Array]:
        e, anomaly = self.eccentricity, np.radians(self.anomaly_deg)
        cosine, sine, latus = np.cos(anomaly), np.sin(anomaly), axis_m * (1 - e * e)
        angles = self.node_deg, self.inclination_deg, self.perigee_deg
        plane = Rotation.from_euler("ZXZ", angles, degrees=True)
        position = plane.apply([cosine, sine, 0.0]) * latus / (1 + e * cosine)
        return position, plane.apply([-sine, e + cosine, 0.0]) * np.sqrt(mu / latus)


class Trajectory:
    """An orbit under J₂, from its start to `end_s`, to a fraction of a millimetre."""

    def __init__(self, elements: Elements, end_s: float) -> None:
        self.start, self.end_s = elements.start, end_s
        self._solution = solve_ivp(
            lambda _, state: np.concatenate([state[3:], gravity(state[:3])]),
            (0.0, end_s),
            np.concatenate(elements.state()),
            "DOP853",
            dense_output=True,
            rtol=1e-12,
            atol=1e-9,
        ).sol

    def state(self, t_s: Array | float) -> tuple[Array, Array]:
        """Position and velocity, with a row for each time if there are several."""
        state = self._solution(t_s).T
        return state[..., :3], state[..., 3:]


def orbital_frame(position: Array, velocity: Array) -> tuple[Array, Array]:
    """The matrix whose rows are along track, orbit normal and up; and its inertial rate."""
    momentum = np.cross(position, velocity)
    distance = np.linalg.norm(position, axis=-1, keepdims=True)
    size = np.linalg.norm(momentum, axis=-1, keepdims=True)
    up, normal = position / distance, momentum / size
    sideways = (gravity(position) * normal).sum(axis=-1, keepdims=True)
    rate = momentum / distance**2 + position * sideways / size  # J₂ turns the plane itself
    return np.stack([np.cross(normal, up), normal, up], axis=-2), rate
