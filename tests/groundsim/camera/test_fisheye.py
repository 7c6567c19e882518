"""A fisheye that sees behind itself, against the equidistant formula: radius = focal × angle."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from groundsim.camera.optics import Optics, opencv_matrices
from hil.report.annotate import PREDICTED, annotate
from onboard import Camera, Landmark
from onboard.interface.messages import Configure, Pose
from tests.support.meshes import ball
from tests.support.studio import NOTHING, centre_of, craft, picture, solid, still

FOCAL = 60
WIDE = Camera(FOCAL, FOCAL, 159.5, 159.5, 320, 320, model="fisheye")
BEARING = np.array([0.8, -0.6])


def direction(degrees):
    return np.array([*np.sin(np.radians(degrees)) * BEARING, np.cos(np.radians(degrees))])


def place(degrees):
    return 159.5 + FOCAL * np.radians(degrees) * BEARING


def test_points_and_rays_follow_the_formula_and_opencv_where_it_reaches():
    angles = np.array([0, 30, 80, 90, 100, 125])
    points, bent = np.array([direction(each) for each in angles]), (-0.02, 0.003, 0, -1e-5)
    assert Optics(WIDE, 1).project(points) == pytest.approx(np.array([*map(place, angles)]))
    optics, zero = Optics(replace(WIDE, distortion=bent), 1), np.zeros((3, 1))
    theirs = cv2.fisheye.projectPoints(
        points[:3, None], zero, zero, *opencv_matrices(optics.camera)
    )
    assert optics.project(points[:3]) == pytest.approx(theirs[0][:, 0], abs=1e-9)
    assert optics.rays(optics.project(points)) == pytest.approx(points, abs=1e-6)
    assert optics.in_view(points).all()


def test_the_view_ends_where_the_image_would_fold_back():
    optics = Optics(replace(WIDE, distortion=(-1 / 12,)), 1)  # its slope is zero at 2 rad, 114.6°
    assert optics.in_view(np.array([direction(114), direction(115)])).tolist() == [True, False]
    assert not optics.in_view(optics.rays(np.zeros((1, 2)))).any()


@pytest.mark.parametrize("degrees", [60, 90, 125, 142])
@pytest.mark.parametrize("meshed", [False, True])
def test_a_ball_is_drawn_in_its_place_and_at_its_size(degrees, meshed):
    target = craft(NOTHING, Landmark("ball", (0, 0, 0), 0.03))
    if meshed:
        target = craft(solid(ball((0, 0, 0), 0.03, 24)))
    image = picture(target, still(direction(degrees)), camera=WIDE, shade=1.0)
    angle = np.radians(degrees)
    assert image.sum() == pytest.approx(np.pi * (0.03 * FOCAL) ** 2 * angle / np.sin(angle), 0.02)
    assert centre_of(image) == pytest.approx(place(degrees), abs=0.05)


def test_the_earth_and_the_stars_are_drawn_behind_the_camera():
    target, truth = craft(NOTHING, Landmark("ball", (0, 0, 0), 1e-6)), still((0, 0, 1))
    earth = replace(truth, earth_m=6378e3 / np.sin(np.radians(5)) * direction(120))
    image = picture(target, earth, -direction(120), WIDE, earth=1.0)
    assert centre_of(image > 0.05) == pytest.approx(place(120), abs=1.5)
    stars = picture(target, truth, camera=WIDE, stars=400, star_flux=(1.0, 1.0))
    behind = np.hypot(*(np.indices(stars.shape) - 159.5)) > FOCAL * np.pi / 2
    assert stars.sum() == pytest.approx(400, rel=0.1)
    assert stars[behind].sum() / stars.sum() == pytest.approx(0.866 / 1.866, abs=0.08)


def test_the_overlay_marks_a_landmark_behind_the_camera():
    target = craft(NOTHING, Landmark("ball", (0, 0, 0), 0.03))
    pose = Pose(0, 0.0, "coasting", position_m=tuple(direction(125)), quaternion=(1, 0, 0, 0))
    drawn = annotate(np.zeros((320, 320), "u1"), pose, Configure(WIDE, target))
    marked = (drawn == PREDICTED).all(axis=2)
    assert centre_of(marked[26:]) == pytest.approx(place(125) - (0, 26), abs=1)
