"""Dormand and Prince's eighth-order formula at a fixed step, for compiled code.

`slope(model, t, state, out)` writes the derivative, and `model` is whatever it needs. A slope of
NaN says that the path has left the model's domain. Nearly circular orbits need no step control.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.integrate import DOP853

from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import kernel

M = TypeVar("M")
Slope = Callable[[M, float, Array, Array], None]
Side = Callable[[M, float, Array], float]

_NODES = np.array(DOP853.C)
_WEIGHTS = np.vstack([DOP853.A[1:], DOP853.B])  # a row for each later stage, and for the result
_STAGES = len(_NODES)
_SECANTS = 5  # the error's exponent grows by 1.6 with each


@kernel
def march(slope: Slope[M], model: M, t: float, state: Array, h: float, steps: int) -> Array:
    """The state at `t`, and after each step."""
    states, stages = np.empty((steps + 1, len(state))), np.empty((_STAGES, len(state)))
    _copy(state, states[0])
    for k in range(steps):
        _step(slope, model, t + k * h, states[k], h, stages, states[k + 1])
    return states


@kernel
def crossings(
    slope: Slope[M], side: Side[M], model: M, t: float, state: Array, h: float, steps: int
) -> Array:
    """A row of the time and the state wherever `side` falls through zero, after the start."""
    found, count = np.empty((steps // 8 + 1, len(state) + 1)), 0
    before, after, stages = state.copy(), state.copy(), np.empty((_STAGES, len(state)))
    above = side(model, t, state)
    for k in range(steps):
        now = t + k * h
        _step(slope, model, now, before, h, stages, after)
        below = side(model, now + h, after)
        if np.isnan(below) or count == len(found):
            break
        if above > 0.0 >= below:
            part, there, last_part, last = h, below, 0.0, above
            _copy(after, found[count, 1:])
            for _ in range(_SECANTS):
                if abs(there) > 1e-15 * (above - below) and there != last:
                    part, last_part = part - there * (part - last_part) / (there - last), part
                    _step(slope, model, now, before, part, stages, found[count, 1:])
                    there, last = side(model, now + part, found[count, 1:]), there
            found[count, 0] = now + part
            count += 1
        before, after, above = after, before, below
    return found[:count]


@kernel
def _step(
    slope: Slope[M], model: M, t: float, state: Array, h: float, stages: Array, out: Array
) -> None:
    _copy(state, out)
    for stage in range(_STAGES):
        slope(model, t + _NODES[stage] * h, out, stages[stage])
        for axis in range(len(state)):
            mean = 0.0
            for earlier in range(stage + 1):
                mean += _WEIGHTS[stage, earlier] * stages[earlier, axis]
            out[axis] = state[axis] + h * mean


@kernel
def _copy(source: Array, out: Array) -> None:
    """Assigning to a slice takes numba seconds to compile."""
    for axis in range(len(source)):
        out[axis] = source[axis]
