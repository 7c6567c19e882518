"""Finding a target, and never being sure of a wrong one."""

from itertools import product

import numpy as np
import pytest

from groundsim.camera.optics import project
from onboard import Box, Hint, Tracker
from tests.support.scenes import (
    confidently_wrong,
    fly,
    frames_to_lock,
    misses,
    nees,
    random_scene,
    release,
    scene,
    target_of,
)

RECTANGLE = target_of([(-0.4, -0.3, 0), (0.4, -0.3, 0), (0.4, 0.3, 0), (-0.4, 0.3, 0)])
CUBE = target_of(list(product((-0.3, 0.3), repeat=3)))
FLAT = target_of(np.c_[np.random.default_rng(1).uniform(-0.5, 0.5, (6, 2)), np.zeros(6)])
TURNING = release((0, 0, 3), (20, 30, 10), (5, 3, 5))


@pytest.mark.trial
@pytest.mark.parametrize("count", [5, 50])
def test_random_tumbling_targets_are_found_and_found_again_with_honest_uncertainty(count):
    histories = [fly(random_scene(seed)) for seed in range(count)]
    found = np.mean([frames_to_lock(each) <= 5 for each in histories])
    again = np.mean([frames_to_lock(each, 150) <= 10 for each in histories])
    means = np.concatenate([nees(each) for each in histories]).mean(axis=0)
    print(f"found {found:.0%}, found again {again:.0%}, NEES {means.round(2)}")
    assert min(found, again) >= 0.95
    assert not any(each["tracking"][30:150].any() for each in histories)
    assert not any(confidently_wrong(each) for each in histories)
    judged = means if count == 50 else means.mean()  # five runs are too few for each axis alone
    assert np.all((judged > 0.5) & (judged < 2))


@pytest.mark.parametrize("count", [12, pytest.param(50, marks=pytest.mark.trial)])
def test_a_target_that_moved_anyhow_in_the_dark_is_found_again(count):
    """The tracker is given no inertia, and the two spells of light are unrelated."""
    waits = []
    for seed in range(count):
        before = random_scene(seed, duration_s=0.1)
        after = scene(
            seed=seed,
            target=before.target,
            release=random_scene(seed + 1000).release,
            duration_s=1 / 3,
            seen={"stars": 40},
        )
        tracker = Tracker(
            before.camera, target_of(before.target.points_m, 0.01, None, before.target.box)
        )
        for truth, pixels in before.frames():
            tracker.step(pixels, truth.t_s)
        right = []
        for truth, pixels in after.frames():
            estimate = tracker.step(pixels, 4.1 + truth.t_s)
            near = np.linalg.norm(estimate.position_m - truth.position_m) < 0.06
            right.append(
                near and abs(estimate.quaternion @ truth.quaternion) > np.cos(np.radians(1.5))
            )
            assert right[-1] or estimate.status != "tracking" or estimate.ambiguous
        waits.append(any(right))
    print(f"found again {np.mean(waits):.0%}")
    assert np.mean(waits) >= 0.95


@pytest.mark.parametrize("fields", [8, pytest.param(300, marks=pytest.mark.trial)])
def test_stars_alone_are_never_a_target(fields):
    for seed in range(fields):
        sky = random_scene(seed, duration_s=1 / 3)
        empty = scene(seed=seed, release=release((0, 0, -5)), duration_s=1 / 3, seen={"stars": 40})
        assert not fly(empty, target=sky.target if seed % 2 else empty.target)["tracking"].any()


def test_frames_of_noise_and_of_one_value_are_never_a_target():
    separation, rng = scene(), np.random.default_rng(0)
    tracker = Tracker(separation.camera, separation.target)
    frames = [np.full((480, 640), value, np.uint8) for value in (0, 255)]
    frames += [rng.integers(0, top, (480, 640), kind) for top, kind in ((256, "u1"), (65536, "u2"))]
    assert {tracker.step(frame, float(k)).status for k, frame in enumerate(frames)} == {"searching"}


def test_a_craft_is_found_among_hot_pixels_and_glints():
    start = release((0, 0, 12), rate_deg_s=(15, 3, 5))
    cluttered = scene(
        release=start, duration_s=1, sensor={"hot_pixels": 1000}, seen={"stars": 40, "glints": 3}
    )
    history = fly(cluttered)
    assert frames_to_lock(history) <= 5
    assert confidently_wrong(history) == []


