"""Shutters, sunlight, lenses and calibrations that are not ideal, against the truth model."""

from dataclasses import replace

import numpy as np
import pytest

from groundsim.scenes.knowledge import Knowledge
from onboard import Camera, InputError, Tracker
from tests.support.markerless import without_edges
from tests.support.painting import seeds
from tests.support.scenes import (
    confidently_wrong,
    fly,
    nees,
    release,
    rms_errors,
    scene,
    swept,
    target_of,
)

CRAFT = scene().target
HAND_HELD = replace(CRAFT, inertia_kg_m2=None)
SUNLIT = replace(CRAFT, landmark=tuple(replace(each, light="sun") for each in CRAFT.landmark))
trial = pytest.mark.trial


@pytest.mark.parametrize(
    ("readout_ms", "axis", "target"),
    [
        (30, (0.6, 0.8, 0), HAND_HELD),
        *(
            pytest.param(ms, axis, target, marks=trial)
            for ms in (30, -30)
            for axis in ((1, 0, 0), (0, 1, 0), (0.6, -0.6, 0.5))
            for target in (CRAFT, HAND_HELD)
        ),
    ],
)
def test_a_rolling_shutter_costs_a_sweeping_camera_little(readout_ms, axis, target):
    sweep = swept(axis=axis, duration_s=0.7 if axis[1] == 0.8 else 3) | {"target": target}
    rolling = scene(sensor={"readout_ms": readout_ms}, **sweep)
    still, told = (fly(each, knows_orbit=False) for each in (scene(**sweep), rolling))
    print(f"error over a global shutter's: {rms_errors(told) / rms_errors(still)}")
    assert told["tracking"].all()
    assert (rms_errors(told) < 3 * rms_errors(still)).all()
    assert nees(told)[:, :6].mean() < 2


@trial
def test_a_camera_can_be_said_to_have_another_shutter_than_its_sensor_has():
    rolling = scene(sensor={"readout_ms": 30}, **swept(duration_s=1))
    untold = replace(rolling, camera=replace(rolling.camera, readout_ms=0.0))
    assert (rms_errors(fly(untold)) > 10 * rms_errors(fly(rolling))).all()


@trial
def test_motion_blur_widens_the_sigmas_as_it_does_the_errors():
    sweep = swept(peak_deg_s=40, period_s=1, duration_s=1.5) | {"target": HAND_HELD}
    sharp, blurred = (fly(scene(sensor={"exposure_ms": ms}, **sweep)) for ms in (None, 15))
    assert blurred["tracking"].all()
    assert blurred["sigma"][:, :6].mean() > 2 * sharp["sigma"][:, :6].mean()
    assert nees(blurred)[:, :6].mean() < 2


def lamp(phase_deg, around_deg):
    phase, around = np.radians([phase_deg, around_deg])
    return np.sin(phase) * np.cos(around), np.sin(phase) * np.sin(around), -np.cos(phase)


@seeds(1, 12)
def test_sunlit_balls_are_corrected_by_the_suns_direction_or_else_covered(seed):
    rng = np.random.default_rng(seed)
    start = release((0, 0, rng.uniform(2.5, 4.5)), rng.normal(0, 10, 3), rng.normal(0, 3, 3))
    seen = {"sun": lamp(rng.uniform(20, 75), rng.uniform(0, 360)), "body": rng.uniform(400, 900)}
    keys = {"release": start, "duration_s": 0.5 if seed == 0 else 1.5, "seen": seen, "seed": seed}
    even, lit = (
        scene(target=replace(each, inertia_kg_m2=None), **keys) for each in (CRAFT, SUNLIT)
    )
    told, untold, best = fly(lit), fly(lit, knows_sun=False), rms_errors(fly(even))
    print(f"error over even balls': {rms_errors(told) / best}, or {rms_errors(untold) / best}")
    assert (rms_errors(told) < 2 * best).all()
    assert rms_errors(untold)[0] > 5 * best[0]
    assert max(nees(each)[:, :6].mean() for each in (told, untold)) < 2


def test_the_sun_must_be_a_direction():
    with pytest.raises(InputError, match="sun is a direction"):
        Tracker(scene().camera, SUNLIT).step(np.zeros((480, 640), np.uint8), 0, sun=(0, 0, 0))


ONE_SIGMA = {
    "focal_sigma_percent": (0.5, {"focal_error_percent": 0.5}),
    "center_sigma_px": (2, {"center_error_px": (2, -2)}),
    "distortion_sigma": (0.05, {"distortion_error": (0.05,)}),
    "alignment_sigma_deg": (0.2, {"camera_alignment_deg": (0.2, 0.2, -0.2)}),
    "scale_sigma_percent": (0.5, {"scale_error_percent": 0.5}),
    "center_of_mass_sigma_mm": (5, {"center_of_mass_error_mm": (5, -5, 5)}),
}


