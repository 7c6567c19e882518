"""Mars with its J₂, and Phobos as a uniform ellipsoid that keeps its long axis near Mars.

A vector is a triple of numbers. In plain Python each may be an array, for many vectors at once.
"""

import math
from typing import Any

import numpy as np

from groundsim.numerics.compiled import kernel
from groundsim.numerics.triples import cross, dot

Triple = tuple[Any, Any, Any]

MARS_MU = 4.282837e13
MARS_J2 = 1.9566e-3
MARS_RADIUS_M = 3_396_000.0  # for which J₂ is given

MU = 7.0875e5  # JPL's
MU_RANGE_KM3_S2 = (6.5e-4, 8.5e-4)  # what may be used instead; Tuchin has 8.4e-4
MEAN_RADIUS_M = 11_100.0
SEMI_AXES_M = (13_000.0, 11_400.0, 9_100.0)  # IAU 2015, as is the libration
LIBRATION_RAD = math.radians(-1.143)  # times the sine of the mean anomaly
ECCENTRICITY = 0.0151


def mars_pole(tdb_s: float) -> Triple:
    """In J2000 axes, by the IAU's 2009 report."""
    centuries = tdb_s / 86_400 / 36_525
    ascension = math.radians(317.68143 - 0.1061 * centuries)
    declination = math.radians(52.8865 - 0.0609 * centuries)
    level = math.cos(declination)
    return level * math.cos(ascension), level * math.sin(ascension), math.sin(declination)


@kernel
def mars_gravity(place: Triple, pole: Triple) -> Triple:
    r2, north = dot(place, place), dot(place, pole)
    pull, bulge = -MARS_MU / (r2 * np.sqrt(r2)), 1.5 * MARS_J2 * MARS_RADIUS_M**2 / r2
    inward = 1.0 + bulge * (1.0 - 5.0 * north * north / r2)
    return mix(pull * inward, place, 2.0 * pull * bulge * north, pole)


@kernel
def phobos_gravity(mu: float, place: Triple, axes: tuple[Triple, Triple, Triple]) -> Triple:
    """MacCullagh's formula, which is exact to the second degree."""
    a, b, c = SEMI_AXES_M
    long, _, short = axes
    # The second moments of the mass, less the middle one, which acts as a sphere would.
    stretch, squash = (a * a - b * b) / 5.0, (c * c - b * b) / 5.0
    r2, x, z = dot(place, place), dot(place, long), dot(place, short)
    pull = mu / (r2 * np.sqrt(r2))
    shape = (7.5 * (stretch * x * x + squash * z * z) / r2 - 1.5 * (stretch + squash)) / r2
    aside = mix(stretch * x, long, squash * z, short)
    return mix(-pull * (1.0 + shape), place, 3.0 * pull / r2, aside)


@kernel
def phobos_axes(place: Triple, velocity: Triple) -> tuple[Triple, Triple, Triple]:
    """Its x (longitude 0, near Mars), y (90° east, trailing) and z, from its Mars-centred state."""
    momentum = cross(place, velocity)
    size, r = np.sqrt(dot(momentum, momentum)), np.sqrt(dot(place, place))
    # Mars swings by 2e sin M against a steady spin, and the climb of the orbit is e sin M.
    lead = (LIBRATION_RAD / ECCENTRICITY - 2.0) * dot(place, velocity) / size
    z = (momentum[0] / size, momentum[1] / size, momentum[2] / size)
    x = mix(-np.cos(lead) / r, place, -np.sin(lead) / r, cross(z, place))
    return x, cross(z, x), z


@kernel
def mix(p: Any, a: Triple, q: Any, b: Triple) -> Triple:
    """p a + q b."""
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]
