"""Following a target, against the truth model."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from groundsim.camera.optics import project
from groundsim.scenes.relative_motion import Mounting
from onboard import Box, Camera, Hint, InputError, Region, Tracker
from tests.support.scenes import confidently_wrong, fly, misses, nees, release, scene, target_of

CRAFT = scene().target
SCATTERED = [(-0.3, -0.3, 0), (0.35, -0.25, 0), (0.3, 0.3, 0), (-0.2, 0.25, 0), (0.02, -0.05, 0)]
TUMBLING = release((0, 0, 4), rate_deg_s=(20, -30, 20))


def assert_followed(history, within_mm, within_deg):
    shift, angle = misses(history)
    assert history["tracking"].all()
    assert np.sqrt(np.mean(shift**2)) * 1e3 < within_mm
    assert np.sqrt(np.mean(angle**2)) < within_deg


def test_the_papers_method_has_the_errors_of_outline_centres():
    # Outline centres on single frames of this scene give 0.7 mm and 0.036° at 3 to 4 m.
    history = fly(scene(duration_s=2.5), method="paper")
    assert_followed(history, within_mm=1.4, within_deg=0.07)
    assert np.sqrt(np.mean(misses(history)[1] ** 2)) > 0.018
    assert history.errors()[-1, 6:9] == pytest.approx(0, abs=0.01)


def test_the_papers_method_finds_tips_as_the_extremes_of_the_longest_outline():
    history = fly(scene("chibis-m", duration_s=1), method="paper")
    assert (history["landmarks"] == 6).all()
    assert_followed(history, within_mm=20, within_deg=1)


@pytest.mark.parametrize(
    "told",
    [CRAFT, replace(CRAFT, inertia_kg_m2=(1, 1.5, 2)), target_of(CRAFT.points_m, 0.0, None)],
    ids=["the inertia", "a wrong inertia", "only the positions"],
)
def test_a_tumble_is_followed_honestly_with_no_orbit_knowing(told):
    history = fly(scene(release=TUMBLING, duration_s=4), target=told, knows_orbit=False)
    assert_followed(history, within_mm=0.5, within_deg=0.02)
    assert 0.4 < nees(history)[:, :6].mean() < 2


def test_errors_in_the_targets_measurements_show_in_the_covariance():
    told = target_of(
        CRAFT.points_m + np.random.default_rng(1).normal(0, 0.003, (6, 3)), box=CRAFT.box
    )
    history = fly(scene(release=TUMBLING, duration_s=5), target=told)
    assert_followed(history, within_mm=15, within_deg=0.6)
    assert nees(history)[60:, :6].mean() < 4


def test_hills_equations_carry_the_pose_through_a_minute_of_darkness():
    drifting = scene(duration_s=75, sensor={"rate_hz": 2}, seen={"dark_s": ((12, 72),)})
    with_orbit, without = (fly(drifting, knows_orbit=knows) for knows in (True, False))
    last_dark = 143
    assert not with_orbit["tracking"][last_dark]
    assert misses(with_orbit)[0][last_dark] < 0.02
    assert misses(without)[0][last_dark] > 1.0  # Coriolis: n v t² is 1.6 m
    assert (np.diff(with_orbit["sigma"][24:last_dark, 2]) > 0).all()
    assert (np.abs(with_orbit.errors()[last_dark]) < 4 * with_orbit["sigma"][last_dark]).all()
    assert with_orbit["tracking"][last_dark + 1 :].all()


def test_twelve_bit_frames_keep_their_depth():
    sensor = {"bits": 12, "background": 200, "read_variance": 100, "gain": 2}
    deep = scene(duration_s=1, sensor=sensor, seen={"landmarks": 3000, "body": 2500})
    assert_followed(fly(deep), within_mm=0.2, within_deg=0.005)


def test_a_fisheye_is_followed_far_from_its_axis():
    camera = Camera(400, 400, 320, 240, 640, 480, (0.01, 0.002), "fisheye")
    wide = scene(camera=camera, release=release((1.2, 0, 2.8)), duration_s=0.5)
    assert_followed(fly(wide), within_mm=1, within_deg=0.03)


def test_dark_discs_on_a_lit_plate_are_followed():
    plate = (Box((0, 0, 0.05), (1.4, 1.4, 0.1)),)
    target = target_of(SCATTERED, 0.03, box=plate, polarity="dark", normal=(0, 0, -1))
    start = release((0, 0, 3), (20, 10, 10), (5, 3, 15))
    history = fly(scene(target=target, release=start, duration_s=1, seen={"body": 200}))
    assert_followed(history, within_mm=0.5, within_deg=0.03)


@pytest.mark.parametrize("radius_px", [4, 9, 20])
def test_dark_rings_drawn_by_opencv_are_found(radius_px):
    camera, points = Camera(800, 800, 319.5, 239.5, 640, 480), np.array(SCATTERED)
    fine = np.full((480 * 8, 640 * 8), 200, np.uint8)
    for centre in project(camera, points + np.array([0.05, 0.02, 2])):
        place = np.rint((centre + 0.5) * 8 - 0.5).astype(int).tolist()
        cv2.circle(fine, place, radius_px * 8, 30, -1)
        cv2.circle(fine, place, radius_px * 5, 200, -1)
    frame = cv2.GaussianBlur(
        cv2.resize(fine, (640, 480), interpolation=cv2.INTER_AREA), (0, 0), 0.7
    )
    tracker = Tracker(camera, target_of(points, radius_px / 400, None, polarity="dark"))
    for k in range(4):
        estimate = tracker.step(frame, k / 30)
        assert len(estimate.landmarks) == 5
        assert estimate.position_m == pytest.approx([0.05, 0.02, 2], abs=0.002)


@pytest.mark.parametrize("shape", [{"normal": (0, 0, -1)}, {}], ids=["discs", "balls"])
@pytest.mark.trial
def test_large_landmarks_are_not_biased_by_perspective(shape):
    # A disc of 36 px at 40° has its outline's centre 0.8 px, or 2 mm, from its own.
    points = np.array(SCATTERED) + (0 if shape else np.outer([1, 0, 3, -1, 0], [0, 0, 0.1]))
    start = release((0, 0, 2), (40 if shape else 10, 10, 10), (5, 3, 15))
    large = scene(
        target=target_of(points, 0.09, **shape),
        release=start,
        duration_s=0.3,
        seen={"landmarks": 200},
    )
    assert_followed(fly(large), within_mm=0.5, within_deg=0.03)


def test_a_target_leaving_the_frame_is_followed_to_its_last_landmark():
    leaving = scene(
        release=release((0, 0, 4), velocity=(1, 0, 0)), duration_s=3.5, seen={"stars": 40}
    )
    history = fly(leaving)
    assert set(history["landmarks"]) >= {6, 1, 0}
    assert not history["tracking"][-20:].any()
    assert misses(history)[0].max() < 0.005


def test_a_craft_is_followed_against_a_bright_earth():
    assert_followed(fly(scene("tumble", mounting=Mounting(-70), duration_s=2)), 1.0, 0.03)


@pytest.mark.parametrize(("rate_deg_s", "aliased"), [(900, False), (2400, True)])
def test_a_fast_spin_is_measured_or_flagged(rate_deg_s, aliased):
    history = fly(scene(release=release((0, 0, 5), rate_deg_s=(0, 0, rate_deg_s)), duration_s=0.5))
    assert confidently_wrong(history) == []
    assert history["aliased"][-1] == aliased
    assert aliased or np.degrees(history["state"][-1, 12]) == pytest.approx(rate_deg_s, abs=0.1)


def test_a_mask_hides_a_caption_and_the_landmark_under_it():
    def caption(_frame, pixels):
        return cv2.putText(pixels, "12:00:01", (500, 250), cv2.FONT_HERSHEY_SIMPLEX, 0.8, 255, 2)

    history = fly(scene(duration_s=1), mask=(Region(490, 220, 150, 40),), spoil=caption)
    assert (history["landmarks"] == 5).all()
    assert_followed(history, within_mm=0.5, within_deg=0.02)


FRAME = np.zeros((480, 640), np.uint8)
HINTS = [Hint(name, 100.0, 100.0) for name in CRAFT.names]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((FRAME[:100], 2.0), "shape"),
        ((FRAME.astype(float), 2.0), "uint8 or uint16"),
        ((FRAME, 1.0), "must increase"),
        ((FRAME, np.nan), "must increase"),
        ((FRAME, 2.0, HINTS[:3]), "at least four"),
        ((FRAME, 2.0, [*HINTS, Hint("long+z", 1, 1)]), "did you mean"),
        ((FRAME, 2.0, [*HINTS[1:], Hint("long+x", np.nan, 1)]), "outside"),
    ],
)
def test_a_bad_frame_is_refused_and_changes_nothing(arguments, message):
    tracker = Tracker(scene().camera, CRAFT)
    tracker.step(FRAME, 1.0)
    with pytest.raises(InputError, match=message):
        tracker.step(*arguments)
    assert tracker.step(FRAME[:, ::-1], 2.0, HINTS).status == "searching"
