"""Phobos's orbit, gravity and turning, and the overflights designed under them."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline
from scipy.special import elliprd

from groundsim.bodies.phobos import forces
from groundsim.bodies.phobos.ephemeris import Continued, Tabulated
from groundsim.bodies.phobos.frames import own_axes
from groundsim.bodies.phobos.mean_orbit import MeanOrbit
from groundsim.design.qso import Overflight, design_overflight

AXES_M, MU, DAY_S = np.array([13e3, 11.4e3, 9.1e3]), 7.0875e5, 86_400
POLE = np.array([0.44644, -0.40601, 0.79740])  # Mars's, in 1972


@pytest.fixture(scope="module")
def jpl(data):
    table = np.loadtxt(data / "phobos/mars-centred-j2000-1972.csv", delimiter=",", skiprows=1)
    return table[:, 0], table[:, 1:] * 1e3


@pytest.fixture(scope="module")
def flown(jpl):
    return design_overflight(Overflight(55, 230, jpl[0][0]), Tabulated(*jpl))


def worst(differences):
    """In position, and in velocity."""
    return np.linalg.norm(differences.reshape(-1, 2, 3), axis=2).max(axis=0)


def ellipsoid_gravity(place):
    """Exactly, by Carlson's integrals."""
    shell = place @ place
    for _ in range(8):
        shell *= (place**2 / (AXES_M**2 + shell)).sum()
    squares = AXES_M**2 + shell
    return -MU * place * elliprd(squares[[1, 2, 0]], squares[[2, 0, 1]], squares)


def mars_gravity(place):
    r, north = np.linalg.norm(place), place @ POLE
    bulge = 1.5 * 1.9566e-3 * (3396e3 / r) ** 2
    return (
        -4.282837e13
        / r**3
        * (place + bulge * ((1 - 5 * (north / r) ** 2) * place + 2 * north * POLE))
    )


def flown_by_scipy(jpl, state, days):
    """Distances at the crossings, with an exact ellipsoid that points straight at Mars."""
    phobos = make_interp_spline(jpl[0] - jpl[0][0], jpl[1], 7)

    def slope(t_s, craft):
        place, velocity = phobos(t_s).reshape(2, 3)
        normal = np.cross(place, velocity)
        axes = np.array([place, np.cross(normal, place), normal])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        tide = mars_gravity(place + craft[:3]) - mars_gravity(place)
        return np.r_[craft[3:], tide + ellipsoid_gravity(axes @ craft[:3]) @ axes]

    def trailing(t_s, craft):
        return craft[:3] @ phobos(t_s)[:3]

    trailing.direction = -1
    done = solve_ivp(slope, (0, days * DAY_S), state, "DOP853", events=trailing, rtol=1e-9)
    return np.linalg.norm(done.y_events[0][:, :3], axis=1)


def test_the_mean_orbit_is_within_5_km_and_2_m_s_of_jpls(jpl):
    errors = worst(MeanOrbit().states(jpl[0]) - jpl[1])
    print(errors)
    assert (errors < [5e3, 2]).all()


def test_a_continued_orbit_stays_within_10_km_for_a_month(jpl):
    for row in (0, 17, -1):
        assert worst(Continued(jpl[0][row], jpl[1][row]).states(jpl[0]) - jpl[1])[0] < 10e3


@pytest.mark.parametrize(("stride", "most_m"), [(2, 2), (6, 300)])
def test_a_table_gives_the_rows_left_out_of_it(jpl, stride, most_m):
    thinned = Tabulated(jpl[0][::stride], jpl[1][::stride])
    assert worst(thinned.states(jpl[0]) - jpl[1])[0] < most_m


def test_gravity_is_a_uniform_ellipsoids():
    for place in np.random.default_rng(0).normal(size=(20, 3)):
        place *= 35e3 / np.linalg.norm(place)
        ours, exact = forces.phobos_gravity(MU, place, np.eye(3)), ellipsoid_gravity(place)
        figure = np.linalg.norm(exact + MU * place / 35e3**3)
        assert np.linalg.norm(ours - exact) < 0.08 * figure


def test_the_prime_meridian_is_the_iaus():
    # At J2000 its pole is at 318.013° and 53.945°, and its meridian is 35.107° from the node.
    ascension, declination, meridian = np.radians([318.013, 53.945, 35.107])
    x, _, z = own_axes(MeanOrbit().states(np.zeros(1))[0])
    node = np.array([-math.sin(ascension), math.cos(ascension), 0])
    assert z[2] == pytest.approx(math.sin(declination), abs=1e-4)
    assert math.atan2(np.cross(node, x) @ z, node @ x) == pytest.approx(meridian, abs=3e-4)


def test_the_55_km_orbit_is_over_its_longitude_on_time(jpl, flown):
    (place, velocity), craft = jpl[1][0].reshape(2, 3), flown.craft[0, :3]
    ahead = np.cross(np.cross(place, velocity), place)  # the leading side is 90° west
    west = math.atan2(craft @ ahead / math.hypot(*ahead), -craft @ place / math.hypot(*place))
    assert math.degrees(west) % 360 == pytest.approx(230, abs=1e-6)


@pytest.mark.parametrize("days", [2, pytest.param(30, marks=pytest.mark.trial)])
def test_the_55_km_orbit_keeps_its_band_in_an_independent_model(jpl, flown, days):
    theirs, ours = flown_by_scipy(jpl, flown.craft[0], days), flown.crossings[1]
    print(np.ptp(theirs), np.ptp(ours), np.abs(theirs - ours[: len(theirs)]).max())
    assert len(theirs) > 3 * days
    assert theirs == pytest.approx(ours[: len(theirs)], abs=100)
    assert max(np.ptp(theirs), np.ptp(ours)) < 1500 < np.ptp(flown.converted_crossings[1])
    assert ours.mean() == pytest.approx(66_100, abs=50)


@pytest.mark.trial
@pytest.mark.parametrize("height_km", [50, 55, 65, 80, 120, 200])
@pytest.mark.parametrize("west_deg", [0, 90, 180, 269.999, 270])
def test_every_height_and_longitude_has_its_orbit(height_km, west_deg):
    request = Overflight(height_km, west_deg, 9e8 + 1e5 * (height_km + west_deg), "meridian")
    flown = design_overflight(request, MeanOrbit())
    print(height_km, np.ptp(flown.crossings[1]), np.ptp(flown.converted_crossings[1]))
    assert math.remainder(flown.west_longitudes_deg[1] - west_deg, 360) == pytest.approx(
        0, abs=1e-4
    )
    assert flown.crossings[1] == pytest.approx(request.distance_m, rel=0.02)
