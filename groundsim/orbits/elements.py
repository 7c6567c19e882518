"""An orbit of the Earth at one instant."""

from copy import copy
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from scipy.spatial.transform import Rotation
from sgp4.api import SGP4_ERRORS, Satrec, jday

from groundsim.numerics.arrays import Array
from groundsim.orbits.gravity import MU, RADIUS_M
from groundsim.orbits.tle import Identity, identity_of, standard_lines
from onboard.interface.errors import InputError, require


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
            vars(self).update(tle=standard_lines(self.tle), _identity=identity_of(self.tle))
            self.state()
        if self.altitude_km is not None:
            perigee_m = (RADIUS_M + self.altitude_km * 1e3) * (1 - self.eccentricity)
            require(RADIUS_M + 1e5 <= perigee_m < 1e9, "the perigee must be at least 100 km high")

    @property
    def identity(self) -> Identity:
        """Whose orbit it is. It is not a field, since those are hashed, stored and compared."""
        return vars(self).get("_identity", Identity())

    def named(self, identity: Identity) -> "Elements":
        """The same orbit, as that object's."""
        orbit = copy(self)
        vars(orbit).update(_identity=identity)
        return orbit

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
