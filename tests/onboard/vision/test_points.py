import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import project
from onboard import PoseSolver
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
