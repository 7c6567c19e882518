"""The compiled Hill integrator beside scipy's DOP853, which is allowed the larger error."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from groundsim.design.qso import hill
from groundsim.design.qso.direct import direct

E, SPAN = 0.0151, 100 * math.tau


def slope(anomaly, state):
    x, y, x_rate, y_rate = state.tolist()
    rho, pull = 1 / (1 + E * math.cos(anomaly)), (x * x + y * y) ** -1.5
    return x_rate, y_rate, 2 * y_rate + rho * x * (3 - pull), -2 * x_rate - rho * y * pull


@pytest.mark.benchmark(group="Hill problem")
@pytest.mark.parametrize("distance", [2.456423, 8])
def test_hill_propagation(benchmark, race, figures, distance):
    start = direct(distance, 0.0, E)

    def ours(steps=hill.STEPS):
        return hill.path(start, E, SPAN, steps)[-1]

    def theirs(tolerance):
        done = solve_ivp(slope, (0, SPAN), start.state, "DOP853", rtol=tolerance, atol=tolerance)
        return done.y[:, -1]

    truth = ours(4 * hill.STEPS)
    assert theirs(3e-14) == pytest.approx(truth, abs=1e-8), "the two must solve one problem"
    error = np.linalg.norm(ours() - truth)
    ladder = np.geomspace(3e-14, 1e-9, 16)
    tolerance = next(each for each in ladder if np.linalg.norm(theirs(each) - truth) >= error)
    contenders = {"peewit": lambda: (ours, [()]), "scipy": lambda: (theirs, [(tolerance,)])}
    medians = race(contenders, heats=5)
    figures(f"a revolution at distance {distance:g}", medians["peewit"] * 1e4, "µs")
    figures("  error after 100", error)
    figures("  DOP853's error", np.linalg.norm(theirs(tolerance) - truth))
    benchmark(ours)
    assert figures("  as fast as DOP853", medians["scipy"] / medians["peewit"], "×") > 70
