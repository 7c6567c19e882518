"""The Sun's direction in the inertial axes of a TLE, and the Earth's shadow."""

from datetime import datetime

import numpy as np

from groundsim.numerics.arrays import Array
from groundsim.orbits.frames import J2000
from groundsim.orbits.gravity import RADIUS_M

SUN_RADIUS_RAD = 4.65e-3


def sun_direction(start: datetime, t_s: Array) -> Array:
    """The Astronomical Almanac's low-precision Sun, good to 0.01° for a century around 2000."""
    days = ((start - J2000).total_seconds() + t_s) / 86400.0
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
