"""Coverage designs as they are flown, by the survey and by the scenarios' own propagator."""

import json
import math
import random
from datetime import UTC, datetime, time, timedelta

import numpy as np
import pytest
from scipy.optimize import brentq
from typer.testing import CliRunner

from groundsim.bodies.earth.sun import sun_direction
from groundsim.design.coverage import CoverageRequest
from groundsim.design.coverage.periodic import OrbitGoal, periodic
from groundsim.design.coverage.revisit import survey
from groundsim.orbits.frames import turn_angle
from groundsim.orbits.gravity import J2, RADIUS_M
from groundsim.orbits.propagation import Trajectory
from hil.cli import app
from hil.formats.orbit.load import load_orbit
from hil.tools.coverage.call import START, coverage
from onboard.interface.errors import InputError

SHORT = {
    "one": CoverageRequest("G", 6),
    "inclined": CoverageRequest("GH", 5, orbits_per_day=15, inclination_deg=51.6),
    "same solar time": CoverageRequest("F2", 6, satellites=2, same_solar_time=True, extra=1),
    "planes": CoverageRequest("F1", 7, satellites=3),
    "two-sided": CoverageRequest("F1", 8, satellites=3, two_sided=True),
    "at 45°": CoverageRequest("F1", 6, latitude_deg=-45),
}
PAPERS = {
    "F1": CoverageRequest("F1", 12),
    "F2": CoverageRequest("F2", 12),
    "G": CoverageRequest("G", 12),
    "GH": CoverageRequest("GH", 11),
    "same solar time": CoverageRequest("F1", 10, satellites=3, same_solar_time=True),
    "planes": CoverageRequest("F1", 12, satellites=3),
}


