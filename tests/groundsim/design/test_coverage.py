"""Coverage designs against Saulskiy's figures, and against crossings counted one by one."""

import csv
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from groundsim.design.coverage import CoverageRequest, design, search
from onboard.interface.errors import InputError

CASES = {
    "F1": {"type": "F1", "bands": 12},
    "F2": {"type": "F2", "bands": 12},
    "G": {"type": "G", "bands": 12},
    "GH": {"type": "GH", "bands": 11},
    "F1-3-same-solar-time": {"type": "F1", "bands": 10, "satellites": 3, "same_solar_time": True},
    "F1-3-planes": {"type": "F1", "bands": 12, "satellites": 3},
}
TWO_SIDED = {"type": "F1", "bands": 8, "satellites": 3, "two_sided": True}
# The paper rounds these the other way. The quality is 29 × 59 / 1456 = 1.1751, and it prints 1.17.
ROUNDED_OTHERWISE = {
    ("F2", "9", "swath_km"),
    ("F2", "12", "swath_km"),
    ("G", "5", "swath_km"),
    ("GH", "3", "swath_km"),
    ("GH", "8", "quality"),
}


def test_every_case_of_the_papers_table_is_reproduced(data):
    plans = {name: design(CoverageRequest(**case, method="paper")) for name, case in CASES.items()}
    rows = list(csv.DictReader((data / "tables/saulskiy.csv").read_text().splitlines()))
    assert len(rows) == sum(len(plan.bands) for plan in plans.values()) == 69
    units = {}
    for row in rows:
        band = plans[row["case"]].bands[int(row["band"]) - 1]
        for key in filter(row.get, ("swath_km", "revisit_orbits", "quality")):
            places = 2 if key == "quality" else len(row[key].partition(".")[2])
            error = abs(getattr(band, key) - float(row[key]))
            units[row["case"], row["band"], key] = error * 10**places
    assert {cell for cell, error in units.items() if error > 0.5} == ROUNDED_OTHERWISE
    assert max(units.values()) < 0.65


@pytest.mark.parametrize(
    ("case", "orbits", "altitude_km"),
    [("F1", 3406, 688.8), ("F2", 3351, 766.0), ("G", 2436, 755.3), ("GH", 1456, 660.2)],
)
def test_one_satellite_flies_at_the_known_height(case, orbits, altitude_km):
    plan = design(CoverageRequest(**CASES[case]))
    assert plan.pattern.repeat_orbits == orbits
    assert plan.circle.altitude_km == pytest.approx(altitude_km, abs=0.05)


def test_the_constellations_are_the_papers():
    row, planes = (design(CoverageRequest(**CASES[key])) for key in list(CASES)[-2:])
    assert (row.pattern.repeat_orbits, planes.pattern.repeat_orbits) == (3793, 3461)
    assert [each.pattern.shift_rad for each in (row, planes)] == pytest.approx(
        [0.442291, 0.422994], abs=5e-7
    )
    assert [round(math.degrees(each.circle.inclination), 1) for each in (row, planes)] == [
        98.7,
        97.8,
    ]
    assert round(planes.circle.altitude_km) == 614
    assert row.pattern.slots == [(0, 0), (0, 120), (0, 240)]
    assert planes.pattern.slots == [(0, 0), (120, 240), (240, 120)]


def test_the_two_sided_case_has_the_papers_inclination_and_trace():
    plan = design(CoverageRequest(**TWO_SIDED, method="paper"))
    narrowest, *_, widest = plan.bands
    assert plan.pattern.repeat_orbits == 500
    assert (narrowest.revisit_orbits, widest.revisit_orbits) == pytest.approx(
        (83.33, 2.83), abs=5e-3
    )
    assert math.degrees(plan.circle.inclination) == pytest.approx(88.285, abs=5e-4)
    assert narrowest.all_latitudes_swath_km / narrowest.swath_km == pytest.approx(3.515, abs=5e-4)


def test_the_papers_swaths_are_too_wide_by_1_9_percent():
    ours, theirs = (
        design(CoverageRequest("F1", 12, method=m)).bands[0] for m in ("corrected", "paper")
    )
    assert theirs.swath_km / ours.swath_km == pytest.approx(1.019, abs=5e-4)


def counted_gaps(request, plan, swath_km):
    """Every wait at one place in each tenth of a cell, from a plain list of equator crossings."""
    pace, orbits = float(plan.pattern.pace), plan.pattern.cells
    crossings = [
        (k + side / 2 - phase / 360, node / 360 + side / 2)
        for node, phase in plan.pattern.slots
        for side in range(1 + request.two_sided)
        for k in range(orbits)
    ]
    times, nodes = np.array(sorted(crossings)).T
    turns = nodes - times / pace
    trace = swath_km / plan.circle.swath_km_rad / math.tau
    waits = Counter()
    for place in (np.arange(200) + 0.5) / 200 / plan.pattern.cells:
        looks = times[(turns - place) % 1 < trace]
        waits.update(np.diff(looks, append=looks[0] + orbits).round(6).tolist())
    del waits[0]
    return {gap: count / waits.total() for gap, count in waits.items()}


