"""Scenarios whose orbit is in a file, and the closed loop at Phobos."""

import json
import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

import hil
from groundsim.scenes.world import World
from hil.formats.orbit.load import load_orbit
from hil.scenarios.file import BUNDLED, load_scenario, scenario_files
from hil.tools.qso.call import qso
from onboard import InputError
from onboard.kernels.vector import Vec
from onboard.navigation.orbit import OrbitState, propagate_orbit
from onboard.navigation.planet import PlanetModel, load_planet, rotation_at
from tests.support.files import PATIENT
from tests.support.flights import checks_of, flown, mission, program

ORBIT = json.loads((BUNDLED / "orbits/phobos.json").read_text())
HOLD = '[program]\nstep = [{ kind = "hold", start_s = 0, end_s = 5 }]'


def scenario(folder, orbit, rest=HOLD, **changes):
    (folder / "orbit.json").write_text(json.dumps(ORBIT | changes))
    (folder / "mine.toml").write_text(f"orbit = {orbit}\n{rest}")
    return load_scenario(folder / "mine.toml")


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(k, marks=pytest.mark.trial) for k in range(2, 11))]
)
def test_phobos_keeps_the_limits_of_strips_and_smear_only_by_compensating(seed):
    log, _ = flown(mission("phobos", seed=seed))
    checks, exposures = checks_of(log), log.flight.exposures
    smear = load_scenario("smear").budget
    bare = [math.hypot(*each.uncompensated) for each in exposures]
    print({name: check.value for name, check in checks.items()}, max(bare), max(bare[15:]))
    assert replace(log.budget, instructions=None) == replace(smear, instructions=None)
    assert all(check.passed for check in checks.values())
    assert min(bare[:15]) > 1 and max(bare[15:]) > 0.2  # at nadir, and staring
    _, east = log.flight.world.central_body.on_map(exposures[-1].corners_m.mean(axis=0))
    assert -math.degrees(east) % 360 == pytest.approx(230, abs=0.3)


def test_the_craft_is_over_its_site_at_the_epoch():
    body, path = mission("phobos").course
    below = body.fixed_from_inertial(120.0, path.state(120.0)[0])
    site = np.array(mission("phobos").timeline.step[-1].point_m)
    assert site.tolist() == ORBIT["site_m"]
    assert below == pytest.approx(site / np.linalg.norm(site) * ORBIT["range_km"] * 1e3, abs=0.5)


def test_flight_code_follows_the_tide_and_the_libration_for_an_hour_with_no_fix():
    hour = mission("phobos", duration_s=3600.0)
    (body, path), model = hour.course, PlanetModel.new()
    load_planet(model, hour.equipment.planet)
    start = OrbitState(0.0, *(Vec(*each) for each in path.state(0.0)))
    assert propagate_orbit(model, start, 3600.0).position == pytest.approx(
        path.state(3600.0)[0], abs=100
    )
    for t_s in (0.0, 1800.0, 3600.0):
        x, y, _ = body.inertial_from_fixed(t_s, np.array([1.0, 0.0, 0.0]))
        assert rotation_at(model, t_s)[0] == pytest.approx(math.atan2(y, x), abs=2e-4)
    load_planet(model := PlanetModel.new(), replace(hour.equipment.planet, primary=None))
    assert math.dist(propagate_orbit(model, start, 3600.0).position, path.state(3600.0)[0]) > 10_000


def test_marss_gravity_gradient_turns_an_idle_craft():
    built = {"controller": False, "disturbance_n_m": 0.0, "inertia_error_percent": (0, 0, 0)}
    (_, first), *_, (_, last) = World(mission("phobos", built=built, duration_s=10.1)).cycles()
    # The nadir is 48° from Mars, and the torque is 1.5 n² (Ix - Iz) sin 2θ.
    expected = 1.5 * 2.28e-4**2 * (18 - 14) * math.sin(math.radians(96)) / 20 * 10
    assert abs(last.rate[1] - first.rate[1]) == pytest.approx(expected, rel=0.06)


@pytest.mark.trial
def test_a_line_scanner_sweeps_phobos():
    line = {"kind": "line", "size_mm": (0.0, 24.0)}
    steps = program(("nadir", 60), camera=(20, 60))
    log, _ = flown(mission("phobos", imaging=line, program=steps))
    [strip] = log.flight.footprints
    # 80 s before the site, going west at Phobos's 0.0131 °/s plus the craft's own 0.0045.
    assert 360 - strip.outline_deg()[:, 0].mean() == pytest.approx(230 - 80 * 0.0176, abs=0.1)
    height_m = ORBIT["range_km"] * 1e3 - 80 * 7.5 - math.hypot(*ORBIT["site_m"])  # rising 7.5 m/s
    assert strip.swath_m == pytest.approx(height_m * 24 / 500, rel=0.01)


