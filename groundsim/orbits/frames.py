"""Reference frames: from Earth-fixed axes, or those of an ephemeris, to TEME, the axes of a TLE."""

from datetime import UTC, datetime

import numpy as np
from erfa import ufunc as erfa  # type: ignore[import-untyped]
from sgp4.propagation import gstime

from groundsim.numerics.arrays import Array
from onboard.interface.errors import InputError

SPIN_RAD_S = 7.2921158553e-5
J2000, _J2000_JD = datetime(2000, 1, 1, 12, tzinfo=UTC), 2451545.0
_EARTH_FIXED = ("ITRF", "ECEF", "EFG", "GRC", "TDR", "WGS84")


def turn_angle(start: datetime, t_s: Array | float) -> Array:
    """The angle from the inertial x axis to Greenwich, taking UTC for UT1."""
    days = (start - J2000).total_seconds() / 86400.0
    return np.asarray(gstime(_J2000_JD + days) + SPIN_RAD_S * t_s)


def to_teme(frame: str, when: datetime, state: Array) -> tuple[Array, Array]:
    """Position and velocity. UTC stands for UT1, as in `turn_angle`, and the pole is still."""
    if frame.startswith(_EARTH_FIXED):
        turn = erfa.rz(-turn_angle(when, 0.0), np.eye(3))
        position = turn @ state[:3]
        return position, turn @ state[3:] + np.cross([0.0, 0.0, SPIN_RAD_S], position)
    turn = _teme_from(frame, (when - J2000).total_seconds() / 86400)
    return turn @ state[:3], turn @ state[3:]


def _teme_from(frame: str, days: float) -> Array:
    """By IAU 1976 and 1980, which define TEME. GCRF is within a metre of J2000 in a low orbit."""
    from_true = erfa.rz(erfa.eqeq94(_J2000_JD, days), np.eye(3))
    from_mean = from_true @ erfa.nutm80(_J2000_JD, days)
    if frame == "TEME":
        return np.eye(3)
    if frame == "TOD":
        return from_true
    if frame == "MOD":
        return from_mean
    if frame.startswith(("EME2000", "J2000", "GCRF", "ICRF")):
        return from_mean @ erfa.pmat76(_J2000_JD, days)
    raise InputError(
        f"the frame {frame!r:.40} is not one of EME2000, GCRF, ICRF, MOD, TOD, TEME and ITRF"
    )
