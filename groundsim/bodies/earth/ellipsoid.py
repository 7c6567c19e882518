"""Places on the WGS 84 ellipsoid. Vectors lie along the last axis, and angles are in radians."""

from datetime import datetime

import numpy as np

from groundsim.numerics.arrays import Array, dot, unit
from groundsim.orbits.frames import SPIN_RAD_S, turn_angle
from groundsim.orbits.gravity import J2, MU, RADIUS_M
from onboard.interface.craft import Planet

FLATTENING = 1 / 298.257223563
SEMI_AXES_M = RADIUS_M * np.array([1.0, 1.0, 1.0 - FLATTENING])
WGS84 = Planet(MU, tuple(SEMI_AXES_M.tolist()), SPIN_RAD_S, J2)  # as flight code is told of it

_E2 = FLATTENING * (2 - FLATTENING)


def fixed_from_inertial(start: datetime, t_s: Array | float, vectors: Array) -> Array:
    """The same vectors in the Earth's axes. A velocity is not made relative to the ground."""
    return _about_pole(vectors, -turn_angle(start, t_s))


def inertial_from_fixed(start: datetime, t_s: Array | float, vectors: Array) -> Array:
    return _about_pole(vectors, turn_angle(start, t_s))


def fixed_from_geodetic(
    latitude: Array | float, longitude: Array | float, height_m: Array | float = 0.0
) -> Array:
    sine = np.sin(latitude)
    prime_m = RADIUS_M / np.sqrt(1 - _E2 * sine**2)
    axial_m, z = (prime_m + height_m) * np.cos(latitude), (prime_m * (1 - _E2) + height_m) * sine
    x, y = axial_m * np.cos(longitude), axial_m * np.sin(longitude)
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1)


def geodetic_from_fixed(points_m: Array) -> tuple[Array, Array, Array]:
    """Latitude, longitude and height, for points on or above the ground."""
    x, y, z = np.moveaxis(points_m, -1, 0)
    axial_m = np.hypot(x, y)
    latitude = np.arctan2(z, axial_m * (1 - _E2))
    for _ in range(6):  # each gains a factor of 1/e², which is 150
        sine = np.sin(latitude)
        latitude = np.arctan2(z + _E2 * RADIUS_M * sine / np.sqrt(1 - _E2 * sine**2), axial_m)
    sine = np.sin(latitude)
    height_m = axial_m * np.cos(latitude) + z * sine - RADIUS_M * np.sqrt(1 - _E2 * sine**2)
    return latitude, np.arctan2(y, x), height_m


def surface_radius_m(sine: Array) -> Array:
    """From the centre to WGS 84, at the sine of a geocentric latitude."""
    return RADIUS_M / np.sqrt(1.0 + ((1.0 - FLATTENING) ** -2 - 1.0) * sine**2)


def vertical(points_m: Array) -> Array:
    """The upward normal at points on the ground."""
    return unit(points_m / SEMI_AXES_M**2)


def intersect(origins_m: Array, directions: Array, semi_axes_m: Array = SEMI_AXES_M) -> Array:
    """Where rays from above first meet the ground, or NaN. The axes may be inertial or fixed."""
    origin, ray = origins_m / semi_axes_m, directions / semi_axes_m
    a, b, c = dot(ray, ray), dot(origin, ray), dot(origin, origin) - 1.0
    square = b * b - a * c
    reach = c / (np.sqrt(np.where((square >= 0) & (b < 0), square, np.nan)) - b)
    return origins_m + reach[..., None] * directions


def _about_pole(vectors: Array, angle: Array) -> Array:
    x, y, z = np.moveaxis(vectors, -1, 0)
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.stack(np.broadcast_arrays(cosine * x - sine * y, sine * x + cosine * y, z), axis=-1)
