"""Tuchin's search: a scan of two phases, gradient descent, and then golden section.

Each stage lessens the greatest distance of a crossing from the first. That has a nearly flat floor,
along which the ring doubles in width, so a share of the width is added to tilt it.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import approx_fprime

from groundsim.design.qso.averaged import Ellipses
from groundsim.design.qso.hill import Start, returns
from groundsim.numerics.arrays import Array

SCAN_REVOLUTIONS, DESCENT_REVOLUTIONS, FINAL_REVOLUTIONS = 30, 100, 10_000
PHASES = np.radians(np.arange(70, 110.1, 0.5))  # s = ν - φ
LAGS = np.radians(np.arange(120, 240.1, 10))  # ξ
DESCENTS = 16
SEARCH_STEPS = 24  # in a revolution, which places a crossing to 2e-5
TILT = 0.25
LOST = 100.0  # the cost of an orbit that leaves Phobos, or hits it

_GOLDEN = (math.sqrt(5) - 1) / 2

Cost = Callable[[Array], float]


def search(distance: float, anomaly: float, eccentricity: float) -> Start:
    # The search is over the two velocities, which matter about equally; P₂ is an angular momentum.
    scale = np.array([1.0, distance])

    def straying(revolutions: int, point: Array) -> float:
        start = Start(anomaly, distance, *(point * scale))
        later = returns(start, eccentricity, revolutions, SEARCH_STEPS)[:, 1]
        if len(later) < revolutions - 1:
            return LOST
        return float(np.abs(later - distance).max() + TILT * np.ptp(later))

    ellipses = Ellipses.through(distance)
    scanned = (ellipses.start(anomaly, *phases)[2:] / scale for phases in product(PHASES, LAGS))
    point = min(scanned, key=partial(straying, SCAN_REVOLUTIONS))
    point = _descend(partial(straying, DESCENT_REVOLUTIONS), point)
    for axis in np.eye(2):
        point = _golden(partial(straying, FINAL_REVOLUTIONS), point, 1e-3 * axis, 10)
    return Start(anomaly, distance, *(point * scale).tolist())


def _descend(cost: Cost, point: Array) -> Array:
    """The cost has a crease, on which a plain descent would stall.

    So each round steps aside, descends back to the crease, and searches along the line so found.
    """
    for span in np.geomspace(1e-2, 1e-4, DESCENTS):
        aside = point + np.array([0.0, span])
        for _ in range(2):
            slope = approx_fprime(aside, cost, span / 10) + approx_fprime(aside, cost, -span / 10)
            aside = _golden(cost, aside, span * slope / (np.linalg.norm(slope) + 1e-300), 16)
        point = _golden(cost, point, 20 * (aside - point), 20)
        point = _golden(cost, point, np.array([span, 0.0]), 16)
    return point


def _golden(cost: Cost, point: Array, reach: Array, cuts: int) -> Array:
    """The best place within `reach` either way, which may be the point itself."""
    far, near = point - reach, point + reach
    best = far + _GOLDEN * (near - far)
    least = cost(best)
    for _ in range(cuts):
        trial = near + _GOLDEN * (far - near)
        if (value := cost(trial)) < least:
            near, best, least = best, trial, value
        else:
            far, near = near, trial
    return best if least < cost(point) else point
