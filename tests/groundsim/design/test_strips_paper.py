"""The paper's method: values worked from its formulas, and its log."""

import numpy as np
import pytest

from groundsim.carrier.footprint import end_misalignment_m, least_overlap_percent
from groundsim.design.strips import StripsRequest, questions
from groundsim.design.strips.paper import Paper
from groundsim.design.strips.slew_table import SlewTable
from onboard.interface.errors import InputError
from onboard.interface.program import Agility

PAPER, HIGHEST_DEG = Paper(668, 98.07), 81.93
R_KM, ORBIT_KM = 6371.0, 7039.0


def strips(latitude_deg=45.0, offset_km=50.0, length_km=150.0, **more):
    return PAPER(StripsRequest(latitude_deg, offset_km, length_km, 4.0, **more), Agility()).strips


def ground_km(pitch_deg):
    pitch = np.radians(pitch_deg)
    return R_KM * (np.arcsin(ORBIT_KM * np.sin(pitch) / R_KM) - pitch)


@pytest.mark.parametrize(
    ("length_km", "pitch_deg"), [(50, 6.995), (150, 12.860), (250, 18.221), (350, 23.105)]
)
def test_the_far_strip_is_seen_forward_and_the_near_one_backward(length_km, pitch_deg):
    pitches = [strip.pitch_deg for strip in strips(length_km=length_km)]
    assert pitches == pytest.approx([-pitch_deg, pitch_deg], abs=5e-4)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("offset_km", "roll_deg"), [(50, 4.279), (350, 27.306)])
def test_roll_is_positive_to_the_left_and_steps_toward_the_track(side, offset_km, roll_deg):
    rolls = [strip.roll_deg for strip in strips(offset_km=side * offset_km)]
    assert rolls == pytest.approx([side * roll_deg, side * (roll_deg - 4)], abs=5e-4)


@pytest.mark.parametrize(("latitude_deg", "size_deg"), [(0, 3.827), (45, 2.681), (HIGHEST_DEG, 0)])
def test_yaw_is_negative_descending_and_fades_to_the_highest_latitude(latitude_deg, size_deg):
    for direction, sign in (("descending", -1), ("ascending", 1)):
        yaws = [strip.yaw_deg for strip in strips(latitude_deg, direction=direction)]
        assert yaws == pytest.approx([sign * size_deg] * 2, abs=5e-4)


def test_at_the_equator_the_timeline_is_centred_half_an_orbit_from_the_node():
    far, near = strips(0.0)
    assert far.start_s + near.end_s == pytest.approx(2 * np.pi * np.sqrt(ORBIT_KM**3 / 3.986e5))
    assert near.start_s - far.end_s == pytest.approx(2 * near.pitch_deg / 2 + 2 / 0.2)


def test_pitch_is_linear_in_length_to_the_papers_share_of_its_greatest_value():
    lengths_km = np.arange(50, 351, 50)
    pitches = np.array([strips(length_km=each)[1].pitch_deg for each in lengths_km])
    line = np.interp(lengths_km, lengths_km[[0, -1]], pitches[[0, -1]])
    assert abs(pitches - line).max() < 0.0246 * pitches.max()


def test_the_earths_turning_adds_about_a_fifth_of_a_degree_of_pitch_to_long_strips():
    for strip in strips(length_km=350):
        assert abs(strip.corrected_pitch_deg) - abs(strip.pitch_deg) == pytest.approx(0.2, abs=0.05)


def test_the_far_strips_closed_form_roll_does_not_depend_on_latitude():
    assert len({strips(each)[0].roll_deg for each in (0, 45, HIGHEST_DEG)}) == 1


def test_the_roll_between_strips_is_the_field_of_view_only_at_the_highest_latitude():
    pairs = [strips(each, length_km=350) for each in (0, 45, 70, HIGHEST_DEG)]
    steps = [far.corrected_roll_deg - near.corrected_roll_deg for far, near in pairs]
    assert steps == sorted(steps)
    assert steps[2] < 3.5
    assert steps[3] == pytest.approx(4.0, abs=1e-6)


def test_the_correction_removes_14_km_of_sideways_drift_and_the_strips_then_meet():
    plan = PAPER(StripsRequest(45, 50, 150, 4), Agility())
    gains = np.radians([strip.corrected_roll_deg - strip.roll_deg for strip in plan.strips])
    range_km = ground_km(12.860) / np.sin(np.radians(12.860))
    assert (gains[1] - gains[0]) * range_km == pytest.approx(14, abs=0.6)
    assert least_overlap_percent(*plan.footprints) == pytest.approx(0, abs=0.5)


def test_the_papers_ends_are_staggered_because_it_rolls_square_to_the_orbit_not_the_track():
    far, near = PAPER(StripsRequest(45, 50, 150, 4), Agility()).footprints
    stagger_m = far.swath_m * np.sin(np.radians(2.681))
    assert end_misalignment_m(far, near) == pytest.approx(stagger_m, rel=0.1)


def test_a_slew_table_takes_the_place_of_the_limits():
    angles_deg = np.array([20.0, 30, 45, 70])
    tabled = Paper(668, 98.07, SlewTable(angles_deg, angles_deg / 2 + 10))
    plan = tabled(StripsRequest(45, 50, 150, 4), Agility(0.1, 0.001))
    assert plan.strips[1].pitch_deg == pytest.approx(12.860, abs=5e-4)
    with pytest.raises(InputError, match=r"last angle, 70°.* length_km = \d"):
        questions.or_nearest(tabled, StripsRequest(45, 50, 900, 4), Agility())


def test_three_strips_are_two_steps_of_the_papers_equation():
    first, middle, last = strips(count=3)
    speed_km_s = 150 / (first.end_s - first.start_s)
    assert (first.pitch_deg, middle.pitch_deg) == pytest.approx((-last.pitch_deg, 0), abs=1e-9)
    assert ground_km(last.pitch_deg) - 150 == pytest.approx(speed_km_s * (last.pitch_deg / 2 + 10))


def test_the_questions_run_the_table_of_pitches_backward():
    request = StripsRequest(45, 0, 100, 0.01, max_off_nadir_deg=18.23)
    assert questions.longest(PAPER, request, Agility()).length_km == 250
    request = StripsRequest(45, 0, 250, 0.01, count=7, max_off_nadir_deg=18.23)
    assert questions.most(PAPER, request, Agility()).count == 2
    request = StripsRequest(45, 0, 250, 0.01, max_off_nadir_deg=18.23)
    needed = questions.least_agility(PAPER, request, Agility(1.0, 0.05))
    assert (needed.max_rate_deg_s, needed.max_accel_deg_s2) == pytest.approx((2, 0.2), rel=0.01)
