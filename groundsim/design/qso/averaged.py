"""Tuchin's averaged motion: an outer ellipse, whose centre runs round an inner one."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipk

from groundsim.design.qso.hill import Start
from groundsim.numerics.arrays import Array

_PULL = 32 * float(ellipk(3 / 4)) / math.pi  # scipy takes the square of the modulus
LEAST_OUTER = (1.6 * _PULL) ** (1 / 3)  # where the two roots for the inner ellipse meet


@dataclass(frozen=True)
class Ellipses:
    """x = a cos(s + ξ) + (A/2) cos s, and y = -2a sin(s + ξ) - A sin s."""

    outer: float  # A
    inner: float  # a

    @classmethod
    def of_size(cls, outer: float) -> "Ellipses":
        """With the smaller root of 10 A a² - 5 A² a + 32 K/π = 0."""
        return cls(outer, outer / 4 * (1 - math.sqrt(max(1 - (LEAST_OUTER / outer) ** 3, 0.0))))

    @classmethod
    def through(cls, distance: float) -> "Ellipses":
        """Those that cross the trailing side at this distance."""

        def excess(outer: float) -> float:
            return outer - 2 * cls.of_size(outer).inner - distance

        return cls.of_size(brentq(excess, LEAST_OUTER, distance + LEAST_OUTER))

    def start(self, anomaly: float, s: float = math.pi / 2, xi: float = math.pi) -> Start:
        """At the crossing, with the velocity of these phases. The defaults are the first guess."""
        distance = self.outer - 2 * self.inner
        x_rate = -self.outer / 2 * math.sin(s)
        y_rate = -1.5 * self.inner * math.cos(s + xi) - self.outer * math.cos(s)
        return Start(anomaly, distance, -y_rate, distance * (distance + x_rate))


def centres(states: Array) -> Array:
    """Where the outer ellipse has its centre, for each state of a true orbit."""
    x, y, x_rate, y_rate = states.T
    return np.stack([4 * x + 2 * y_rate, y - 2 * x_rate], axis=-1)
