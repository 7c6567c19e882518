"""An orbit propagated under J₂, and the orbital frame that goes with it."""

import numpy as np
from scipy.integrate import solve_ivp

from groundsim.numerics.arrays import Array
from groundsim.orbits.elements import Elements
from groundsim.orbits.gravity import gravity


class Trajectory:
    """An orbit under J₂, from its start to `end_s`, to a fraction of a millimetre."""

    def __init__(self, elements: Elements, end_s: float) -> None:
        self.start, self.end_s = elements.start, end_s
        self._solution = solve_ivp(
            lambda _, state: np.concatenate([state[3:], gravity(state[:3])]),
            (0.0, end_s),
            np.concatenate(elements.state()),
            "DOP853",
            dense_output=True,
            rtol=1e-12,
            atol=1e-9,
        ).sol

    def state(self, t_s: Array | float) -> tuple[Array, Array]:
        """Position and velocity, with a row for each time if there are several."""
        state = self._solution(t_s).T
        return state[..., :3], state[..., 3:]


def orbital_frame(position: Array, velocity: Array) -> tuple[Array, Array]:
    """The matrix whose rows are along track, orbit normal and up; and its inertial rate."""
    momentum = np.cross(position, velocity)
    distance = np.linalg.norm(position, axis=-1, keepdims=True)
    size = np.linalg.norm(momentum, axis=-1, keepdims=True)
    up, normal = position / distance, momentum / size
    sideways = (gravity(position) * normal).sum(axis=-1, keepdims=True)
    rate = momentum / distance**2 + position * sideways / size  # J₂ turns the plane itself
    return np.stack([np.cross(normal, up), normal, up], axis=-2), rate