@pytest.mark.trial
def test_the_bundled_orbit_is_the_tools_and_its_copy_runs(tmp_path):
    request = {key: ORBIT[key] for key in ("height_km", "epoch")}
    design = qso(**request, west_longitude_deg=230, longitude_from="meridian", out=tmp_path)
    for key in ("relative_position_km", "relative_velocity_km_s", "site_m"):
        assert design.figures[key] == pytest.approx(ORBIT[key], rel=1e-4)
    paths = hil.new("phobos", tmp_path)
    design.files["orbit"].replace(paths["orbit"])
    assert hil.run(paths["scenario"], tmp_path / "out", loop=PATIENT).passed


def test_a_copy_has_its_own_orbit_file(tmp_path):
    paths = hil.new("phobos", tmp_path)
    assert scenario_files(paths["scenario"]) == [paths["scenario"], tmp_path / "phobos-orbit.json"]
    assert load_scenario(paths["scenario"]) == load_scenario("phobos")


def test_a_later_start_is_still_on_the_ring(tmp_path):
    assert scenario(tmp_path, '"orbit.json"').orbit.start == datetime(2027, 3, 1, 12, tzinfo=UTC)
    later = scenario(tmp_path, '{ file = "orbit.json", start = 2027-03-11T00:00:00Z }').orbit
    _, craft, _ = later.flown(86_400.0)
    assert np.linalg.norm(craft[:, :3], axis=1).max() == pytest.approx(66_100, abs=600)


def test_an_earth_orbit_comes_from_its_file(data, tmp_path):
    tle, start = data / "orbits/orekit/spot-5.tle", datetime(2002, 5, 5, tzinfo=UTC)
    (tmp_path / "spot.tle").write_text("\n".join(tle.read_text().splitlines()[:2]))
    assert scenario(tmp_path, '"spot.tle"').orbit == load_orbit(tmp_path / "spot.tle")
    dated = scenario(tmp_path, '{ file = "spot.tle", start = 2002-05-05T00:00:00Z }')
    assert dated.orbit == load_orbit(tmp_path / "spot.tle", start)


@pytest.mark.trial
def test_a_scenario_flies_one_satellite_of_a_coverage_design(peewit, tmp_path):
    design = "--type F1 --bands 10 --satellites 3 --same-solar-time --out three.json"
    assert peewit("coverage", *design.split()).returncode == 0
    first, second = (scenario(tmp_path, f'"three.json#{k}"') for k in (1, 2))
    assert first.orbit != second.orbit == load_orbit(f"{tmp_path}/three.json#2")
    assert scenario_files(tmp_path / "mine.toml")[1] == tmp_path / "three.json"
    assert all(check.passed for check in flown(second)[0].checks())


@pytest.mark.parametrize(
    ("orbit", "changes", "message"),
    [
        ('"absent.json"', {}, "absent.json: there is no such file"),
        ('{ file = "orbit.json", altitude_km = 5 }', {}, "orbit: unknown key 'altitude_km'"),
        ('{ file = "orbit.json", start = 2027-03-01T12:00:00 }', {}, "needs its time zone"),
        ('{ file = "orbit.json", start = 2031-01-01T00:00:00Z }', {}, "within 366 days"),
        ('"orbit.json"', {"version": 2}, "format version 2"),
        ('"orbit.json"', {"relative_position_km": [1, 2]}, "relative_position_km: expected a list"),
        ('"orbit.json"', {"relative_position_km": [1, 2, 3]}, "must be going round Phobos"),
        ('"orbit.json"', {"phobos_position_km": [0, 0, 0]}, "Phobos's state is not on its orbit"),
        (
            '"orbit.json"',
            {"rest": "[strips]\nlatitude_deg=0\nlength_km=1\nfov_deg=1\noffset_km=0"},
            "the Earth",
        ),
        ('"orbit.json"', {"rest": "duration_s = 1"}, "needs an orbit of the Earth"),
    ],
)
def test_a_bad_orbit_is_refused_with_the_cause(orbit, changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        scenario(tmp_path, orbit, **changes)
