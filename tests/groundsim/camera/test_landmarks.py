"""Balls, rods, discs and LEDs, against the closed forms for their light."""

import numpy as np
import pytest

from onboard import Landmark
from tests.support.meshes import ball, box
from tests.support.studio import NOTHING, centre_of, craft, picture, solid, still

MIDDLE = np.array([319.5, 239.5])
BALL = Landmark("ball", (0, 0, 0), 0.01, light="sun", albedo=0.8)


def at_phase(degrees):
    return np.sin(np.radians(degrees)), 0, -np.cos(np.radians(degrees))


@pytest.mark.parametrize("range_m", [1, 40])
@pytest.mark.parametrize("degrees", [0, 30, 90, 120, 160])
def test_a_sunlit_ball_has_the_light_and_the_centre_of_lamberts_phase_law(degrees, range_m):
    image = picture(craft(NOTHING, BALL), still((0, 0, range_m)), at_phase(degrees))
    a, radius_px = np.radians(degrees), 8 / range_m
    law = np.sin(a) + (np.pi - a) * np.cos(a)
    offset = 3 * np.pi / 16 * np.sin(a) * (1 + np.cos(a)) / law
    near = 10 * BALL.radius_m / range_m  # from close by, a little less than half of it is seen
    assert image.sum() == pytest.approx(0.8 * 2 / 3 * law * radius_px**2, rel=0.002 + near)
    assert (centre_of(image) - MIDDLE) / radius_px == pytest.approx(
        (offset, 0), abs=0.003 + near / 10
    )


@pytest.mark.parametrize("degrees", [0, 60, 130])
def test_a_thin_sunlit_rod_has_the_light_of_a_cylinder_and_ends_at_its_tip(degrees):
    rod = Landmark("rod", (0, 0.25, 0), 2e-4, kind="tip", root_m=(0, -0.1, 0), light="sun")
    image, a = (
        picture(craft(NOTHING, rod), still((0, 0, 4)), at_phase(degrees)),
        np.radians(degrees),
    )
    law = np.sin(a) + (np.pi - a) * np.cos(a)
    assert image.sum() == pytest.approx(200 * 0.35 * 200 * 2e-4 * law / 2, rel=0.003)
    assert centre_of(image)[1] == pytest.approx(239.5 + 200 * 0.075, abs=0.02)


def test_an_led_falls_to_half_at_the_edge_of_its_beam_and_needs_no_sun():
    led = Landmark("led", (0, 0, 0), 0.002, normal=(0, 0, -1), intensity_w_sr=0.01, beam_deg=40)
    on_axis, at_edge, behind, unlit = (
        picture(craft(NOTHING, led), still((0, 0, 10), (0, turn, 0)), dark_s=dark).sum()
        for turn, dark in ((0, ()), (20, ()), (120, ()), (0, ((0, 1),)))
    )
    assert (at_edge / on_axis, behind, unlit) == pytest.approx((0.5, 0, on_axis), rel=0.002)


def test_a_mesh_hides_a_ball_and_shadows_it():
    def light(*parts):
        black = solid(*parts, finish=(0, 0, 1)) if parts else NOTHING
        return picture(craft(black, BALL), still((0, 0, 4)), at_phase(90)).sum()

    whole = light()
    assert light(box((0, 0, -0.2), (0.1, 0.1, 0.01))) == 0
    assert light(box((0, 0.05, -0.2), (0.1, 0.1, 0.01))) == pytest.approx(whole / 2, rel=0.02)
    assert light(box((0.2, 0, 0), (0.01, 0.1, 0.1))) == 0
    assert light(ball((0, 0, 0), 0.01, 12)) == pytest.approx(whole, rel=0.001)  # its own, from CAD


def test_a_disc_just_under_a_surface_still_shows():
    disc = Landmark("disc", (0, 0, 5e-4), 0.01, normal=(0, 0, -1))
    panel = solid(box((0, 0, 0.05), (0.2, 0.2, 0.1)), finish=(0, 0, 1))
    assert picture(craft(panel, disc), still((0, 0, 4))).sum() == pytest.approx(
        4 * np.pi, rel=0.002
    )
