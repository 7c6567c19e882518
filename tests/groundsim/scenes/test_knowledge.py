"""Each error in what the flight code is told has the effect that it must."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hil
from groundsim.scenes.knowledge import LIMITS, Knowledge
from groundsim.scenes.world import World
from hil.campaigns.plan import CampaignPlan
from hil.scenarios.campaign import CampaignSettings, parse_variation
from hil.scenarios.file import ScenarioFile, load_scenario
from onboard import InputError
from tests.support.files import INLINE
from tests.support.scenes import fly, release, scene

RANGE_M, VELOCITY_M_S, RATE_DEG_S = 4.0, np.array([0.06, -0.03, 0.3]), np.array([2.0, -3.0, 6.0])
VIEW = scene(duration_s=0.4, release=release((0, 0, RANGE_M), (0, 0, 0), RATE_DEG_S, VELOCITY_M_S))


@cache
def flown(**errors):
    return fly(replace(VIEW, knowledge=Knowledge(**errors)))


def effect(**errors):
    """On the last frame's position in metres, and on its attitude in degrees."""
    added = flown(**errors).errors()[-1] - flown().errors()[-1]
    return added[:3], np.degrees(added[3:6])


def last_position():
    return flown()["truth"][-1, :3]


def test_one_percent_in_focal_length_is_one_percent_in_range():
    shift, _ = effect(focal_error_percent=1)
    assert shift / last_position()[2] == pytest.approx((0, 0, 0.01), abs=4e-4)


def test_one_percent_in_the_targets_size_is_one_percent_in_every_distance():
    shift, turn = effect(scale_error_percent=1)
    assert shift == pytest.approx(0.01 * last_position(), abs=1e-4)
    assert turn == pytest.approx(0, abs=0.002)


def test_an_error_in_the_principal_point_turns_the_line_of_sight():
    shift, turn = effect(center_error_px=(2, -1))
    assert shift[:2] == pytest.approx(np.array([-2, 1]) / 800 * last_position()[2], rel=0.05)
    assert turn[:2] == pytest.approx(-np.degrees([1 / 800, 2 / 800]), rel=0.15)


def test_an_error_in_distortion_changes_the_range_as_it_changes_the_images_size():
    seen = VIEW.target.points_m + last_position()
    radii2 = ((seen[:, :2] / seen[:, 2:]) ** 2).sum(axis=1)
    shift, _ = effect(distortion_error=(0.05,))
    expected = 0.05 * np.average(radii2, weights=radii2)
    assert shift[2] / last_position()[2] == pytest.approx(expected, rel=0.2)


def test_errors_in_the_survey_have_their_sigma_and_move_the_pose_by_a_least_squares_fit():
    knowledge = Knowledge(landmark_sigma_mm=0.5)
    surveys = np.array([VIEW.told(knowledge, k).target.points_m for k in range(100)])
    assert (surveys - VIEW.target.points_m).std() == pytest.approx(5e-4, rel=0.06)

    def image(change, points):
        seen = Rotation.from_rotvec(change[3:]).apply(points) + change[:3] + (0, 0, RANGE_M)
        return (seen[:, :2] / seen[:, 2:]).ravel()

    true, still = VIEW.target.points_m, np.zeros(6)
    slopes = (
        np.transpose([image(1e-6 * axis, true) - image(still, true) for axis in np.eye(6)]) * 1e6
    )
    expected = np.linalg.lstsq(slopes, image(still, true) - image(still, surveys[0]))[0]
    added = flown(landmark_sigma_mm=0.5).errors()[0, :6] - flown().errors()[0, :6]
    assert np.linalg.norm(added - expected) < 0.3 * np.linalg.norm(expected)


def test_an_error_in_the_centre_of_mass_moves_the_reported_point_with_the_target():
    shift, _ = effect(center_of_mass_error_mm=(20, 0, -10))
    attitude = Rotation.from_quat(flown()["truth"][-1, 3:7], scalar_first=True)
    assert shift == pytest.approx(attitude.apply([0.02, 0, -0.01]), abs=2e-4)


def test_an_error_in_inertia_bends_a_coasting_spin_as_eulers_equations_say():
    spinning = release((0, 0, RANGE_M), rate_deg_s=(20, 20, 20))
    view = scene(duration_s=1.1, release=spinning, seen={"dark_s": ((0.5, 9),)})
    right, wrong = (
        fly(replace(view, knowledge=Knowledge(inertia_error_percent=(percent, 0, 0)))).errors()
        for percent in (0, 2)
    )
    moments, rate = np.array(view.target.inertia_kg_m2), np.radians([20, 20, 20])
    told, true = (-np.cross(rate, each * rate) / each for each in (moments * (1.02, 1, 1), moments))
    drift = (wrong - right)[-1, 9:] - (wrong - right)[14, 9:]
    assert drift == pytest.approx(0.6 * (told - true), abs=0.15 * 0.6 * np.abs(told - true).max())


