"""The Earth's gravity, turning and shadow, and the Sun's place, in the inertial axes of a TLE."""

from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray
from sgp4.propagation import gstime

Array = NDArray[np.float64]

MU = 3.986004418e14
RADIUS_M = 6_378_137.0
J2 = 1.08262668e-3
FLATTENING = 1 / 298.257223563
SPIN_RAD_S = 7.2921158553e-5
SUN_RADIUS_RAD = 4.65e-3

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)


def gravity(position: Array) -> Array:
    """The acceleration of a point mass and J₂, at positions along the last axis."""
    r2 = (position**2).sum(axis=-1, keepdims=True)
    oblateness = 1.5 * J2 * RADIUS_M**2 / r2
    shape = np.array([1.0, 1.0, 3.0]) - 5.0 * position[..., 2:] ** 2 / r2
    return -MU * position / r2**1.5 * (1.0 + oblateness * shape)


def surface_radius_m(sine: Array) -> Array:
    """From the centre to WGS 84, at the sine of a geocentric latitude."""
    return RADIUS_M / np.sqrt(1.0 + ((1.0 - FLATTENING) ** -2 - 1.0) * sine**2)


def turn_angle(start: datetime, t_s: Array | float) -> Array:
    """The angle from the inertial x axis to Greenwich, taking UTC for UT1."""
    days = (start - _J2000).total_seconds() / 86400.0
    return np.asarray(gstime(2451545.0 + days) + SPIN_RAD_S * t_s)


def sun_direction(start: datetime, t_s: Array) -> Array:
    """The Astronomical Almanac's low-precision Sun, good to 0.01° for a century around 2000."""
    days = ((start - _J2000).total_seconds() + t_s) / 86400.0
    anomaly = np.radians(357.528 + 0.9856003 * days)
    centre = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    longitude = np.radians(280.460 + 0.9856474 * days + centre)
    tilt = np.radians(23.439 - 4e-7 * days)
    east = np.sin(longitude)
    return np.stack([np.cos(longitude), np.cos(tilt) * east, np.sin(tilt) * east], axis=-1)


def sunlight(position: Array, sun: Array) -> Array:
    """The share of the Sun's disc that is above the Earth's limb, which is taken as straight."""
    distance = np.linalg.norm(position, axis=-1)
    from_nadir = np.arccos(-(position * sun).sum(axis=-1) / distance)
    height = np.clip((from_nadir - np.arcsin(RADIUS_M / distance)) / SUN_RADIUS_RAD, -1.0, 1.0)
    return 0.5 + (np.arcsin(height) + height * np.sqrt(1.0 - height**2)) / np.pi
