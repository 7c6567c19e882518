"""The Hill problem's orbits, against Tuchin's tables and scipy's integrator."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from groundsim.design.qso import Crossing, design_ring, hill
from groundsim.design.qso.averaged import LEAST_OUTER, Ellipses, centres
from groundsim.design.qso.direct import direct

E = 0.0151
MISPRINTS = {(4.5, 100), (6.5, 130), (6.5, 140)}  # in P₂
# The paper's widest ring, and its range of rate excess.
PUBLISHED = {
    2.456423: (0.11, 0.215, 0.235),
    3: (0.14, 0.137, 0.153),
    5: (0.25, 0.037, 0.043),
    8: (0.42, 0.009, 0.011),
}


@cache
def table(data):
    return np.loadtxt(data / "tables/tuchin.csv", delimiter=",", skiprows=1)


def polar(anomaly, state):
    """The paper's canonical equations, which the product does not use."""
    (q1, q2, p1, p2), rho = state, 1 / (1 + E * math.cos(anomaly))
    pull = rho * (3 * q1 * math.cos(q2) ** 2 - 1 / q1**2)
    return p1, p2 / q1**2 - 1, p2**2 / q1**3 - q1 + pull, -1.5 * rho * q1**2 * math.sin(2 * q2)


def test_the_averaged_ellipses_are_the_papers():
    assert pytest.approx(3.275600288, abs=1e-9) == LEAST_OUTER
    assert Ellipses.of_size(3.5687).inner == pytest.approx(0.467, abs=5e-4)
    assert Ellipses.through(8).start(0).p2 == pytest.approx(31.4769 * 0.9995, rel=2e-4)


def test_the_centre_runs_round_the_inner_ellipse():
    ring = design_ring(Crossing(4, eccentricity=0, revolutions=10))
    reach = np.abs(centres(ring.path(1))).max(axis=0)
    assert reach == pytest.approx(np.array([1, 2]) * ring.ellipses.inner, rel=0.25)


def test_a_crossing_is_where_scipy_finds_it_in_the_polar_equations():
    start = hill.Start(1.0, 3.0, -0.05, 3.5)
    third = lambda _, state: state[1] + math.pi / 2 + 3 * math.tau  # noqa: E731
    first = [start.q1, -math.pi / 2, start.p1, start.p2]
    theirs = solve_ivp(polar, (1, 21), first, "DOP853", events=third, rtol=1e-12, atol=1e-12)
    expected = [*theirs.t_events[0], *theirs.y_events[0][0, [0, 2, 3]]]
    assert hill.returns(start, E, 4)[2] == pytest.approx(expected, abs=1e-9)


def test_an_orbit_that_hits_phobos_has_no_more_crossings():
    assert len(hill.returns(hill.Start(0.0, 0.7, -1.0, 0.0), E, 100)) == 0


@pytest.mark.parametrize("distance", [2.3, 2.456423, 4, 8])
def test_the_jacobi_integral_holds_for_a_thousand_revolutions(distance):
    start = direct(distance, 0.0, 0.0)._replace(p1=0.02)  # so that it librates
    x, y, x_rate, y_rate = hill.path(start, 0.0, 1000 * math.tau).T
    drift = np.ptp(x_rate**2 + y_rate**2 - 3 * x**2 - 2 / np.hypot(x, y))
    print(drift)
    assert drift < 1e-9


@pytest.mark.parametrize("stride", [33, pytest.param(1, marks=pytest.mark.trial)])
def test_the_direct_method_gives_tuchins_table(data, stride):
    misses = []
    for distance, anomaly_deg, size, p2 in table(data)[::stride]:
        ours = direct(distance, math.radians(anomaly_deg), E)
        sound = (distance, anomaly_deg) not in MISPRINTS
        misses.append((abs(ours.p1 + size), abs(ours.p2 / p2 - 1) * sound))
    print(len(misses), np.max(misses, axis=0))
    assert len(table(data)) == 266
    assert (np.max(misses, axis=0) < [0.003, 0.0005]).all()


@pytest.mark.parametrize("distance", PUBLISHED)
@pytest.mark.parametrize(
    ("anomalies_deg", "revolutions"),
    [((100,), 1000), pytest.param(range(0, 181, 10), 10_000, marks=pytest.mark.trial)],
)
def test_rings_and_rates_are_the_papers_to_its_rounding(distance, anomalies_deg, revolutions):
    rings = [design_ring(Crossing(distance, each, E, revolutions)) for each in anomalies_deg]
    widths, rates = np.transpose([(ring.width, ring.rate_excess) for ring in rings])
    print(distance, widths.min(), widths.max(), rates.min(), rates.max())
    widest, slowest, fastest = PUBLISHED[distance]
    assert widths.max() < widest + 0.005
    assert slowest - 0.0005 < rates.min() <= rates.max() < fastest + 0.0005


def test_the_second_half_of_the_orbit_mirrors_the_first():
    ours = direct(8, math.radians(270), E)
    assert (ours.p1, ours.p2) == pytest.approx((0.0607, 31.4769), abs=1e-4)


def test_after_a_quasi_period_the_orbit_is_back_at_its_start():
    ring = design_ring(Crossing(4, 90, revolutions=1000))
    gaps = np.linalg.norm(ring.path(ring.quasi_period)[:: hill.STEPS] - ring.start.state, axis=1)
    assert gaps[-1] < 0.04 < gaps[1:-1].min()


@pytest.mark.parametrize(
    "distances",
    [
        (3.19, 3.22, 3.35, 8.012684924873652),
        pytest.param(np.geomspace(2.3, 10, 200), marks=pytest.mark.trial),
    ],
)
def test_the_ring_is_found_at_resonances_and_far_out(distances):
    for distance in distances:
        ring = design_ring(Crossing(distance, 1e5 * distance % 360, revolutions=300))
        assert ring.width < 0.05 * distance  # the paper's is 0.04 to 0.05 of it


@pytest.mark.parametrize(
    "crossing", [(8.4503, 92.55, E), (9.0685, 270.055, E), (5.8009, 109.8, 0.025)]
)
def test_the_ring_is_found_where_a_circular_guess_would_drift_off(crossing):
    distance, _, e = crossing
    assert design_ring(Crossing(*crossing, 300)).width < 3.4 * e * distance


@pytest.mark.trial
@pytest.mark.parametrize("row", range(0, 266, 24))
def test_the_papers_search_lands_near_its_table(data, row):
    distance, anomaly_deg, size, p2 = table(data)[row]
    ring, best = (design_ring(Crossing(distance, anomaly_deg), way) for way in ("paper", "direct"))
    print(ring.start.p1 + size, ring.start.p2 / p2 - 1, ring.width / best.width)
    assert ring.start.p1 == pytest.approx(-size, abs=0.003)
    assert ring.start.p2 == pytest.approx(p2, rel=0.005)
