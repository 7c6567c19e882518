"""The two loops of a survey, compiled: a year of orbits is a million steps."""

import math
from typing import NamedTuple

import numpy as np

from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import entry, kernel


class Field(NamedTuple):
    mu: float
    oblateness: float  # 1.5 J₂ R²


class Ground(NamedTuple):
    """Places on circles of latitude. Place k of n lies in the k-th n-th of its circle."""

    latitudes: Array
    places: Array  # unit vectors, by latitude and place
    edges: Array  # the sine of the angle from the track to each swath's edge, by latitude


class Waits(NamedTuple):
    """By latitude, place and swath."""

    last_s: Array
    longest_s: Array


@entry
def fly(states: Array, step_s: float, a: Array, b: Array, field: Field) -> None:
    """Fill in the rows after the first, by the explicit Runge–Kutta method with this tableau."""
    slopes, trial = np.empty((len(b), 6)), np.empty(6)
    for row in range(1, len(states)):
        for stage in range(len(b) + 1):
            for axis in range(6):
                change = 0.0
                for k in range(stage):
                    change += (a[stage, k] if stage < len(b) else b[k]) * slopes[k, axis]
                trial[axis] = states[row - 1, axis] + step_s * change
            if stage < len(b):
                _slope(trial, field, slopes[stage])
        for axis in range(6):
            states[row, axis] = trial[axis]


@kernel
def _slope(state: Array, field: Field, out: Array) -> None:
    r2 = state[0] ** 2 + state[1] ** 2 + state[2] ** 2
    pull, bulge, polar = -field.mu / (r2 * math.sqrt(r2)), field.oblateness / r2, state[2] ** 2 / r2
    for axis in range(3):
        shape = (3.0 if axis == 2 else 1.0) - 5.0 * polar
        out[axis], out[3 + axis] = state[3 + axis], pull * state[axis] * (1.0 + bulge * shape)


@entry
def sweep(frames: Array, t_s: Array, both_sides: bool, ground: Ground, waits: Waits) -> None:
    """Frames are by time and satellite. Their rows are along track, normal and up."""
    widest = math.asin(ground.edges.max())
    for step in range(len(t_s) - 1):
        for satellite in range(frames.shape[1]):
            before, after = frames[step, satellite], frames[step + 1, satellite]
            if not (both_sides or before[0, 2] > 0 or after[0, 2] > 0):
                continue
            x, y, z = (
                before[2, 0] + after[2, 0],
                before[2, 1] + after[2, 1],
                before[2, 2] + after[2, 2],
            )
            latitude, longitude = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
            stride = math.acos(_dot(before[2], after[2]))
            reach = math.hypot(widest, stride / 2) + stride / 10  # a circle round what is swept
            for row in range(len(ground.latitudes)):
                if abs(ground.latitudes[row] - latitude) < reach:
                    near = _near(ground.latitudes[row], latitude, longitude, reach, ground)
                    _look(before, after, t_s[step : step + 2], both_sides, row, near, ground, waits)


@kernel
def _near(
    circle: float, latitude: float, longitude: float, reach: float, ground: Ground
) -> tuple[int, int]:
    """The first place on a circle that may be within reach of a point, and how many may be."""
    count = ground.places.shape[1]
    across = math.cos(reach) - math.sin(circle) * math.sin(latitude)
    half = math.acos(min(max(across / (math.cos(circle) * math.cos(latitude)), -1.0), 1.0))
    first = math.floor((longitude - half) / math.tau * count)
    return first % count, min(int(half / math.pi * count) + 2, count)


@kernel
def _look(
    before: Array,
    after: Array,
    t_s: Array,
    both_sides: bool,
    row: int,
    near: tuple[int, int],
    ground: Ground,
    waits: Waits,
) -> None:
    """Note each place that the scan line passes over: ahead of it before, and behind it after."""
    count = ground.places.shape[1]
    for index in range(near[0], near[0] + near[1]):
        k = index if index < count else index - count
        place = ground.places[row, k]
        ahead, behind = _dot(place, before[0]), -_dot(place, after[0])
        if ahead < 0 or behind <= 0:
            continue
        ahead, behind = ahead + ahead**3 / 6, behind + behind**3 / 6  # from sines to angles
        part = ahead / (ahead + behind)
        if not both_sides and (1 - part) * before[0, 2] + part * after[0, 2] < 0:
            continue
        aside = abs((1 - part) * _dot(place, before[1]) + part * _dot(place, after[1]))
        now_s = t_s[0] + part * (t_s[1] - t_s[0])
        for swath in range(ground.edges.shape[1]):
            wait_s = now_s - waits.last_s[row, k, swath]
            if aside <= ground.edges[row, swath] and wait_s > 0:
                waits.longest_s[row, k, swath] = max(waits.longest_s[row, k, swath], wait_s)
                waits.last_s[row, k, swath] = now_s


@kernel
def _dot(a: Array, b: Array) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
