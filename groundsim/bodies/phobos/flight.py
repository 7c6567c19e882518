"""The full model: a craft's motion relative to Phobos, in axes that do not turn.

Phobos follows its ephemeris, and the craft feels only the difference in Mars's pull. So whatever
moves both alike, such as the Sun, needs no model.
"""

import math
from typing import NamedTuple

import numpy as np

from groundsim.bodies.phobos import forces
from groundsim.bodies.phobos.forces import Triple, mix
from groundsim.numerics import integrator
from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import entry, kernel
from groundsim.numerics.triples import dot

STEP_S = 300.0


class Model(NamedTuple):
    """Phobos's states at even steps from time zero. A negative step leads into the past."""

    phobos: Array
    step_s: float
    mars_pole: Triple
    mu: float

    @property
    def t_s(self) -> Array:
        return self.step_s * np.arange(len(self.phobos), dtype=float)

    def fly(self, state: Array) -> Array:
        """The craft's state at each step; NaN once it has come down on Phobos."""
        return _fly(self, state, len(self.phobos) - 1)

    def crossings_m(self, state: Array, span_s: float = math.inf) -> tuple[Array, Array]:
        """The time and distance of each crossing of Phobos's trailing side."""
        rows = _crossings(self, state, int(min(span_s / self.step_s, len(self.phobos) - 1)))
        return rows[:, 0], np.linalg.norm(rows[:, 1:4], axis=1)


def steps_over(span_s: float, longest_s: float = STEP_S) -> Array:
    """Times from zero to `span_s`, evenly spaced."""
    return np.linspace(0.0, span_s, max(math.ceil(abs(span_s) / longest_s), 1) + 1)


@kernel
def _phobos_at(model: Model, t_s: float) -> tuple[Triple, Triple]:
    """By the cubic between two rows."""
    h = model.step_s
    row = min(int(t_s / h), len(model.phobos) - 2)
    s = t_s / h - row
    (start, leaving), (end, arriving) = _halves(model.phobos[row]), _halves(model.phobos[row + 1])
    chord = mix(1.0 / h, end, -1.0 / h, start)
    bend = mix(s * (1.0 - s) ** 2, leaving, s * s * (s - 1.0), arriving)
    swerve = mix((1.0 - s) * (1.0 - 3.0 * s), leaving, s * (3.0 * s - 2.0), arriving)
    place = mix(1.0, start, h, mix(s * s * (3.0 - 2.0 * s), chord, 1.0, bend))
    return place, mix(6.0 * s * (1.0 - s), chord, 1.0, swerve)


@kernel
def _craft_slope(model: Model, t_s: float, state: Array, out: Array) -> None:
    offset, (place, velocity) = _halves(state)[0], _phobos_at(model, t_s)
    on_craft = forces.mars_gravity(mix(1.0, place, 1.0, offset), model.mars_pole)
    tide = mix(1.0, on_craft, -1.0, forces.mars_gravity(place, model.mars_pole))
    own = forces.phobos_gravity(model.mu, offset, forces.phobos_axes(place, velocity))
    aloft = 1.0 if dot(offset, offset) > forces.SEMI_AXES_M[0] ** 2 else math.nan
    out[0], out[1], out[2] = state[3], state[4], state[5]
    out[3], out[4], out[5] = mix(1.0, tide, aloft, own)


@kernel
def _outward(model: Model, t_s: float, state: Array) -> float:
    return dot(_halves(state)[0], _phobos_at(model, t_s)[0])


@kernel
def _halves(state: Array) -> tuple[Triple, Triple]:
    return (state[0], state[1], state[2]), (state[3], state[4], state[5])


@entry
def _fly(model: Model, state: Array, steps: int) -> Array:
    return integrator.march(_craft_slope, model, 0.0, state, model.step_s, steps)


@entry
def _crossings(model: Model, state: Array, steps: int) -> Array:
    return integrator.crossings(_craft_slope, _outward, model, 0.0, state, model.step_s, steps)
