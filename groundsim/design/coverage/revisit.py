"""The revisit check: propagate the satellites, sweep their scan lines, and time each place's waits.

It knows nothing of repeats, lattices or mean elements, so it can judge the designs that do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import DOP853

from groundsim.bodies.earth.ellipsoid import surface_radius_m
from groundsim.design.coverage import revisit_kernels as kernels
from groundsim.numerics.arrays import Array
from groundsim.orbits.elements import Elements
from groundsim.orbits.frames import turn_angle
from groundsim.orbits.gravity import J2, MU, RADIUS_M
from groundsim.orbits.propagation import orbital_frame

PLACES = 1000  # on each latitude

_STEP_S = 50.0
_CHUNK = 4096  # steps held in memory at once
_FIELD = kernels.Field(MU, 1.5 * J2 * RADIUS_M**2)


@dataclass(frozen=True)
class Survey:
    """The tables have a row for each latitude and a column for each swath."""

    duration_s: float
    latitudes_deg: Array  # geocentric
    revisit_s: Array  # infinite where some place was never seen
    unseen: Array  # the share of places


def survey(
    satellites: Sequence[Elements],
    swaths_km: Sequence[float],
    latitudes_deg: Sequence[float],
    duration_s: float,
    *,
    both_sides: bool = False,
) -> Survey:
    """Scan lines lie square to the orbit's plane, and work while rising or on `both_sides`.

    The satellites share one start. The waits before a place's first look and after its last count.
    """
    ground = _ground(np.radians(latitudes_deg), np.array(swaths_km) * 1e3)
    waits = kernels.Waits(*np.zeros((2, len(latitudes_deg), PLACES, len(swaths_km))))
    steps = math.ceil(duration_s / _STEP_S)
    states = np.empty((len(satellites), _CHUNK + 1, 6))
    states[:, -1] = [np.concatenate(each.state()) for each in satellites]
    for first in range(0, steps, _CHUNK):
        t_s = np.arange(first, min(first + _CHUNK, steps) + 1, dtype=np.float64) * _STEP_S
        states[:, 0] = states[:, -1]
        for path in states:
            kernels.fly(path[: len(t_s)], _STEP_S, DOP853.A.copy(), DOP853.B, _FIELD)
        frames = _frames(states[:, : len(t_s)], turn_angle(satellites[0].start, t_s))
        kernels.sweep(frames, t_s, both_sides, ground, waits)
    longest_s = np.maximum(waits.longest_s, steps * _STEP_S - waits.last_s).max(axis=1)
    unseen = (waits.last_s == 0).mean(axis=1)
    revisit_s = np.where(unseen > 0, np.inf, longest_s)
    return Survey(steps * _STEP_S, np.array(latitudes_deg, float), revisit_s, unseen)


def _ground(latitudes: Array, swaths_m: Array) -> kernels.Ground:
    # Evenly spaced places could all fall in step with the tracks.
    k = np.arange(PLACES)
    longitudes = (k + np.random.default_rng(0).random(PLACES)) * math.tau / PLACES
    sine, cosine = np.sin(latitudes)[:, None], np.cos(latitudes)[:, None]
    parts = np.broadcast_arrays(cosine * np.cos(longitudes), cosine * np.sin(longitudes), sine)
    edges = np.sin(np.minimum(swaths_m / 2 / surface_radius_m(sine), math.pi / 2))
    return kernels.Ground(latitudes, np.stack(parts, axis=-1), edges)


def _frames(states: Array, turned: Array) -> Array:
    """Orbital frames by time and satellite, in axes that turn with the Earth."""
    frames = orbital_frame(states[..., :3], states[..., 3:])[0]
    x, y, z = np.moveaxis(frames, -1, 0)
    cosine, sine = np.cos(turned)[:, None], np.sin(turned)[:, None]
    fixed = np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=-1)
    return np.ascontiguousarray(fixed.swapaxes(0, 1))
