"""The kernels run here as plain Python, against OpenCV, scipy and numpy."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from groundsim.camera.optics import project as opencv_project
from onboard import Camera
from onboard.kernels.vector import Vec, mat
from onboard.vision.geometry.lens import Lens, bearing, in_field, load_lens, project
from onboard.vision.geometry.p3p import Solutions, solve_p3p

seeds = st.integers(0, 2**32)
CAMERAS = {
    "plumb bob": Camera(536, 531, 342, 235, 640, 480, (-0.27, -0.04, 0.002, -0.0003, 0.24)),
    "rational": Camera(
        500, 505, 320, 240, 640, 480, (0.4, -0.1, 1e-3, 2e-3, 0.02, 0.7, 0.05, 0.01)
    ),
    "fisheye": Camera(291, 290, 255, 257, 512, 512, (0.0035, 0.0007, -0.002, 0.0002), "fisheye"),
}


def lens_of(camera):
    lens = Lens.new()
    load_lens(lens, camera)
    return lens


@pytest.mark.parametrize("camera", CAMERAS.values(), ids=CAMERAS)
def test_projection_and_its_gradient_match_opencv(camera):
    lens = lens_of(camera)
    for point in np.random.default_rng(0).uniform((-1, -1, 2), (1, 1, 3), (30, 3)):
        at = project(lens, Vec(*point))
        assert (at.u, at.v) == pytest.approx(opencv_project(camera, point[None])[0], abs=1e-9)
        ahead, behind = (opencv_project(camera, point + step * np.eye(3)) for step in (1e-6, -1e-6))
        assert (
            pytest.approx((ahead - behind) / 2e-6, abs=1e-5) == np.array([at.grad_u, at.grad_v]).T
        )


@pytest.mark.parametrize("camera", CAMERAS.values(), ids=CAMERAS)
def test_undistortion_converges_in_the_corners(camera):
    for corner in [(0, 0), (camera.width - 1, 0), (camera.width - 1, camera.height - 1)]:
        ray = np.array([bearing(lens_of(camera), *corner)])
        assert opencv_project(camera, ray)[0] == pytest.approx(corner, abs=1e-6)


@pytest.mark.parametrize("off_axis_deg", [0, 60, 90, 124])
def test_a_fisheye_has_its_equidistant_radius_and_its_gradient_all_round(off_axis_deg):
    lens, angle = (
        lens_of(Camera(220, 220, 512, 512, 1024, 1024, (), "fisheye")),
        np.radians(off_axis_deg),
    )
    ray = np.array([0.6 * np.sin(angle), -0.8 * np.sin(angle), np.cos(angle)])
    at = project(lens, Vec(*ray))
    assert in_field(lens, Vec(*ray))
    assert (at.u, at.v) == pytest.approx(512 + 220 * angle * np.array([0.6, -0.8]), abs=1e-6)
    assert bearing(lens, at.u, at.v) == pytest.approx(ray, abs=1e-9)
    nudged = [project(lens, Vec(*(ray + step)))[:2] for step in 1e-7 * np.eye(3)]
    assert pytest.approx(np.subtract(nudged, at[:2]).T / 1e-7, abs=0.01) == np.array(at[2:])


def test_a_point_beyond_the_fold_of_the_lens_model_is_not_in_the_field():
    camera = Camera(500, 500, 320, 240, 640, 480, (-0.3,))  # r(1 - 0.3 r²) peaks at r = 1.054
    lens, folded = lens_of(camera), np.array([[1.7, 0.0, 1.0]])
    assert 0 < opencv_project(camera, folded)[0, 0] < 640
    assert not in_field(lens, Vec(*folded[0]))
    assert in_field(lens, Vec(1.0, 0.0, 1.0))
    assert bearing(lens, 320 + 400, 240) == (0, 0, 0)


@given(seeds, st.sampled_from([3.0, 40.0]))
def test_p3p_finds_the_true_pose_and_as_many_as_opencv(seed, range_m):
    points = np.random.default_rng(seed).uniform(-1, 1, (3, 3))
    seen = Rotation.random(rng=seed).apply(points) + np.array([0.3, -0.2, range_m])
    found = Solutions.new()
    solve_p3p(found, mat(points), mat(seen / np.linalg.norm(seen, axis=1, keepdims=True)))
    misses = [
        np.abs(pose.position - (0.3, -0.2, range_m)).max() for pose in found.poses[: found.count]
    ]
    assert min(misses) < 1e-6 * range_m
    _, turns, shifts = cv2.solveP3P(
        points, seen[:, :2] / seen[:, 2:], np.eye(3), None, cv2.SOLVEPNP_P3P
    )
    depths = [
        Rotation.from_rotvec(r.ravel()).apply(points)[:, 2] + t[2]
        for r, t in zip(turns, shifts, strict=True)
    ]
    assert found.count >= sum((each > 0).all() for each in depths)
