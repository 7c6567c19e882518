"""Three-axis slews between moving attitudes.

The rotation vector from the first attitude gathers speed, coasts, and sheds speed for as long as it
gathered it. Each push ramps up and down, because wheels cannot change their torque at once.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from groundsim.design.strips.pointing import Motion
from groundsim.numerics.arrays import Array, dot

RAMP_S = 1.0
KNOT_S = 0.5

_BRIEFEST_S = 0.1  # of any phase, which keeps knots apart
_PUSHES_S = 2 * RAMP_S + np.geomspace(_BRIEFEST_S, 600.0, 1200)
_DIFFERENCE_S = 1e-4


def knot_times(corners_s: Array) -> Array:
    """The corners, and even steps of `KNOT_S` or less between them."""
    spans = (np.linspace(a, b, math.ceil((b - a) / KNOT_S) + 1)[1:] for a, b in pairwise(corners_s))
    return np.concatenate([corners_s[:1], *spans])


@dataclass(frozen=True)
class Slew:
    origin: Rotation
    turn: Array  # the rotation vector at the end
    first: Array  # its rate of change at the start
    last: Array  # and at the end

    @classmethod
    def between(
        cls, origin: Rotation, first_rate: Array, goal: Rotation, last_rate: Array
    ) -> "Slew":
        turn = (origin.inv() * goal).as_rotvec()
        last = np.linalg.solve(_jacobian(turn), last_rate).astype(np.float64)
        return cls(origin, turn, first_rate, last)

    def quickest(self, limits: Array, inertia: Array) -> tuple[float, float]:
        """The least duration within a rate, an acceleration and a momentum; and its push's."""
        rate, acceleration, momentum = limits
        reach, gain = self._reach(_PUSHES_S[:, None]), acceleration * (_PUSHES_S - RAMP_S)
        size = np.maximum(np.linalg.norm(reach, axis=1), 1e-12)
        heading = reach / size[:, None]
        # For each length of push, every limit allows one range of coasting speeds.
        load = np.maximum(1 / rate, np.linalg.norm(heading @ inertia.T, axis=1) / momentum)
        slowest, fastest = 0.0, np.minimum(1 / load, size / (_PUSHES_S + _BRIEFEST_S))
        for end in (self.first, self.last):
            along = heading @ end
            square = gain**2 - end @ end + along**2
            spread = np.sqrt(np.where(square >= 0, square, np.nan))
            slowest = np.maximum(slowest, along - spread)
            fastest = np.minimum(fastest, along + spread)
        durations_s = _PUSHES_S + size / np.where(fastest > slowest, fastest, np.nan)
        durations_s = np.nan_to_num(durations_s, nan=math.inf)
        best = durations_s.argmin()
        return float(durations_s[best]), float(_PUSHES_S[best])

    def motion(self, start_s: float, end_s: float, push_s: float) -> Motion:
        """The slew, with a knot at each corner so that cubics between knots do not overshoot."""
        coast = self._reach(push_s) / (end_s - start_s - push_s)
        push = np.array([0.0, RAMP_S, push_s - RAMP_S, push_s])
        corners_s = np.concatenate([start_s + push, end_s - push[::-1]])
        shape = np.array([[0.0], [1.0], [1.0], [0.0]]) / (push_s - RAMP_S)
        pushes = np.concatenate([shape * (coast - self.first), shape * (self.last - coast)])
        gained = make_interp_spline(corners_s, pushes, k=1).antiderivative(2)

        def turn(t_s: Array) -> Array:
            return gained(t_s) + np.outer(t_s - start_s, self.first)

        def rate(t_s: Array) -> Array:
            return np.einsum("nij,nj->ni", _jacobian(turn(t_s)), gained(t_s, nu=1) + self.first)

        t_s = knot_times(corners_s)
        change = (rate(t_s + _DIFFERENCE_S) - rate(t_s - _DIFFERENCE_S)) / (2 * _DIFFERENCE_S)
        return Motion(t_s, self.origin * Rotation.from_rotvec(turn(t_s)), rate(t_s), change)

    def _reach(self, push_s: Array | float) -> Array:
        """The coasting rate times the duration less one push."""
        return self.turn - (self.first + self.last) * push_s / 2


def _jacobian(turn: Array) -> Array:
    """The matrix that takes a rotation vector's rate of change to the body's rate."""
    angle = np.maximum(np.sqrt(dot(turn, turn)), 1e-4)[..., None, None]
    skew = np.cross(np.eye(3), turn[..., None, :])
    first, second = (1 - np.cos(angle)) / angle**2, (angle - np.sin(angle)) / angle**3
    return np.eye(3) - first * skew + second * skew @ skew