@pytest.mark.parametrize("key", ONE_SIGMA)
def test_an_error_of_one_stated_sigma_moves_the_pose_by_one_of_its_own(key):
    (sigma, error), base = ONE_SIGMA[key], scene(duration_s=0.15, release=release((0.3, 0, 4)))
    part = "camera" if hasattr(base.camera, key) else "target"
    stated = {part: replace(getattr(base, part), **{key: sigma})}
    history = fly(replace(base, knowledge=Knowledge(**error), **stated))
    shift_m, sigma_m = (
        np.linalg.norm(each[-1, :3]) for each in (history.errors(), history["sigma"])
    )
    assert shift_m == pytest.approx(sigma_m, rel=0.3)


@pytest.mark.parametrize("count", [6, pytest.param(60, marks=trial)])
def test_a_stated_survey_error_gives_the_spread_that_surveys_do(count):
    turning = scene(release=release((0, 0, 4), rate_deg_s=(20, -30, 20)), duration_s=0.3)
    stated = replace(turning, target=replace(CRAFT, landmark_sigma_mm=1.0))
    frames, squares = list(stated.frames()), []
    for survey in range(count):
        told = stated.told(Knowledge(landmark_sigma_mm=1.0), survey)
        tracker = Tracker(told.camera, told.target)
        estimate = [tracker.step(pixels, truth.t_s) for truth, pixels in frames][-1]
        error_m = estimate.position_m - frames[-1][0].position_m
        squares.append(error_m**2 / estimate.covariance.diagonal()[:3])
    assert np.mean(squares) == pytest.approx(1, abs=2 / np.sqrt(count))


def test_rods_that_all_look_longer_are_covered_by_their_stated_sigma():
    tips = without_edges(scene("chibis-m", duration_s=0.1, knowledge=Knowledge()))
    plain = replace(tips.setup.target, landmark_sigma_mm=None, center_of_mass_sigma_mm=None)
    longer = tuple(
        replace(each, position_m=tuple(each.position_m + 0.01 * _direction_of(each)))
        for each in plain.landmark
    )
    camera = replace(tips.camera, focal_sigma_percent=None, center_sigma_px=None)
    told = (replace(plain, landmark=longer, tip_sigma_mm=mm) for mm in (None, 10))
    unstated, stated = (fly(replace(tips, camera=camera), target=each) for each in told)
    assert unstated.errors()[-1, 2] > 3 * unstated["sigma"][-1, 2]
    assert stated.errors()[-1, 2] == pytest.approx(stated["sigma"][-1, 2], rel=0.3)


def _direction_of(landmark):
    rod = np.subtract(landmark.position_m, landmark.root_m or landmark.position_m)
    return rod / (np.linalg.norm(rod) or 1)


@pytest.mark.parametrize("transfer", ["bt709", pytest.param("srgb", marks=trial)])
@pytest.mark.parametrize("bits", [8, pytest.param(12, marks=trial)])
def test_frames_with_a_transfer_curve_are_tracked_as_linear_ones_are(transfer, bits):
    scale = 2 ** (bits - 8)
    sensor = {"h264_crf": None, "bits": bits, "background": 12 * scale, "read_variance": 4 * scale}
    keys = {"duration_s": 0.2, "knowledge": Knowledge(), "seen": {"body": 3000 * scale}}
    linear = scene("chibis-m", sensor=sensor, **keys)
    curved = scene("chibis-m", sensor=sensor | {"transfer": transfer}, **keys)
    assert rms_errors(fly(curved))[0] == pytest.approx(rms_errors(fly(linear))[0], abs=0.3)


@pytest.mark.parametrize(
    "off_axis_deg", [100, *(pytest.param(k, marks=trial) for k in (60, 90, 115))]
)
def test_a_fisheye_is_followed_behind_itself(off_axis_deg):
    camera, angle = (
        Camera(110, 110, 255.5, 255.5, 512, 512, (), "fisheye"),
        np.radians(off_axis_deg),
    )
    start = release((2.5 * np.sin(angle), 0, 2.5 * np.cos(angle)), (0, off_axis_deg, 0), (3, 5, 2))
    target, seen = target_of(CRAFT.points_m, 0.04), {"earth": 0, "sun": (0, 0, -1)}
    history = fly(scene(camera=camera, release=start, target=target, duration_s=0.2, seen=seen))
    assert (history["tracking"] & ~history["ambiguous"]).all()
    assert confidently_wrong(history) == []
    assert (rms_errors(history) < (2, 0.1)).all()
