from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import project
from onboard import InputError, PoseSolver
from tests.support.points import CAMERA, mean_errors, poselib_pose, problems
from tests.support.scenes import target_of


@pytest.mark.parametrize("outliers", [0.0, 0.15, 0.3])
@pytest.mark.trial
def test_with_no_threshold_it_is_as_accurate_as_poselib_at_its_best(outliers):
    target, views = problems(1000, outliers)
    solver, points = PoseSolver(CAMERA, target), target.points_m
    estimates = [solver.solve(pixels) for pixels, *_ in views]
    ours = mean_errors([(each.quaternion, each.position_m) for each in estimates], views)
    theirs = [
        mean_errors([poselib_pose(pixels, points, threshold) for pixels, *_ in views], views)
        for threshold in (4, 6, 8, 12)
    ]
    print(f"error over PoseLib's least, attitude and position: {ours / np.min(theirs, axis=0)}")
    assert (ours <= np.min(theirs, axis=0)).all()


@pytest.mark.parametrize("noise_px", [0.02, 2.0])
def test_the_covariance_follows_the_noise_in_the_data(noise_px):
    target, views = problems(200, 0.2, noise_px=noise_px)
    solver, squares = PoseSolver(CAMERA, target), []
    for pixels, rotation, position in views:
        found = solver.solve(pixels)
        turn = (
            Rotation.from_quat(found.quaternion, scalar_first=True) * rotation.inv()
        ).as_rotvec()
        squares.append(
            np.r_[found.position_m - position, turn] ** 2 / found.covariance.diagonal()[:6]
        )
    assert np.mean(squares, axis=0) == pytest.approx(1.25, abs=0.75)


def test_points_at_random_give_no_confident_pose():
    target, views = problems(200, 1.0, landmarks=8)
    solver = PoseSolver(CAMERA, target)
    estimates = [solver.solve(pixels) for pixels, *_ in views]
    assert all(each.status == "searching" or each.ambiguous for each in estimates)


def test_three_points_give_no_pose():
    target, [(pixels, *_)] = problems(1, 0.0)
    pixels[3:] = np.nan
    assert PoseSolver(CAMERA, target).solve(pixels).status == "searching"


@pytest.mark.parametrize(("range_m", "ambiguous"), [(1.0, False), (25.0, True)])
def test_a_small_flat_target_has_two_poses(range_m, ambiguous):
    rng = np.random.default_rng(0)
    target = target_of(np.c_[rng.uniform(-0.3, 0.3, (8, 2)), np.zeros(8)])
    seen = Rotation.from_rotvec([0.6, 0, 0]).apply(target.points_m) + np.array([0, 0, range_m])
    pixels = project(CAMERA, seen) + rng.normal(0, 0.05, (8, 2))
    assert PoseSolver(CAMERA, target).solve(pixels).ambiguous == ambiguous


def squared_errors(estimate, rotation, position):
    """Of the position and the attitude, each over its variance."""
    turn = (Rotation.from_quat(estimate.quaternion, scalar_first=True) * rotation.inv()).as_rotvec()
    errors, variances = np.r_[estimate.position_m - position, turn], estimate.covariance.diagonal()
    return (errors**2).reshape(2, 3).sum(axis=1) / variances[:6].reshape(2, 3).sum(axis=1)


@pytest.mark.parametrize("landmarks", [4, 5, 7])
def test_few_points_that_happen_to_fit_well_do_not_get_small_sigmas(landmarks):
    target, views = problems(600, 0.0, landmarks, noise_px=0.3, seed=landmarks)
    solver = PoseSolver(CAMERA, target)
    estimates = [(solver.solve(pixels), *pose) for pixels, *pose in views]
    squares = [
        squared_errors(*each) for each in estimates if not each[0].ambiguous and each[0].landmarks
    ]
    assert len(squares) > 20
    assert np.mean(np.max(squares, axis=1) > 25) < 0.01


def test_stated_sigmas_let_four_points_be_trusted():
    target, views = problems(200, 0.0, 4, noise_px=0.0, seed=4)
    solver, rng, squares = PoseSolver(CAMERA, target), np.random.default_rng(0), []
    for pixels, *pose in views:
        estimate = solver.solve(rng.normal(pixels, 0.1), sigma_px=np.full(4, 0.1))
        squares += [] if estimate.ambiguous else [squared_errors(estimate, *pose)]
    assert len(squares) > 180
    assert np.mean(squares) == pytest.approx(0.8, abs=0.4)


@pytest.mark.parametrize("count", [100, pytest.param(1000, marks=pytest.mark.trial)])
def test_points_weighed_by_their_confidence_beat_poselib_at_its_best(count):
    """As from a network, the errors differ from point to point, and the confidence is rough."""
    rng, (target, exact) = np.random.default_rng(0), problems(count, 0.0, 11, noise_px=0.0)
    sigmas = np.exp(rng.normal(0, 0.8, (count, 11)))
    confidences = (0.5 / sigmas * np.exp(rng.normal(0, 0.3, sigmas.shape))).clip(0, 1)
    seen = [
        p + s[:, None] * rng.standard_t(4, p.shape)
        for (p, *_), s in zip(exact, sigmas, strict=True)
    ]
    solver, points = PoseSolver(CAMERA, target), target.points_m
    estimates = map(lambda p, c: solver.solve(p, confidence=c), seen, confidences)
    ours = mean_errors([(each.quaternion, each.position_m) for each in estimates], exact)
    theirs = [
        mean_errors([poselib_pose(each, points, px, min_iterations=50) for each in seen], exact)
        for px in (3, 4, 6, 8, 12)
    ]
    print(f"error over PoseLib's least, attitude and position: {ours / np.min(theirs, axis=0)}")
    assert (ours < 0.9 * np.min(theirs, axis=0)).all()


def test_a_point_of_no_confidence_is_not_seen_and_a_bad_weight_is_refused():
    target, [(pixels, *_)] = problems(1, 0.0, 6, noise_px=0.01)
    solver = PoseSolver(CAMERA, target)
    estimate = solver.solve(pixels, confidence=np.array([1, 0, 1, 1, 0.5, 1]))
    assert estimate.landmarks == [0, 2, 3, 4, 5]
    assert estimate.pixels == pytest.approx(pixels[estimate.landmarks], abs=1e-4)
    for weights in ({"confidence": np.full(6, 2)}, {"sigma_px": np.zeros(6)}, {"sigma_px": [1]}):
        with pytest.raises(InputError):
            solver.solve(pixels, **weights)


def test_256_points_are_solved_and_a_stated_focal_sigma_scales_their_range():
    target, [(pixels, _, position)] = problems(1, 0.2, 256, noise_px=0.1)
    estimate = PoseSolver(replace(CAMERA, focal_sigma_percent=1), target).solve(pixels)
    assert estimate.position_m == pytest.approx(position, abs=0.005)
    assert np.sqrt(estimate.covariance[2, 2]) == pytest.approx(0.01 * position[2], rel=0.05)


def test_points_on_one_line_are_not_trusted():
    points = [(0.1 * k, 0.001 * (k % 2), 0) for k in range(6)]
    pixels = project(CAMERA, np.add([*points, (0, 0.5, 0)], [0, 0.2, 3]))
    pixels[-1] = np.nan
    estimate = PoseSolver(CAMERA, target_of([*points, (0, 0.5, 0)])).solve(pixels)
    assert estimate.status == "searching" or estimate.ambiguous