@given(
    multipliers=st.lists(st.integers(1, 3), min_size=1, max_size=3).map(tuple),
    orbits_per_day=st.integers(12, 14),
    satellites=st.integers(1, 4),
    kind=st.sampled_from([{}, {"same_solar_time": True}, {"two_sided": True}]),
    extra=st.integers(0, 3),
    cells=st.floats(1.0, 60.0),
)
def test_any_swath_has_the_gaps_that_are_counted(
    multipliers, orbits_per_day, satellites, kind, extra, cells
):
    fleet = kind | {
        "satellites": satellites,
        "extra": extra % satellites * ("same_solar_time" in kind),
    }
    shape = {"multipliers": multipliers, "orbits_per_day": orbits_per_day} | fleet
    try:
        swath_km = design(CoverageRequest(**shape)).bands[0].swath_km * cells
        request = CoverageRequest(**shape, swaths_km=(swath_km,), margin_percent=0)
    except InputError:
        assume(False)
    [band] = (plan := design(request)).bands
    counted = counted_gaps(request, plan, swath_km * (1 + 1e-9))
    gaps = {round(gap.orbits, 6): gap.frequency for gap in band.gaps}
    assert counted.keys() <= gaps.keys()
    assert {gap: counted.get(gap, 0) for gap in gaps} == pytest.approx(gaps, abs=0.01)
    assert band.revisit_orbits == pytest.approx(max(gaps))


def sorted_revisit(pace, trace):
    """The fewest orbits whose crossings leave no hole wider than the trace."""
    turns = np.arange(pace.numerator) / float(pace) % 1
    for count in range(int(1 / trace), pace.numerator + 1):
        ring = np.sort(turns[:count])
        if np.diff(ring, append=ring[0] + 1).max() <= trace:
            return count
    return math.inf


def test_no_repeat_beats_the_searchs_best():
    swaths_km = (150.0, 700.0)
    request = CoverageRequest(swaths_km=swaths_km, inclination_deg=90, margin_percent=0)
    ranking = search(request, 5)
    traces = np.array(swaths_km) / (math.tau * 6371)  # a polar track is square to the equator
    paces = {
        Fraction(n, days) for days in range(18, 30) for n in range(14 * days, int(15.2 * days))
    }
    worst = min(max(sorted_revisit(pace, each) * each for each in traces) for pace in paces)
    scores = [round(max(band.quality for band in plan.bands), 2) for plan in ranking]
    assert scores == sorted(scores) and scores[0] == round(worst, 2)
    for plan in ranking:
        assert 500 <= plan.circle.altitude_km <= 900
        expected = [sorted_revisit(plan.pattern.pace, each) for each in traces]
        assert [band.revisit_orbits for band in plan.bands] == expected


def test_a_search_for_the_papers_swaths_finds_the_papers_orbit():
    swaths_km = tuple(
        band.flown_swath_km * 1.001 for band in design(CoverageRequest("F1", 12)).bands
    )
    ranking = search(
        CoverageRequest(swaths_km=swaths_km, min_altitude_km=650, max_altitude_km=700), 1
    )
    assert ranking[0].pattern.pace == Fraction(3406, 233)


def test_a_search_of_every_height_keeps_its_margin():
    heights = {"min_altitude_km": 150, "max_altitude_km": 5900}
    ranking = search(
        CoverageRequest(swaths_km=(4.4804,), satellites=60, margin_percent=100, **heights), 5
    )
    assert [plan.bands[0].quality for plan in ranking] == pytest.approx([2.003] * 5, abs=0.003)


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        ({}, "give type and bands, or"),
        ({"type": "G", "bands": 5}, "type G has 2, 4, 6"),
        ({"type": "F2", "bands": 3}, "type F2 has 4, 5, 6"),
        ({"type": "F1", "bands": 30}, "over the limit"),
        ({"type": "F1", "bands": 8, "orbits_per_day": 16}, "heights of 150 to 5900 km give"),
        ({"type": "F1", "bands": 8, "latitude_deg": 85}, "beyond ±81.89°"),
        ({"type": "F1", "bands": 8, "satellites": 40}, "fewer satellites"),
        ({"type": "F1", "bands": 8, "swaths_km": (20,)}, "leaves ground unseen"),
        (TWO_SIDED | {"orbits_per_day": 13}, "is odd, and V is 3"),
        ({"multipliers": (1, 0)}, "1 or more"),
        ({"swaths_km": (math.nan,)}, "1 to 6000"),
        ({"swaths_km": (20,), "two_sided": True, "latitude_deg": 45}, "drift between"),
        ({"swaths_km": (2,), "min_altitude_km": 700, "max_altitude_km": 700 + 1e-9}, "widen"),
    ],
)
def test_an_impossible_request_is_refused_with_its_reason(asked, reason):
    with pytest.raises(InputError, match=reason):
        request = CoverageRequest(**asked)
        search(request, 1) if request.is_search else design(request)
