"""The orbit with no free libration: an invariant curve of the return map at the trailing side.

Along the curve Q₁ and P₂ are cosine series in the anomaly, and P₁ is a sine series.
"""

import math

import numpy as np
from scipy.optimize import least_squares

from groundsim.design.qso.averaged import Ellipses
from groundsim.design.qso.hill import Start, returns
from groundsim.numerics.arrays import Array
from onboard.interface.errors import require

HARMONICS = 3
SWELL = 1.55  # Q₁'s first harmonic over e Q₁, roughly, as the widths of Tuchin's rings show
# Where the libration resonates with a harmonic, the map leaves that one's size free: keep it small.
RESTRAINT = 1e-4
WORST_MISS = 0.01  # of the map from the curve, beyond which the fit has gone astray


def direct(distance: float, anomaly: float, eccentricity: float) -> Start:
    series = _guess(distance / (1 + SWELL * eccentricity * math.cos(anomaly)), eccentricity)
    # The higher harmonics join last, or they would stand in for the first guess's libration.
    for more in (0, HARMONICS - 1):
        series = _fit(np.pad(series, [(0, more), (0, 0)]), distance, anomaly, eccentricity)
    _, p1, p2 = _curve(series, anomaly).tolist()
    return Start(anomaly, distance, p1, p2)


def _guess(mean: float, e: float) -> Array:
    """The averaged orbit, and the first harmonic that keeps it from drifting off.

    With no drift, x = B (1 + e cos ν) cos s and y = -B (2 + e cos ν) sin s plus a constant.
    """
    ellipses, swing = Ellipses.through(mean), SWELL * e * mean
    b = ellipses.outer / 2
    harmonic = swing, -e * b, (2 * mean - b) * swing - e * b * mean
    return np.array([(mean, 0.0, ellipses.start(0.0).p2), harmonic])


def _fit(guess: Array, distance: float, anomaly: float, eccentricity: float) -> Array:
    """A series has a row for each harmonic, and a column each for Q₁, P₁ and P₂."""
    anomalies = np.linspace(0, math.tau, 2 * len(guess), endpoint=False)

    def misses(terms: Array) -> Array:
        series = terms.reshape(-1, 3)
        starts = np.column_stack([anomalies, _curve(series, anomalies)])
        mapped = np.array([_next(Start(*each), eccentricity) for each in starts.tolist()])
        off_curve = (mapped[:, 1:] - _curve(series, mapped[:, 0])) / [1.0, 1.0, distance]
        held = _curve(series, anomaly)[0] - distance, series[0, 1]  # a sine series has no constant
        return np.r_[off_curve.ravel(), held, RESTRAINT * series[2:].ravel()]

    # Far out the map is nearly the identity, and scaling by its Jacobian would allow wild steps.
    fit = least_squares(misses, guess.ravel(), method="lm", x_scale=1.0, xtol=1e-9)
    require(
        np.abs(fit.fun).max() < WORST_MISS,
        f"no ring was found at distance {distance:g}; try one a little greater",
    )
    return fit.x.reshape(-1, 3)


def _curve(series: Array, anomaly: Array | float) -> Array:
    (q1, p1, p2), angles = series.T, np.multiply.outer(anomaly, np.arange(len(series)))
    return np.stack([np.cos(angles) @ q1, np.sin(angles) @ p1, np.cos(angles) @ p2], axis=-1)


def _next(start: Start, eccentricity: float) -> Array:
    """An orbit that does not come back counts as a wide miss."""
    later = returns(start, eccentricity, 1.25)
    return later[0] if len(later) else np.zeros(4)
