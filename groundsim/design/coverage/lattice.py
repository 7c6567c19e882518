"""Crossings of a latitude form a lattice in longitude and time. Two of its steps fix every gap.

Longitude is in cells of 2π/T, and time in orbits. A swath's trace is the longitude that it spans.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from groundsim.numerics.arrays import Array


class Steps(NamedTuple):
    """From any crossing to a later one on either side. Each field is a number or an array.

    A trace from `band` up to `east + west` meets only these two steps and their sum.
    """

    east: Any
    east_orbits: Any
    west: Any
    west_orbits: Any

    @property
    def band(self) -> Any:
        return np.maximum(self.east, self.west)

    @property
    def revisit_orbits(self) -> Any:
        return self.east_orbits + self.west_orbits


def widest(steps: Steps) -> Steps:
    """Euclid's algorithm on the times, which must be exact, until one step takes none."""
    east, east_orbits, west, west_orbits = steps
    while east_orbits and west_orbits:
        if east_orbits >= west_orbits:
            east, east_orbits = east + west, east_orbits - west_orbits
        else:
            west, west_orbits = west + east, west_orbits - east_orbits
    return Steps(east, east_orbits, west, west_orbits)


def ladder(steps: Steps) -> Iterator[Steps]:
    """Euclid's algorithm on the longitudes: every band from this one down to a single cell."""
    east, east_orbits, west, west_orbits = steps
    yield steps
    while east != west:
        if east > west:
            east, east_orbits = east - west, east_orbits + west_orbits
        else:
            west, west_orbits = west - east, west_orbits + east_orbits
        yield Steps(east, east_orbits, west, west_orbits)


def revisits(steps: Steps, trace: Array) -> Array:
    """The ladder's result for many lattices at once. It is infinite for a trace under one cell."""
    east, east_orbits, west, west_orbits = (np.full(trace.shape, each, float) for each in steps)
    enough = np.maximum(trace, 1.0)
    while (np.maximum(east, west) > enough).any():
        count = _rungs(east, west, enough)
        east, east_orbits = east - count * west, east_orbits + count * west_orbits
        count = _rungs(west, east, enough)
        west, west_orbits = west - count * east, west_orbits + count * east_orbits
    return np.where(trace >= 1, east_orbits + west_orbits, np.inf)


def _rungs(long: Array, short: Array, trace: Array) -> Array:
    return np.minimum(np.floor(long / short), np.ceil((long - trace) / short)).clip(min=0)


def gaps(steps: Steps, trace: float) -> dict[float, float]:
    """Each wait between two looks at a place, and its share of all waits, for a trace in a band."""
    shares: dict[float, float] = defaultdict(float)
    shares[float(steps.east_orbits)] += 1 - steps.east / trace
    shares[float(steps.west_orbits)] += 1 - steps.west / trace
    shares[float(steps.revisit_orbits)] += (steps.east + steps.west) / trace - 1
    waits = {gap: share for gap, share in sorted(shares.items()) if gap and share > 1e-12}
    return {gap: share / sum(waits.values()) for gap, share in waits.items()}


def allowed_drift(steps: Steps, trace: float) -> tuple[float, float]:
    """How far the track may creep east, and west, in each orbit, with the revisit no longer.

    Creep stretches one step, which must stay within the trace, and shrinks the other.
    """
    east, east_orbits, west, west_orbits = steps
    return (
        min(_pace(trace - east, east_orbits), _pace(west, west_orbits)),
        min(_pace(trace - west, west_orbits), _pace(east, east_orbits)),
    )


def _pace(cells: float, orbits: float) -> float:
    return float(cells / orbits) if orbits else math.inf
