"""Reference frames: from Earth-fixed axes, or those of an ephemeris, to TEME, the axes of a TLE."""

from datetime import UTC, datetime, timedelta

import numpy as np
from erfa import ufunc as erfa  # type: ignore[import-untyped]
from sgp4.propagation import gstime

from groundsim.numerics.arrays import Array
from onboard.interface.errors import InputError, require

SPIN_RAD_S = 7.2921158553e-5
J2000, _J2000_JD = datetime(2000, 1, 1, 12, tzinfo=UTC), 2451545.0
SAME_AXES = timedelta(days=1)  # in which the equinox moves by about 5 m at a low orbit's radius

_DATUMS = ("ITRF", "ECEF", "WGS84")  # whose epoch dates the drift of the continents, and no more
_EARTH_FIXED = (*_DATUMS, "EFG", "GRC", "TDR")
_OF_DATE = ("TEME", "TOD", "MOD")
_OF_J2000 = ("EME2000", "J2000", "GCRF", "ICRF")


def turn_angle(start: datetime, t_s: Array | float) -> Array:
    """The angle from the inertial x axis to Greenwich, taking UTC for UT1."""
    days = (start - J2000).total_seconds() / 86400.0
    return np.asarray(gstime(_J2000_JD + days) + SPIN_RAD_S * t_s)


def check_epoch(frame: str, epoch: datetime | None) -> None:
    """Refuse an epoch that contradicts the frame's definition, since either could be meant."""
    if epoch is None or frame in _OF_DATE or frame.startswith(_DATUMS):
        return
    require(
        frame.startswith(_OF_J2000) and abs(epoch - J2000) <= SAME_AXES,
        f"REF_FRAME_EPOCH contradicts the definition of {frame:.40}; remove it, "
        "or if the axes are those of that date, name MOD, TOD or TEME",
    )


def to_teme(
    frame: str, when: datetime, state: Array, epoch: datetime | None = None
) -> tuple[Array, Array]:
    """Position and velocity in the TEME of `when`. A frame of date is that of `epoch`, if given.

    UTC stands for UT1, as in `turn_angle`, and the pole is still.
    """
    check_epoch(frame, epoch)
    if frame.startswith(_EARTH_FIXED):
        turn = erfa.rz(-turn_angle(when, 0.0), np.eye(3))
        position = turn @ state[:3]
        return position, turn @ state[3:] + np.cross([0.0, 0.0, SPIN_RAD_S], position)
    turn = _teme_from(frame, when)
    if epoch and frame in _OF_DATE:  # by way of J2000, whose axes are the same at both times
        turn = _teme_from("J2000", when) @ _teme_from("J2000", epoch).T @ _teme_from(frame, epoch)
    return turn @ state[:3], turn @ state[3:]


def _teme_from(frame: str, when: datetime) -> Array:
    """By IAU 1976 and 1980, which define TEME. GCRF is within a metre of J2000 in a low orbit."""
    days = (when - J2000).total_seconds() / 86400
    from_true = erfa.rz(erfa.eqeq94(_J2000_JD, days), np.eye(3))
    from_mean = from_true @ erfa.nutm80(_J2000_JD, days)
    if frame == "TEME":
        return np.eye(3)
    if frame == "TOD":
        return from_true
    if frame == "MOD":
        return from_mean
    if frame.startswith(_OF_J2000) and "ECL" not in frame:  # as in J2000_ECLIPTIC
        return from_mean @ erfa.pmat76(_J2000_JD, days)
    raise InputError(
        f"the frame {frame!r:.40} is not one of EME2000, GCRF, ICRF, MOD, TOD, TEME and ITRF"
    )