def typed(options, *paths):
    arguments = ["coverage", *options.split(), *map(str, paths)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def flown(result, swaths_km, satellites=None):
    """Each swath's simulated revisit on the request's latitude, in orbits."""
    period_s, request = result.orbit.period_s, result.request
    found = survey(
        satellites or result.satellites(),
        swaths_km,
        [request.latitude_deg],
        (2.1 * result.plan.bands[0].revisit_orbits + 2) * period_s,
        both_sides=request.two_sided,
    )
    return found.revisit_s[0] / period_s


@pytest.mark.parametrize(
    "asked",
    [pytest.param(each, id=name) for name, each in SHORT.items()]
    + [
        pytest.param(each, id=f"paper {name}", marks=pytest.mark.trial)
        for name, each in PAPERS.items()
    ],
)
def test_the_revisits_hold_with_1_percent_more_swath_and_not_with_5_less(asked):
    result = coverage(asked)
    swaths_km, revisits = np.array([(b.swath_km, b.revisit_orbits) for b in result.plan.bands]).T
    spare, short = np.split(flown(result, [*1.01 * swaths_km, *0.95 * swaths_km]), 2)
    assert spare == pytest.approx(revisits, abs=0.05)
    assert (short > revisits + 0.5).all()


def test_two_sided_swaths_for_all_latitudes_leave_no_gap_up_to_85_degrees():
    result = coverage(
        CoverageRequest("F1", 8, satellites=3, two_sided=True, all_latitudes=True), simulate=True
    )
    revisits = [band.revisit_orbits for band in result.plan.bands]
    assert result.survey.latitudes_deg[[0, -1]].tolist() == [0, 85]
    assert 0 < (result.survey.revisit_s / result.orbit.period_s - revisits).max() < 0.285


@pytest.mark.parametrize(
    "fleet",
    [{}, {"satellites": 2}, {"satellites": 3, "same_solar_time": True}, {"two_sided": True}],
)
def test_the_simulation_confirms_the_best_of_a_search(fleet):
    result = coverage(CoverageRequest(swaths_km=(60, 290, 1100), **fleet))
    revisits = [band.revisit_orbits for band in result.plan.bands]
    assert result.plan is result.ranking[0] and 500 < result.plan.circle.altitude_km < 900
    assert flown(result, [60, 290, 1100]) == pytest.approx(revisits, abs=0.05)


@pytest.mark.trial
@pytest.mark.parametrize("seed", range(60))
def test_no_search_promises_more_than_the_simulation_finds(seed):
    pick = random.Random(seed)
    swaths_km = sorted(math.exp(pick.uniform(math.log(8), math.log(2500))) for _ in range(3))
    fleet = pick.choice([{}, {"same_solar_time": True}, {"two_sided": True}])
    request = CoverageRequest(
        swaths_km=tuple(swaths_km),
        satellites=pick.choice([1, 1, 2, 3, 5]),
        inclination_deg=pick.choice([None, None, 51.6, 86]),
        latitude_deg=0 if "two_sided" in fleet else pick.choice([0, 0, 30, -40]),
        **fleet,
    )
    result = coverage(request)
    assert (flown(result, swaths_km) < [b.revisit_orbits + 0.1 for b in result.plan.bands]).all()


@pytest.mark.parametrize("side", [0, 1])
def test_the_revisit_holds_just_inside_the_height_tolerance_and_fails_outside(side):
    result = coverage(CoverageRequest("F1", 6, inclination_deg=98, margin_percent=5))
    band, circle = result.plan.bands[0], result.plan.circle

    def revisit(share):
        rise_m = share * band.height_tolerance_m[side] * (-1, 1)[side]
        shift_rad = result.plan.pattern.shift_rad * (1 + rise_m / circle.radius_km / 1e3) ** 1.5
        goal = OrbitGoal(shift_rad, circle.radius_km * 1e3, circle.inclination, False)
        orbit = periodic(goal, START, 0.0)
        moved_km = orbit.node.altitude_km - result.orbit.node.altitude_km
        assert abs(moved_km * 1e3 - rise_m) < 0.02 * abs(rise_m)
        return flown(result, [band.flown_swath_km], [orbit.node])[0]

    assert revisit(0.9) == pytest.approx(band.revisit_orbits, abs=0.05)
    assert revisit(1.1) > band.revisit_orbits + 1


def node_after(path, t_s):
    """The time and the east longitude of the ascending node near a time."""
    t_s = brentq(lambda t: path.state(t)[0][2], t_s - 600, t_s + 600)
    (x, y, _), velocity = path.state(t_s)
    assert velocity[2] > 0
    return t_s, math.degrees(math.atan2(y, x) - turn_angle(path.start, t_s))


@pytest.mark.parametrize(
    "inclination", ["", pytest.param("--inclination-deg 63.4", marks=pytest.mark.trial)]
)
def test_the_written_orbit_repeats_when_a_scenario_flies_it(tmp_path, inclination):
    typed(
        f"--multipliers 2 --time 2031-03-04T05:06 {inclination} --out", path := tmp_path / "o.json"
    )
    table = json.loads(path.read_text())
    assert (table["repeat_orbits"], table["repeat_days"]) == (29, 2)
    flight = Trajectory(load_orbit(path), 29.2 * table["period_s"])
    t_s, east_deg = node_after(flight, 29 * table["period_s"])
    # At 05:06 UTC, it is 10:30 at 81° east. A millionth of a degree is 11 cm.
    assert math.remainder(east_deg - 81, 360) == pytest.approx(0, abs=1e-6)
    assert t_s / 29 == pytest.approx(table["flown"]["period_s"], abs=1e-6)
    # The paper leaves out J₂², a thousandth of a drift that is a hundredth of the Earth's turning.
    assert t_s / 29 == pytest.approx(table["period_s"], rel=1e-5)
    if not inclination:
        assert t_s == pytest.approx(2 * 86400, abs=0.01)
    # The mean height is over 6,371 km: J₂ lifts the mean radius by this much from the mean axis.
    axis_m, tilt = (6371 + table["altitude_km"]) * 1e3, math.radians(table["inclination_deg"])
    lift_m = 0.75 * J2 * RADIUS_M**2 / axis_m * (1 - 3 * math.cos(tilt) ** 2)
    radii = np.linalg.norm(flight.state(np.linspace(0, t_s, 1000))[0], axis=1)
    assert radii.mean() == pytest.approx(axis_m + lift_m, abs=50)
    assert np.ptp(radii) < 4e3


def test_each_satellite_of_a_file_is_found_at_any_time(tmp_path):
    (path := tmp_path / "fleet.json").write_text(
        typed("--type F1 --bands 12 --satellites 3 --json")
    )
    table, later = json.loads(path.read_text()), START + timedelta(hours=7)
    second = load_orbit(f"{path}#2")
    assert second.altitude_km == table["satellites"][1]["elements"]["altitude_km"]
    assert load_orbit(f"{path}#2", later).state()[0] == pytest.approx(
        Trajectory(second, 7 * 3600).state(7 * 3600)[0], abs=0.01
    )
    # After the repeat's 233 days it is over the same ground again.
    again = load_orbit(f"{path}#2", START + timedelta(seconds=3461 * table["flown"]["period_s"]))
    assert abs(again.start - START - timedelta(days=233)) < timedelta(seconds=1)
    places = [
        complex(*each.state()[0][:2]) * np.exp(-1j * turn_angle(each.start, 0.0))
        for each in (second, again)
    ]
    assert abs(places[0] - places[1]) < 5
    with pytest.raises(InputError, match="numbered from 1 to 3"):
        load_orbit(f"{path}#4")
    path.write_text(json.dumps(table | {"flown": None}))
    with pytest.raises(InputError, match="damaged"):
        load_orbit(path)


def test_the_local_times_are_those_of_the_sun():
    start = datetime(2026, 4, 15, 3, tzinfo=UTC)  # when the true Sun keeps mean time
    request = CoverageRequest("F1", 5, satellites=2, latitude_deg=60)
    result = coverage(request, start=start, local_time=time(13, 30))
    for told, orbit in zip(
        json.loads(result.as_json())["satellites"], result.satellites(), strict=True
    ):
        position, velocity = Trajectory(orbit, 6100).state(np.arange(0.0, 6100))
        miss = np.abs(position[:, 2] / np.linalg.norm(position, axis=1) - math.sin(math.pi / 3))
        sun = complex(*sun_direction(start, np.zeros(1))[0, :2])
        for key, sign in (("rising", 1), ("falling", -1)):
            place = position[np.where(sign * velocity[:, 2] > 0, miss, 1).argmin()]
            hours = 12 + np.angle(complex(*place[:2]) / sun) * 12 / math.pi
            hour, minute = map(int, told[f"{key}_local_time"].split(":"))
            assert hour + minute / 60 == pytest.approx(hours, abs=1.5 / 60)


def test_the_command_prints_json_or_words_and_plots(tmp_path):
    options = "--type f1 --bands 4 --orbits-per-day 14 --margin-percent -5"
    table = json.loads(typed(f"{options} --json --plot", tmp_path / "a.png"))
    assert [band["revisit_orbits"] for band in table["bands"]] == [73, 44, 29, 15]
    equator = table["simulation"]["latitudes"][0]
    assert equator["unseen_percent"] == pytest.approx([5, 0, 0, 0], abs=1)
    assert equator["revisit_orbits"] == pytest.approx([None, 73, 44, 29], abs=0.05)
    assert table["height_tolerance_m"] is None
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    words = typed("--swaths-km 300,900 --top 3 --pick 2 --simulate")
    assert all(each in words for each in ("*2", "Hold the mean height within", "Simulated for"))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--swaths-km 20,wide", "write it like 20,100,600"),
        ("--swaths-km 200 --orbits-per-day 14", "a search takes no --orbits-per-day"),
        ("--type G --bands 4 --max-altitude-km 700", "takes no --max-altitude-km"),
        ("--type G --bands 4 --local-time 25:00", "like 10:30"),
        ("--type G --bands 4 --plot a.doc", "must end in"),
        ("--type G --bands 4 --latitude-deg nan", "finite"),
        ("--type F1 --bands 19 --simulate", "over its limit"),
        ("--swaths-km 200 --pick 0", "1 to 100"),
    ],
)
def test_bad_options_are_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        typed(options)


def test_a_design_replaces_an_earlier_one_but_no_other_file(tmp_path):
    for bands in (3, 4):
        coverage(CoverageRequest("F1", bands), out=tmp_path / "orbit.json")
    assert len(json.loads((tmp_path / "orbit.json").read_text())["bands"]) == 4
    (notes := tmp_path / "notes.json").write_text("{}")
    with pytest.raises(InputError, match="did not write it"):
        coverage(CoverageRequest("F1", 3), out=notes)
    assert notes.read_text() == "{}"
