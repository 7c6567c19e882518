"""Image velocity against the paper and the truth's projection; the compensator in flight."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from groundsim.carrier.imaging import Viewpoint
from groundsim.orbits.elements import Elements
from hil.cli.design import START
from hil.tools.smear.call import Optics, smear
from onboard import InputError
from onboard.attitude.autopilot import Autopilot
from onboard.interface.control import Commands
from onboard.interface.craft import Planet, Stage
from onboard.kernels.rotation import Quat
from onboard.kernels.vector import Vec
from onboard.navigation.attitude import AttitudeState
from onboard.navigation.orbit import OrbitState
from onboard.navigation.planet import PlanetModel, load_planet
from onboard.smear.velocity import image_velocity, view_from
from tests.support.flights import checks_of, flown, mission, program

# Gecha and others, Russian Technological Journal 6(4), 2018, in mm/s: Vx, Vy, and each at
# (60, -40) mm less that at the centre. Beside them is the last digit printed.
PUBLISHED = {
    0: [(46.921, 1e-3), (-2.591, 1e-3), (-4.901e-3, 1e-6), (2.011e-3, 1e-6)],
    90: [(35.814, 1e-3), (0.0, 1e-3), (-2.273e-2, 1e-5), (8.327e-3, 1e-6)],
    180: [(28.628, 1e-3), (1.647, 1e-3), (-4.545e-3, 1e-6), (1.573e-3, 1e-6)],
    270: [(35.814, 1e-3), (0.0, 1e-3), (1.329e-2, 1e-5), (-4.742e-3, 1e-6)],
}
NADIR = program(("nadir", 6), camera=(2, 4.98))  # off in the middle of the last run


@pytest.mark.parametrize("method", ["paper", "general"])
@pytest.mark.parametrize("anomaly_deg", PUBLISHED)
def test_image_velocity_matches_the_papers_sixteen_values(anomaly_deg, method):
    orbit = Elements(START, None, 300, 0.01, 60, anomaly_deg=anomaly_deg)
    centre, corner = (
        smear(Optics(focal_m=1.5, at_mm=at), orbit, "paper", method).figures
        for at in ((0, 0), (60, -40))
    )
    ours = [centre["vx_mm_s"], centre["vy_mm_s"], corner["delta_vx_mm_s"], corner["delta_vy_mm_s"]]
    for value, (published, digit) in zip(ours, PUBLISHED[anomaly_deg], strict=True):
        assert abs(round(value / digit) - round(published / digit)) <= 1


@given(st.integers(0, 2**32), st.sampled_from([(6378e3, 6378e3, 6357e3), (13e3, 11.4e3, 9.1e3)]))
def test_the_general_case_is_the_derivative_of_the_truths_projection(seed, semi_axes):
    rng, size = np.random.default_rng(seed), semi_axes[0]
    planet = Planet(1.0, semi_axes, 2e-4, angle_rad=rng.uniform(0, 7), terrain_m=1e-3 * size)
    down = Rotation.random(rng=rng)
    position, velocity = down.apply([0, 0, -1.1 * size]), rng.normal(0, 1e-3 * size, 3)
    attitude = down * Rotation.from_euler(
        "XYZ", rng.uniform(-1, 1, 3) * [25, 25, 180], degrees=True
    )
    rate, at = rng.normal(0, 0.01, 3), rng.uniform(-0.06, 0.06, (1, 2))

    def seen_from(t_s):
        back = Rotation.from_rotvec([0, 0, -planet.angle_rad - planet.spin_rad_s * t_s])
        turned = back * attitude * Rotation.from_rotvec(rate * t_s)
        return Viewpoint(back.apply(position + velocity * t_s), turned.as_matrix(), 1.5)

    ground = seen_from(0).ground_at(at, np.add(semi_axes, planet.terrain_m))
    expected = (seen_from(1e-3).image_of(ground) - seen_from(-1e-3).image_of(ground))[0] / 2e-3
    model = PlanetModel.new()
    load_planet(model, planet)
    body = AttitudeState(Quat(*attitude.as_quat(scalar_first=True)), Vec(*rate))
    ours = image_velocity(
        view_from(model, OrbitState(0.0, Vec(*position), Vec(*velocity)), body, 1.5), *at[0]
    )
    assert np.linalg.norm(ours - expected) < 1e-6 * np.linalg.norm(expected)


def test_a_ray_that_misses_the_earth_has_no_velocity():
    with pytest.raises(InputError, match="misses the Earth"):
        smear(Optics(focal_m=1.5, roll_deg=85), Elements(START, altitude_km=500))


def exposures_and_commands(scenario):
    log, answers = flown(scenario)
    return log.flight, [each for each in answers if isinstance(each, Commands)]


def test_smear_is_under_a_fifth_of_a_pixel_at_nadir_and_near_the_least_possible_at_30_degrees():
    log, commands = exposures_and_commands(mission())
    nadir, oblique = ([e for e in log.exposures if abs(e.off_nadir_deg - a) < 1] for a in (0, 30))
    assert (len(nadir), len(oblique)) == (10, 10)
    assert min(math.hypot(*each.uncompensated) for each in log.exposures) >= 20
    assert max(math.hypot(*each.smear) for each in nadir) <= 0.2
    assert min(each.least_px for each in oblique) > 0.2
    assert max(math.hypot(*each.smear) - each.least_px for each in oblique) <= 0.2
    predicted = [each.smear_px for each in commands if each.expose_at_s]
    assert predicted == pytest.approx([each.least_px for each in log.exposures], abs=0.02)


@pytest.mark.parametrize(
    "stage", [Stage(max_rate_mm_s=30), Stage(travel_mm=0.5)], ids=["slow", "short"]
)
def test_a_stage_that_cannot_keep_up_stays_within_its_limits_and_says_what_is_left(stage):
    log, commands = exposures_and_commands(mission(program=NADIR, imaging={"stage": stage}))
    assert np.abs([each.stage_rates[:2] for each in commands]).max() <= stage.max_rate_mm_s / 1e3
    assert np.abs(log["stage"][:, :2]).max() < stage.travel_mm / 1e3
    left = [math.hypot(*each.smear) for each in log.exposures]
    exposing = [each for each in commands if each.expose_at_s]
    assert min(left) > 5
    assert [each.smear_px for each in exposing] == pytest.approx(left, rel=0.03)
    assert exposing[0].longest_exposure_s == pytest.approx(0.005 * 0.2 / left[0], rel=0.03)


@pytest.mark.parametrize("delay_s", [0.0, 0.02])
def test_the_stage_allows_for_the_command_delay_and_flies_back_to_the_middle(delay_s):
    early = program(("nadir", 6), camera=(2, 5))
    log, _ = flown(mission(program=early, built={"command_delay_s": delay_s}))
    assert checks_of(log)["nadir_smear_px"].value <= 0.2
    assert np.abs(log.flight["stage"][-1, :2]).max() < 0.4 * np.abs(log.flight["stage"]).max()


def test_a_line_scanner_at_nadir_is_given_the_drift_angle_and_the_line_rate():
    # The strips paper's yaw at the equator is 3.827°, and its ground speed 6.9 km/s.
    scanning = mission("strips", strips=None, program=program(("nadir", 8), camera=(5, 8)))
    log, commands = exposures_and_commands(scanning)
    yaw, rate_hz = np.mean([(each.yaw_rad, each.line_rate_hz) for each in commands[-30:]], axis=0)
    assert abs(math.degrees(yaw)) == pytest.approx(3.827, abs=0.05)
    assert rate_hz == pytest.approx(1.5 * 6.89e3 / 668e3 / 9e-6, rel=0.005)
    assert max(math.hypot(*each.smear) for each in log.exposures) <= 0.2


def test_exposures_too_close_for_the_stage_to_fly_back_are_refused():
    equipment = mission().equipment
    with pytest.raises(InputError, match=r"interval_s must be at least 0\.06"):
        Autopilot(replace(equipment, imager=replace(equipment.imager, interval_s=0.04)))
