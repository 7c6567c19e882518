import numpy as np
import pytest
from scipy import ndimage

from onboard import Box, Camera
from tests.support.scenes import release, scene, target_of

PINHOLE = Camera(800, 800, 319.5, 239.5, 640, 480)
POINTS = np.array([(0.5, 0.3, 0), (-0.5, 0.31, 0), (0.013, -0.4, 0), (0, 0, 0.4)])
PERFECT = {"bits": 16, "background": 0, "read_variance": 0, "gain": 1e30}


def first_frame(range_m=4, box=(), sensor=PERFECT, **seen):
    view = scene(
        camera=PINHOLE,
        target=target_of(POINTS, box=box),
        release=release((0, 0, range_m)),
        sensor=sensor,
        seen=seen,
    )
    return next(view.frames())[1].astype(float)


@pytest.mark.parametrize("range_m", [4, 40])
def test_a_ball_has_the_light_of_its_area_centred_on_its_place_at_any_size(range_m):
    frame = first_frame(range_m, landmarks=50_000)

    for x, y, z in POINTS[:3]:
        u, v = 319.5 + 800 * x / (range_m + z), 239.5 + 800 * y / (range_m + z)
        half = 7 if range_m == 4 else 4
        top, left = round(v) - half, round(u) - half
        window = frame[top : top + 2 * half + 1, left : left + 2 * half + 1]
        stretch = np.sqrt(1 + (x * x + y * y) / range_m**2)  # a ball off the axis is an ellipse
        assert window.sum() == pytest.approx(
            50_000 * np.pi * (8 / range_m) ** 2 * stretch, rel=0.005
        )
        assert ndimage.center_of_mass(window) == pytest.approx((v - top, u - left), abs=0.003)


def test_a_box_is_lit_by_lamberts_law_at_its_size_and_hides_what_is_behind_it():
    frame = first_frame(box=(Box((0, 0, 0), (0.4, 0.4, 0.4)),), body=1000)
    lit = 1000 * -next(scene().truths()).sun[2]
    assert frame[235:245, 315:325] == pytest.approx(lit, abs=1)
    assert frame[240, 250:390].sum() / lit == pytest.approx(800 * 0.4 / 3.8, abs=0.3)


def test_noise_has_the_stated_variance_and_bright_things_clip():
    frame = first_frame(2, box=(Box((0, 0, 0), (0.6, 0.6, 0.1)),), sensor={}, body=210)
    sky, face = frame[:40], frame[150:330, 230:410]
    assert (sky.mean(), sky.var()) == pytest.approx((12, 4 + 1 / 12), rel=0.03)
    assert face.var() == pytest.approx(4 + (face.mean() - 12) / 40 + 1 / 12, rel=0.03)
    assert frame.max() == 255


def test_the_sky_has_about_the_stars_and_exactly_the_hot_pixels_asked_for():
    stars = first_frame(-5, stars=400)
    assert ndimage.label(stars > 5)[1] == pytest.approx(400, rel=0.15)
    assert np.count_nonzero(first_frame(-5, sensor=PERFECT | {"hot_pixels": 25})) == 25


def test_an_unlit_craft_gives_no_light():
    assert first_frame(dark_s=((0, 1),)).max() == 0
