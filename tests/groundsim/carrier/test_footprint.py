"""The ellipsoid and footprints, against PROJ and closed forms."""

from datetime import UTC, datetime

import numpy as np
import pytest
from pyproj import Geod, Transformer
from scipy.spatial.transform import Rotation

from groundsim.carrier.footprint import Footprint, end_misalignment_m, least_overlap_percent, sweep

J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
GEOD = Geod(ellps="WGS84")
TO_FIXED = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)


def strip(place, first_km, last_km, width_km, begin_km=0.0):
    """A strip 150 km long beside a geodesic, its left edge drifting from one offset to another."""
    along_m = np.linspace(0, 150e3, 40) + begin_km * 1e3
    longitude, latitude, back = GEOD.fwd(*(np.full(40, each) for each in place), along_m)
    edges = []
    for share in (0, 0.5, 1):
        left_m = (np.linspace(first_km, last_km, 40) - share * width_km) * 1e3
        east, north, _ = GEOD.fwd(longitude, latitude, back + 90, left_m)
        edges.append(np.stack(TO_FIXED.transform(east, north, np.zeros(40)), axis=-1))
    return Footprint(*edges)


def test_the_swath_below_an_equatorial_line_follows_the_sine_rule():
    radius_m, half = 6378137.0, np.radians(10)
    northward = Rotation.from_matrix([[[0, 0, -1], [0, 1, 0], [1, 0, 0]]] * 2)
    positions = np.array([[7e6, 0, 0], [7e6, 0, 10.0]])
    swept = sweep(J2000, np.zeros(2), positions, northward, 20.0)
    arc = np.arcsin(7e6 / radius_m * np.sin(half)) - half
    assert swept.swath_m == pytest.approx(2 * radius_m * np.sin(arc), abs=0.01)
    assert swept.outline_deg()[:, 0].max() == pytest.approx(79.53938163 + np.degrees(arc))
    assert np.cross(swept.left_m[0], swept.right_m[0])[2] > 0  # flying north, left is west


@pytest.mark.parametrize("place", [(10, 0, 190), (179.9, 45, 200), (-60, 88, 45)])
@pytest.mark.parametrize(
    ("first_km", "last_km", "expected"), [(4, 4, 10.0), (4, 1, 2.5), (2, -2, -5.0), (45, 45, 100.0)]
)
def test_overlap_is_the_least_share_of_the_narrower_strip(place, first_km, last_km, expected):
    wide, narrow = strip(place, 50, 50, 50), strip(place, first_km, last_km, 40)
    assert least_overlap_percent(wide, narrow) == pytest.approx(expected, abs=0.01)
    assert least_overlap_percent(narrow, wide) == pytest.approx(expected, abs=0.01)


def test_only_the_common_length_counts_and_staggered_ends_are_measured():
    place = (30, 45, 195)
    a, b = strip(place, 50, 50, 50), strip(place, 4, 0, 40, begin_km=75)
    assert least_overlap_percent(a, b) == pytest.approx(5.0, abs=0.01)
    assert end_misalignment_m(a, strip(place, 2, 2, 40, begin_km=3)) == pytest.approx(3e3, abs=1)
    assert np.isnan(least_overlap_percent(a, strip(place, 4, 4, 40, begin_km=200)))
