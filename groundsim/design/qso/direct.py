"""The orbit with no free libration: an invariant curve of the return map at the trailing side.

Along the curve Q₁ and P₂ are cosine series in the anomaly, and P₁ is a sine series.
"""

import math

import numpy as np
from scipy.optimize import least_squares

from groundsim.design.qso.averaged import Ellipses
from groundsim.design.qso.hill import Start, returns
from groundsim.earth import Array
from onboard.link.errors import require

HARMONICS = 4
ANOMALIES = np.linspace(0, math.tau, 2 * HARMONICS + 2, endpoint=False)
WORST_MISS = 1e-4  # of the map from the curve, beyond which the curve is taken not to exist

_ORDERS = np.arange(HARMONICS + 1)


def direct(distance: float, anomaly: float, eccentricity: float) -> Start:
    guess = np.zeros((3, HARMONICS + 1))
    guess[:, 0] = distance, 0.0, Ellipses.through(distance).start(anomaly).p2

    def misses(series: Array) -> Array:
        starts = np.column_stack([ANOMALIES, _curve(series, ANOMALIES)])
        mapped = np.array([_next(Start(*each), eccentricity) for each in starts.tolist()])
        off_curve = mapped[:, 1:] - _curve(series, mapped[:, 0])
        idle = series[HARMONICS + 1]  # the sine series' constant
        return np.r_[off_curve.ravel(), _curve(series, anomaly)[0] - distance, idle]

    fit = least_squares(misses, guess.ravel(), method="lm", xtol=1e-10, max_nfev=400)
    require(
        np.abs(fit.fun).max() < WORST_MISS,
        f"no orbit keeps to a ring at distance {distance:g} and eccentricity {eccentricity:g}; "
        "try a greater distance",
    )
    _, p1, p2 = _curve(fit.x, anomaly).tolist()
    return Start(anomaly, distance, p1, p2)


def _curve(series: Array, anomaly: Array | float) -> Array:
    """Q₁, P₁ and P₂, along the last axis."""
    (q1, p1, p2), angles = series.reshape(3, -1), np.multiply.outer(anomaly, _ORDERS)
    return np.stack([np.cos(angles) @ q1, np.sin(angles) @ p1, np.cos(angles) @ p2], axis=-1)


def _next(start: Start, eccentricity: float) -> Array:
    """An orbit that does not come back counts as a wide miss."""
    later = returns(start, eccentricity, 1.25)
    return later[0] if len(later) else np.zeros(4)
