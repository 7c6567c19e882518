"""Narrowing the ring in the full model, where Mars's J₂ would set a Hill orbit librating."""

import numpy as np
from scipy.optimize import least_squares

from groundsim.bodies.phobos.flight import Model
from groundsim.bodies.phobos.frames import hill_axes
from groundsim.bodies.phobos.mean_orbit import MEAN_MOTION_RAD_S
from groundsim.numerics.arrays import Array

FIRST_SPAN_S = 2 * 86_400.0


def refine(model: Model, state: Array, distance_m: float) -> Array:
    """The state whose crossings are nearest to `distance_m`, in the sense of least squares.

    Only the range and the velocity in the orbit's plane change, so the longitude stays as it is.
    """
    moves = np.zeros((3, 6))
    moves[0, :3] = state[:3]
    moves[1:, 3:] = hill_axes(model.phobos[0])[:2] * MEAN_MOTION_RAD_S * distance_m

    def misses(change: Array, span_s: float, count: int) -> Array:
        crossed_m = model.crossings_m(state + change @ moves, span_s)[1][:count]
        return np.pad(crossed_m, (0, count - len(crossed_m))) / distance_m - 1

    # A wide libration is far from linear in the change, so each fit starts a longer one.
    for span_s in np.geomspace(FIRST_SPAN_S, model.t_s[-1], 4):
        count = len(model.crossings_m(state, span_s)[0]) - 1
        fit = least_squares(misses, np.zeros(3), x_scale=0.01, gtol=1e-12, args=(span_s, count))
        state = state + fit.x @ moves
    return state
