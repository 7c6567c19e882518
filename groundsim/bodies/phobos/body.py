"""Phobos as a scenario's central body. The inertial axes are its own at the orbit's start."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline

from groundsim.bodies.phobos import forces
from groundsim.bodies.phobos.frames import along, own_axes
from groundsim.bodies.phobos.mean_orbit import MEAN_MOTION_RAD_S, SEMI_MAJOR_M
from groundsim.bodies.phobos.orbit import PhobosOrbit
from groundsim.numerics.arrays import Array
from onboard.interface.craft import Planet, Primary


class Sampled:
    """A path through states at even steps."""

    def __init__(self, t_s: Array, states: Array) -> None:
        self.states = make_interp_spline(t_s, states, 7)

    def state(self, t_s: Array | float) -> tuple[Array, Array]:
        states = self.states(t_s)
        return states[..., :3], states[..., 3:]


class Phobos:
    semi_axes_m, counts_west, cratered = np.array(forces.SEMI_AXES_M), True, True

    def __init__(self, orbit: PhobosOrbit, end_s: float) -> None:
        self._mu = orbit.mu
        self._t_s, craft, phobos = orbit.flown(max(end_s, math.tau / MEAN_MOTION_RAD_S))
        turn = np.kron(np.eye(2), own_axes(phobos[0]).T)
        self._round_mars = Sampled(self._t_s, phobos @ turn)
        self.craft = Sampled(self._t_s, craft @ turn)

    @property
    def as_stated(self) -> Planet:
        """With the steady spin and the one libration that best fit its true turning."""
        x, y, _ = self.inertial_from_fixed(self._t_s, np.array([1.0, 0.0, 0.0])).T
        phase = MEAN_MOTION_RAD_S * self._t_s
        terms = np.stack([np.ones_like(phase), self._t_s, np.cos(phase), np.sin(phase)], axis=-1)
        angle, spin, cosine, sine = np.linalg.lstsq(terms, np.unwrap(np.arctan2(y, x)))[0].tolist()
        anomaly, libration = math.atan2(-cosine, -sine), -math.hypot(cosine, sine)
        mars = Primary(forces.MARS_MU, SEMI_MAJOR_M, forces.ECCENTRICITY, anomaly, libration)
        a, b, c = forces.SEMI_AXES_M
        j2 = (a * a + b * b - 2 * c * c) / (10 * a * a)
        return Planet(self._mu, forces.SEMI_AXES_M, spin, j2, angle, primary=mars)

    def fixed_from_inertial(self, t_s: Array | float, vectors: Array) -> Array:
        return along(own_axes(self._round_mars.states(t_s)), vectors)

    def inertial_from_fixed(self, t_s: Array | float, vectors: Array) -> Array:
        return along(own_axes(self._round_mars.states(t_s)).mT, vectors)

    @staticmethod
    def on_map(points_m: Array) -> tuple[Array, Array]:
        """Its latitudes are measured at its centre."""
        x, y, z = points_m.T
        return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)

    def masses(self, t_s: float) -> list[tuple[float, Array]]:
        return [(self._mu, np.zeros(3)), (forces.MARS_MU, -self._round_mars.state(t_s)[0])]

    def heading(self, position: Array, velocity: Array) -> Array:
        """Due east or due west, since a craft this slow cannot know its own plane well."""
        return np.cross(np.cross(position, velocity) * [0.0, 0.0, 1.0], position)

    def orbital_rate(self, position: Array, velocity: Array) -> Array:
        return np.cross(position, velocity) / (position @ position)
