"""The ground track, and the coordinates that it lends to the ground beside it.

A point is named by `abreast_s`, when the craft is above the nearest point of the track, and by
`offset_m`, its distance to the left of that point over the ellipsoid.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from groundsim.bodies.earth import ellipsoid
from groundsim.bodies.earth.ellipsoid import SEMI_AXES_M
from groundsim.design.strips.request import OutOfReach, StripsRequest
from groundsim.numerics.arrays import Array, dot, unit
from groundsim.orbits.elements import Elements
from groundsim.orbits.gravity import MU
from groundsim.orbits.propagation import Trajectory
from onboard.interface.errors import require

LONGEST_S = 1200.0  # of a program
MAX_PERIOD_H = 13.0  # beyond this the track all but stands still

_STEP_S = 15.0
_LEVEL_DEG = 0.01  # a track that keeps its latitude this well is at it all the time


class GroundTrack:
    """The points straight below the craft, for long enough to hold a whole pass at any latitude."""

    def __init__(self, orbit: Elements) -> None:
        position, velocity = orbit.state()
        axis_m = 1 / (2 / np.linalg.norm(position) - velocity @ velocity / MU)
        period_s = 2 * np.pi * np.sqrt(axis_m**3 / MU)
        require(
            period_s <= MAX_PERIOD_H * 3600,
            f"the orbit takes {period_s / 3600:.1f} h; strips need one under {MAX_PERIOD_H:g} h",
        )
        self.start = orbit.start
        self._times_s = np.arange(0.0, 1.05 * period_s + 3 * LONGEST_S, _STEP_S)
        self.trajectory = Trajectory(orbit, self._times_s[-1])
        positions, _ = self.trajectory.state(self._times_s)
        fixed = ellipsoid.fixed_from_inertial(self.start, self._times_s, positions)
        below = ellipsoid.fixed_from_geodetic(*ellipsoid.geodetic_from_fixed(fixed)[:2])
        # A scan's acceleration rests on the fourth derivative.
        self._below = make_interp_spline(self._times_s, below, k=7)

    def point(self, abreast_s: Array, offset_m: Array | float) -> Array:
        below, _, left, up, radius_m = self._frame(abreast_s)
        angle = (offset_m / radius_m)[..., None]
        point = below + radius_m[..., None] * (np.sin(angle) * left + (np.cos(angle) - 1) * up)
        return point / np.linalg.norm(point / SEMI_AXES_M, axis=-1, keepdims=True)

    def locate(self, points_m: Array, near_s: Array) -> tuple[Array, Array]:
        """The `abreast_s` and `offset_m` of points on the ground, given roughly the first."""
        for _ in range(4):
            below, velocity, left, up, radius_m = self._frame(near_s)
            apart = points_m - below
            near_s = near_s + dot(apart, velocity) / dot(velocity, velocity)
        return near_s, radius_m * np.arctan2(dot(apart, left), radius_m + dot(apart, up))

    def time_to_cover(self, abreast_s: float, offset_m: float, length_m: float) -> float:
        """How long the craft takes to pass a length of ground; infinite if over `LONGEST_S`."""
        times_s = np.arange(0.0, LONGEST_S, 2.0)
        steps = np.diff(self.point(abreast_s + times_s, offset_m), axis=0)
        covered_m = np.append(0.0, np.linalg.norm(steps, axis=1).cumsum())
        return float(np.interp(length_m, covered_m, times_s, right=math.inf))

    def passes(self, request: StripsRequest) -> Iterator[float]:
        """Each `abreast_s` that suits the first line, in order; then `OutOfReach`."""

        def latitude_deg(abreast_s: Array) -> Array:
            point = self.point(np.asarray(abreast_s), request.offset_km * 1e3)
            return np.degrees(ellipsoid.geodetic_from_fixed(point)[0])

        times_s = self._times_s[self._times_s < self._times_s[-1] - 2 * LONGEST_S]
        latitudes, wanted = latitude_deg(times_s), request.latitude_deg
        low, high = latitudes.min(), latitudes.max()
        if max(high - wanted, wanted - low) <= 2 * _LEVEL_DEG:
            yield from times_s.tolist()
        past = (latitudes - wanted) * (1 if request.direction == "ascending" else -1)
        for k in np.flatnonzero((past[:-1] < 0) & (past[1:] >= 0)):
            yield brentq(lambda t_s: latitude_deg(t_s) - wanted, times_s[k], times_s[k + 1])
        inset = min(_LEVEL_DEG, (high - low) / 2)
        raise OutOfReach(low, high, round(float(np.clip(wanted, low + inset, high - inset)), 2))

    def _frame(self, abreast_s: Array) -> tuple[Array, Array, Array, Array, Array]:
        """The point below, its velocity, left, up, and the radius of curvature leftward."""
        below, velocity = self._below(abreast_s), self._below(abreast_s, nu=1)
        up = ellipsoid.vertical(below)
        left = unit(np.cross(up, velocity))
        radius_m = dot(up, below / SEMI_AXES_M**2) / dot(left, left / SEMI_AXES_M**2)
        return below, velocity, left, up, radius_m
