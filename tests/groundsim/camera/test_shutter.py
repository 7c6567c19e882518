"""Motion blur and the rolling shutter."""

from dataclasses import replace

import numpy as np
import pytest

from groundsim.camera.sensor import Sensor
from onboard import Landmark
from tests.support.meshes import box
from tests.support.studio import NOTHING, centre_of, craft, picture, solid, still

BALL = craft(NOTHING, Landmark("ball", (0, 0, 0), 0.005))


def moving(position, velocity):
    return replace(still(position), velocity_m_s=np.array(velocity, float))


def variance_across(image):
    return np.average((np.arange(640) - centre_of(image)[0]) ** 2, weights=image.sum(axis=0))


def test_motion_blur_draws_a_streak_with_the_same_light_and_centre():
    truth = moving((0.1, 0.2, 4), (3, 0, 0))  # 600 px a second
    sharp, blurred = (
        picture(BALL, truth, sensor=Sensor(exposure_ms=20, motion_blur=on)) for on in (False, True)
    )
    assert (blurred.sum(), *centre_of(blurred)) == pytest.approx(
        (sharp.sum(), *centre_of(sharp)), 1e-4
    )
    assert variance_across(blurred) - variance_across(sharp) == pytest.approx(12**2 / 12, rel=0.01)


@pytest.mark.parametrize("readout_ms", [30, -30])
@pytest.mark.parametrize("y_m", [-1, 0, 0.7])
def test_a_rolling_shutter_shows_each_spot_where_it_is_at_its_own_rows_time(y_m, readout_ms):
    sensor = Sensor(readout_ms=readout_ms, exposure_ms=1)
    u, v = centre_of(picture(BALL, moving((0, y_m, 4), (1, 0.5, 0)), sensor=sensor))
    delay_s = 1e-3 * readout_ms * (v - 239.5) / 480
    assert (u, v) == pytest.approx(
        (319.5 + 200 * delay_s, 239.5 + 200 * y_m + 100 * delay_s), abs=0.005
    )


def test_a_rolling_shutter_slants_an_upright_bar():
    bar = craft(solid(box((0, 0, 0), (0.05, 2, 1e-4))))
    image = picture(bar, moving((0, 0, 4), (1, 0, 0)), sensor=Sensor(readout_ms=24))
    top, bottom = (centre_of(image[row : row + 8])[0] for row in (76, 396))
    assert bottom - top == pytest.approx(200 * 0.024 * 320 / 480, abs=0.03)


def test_stars_trail_when_the_camera_turns():
    truth = replace(still((0, 0, -9)), camera_rate_rad_s=np.array([0, 0.5, 0]))
    sharp, trailed = (
        picture(BALL, truth, sensor=Sensor(exposure_ms=ms), stars=5) for ms in (None, 20)
    )
    spread = 0.5 * 0.02 * 800 / np.sqrt(2 * np.pi * (0.8**2 + 1 / 12))
    assert sharp.max() / trailed.max() == pytest.approx(spread, rel=0.25)
