"""Earth orbits, against SGP4."""

import pytest
from sgp4.api import Satrec, jday

from groundsim.orbits.elements import Elements
from groundsim.orbits.propagation import Trajectory
from tests.support.scenes import scene


def test_the_j2_orbit_stays_near_sgp4s_for_a_revolution():
    elements = scene().orbit
    day, fraction = jday(2012, 1, 25, 2, 28, 30 + 5700)
    _, theirs_km, _ = Satrec.twoline2rv(*elements.tle).sgp4(day, fraction)
    # Without J₂ they would be tens of kilometres apart; drag and J₃, J₄ leave a few hundred metres.
    assert Trajectory(elements, 5700).state(5700)[0] / 1e3 == pytest.approx(theirs_km, abs=0.6)


def test_a_tle_with_collapsed_spaces_is_put_back_in_its_columns():
    orbit = scene().orbit
    assert Elements(orbit.start, tuple(" ".join(line.split()) for line in orbit.tle)) == orbit
