"""A precessing ellipse for Phobos, for when there is no ephemeris.

Phobos's equator is its orbit's plane, and it turns once a revolution. So the IAU's 2015 model of
its rotation, less the libration, gives the orbit's pole and the mean longitude, and the libration's
argument is the mean anomaly. The coefficients are those of NAIF's pck00011.tpc, in degrees.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.spatial.transform import Rotation

from groundsim.bodies.phobos.forces import ECCENTRICITY
from groundsim.numerics.arrays import Array

SEMI_MAJOR_M = 9_375_000.0
CENTURY_S = 36_525 * 86_400.0

# Polynomials in centuries from J2000.
_ASCENSION = (317.67071657, -0.10844326)
_DECLINATION = (52.88627266, -0.06134706)
_MERIDIAN = (35.18774440, 1128.84475928 * 36_525, 12.72192797)
_ANOMALY = (189.63271560, 41215158.18420050, 12.71192322)
# Each periodic term's phase and rate, and its size in those first three.
_TERMS = np.array(
    [
        (190.72646643, 15917.10818695, -1.78428399, -1.07516537, 1.42421769),
        (21.46892470, 31834.27934054, 0.02212824, 0.00668626, -0.02273783),
        (332.86082793, 19139.89694742, -0.01028251, -0.00648740, 0.00410711),
        (394.93256437, 38280.79631835, -0.00475595, 0.00281576, 0.00631964),
    ]
)

MEAN_MOTION_RAD_S = math.radians(_MERIDIAN[1]) / CENTURY_S


class MeanOrbit:
    span_tdb_s = (-math.inf, math.inf)

    def states(self, tdb_s: Array) -> Array:
        """Mars-centred, in J2000 axes."""
        before, now, after = (_positions(tdb_s + shift_s) for shift_s in (-2.0, 0.0, 2.0))
        return np.hstack([now, (after - before) / 4.0])


def _positions(tdb_s: Array) -> Array:
    centuries, e = tdb_s / CENTURY_S, ECCENTRICITY
    phases = np.radians(polyval(centuries, _TERMS[:, :2].T)).T
    ascension = polyval(centuries, _ASCENSION) + np.sin(phases) @ _TERMS[:, 2]
    declination = polyval(centuries, _DECLINATION) + np.cos(phases) @ _TERMS[:, 3]
    meridian = polyval(centuries, _MERIDIAN) % 360 + np.sin(phases) @ _TERMS[:, 4]
    mean = eccentric = np.radians(polyval(centuries, _ANOMALY) % 360)
    for _ in range(6):  # each gains a factor of 1/e
        eccentric = mean + e * np.sin(eccentric)
    periapsis = meridian + 180 - np.degrees(mean)
    angles = np.stack([ascension + 90, 90 - declination, periapsis], axis=-1)
    in_plane = np.cos(eccentric) - e, math.sqrt(1 - e * e) * np.sin(eccentric), 0 * mean
    plane = Rotation.from_euler("ZXZ", angles, degrees=True)
    return SEMI_MAJOR_M * plane.apply(np.stack(in_plane, axis=-1))
