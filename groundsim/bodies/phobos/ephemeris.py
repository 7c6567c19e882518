"""Where Phobos is: Mars-centred states in J2000 axes, at TDB seconds from J2000."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from groundsim.bodies.phobos.flight import Model
from groundsim.bodies.phobos.forces import mars_pole
from groundsim.bodies.phobos.frames import hill_axes
from groundsim.bodies.phobos.mean_orbit import MEAN_MOTION_RAD_S, SEMI_MAJOR_M, MeanOrbit
from groundsim.numerics.arrays import Array

DEGREE = 7
WIDEST_GAP_S = 3600.0  # between rows

_MEAN = MeanOrbit()


class Ephemeris(Protocol):
    @property
    def span_tdb_s(self) -> tuple[float, float]:
        """When it knows where Phobos is."""

    def states(self, tdb_s: Array) -> Array:
        """A row for each time."""


class Continued:
    """The mean orbit, delayed and turned so that it runs on from one known state."""

    def __init__(self, tdb_s: float, state: Array) -> None:
        self.span_tdb_s, now = (tdb_s, tdb_s), np.array([tdb_s])
        behind = math.remainder(_anomaly(state) - _anomaly(_MEAN.states(now)[0]), math.tau)
        self._shift_s = behind / MEAN_MOTION_RAD_S
        self._turn = hill_axes(_MEAN.states(now + self._shift_s)[0]).T @ hill_axes(state)

    def states(self, tdb_s: Array) -> Array:
        return (_MEAN.states(tdb_s + self._shift_s).reshape(-1, 3) @ self._turn).reshape(-1, 6)


class Tabulated:
    """A spline through the rows' departures from the mean orbit, continued beyond its ends.

    Velocities are interpolated apart from positions, since some ephemerides' do not match them.
    """

    def __init__(self, tdb_s: Array, rows: Array) -> None:
        self.span_tdb_s = float(tdb_s[0]), float(tdb_s[-1])
        self._departures = make_interp_spline(tdb_s, rows - _MEAN.states(tdb_s), DEGREE)
        self._before, self._after = (Continued(float(tdb_s[k]), rows[k]) for k in (0, -1))
        slips = self._departures(tdb_s, 1)[:, :3] - self._departures(tdb_s)[:, 3:]
        # Of each row's velocity from the rate at which the positions change:
        self.slips_m_s: Array = np.linalg.norm(slips, axis=1)

    def states(self, tdb_s: Array) -> Array:
        first, last = self.span_tdb_s
        states = _MEAN.states(tdb_s) + self._departures(tdb_s.clip(first, last))
        for beyond, orbit in ((tdb_s < first - 1, self._before), (tdb_s > last + 1, self._after)):
            if beyond.any():
                states[beyond] = orbit.states(tdb_s[beyond])
        return states


def is_phobos(states: Array) -> NDArray[np.bool_]:
    """Whether each is roughly as far from Mars as Phobos is, as fast, and over its equator."""
    r, momentum = np.linalg.norm(states[:, :3], axis=1), np.cross(states[:, :3], states[:, 3:])
    circular = SEMI_MAJOR_M**2 * MEAN_MOTION_RAD_S * np.array(mars_pole(0.0))
    level = np.linalg.norm(momentum - circular, axis=1) < 0.06 * np.linalg.norm(circular)
    return level & (np.abs(r / SEMI_MAJOR_M - 1) < 0.02)


def model_of(ephemeris: Ephemeris, tdb_s: float, t_s: Array, mu: float) -> Model:
    """The full model, for even steps `t_s` from the instant `tdb_s`."""
    return Model(ephemeris.states(tdb_s + t_s), float(t_s[1]), mars_pole(tdb_s), float(mu))


def _anomaly(state: Array) -> float:
    """From the distance and the climb alone, to the first order in eccentricity."""
    r = math.hypot(*state[:3])
    return math.atan2(state[:3] @ state[3:] / (r * MEAN_MOTION_RAD_S), SEMI_MAJOR_M - r)
