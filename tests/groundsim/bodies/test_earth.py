"""The Earth and the Sun, against PROJ, the almanac and closed forms."""

from datetime import UTC, datetime

import numpy as np
import pytest
from pyproj import Transformer

from groundsim.bodies.earth import ellipsoid
from groundsim.bodies.earth.sun import sun_direction, sunlight
from groundsim.orbits.gravity import RADIUS_M


def test_the_sun_is_at_the_equinox_and_the_solstice_on_their_published_dates():
    equinox, solstice = (
        datetime(2012, 3, 20, 5, 14, tzinfo=UTC),
        datetime(2012, 6, 20, 23, 9, tzinfo=UTC),
    )
    tilt = np.radians(23.437)
    assert sun_direction(equinox, np.zeros(())) == pytest.approx([1, 0, 0], abs=3e-4)
    assert sun_direction(solstice, np.zeros(())) == pytest.approx(
        [0, np.cos(tilt), np.sin(tilt)], abs=3e-4
    )


def test_the_sun_is_half_set_when_it_is_on_the_limb():
    places = np.array([[7e6, 0, 0], [-7e6, 0, 0], [-3e6, RADIUS_M, 0]])
    assert sunlight(places, np.array([1.0, 0, 0])) == pytest.approx([1, 0, 0.5], abs=1e-6)


J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
TO_FIXED = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)


def test_geodetic_coordinates_match_proj_to_a_micrometre():
    rng = np.random.default_rng(1)
    latitude, longitude, height = rng.uniform([-90, -180, 0], [90, 180, 4e7], (500, 3)).T
    latitude[:3], height[:250] = (90, -90, 0), height[:250] / 50
    fixed = np.stack(TO_FIXED.transform(longitude, latitude, height), axis=-1)
    angles = np.radians([latitude, longitude])
    assert ellipsoid.fixed_from_geodetic(*angles, height) == pytest.approx(fixed, abs=1e-6)
    found = ellipsoid.geodetic_from_fixed(fixed)
    assert np.array(found[:2]) == pytest.approx(angles, abs=1e-13)
    assert found[2] == pytest.approx(height, abs=1e-6)


def test_greenwich_is_at_the_almanacs_sidereal_time_at_j2000():
    x, y, _ = ellipsoid.inertial_from_fixed(J2000, 0.0, np.array([1.0, 0.0, 0.0]))
    assert np.degrees(np.arctan2(y, x)) % 360 == pytest.approx(280.46061837, abs=1e-6)


def test_a_star_drifts_west_by_a_quarter_turn_in_a_quarter_of_a_sidereal_day():
    t_s = np.array([0.0, 86164.0905 / 4])
    before, after = ellipsoid.fixed_from_inertial(J2000, t_s, np.array([1.0, 0.0, 0.0]))
    assert np.cross(before, after) == pytest.approx([0, 0, -1], abs=1e-9)


def test_a_ray_stops_at_the_near_ground_and_one_that_misses_is_nan():
    craft, town = np.array(TO_FIXED.transform([30, 34], [50, 47], [7e5, 0])).T
    hits = ellipsoid.intersect(craft, np.array([town - craft, craft, np.cross(craft, town)]))
    assert hits[0] == pytest.approx(town, abs=1e-6)
    assert np.isnan(hits[1:]).all()
