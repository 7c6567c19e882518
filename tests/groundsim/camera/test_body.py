"""Meshes under every lens, and at every size."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh

from groundsim.camera import body
from groundsim.camera.optics import project
from groundsim.camera.sensor import Sensor
from groundsim.shapes import detail
from groundsim.shapes.surface import Finish, Surface
from onboard import Box, Camera
from tests.support.meshes import ball, box, six_u, surface_of, tanker
from tests.support.scenes import release, scene, target_of
from tests.support.studio import PINHOLE, centre_of, craft, picture, solid, still

LENSES = {
    "barrel": replace(PINHOLE, distortion=(-0.25, 0.08, 0.002, -0.001)),
    "wide": Camera(200, 210, 330, 230, 640, 480),
    "fisheye": Camera(230, 230, 319.5, 239.5, 640, 480, (0.02, -0.005), "fisheye"),
}
SUN, TURNED = (0.5, -0.4, -0.7), still((0, 0, 3), (25, 40, 10))


def polygon(points):
    """Its area and its centroid."""
    (x, y), (x1, y1) = points.T, np.roll(points, -1, axis=0).T
    twice = x * y1 - x1 * y
    return abs(twice.sum()) / 2, np.array([x + x1, y + y1]) @ twice / (3 * twice.sum())


@pytest.mark.parametrize(
    ("lens", "middle"), [("barrel", (0.25, 0.15)), ("wide", (1.0, -0.6)), ("fisheye", (1.1, 0.7))]
)
def test_a_plate_has_the_outline_that_opencv_gives_it_and_is_even_within(lens, middle):
    corners = 0.1 * np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0), (-1, -1, 0)])
    corners *= 1 if lens == "barrel" else 3
    plate = trimesh.Trimesh(corners[:4], [(0, 1, 2), (0, 2, 3)])
    image = picture(craft(solid(plate)), still((*middle, 1)), camera=LENSES[lens])

    rim = np.linspace(corners[:-1], corners[1:], 200, endpoint=False, axis=1).reshape(-1, 3)
    area, centre = polygon(project(LENSES[lens], np.add(rim, (*middle, 1))))
    assert image.sum() == pytest.approx(area, rel=0.002)
    assert centre_of(image) == pytest.approx(centre, abs=0.03)
    u, v = np.rint(centre).astype(int)
    assert image[v - 12 : v + 12, u - 12 : u + 12] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("lens", LENSES)
def test_a_floor_that_runs_behind_the_camera_fills_the_frame_below_the_horizon(lens):
    floor = solid(box((0, 0.55, 0), (400, 0.1, 400)))
    image = picture(craft(floor), still((0, 0, 0.01)), (0, -1, 0), LENSES[lens])
    assert image[250:, 90:550] == pytest.approx(1, abs=0.01)
    assert not image[:220].any()


@pytest.mark.parametrize("offset_px", [0, 0.23, 0.5])
def test_an_upright_wire_a_tenth_of_a_pixel_wide_is_not_lost_and_keeps_its_centre(offset_px):
    wire = solid(box((0, 0, 0), (0.1 / 200, 1, 1e-6)))
    image = picture(craft(wire), still((offset_px / 200, 0, 4)), sensor=Sensor(blur_px=0.3))
    assert image.sum() / 200 == pytest.approx(0.1, abs=1 / 17)  # a pixel has 17 columns of samples
    assert centre_of(image)[0] == pytest.approx(319.5 + offset_px, abs=0.04)


def test_faces_wound_either_way_and_open_shells_look_the_same():
    whole = surface_of(six_u())
    corners, rng = whole.vertices[whole.faces], np.random.default_rng(1)
    expected = picture(craft(whole), TURNED, SUN)
    assert whole.closed.all()
    for share in (0.3, 1.0):
        flipped = np.where(rng.random((len(corners), 1, 1)) < share, corners[:, ::-1], corners)
        surface = Surface.of(flipped, whole.finishes)
        assert surface.closed.all() == (share == 1)
        assert picture(craft(surface), TURNED, SUN) == pytest.approx(expected, abs=0.02)


def test_a_picture_drawn_in_strips_is_the_same(monkeypatch):
    target = craft(surface_of(tanker()))
    whole = picture(target, TURNED, SUN, shadows=False)
    monkeypatch.setattr(body, "MOST_SAMPLES", 50_000)
    assert picture(target, TURNED, SUN, shadows=False) == pytest.approx(whole, abs=1e-4)


def test_fewer_triangles_are_drawn_from_afar_and_the_picture_is_the_same(monkeypatch):
    surface, far = (
        solid(ball((0, 0, 0), 0.3, 160), box((0.3, 0, 0), (0.5, 0.1, 0.01))),
        still((0, 0, 9)),
    )
    assert len(detail.Detail(surface).within(0.02)) < len(surface) / 2
    coarse = picture(craft(surface), far, SUN)
    monkeypatch.setattr(detail, "FEW_FACES", len(surface))
    whole = picture(craft(surface), far, SUN)
    assert coarse == pytest.approx(whole, abs=0.03)
    assert centre_of(coarse) == pytest.approx(centre_of(whole), abs=0.02)


@pytest.mark.parametrize(("shadows", "level"), [(None, 80), (True, 5)])
def test_boxes_with_even_landmarks_cast_no_shadows_unless_asked(shadows, level):
    boxes = Box((0, 0, 0), (1, 1, 0.1)), Box((0.3, 0, -0.45), (0.2, 0.2, 0.01))
    target = target_of([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 1)], box=boxes)
    seen = {"sun": (0.6, 0, -0.8), "body": 100, "shadows": shadows}
    view = scene(target=target, release=release((0, 0, 4)), seen=seen)
    assert view.renderer().expose(next(view.truths()))[240, 320] == pytest.approx(level, rel=0.01)


def test_earthshine_on_a_plate_follows_the_view_factor_of_a_sphere():
    """At noon, 500 km up, where the Earth fills sin² 68° of a plate's view."""
    plate, down = (
        craft(solid(box((0, 0, 0), (1, 1, 0.01)), finish=Finish(0.5))),
        np.array([0, 0, -1.0]),
    )
    truth = replace(still((0, 0, 4)), earth_m=6878e3 * down, sun=-down)
    image = picture(plate, truth, sun=None, earth_albedo=0.3)
    assert image[240, 320] == pytest.approx(0.5 * 0.3 * (6378 / 6878) ** 2, rel=0.04)
    at_night = replace(truth, sun=down, sunlight=0.0)
    assert not picture(plate, at_night, sun=None, earth_albedo=0.3).any()


def test_frames_repeat_exactly_from_the_seed():
    first, again, other = (next(scene("approach", seed=seed).frames())[1] for seed in (5, 5, 6))
    assert (first == again).all()
    assert (first != other).mean() > 0.3


def test_the_earth_goes_on_to_the_edge_of_a_fisheyes_frame():
    fisheye = Camera(200, 200, 319.5, 239.5, 640, 480, model="fisheye")
    truth = replace(still((0, 0, -9)), earth_m=np.array([6878e3, 0, 0]), sun=np.array([-1.0, 0, 0]))
    row = picture(craft(solid(box((0, 0, 0), (1, 1, 1)))), truth, None, fisheye)[240]
    assert row[420:].all()  # out to 92° from the axis
    assert not row[:380].any()