def test_a_late_stamp_puts_the_pose_behind_by_its_motion_in_that_time():
    shift, turn = effect(time_error_ms=20)
    assert shift == pytest.approx(-0.02 * VELOCITY_M_S, abs=3e-4)
    assert turn == pytest.approx(-0.02 * RATE_DEG_S, abs=0.01)


def test_jitter_scatters_each_exposure_along_the_motion():
    knowledge, truth, rng = (
        Knowledge(time_sigma_ms=3),
        next(VIEW.truths()),
        np.random.default_rng(1),
    )
    shifts = np.array([knowledge.as_exposed(truth, rng).position_m for _ in range(400)])
    assert shifts.std(axis=0) == pytest.approx(0.003 * np.abs(VELOCITY_M_S), rel=0.1)
    assert flown(time_sigma_ms=3).error_sizes()[0].mean() > 2 * flown().error_sizes()[0].mean()


def test_a_misaligned_camera_turns_the_whole_pose():
    angles = np.array([1, -0.5, 1.5])
    shift, turn = effect(camera_alignment_deg=tuple(angles))
    assert shift == pytest.approx(-np.cross(np.radians(angles), last_position()), abs=2e-3)
    assert turn == pytest.approx(-angles, abs=0.015)


def test_an_error_along_the_orbit_tilts_the_vertical_and_one_in_height_slows_the_orbit():
    true, radius_m = VIEW.setup.orbit, np.linalg.norm(VIEW.orbit.state()[0])
    ahead, above = (VIEW.told(Knowledge(orbit_error_m=e)).orbit for e in ((1e4, 0, 0), (0, 0, 1e4)))
    faster = VIEW.told(Knowledge(orbit_error_m_s=(10, 0, 0))).orbit
    assert np.linalg.norm(np.subtract(ahead.up, true.up)) == pytest.approx(1e4 / radius_m, rel=1e-3)
    changes = [each.mean_motion_rad_s - true.mean_motion_rad_s for each in (above, faster)]
    assert changes == pytest.approx(
        [-1e4 * true.mean_motion_rad_s / radius_m, 10 / radius_m], rel=0.01
    )


@pytest.mark.parametrize(
    ("key", "error", "angle_deg"),
    [
        ("star_tracker_alignment_deg", [0.3, 0.4, 0], 0.5),
        ("orbit_error_m", [30e3, 0, 0], np.degrees(30 / 6878)),
    ],
)
def test_a_carrier_points_wrongly_by_the_error_in_what_its_sensors_say(
    key, error, angle_deg, tmp_path
):
    changes = {f"knowledge.{key}": error, "program.event.0.t_s": 50, "orbit.altitude_km": 500}
    summary = hil.run("cubesat", tmp_path, changes=changes, loop=INLINE)
    [pointing] = [each for each in summary.checks if each.name == "pointing_error_deg"]
    assert (pointing.passed, pointing.value) == (False, pytest.approx(angle_deg, abs=0.03))


def test_in_closed_loop_the_camera_and_the_sensors_are_both_told_wrongly():
    changes = {"knowledge.focal_error_percent": 1, "knowledge.orbit_error_m": [0, 0, 5e3]}
    wrong, right = load_scenario("inspect", changes=changes), load_scenario("inspect")
    assert (wrong.view.setup.camera.fx, wrong.view.camera.fx) == (808, 800)
    told, true = (next(r.fix for r, _ in World(each).cycles() if r.fix) for each in (wrong, right))
    assert np.linalg.norm(told.position_m) - np.linalg.norm(true.position_m) == pytest.approx(5e3)


def test_a_campaign_can_disperse_every_error():
    spreads = {key: "uniform(0,0.1)" if "sigma" in key else "normal(0.1)" for key in LIMITS}
    vary = tuple(parse_variation(f"knowledge.{key}={how}") for key, how in spreads.items())
    plan = CampaignPlan(ScenarioFile("inspect"), CampaignSettings(2, vary=vary), seed=1)
    first, second = (plan.case(run).scenario().view.knowledge for run in range(2))
    assert first.wrong == list(LIMITS)
    assert all(getattr(first, key) != getattr(second, key) for key in LIMITS)


@pytest.mark.parametrize(
    ("name", "key", "value", "reason"),
    [
        ("separation", "star_tracker_alignment_deg", [1, 0, 0], r"needs a \[carrier\]"),
        ("cubesat", "focal_error_percent", 1, "needs a camera and a target"),
        ("separation", "focal_error_percent", -100, "within ±50"),
        ("separation", "time_sigma_ms", -1, "cannot be negative"),
        ("separation", "centre_error_px", [1, 1], "did you mean 'center_error_px'"),
    ],
)
def test_an_error_that_could_have_no_effect_is_refused(name, key, value, reason):
    with pytest.raises(InputError, match=reason):
        load_scenario(name, changes={f"knowledge.{key}": value})