@pytest.mark.parametrize("count", [4, 20, 64])
def test_a_target_of_few_or_many_landmarks_is_found_unaided(count):
    points = np.random.default_rng(count).uniform(-0.7, 0.7, (count, 3))
    target = target_of(points, box=(Box((0, 0, 0), (0.2, 0.2, 0.2)),))
    history = fly(scene(target=target, release=release((0, 0, 4), (20, 30, 10)), duration_s=0.4))
    assert frames_to_lock(history) <= 5
    assert not history["ambiguous"][-1]
    assert history["landmarks"][-1] > 0.65 * count


@pytest.mark.parametrize("seed", range(3))
def test_a_symmetric_target_of_many_landmarks_is_ambiguous(seed):
    half = np.random.default_rng(seed).uniform(-0.6, 0.6, (15, 3))
    target = target_of(np.vstack([half, half * [-1, -1, 1]]))
    history = fly(scene(target=target, release=TURNING, duration_s=0.5))
    assert history["tracking"][-1]
    assert history["ambiguous"][history["tracking"]].all()


@pytest.mark.parametrize("seed", range(4))
def test_errors_in_measuring_a_symmetric_target_do_not_settle_its_correspondence(seed):
    rng = np.random.default_rng(seed)
    half = rng.uniform(-0.6, 0.6, (4, 3))
    points = np.vstack([half, half * [-1, -1, 1]])
    told = target_of(points + rng.normal(0, 0.001, points.shape))
    history = fly(scene(target=target_of(points), release=TURNING, duration_s=1.5), target=told)
    assert (history["tracking"] & history["ambiguous"]).all()


def test_one_odd_landmark_settles_a_symmetric_targets_correspondence():
    marked = target_of([*RECTANGLE.points_m, (0.2, 0.1, 0)])
    history = fly(scene(target=marked, release=TURNING, duration_s=0.2))
    assert not history["ambiguous"].any()
    assert frames_to_lock(history) == 1


@pytest.mark.parametrize("target", [RECTANGLE, CUBE], ids=["rectangle", "cube"])
def test_a_symmetric_target_is_ambiguous_until_hints_name_its_landmarks(target):
    symmetric = scene(target=target, release=TURNING, duration_s=1.5)
    unaided = fly(symmetric)
    assert (unaided["tracking"] & unaided["ambiguous"]).all()
    truth = next(symmetric.truths())
    places = project(
        symmetric.camera, target.points_m @ truth.camera_from_target.T + truth.position_m
    )
    rough = [
        Hint(name, u + 3, v - 2)
        for name, (u, v) in zip(target.names[-4:], places[-4:], strict=True)
    ]
    hinted = fly(symmetric, hints=rough)
    assert (hinted["tracking"] & ~hinted["ambiguous"]).all()
    assert misses(hinted)[1].max() < 0.1


@pytest.mark.parametrize(("range_m", "tilt_deg", "doubted"), [(3, 8, False), (25, 8, True)])
def test_a_flat_target_is_ambiguous_only_when_its_two_poses_look_alike(range_m, tilt_deg, doubted):
    through_face_on = release((0.1, 0, range_m), (tilt_deg, 0, 20), (-10, 3, 5))
    history = fly(scene(target=FLAT, release=through_face_on, duration_s=2))
    assert history["tracking"].all()
    assert (history["ambiguous"].mean() > 0.5) == doubted
    assert confidently_wrong(history) == []


@pytest.mark.parametrize("radius_m", [0.0, 0.004, 0.02], ids=["none", "small", "the diameter"])
def test_a_craft_is_found_whatever_radius_it_is_said_to_have(radius_m):
    near = scene(duration_s=0.1)
    assert frames_to_lock(fly(near, target=target_of(near.target.points_m, radius_m))) == 1


def test_hints_that_land_on_stars_start_no_lock():
    empty = scene(release=release((0, 0, -5)), duration_s=0.3, seen={"stars": 300})
    places = project(empty.camera, empty.target.points_m + np.array([0, 0, 5]))
    hints = [Hint(name, u, v) for name, (u, v) in zip(empty.target.names, places, strict=True)]
    history = fly(empty, hints=hints)
    assert not (history["tracking"] & ~history["ambiguous"]).any()
