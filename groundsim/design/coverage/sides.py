"""Both sides of the orbit, away from the equator, where rising and falling tracks drift apart."""

import math
from functools import lru_cache

import numpy as np

from groundsim.design.coverage.pattern import Pattern
from groundsim.numerics.arrays import Array

# Arguments of latitude, closer together toward the turn, where the drift grows fastest.
EVERYWHERE = np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, 2000, endpoint=False))


def drift(u: Array, inclination: float, shift_rad: float) -> Array:
    """v(u): how far a rising track has moved east of its place among the falling ones."""
    return 2 * np.arctan(np.tan(u) * math.cos(inclination)) - shift_rad * u / np.pi


def best_inclination_deg(shift_rad: float, band_rad: float) -> float:
    """The inclination at which the least trace makes up for the drift on every latitude.

    Nearer 90° the drift is worse at middle latitudes and better at high ones, so balance the two.
    """
    low, high = math.acos(shift_rad / math.tau), math.pi / 2
    while high - low > 1e-10:
        middle = (low + high) / 2
        apart = drift(EVERYWHERE, middle, shift_rad)
        east, west = (((band_rad + each) * np.cos(EVERYWHERE)).max() for each in (apart, -apart))
        low, high = (middle, high) if east > west else (low, middle)
    return math.degrees(low)


@lru_cache
def one_side_trace(pattern: Pattern, orbits: float) -> float:
    """The trace with which the rising side alone covers a latitude in any span of so many orbits.

    Its planes fill only half a turn, so its crossings are no lattice, and must be listed.
    """
    nodes, leads = np.array(pattern.slots).T[..., None] / 360
    widest = 0.0
    for opening in -leads.ravel():
        times = (-leads - opening + 1e-9) % 1 + np.arange(math.ceil(orbits))
        turns = np.sort((nodes - times / float(pattern.pace))[times < orbits] % 1)
        widest = max(widest, np.diff(turns, append=turns[0] + 1).max())
    return math.tau * float(widest)
