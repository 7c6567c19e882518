"""The exact method, judged by flying its tables and measuring the ground with PROJ."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise, product

import numpy as np
import pytest
from pyproj import Geod, Transformer
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

from groundsim.bodies.earth.ellipsoid import fixed_from_inertial, inertial_from_fixed
from groundsim.carrier.footprint import end_misalignment_m, least_overlap_percent, sweep
from groundsim.design.strips import StripsRequest, design
from groundsim.design.strips.exact import Exact
from groundsim.design.strips.slew_table import SlewTable
from groundsim.orbits.elements import Elements
from groundsim.orbits.propagation import Trajectory, orbital_frame
from onboard.interface.errors import InputError
from onboard.interface.program import Agility
from onboard.interface.schema import build

START = datetime(2025, 1, 1, tzinfo=UTC)
ORBIT = Elements(START, altitude_km=668, inclination_deg=98.07)
PATH, INERTIA = Trajectory(ORBIT, 8000), np.diag([18.0, 20.0, 14.0])
USUAL = StripsRequest(45, 50, 150, 4)
GEOD = Geod(ellps="WGS84")
TO_MAP = Transformer.from_crs("EPSG:4978", "EPSG:4979", always_xy=True)


def flown(step, t_s):
    """Between knots, the cubic in the rotation vector from the earlier one."""
    times_s, rates = (np.array([getattr(k, f) for k in step.knots]) for f in ("t_s", "rate_rad_s"))
    attitudes = Rotation.from_quat([knot.quaternion for knot in step.knots], scalar_first=True)
    k = np.clip(np.searchsorted(times_s, t_s) - 1, 0, len(times_s) - 2)
    turn, span_s = (attitudes[k].inv() * attitudes[k + 1]).as_rotvec(), np.diff(times_s)[k, None]
    swirl = np.cross(turn, rates[k + 1])
    last = rates[k + 1] + swirl / 2 + np.cross(turn, swirl) / 12
    basis = CubicHermiteSpline([0, 1], [[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [0, 0, 1]])
    a, b, c = basis((t_s - times_s[k]) / span_s[:, 0]).T[..., None]
    return attitudes[k] * Rotation.from_rotvec(span_s * (a * rates[k] + c * last) + b * turn)


def footprints(program, path=PATH):
    scans = [step for step in program.step if step.kind == "scan"]
    for step, on, off in zip(scans, program.event[::2], program.event[1::2], strict=True):
        t_s = np.linspace(on.t_s, off.t_s, 60)
        yield sweep(START, t_s, path.state(t_s)[0], flown(step, t_s), 4.0)


def on_map(point_m):
    return TO_MAP.transform(*point_m)[:2]


def offset_km(point_m, near_s):
    """The least geodesic distance from the ground track, positive to its left."""

    def below(t_s):
        return on_map(fixed_from_inertial(START, t_s, PATH.state(t_s)[0]))

    def distance_m(t_s):
        return GEOD.inv(*below(t_s), *on_map(point_m))[2]

    t_s = minimize_scalar(distance_m, bounds=(near_s - 200, near_s + 200)).x
    ahead, there = (GEOD.inv(*below(t_s), *to)[0] for to in (below(t_s + 1), on_map(point_m)))
    return distance_m(t_s) / 1e3 * np.sign(np.sin(np.radians(ahead - there)))


@pytest.mark.parametrize(
    ("count", "direction", "offset", "latitude"),
    list(product((2, 3), ("ascending", "descending"), (50, -50, 350, -350), (0, 45, 70))),
)
def test_strips_land_where_asked_with_the_overlap_asked(count, direction, offset, latitude):
    request = StripsRequest(latitude, offset, 150, 4, count, direction=direction)
    plan = design(request, ORBIT, Agility(), INERTIA)
    strips = list(footprints(plan.program))
    assert len(strips) == count
    for a, b in pairwise(strips):
        assert least_overlap_percent(a, b) == pytest.approx(5.0, abs=0.01)
        assert end_misalignment_m(a, b) < 10
    first, last = strips[0].centre_m[[0, -1]]
    assert on_map(first)[1] == pytest.approx(latitude, abs=1e-5)  # a metre
    assert offset_km(first, plan.strips[0].start_s) == pytest.approx(offset, abs=1e-3)
    assert GEOD.inv(*on_map(first), *on_map(last))[2] == pytest.approx(150e3, abs=10)
    assert (on_map(last)[1] > latitude) == (direction == "ascending")


@pytest.mark.parametrize(
    ("wanted", "agility"),
    [
        (StripsRequest(45, 350, 150, 4, 3), Agility()),
        (StripsRequest(-30, -900, 400, 4, settle_s=0), Agility(5.0, 0.5, 0.5)),
        (StripsRequest(70, 0, 20, 4, count=1), Agility(1.0, 0.02)),
        (StripsRequest(10, 100, 50, 4, count=4), Agility(4.0, 3.0, 10.0)),
    ],
)
def test_a_program_is_continuous_and_keeps_a_margin_within_its_limits(wanted, agility):
    steps = design(wanted, ORBIT, agility, INERTIA).program.step
    assert [s.kind for s in steps] == ["nadir", *["slew", "scan"] * wanted.count, "slew", "nadir"]
    assert all(a.end_s == b.start_s for a, b in pairwise(steps))
    assert [step.end_s - step.start_s for step in (steps[0], steps[-1])] == pytest.approx([10, 10])
    for a, b in pairwise(steps[1:-1]):
        assert (a.knots[-1].t_s, b.knots[0].t_s) == (a.end_s, b.start_s)
        assert a.knots[-1].quaternion == pytest.approx(b.knots[0].quaternion, abs=1e-11)
        assert a.knots[-1].rate_rad_s == pytest.approx(b.knots[0].rate_rad_s, abs=1e-10)
    for knot in (steps[1].knots[0], steps[-2].knots[-1]):
        (along, normal, up), rate = orbital_frame(*PATH.state(knot.t_s))
        body = Rotation.from_quat(knot.quaternion, scalar_first=True)
        assert body.apply(np.eye(3)) == pytest.approx(np.array([along, -normal, -up]), abs=1e-9)
        assert body.apply(knot.rate_rad_s) == pytest.approx(rate, abs=1e-11)
    for step in steps[1:-1]:
        t_s, dt_s = np.linspace(step.start_s, step.end_s, 1500, retstep=True)
        attitudes = flown(step, t_s)
        rate = (attitudes[:-1].inv() * attitudes[1:]).as_rotvec() / dt_s
        used = np.degrees(rate), np.degrees(np.diff(rate, axis=0)) / dt_s, rate @ INERTIA
        for vectors, limit in zip(used, vars(agility).values(), strict=True):
            assert np.linalg.norm(vectors, axis=1).max() < 0.982 * limit
        assert np.abs(np.diff(used[1], axis=0)).max() / dt_s < 1.1 * agility.max_accel_deg_s2


def test_slews_take_under_two_seconds_more_than_full_acceleration_and_full_rate():
    for step in design(replace(USUAL, count=3), ORBIT, Agility(), INERTIA).program.step[1:-1:2]:
        a, b = flown(step, np.array([step.start_s, step.end_s]))
        turn_deg = (a.inv() * b).as_rotvec(degrees=True)
        angle_deg = np.linalg.norm(turn_deg)
        ends = np.degrees([step.knots[k].rate_rad_s for k in (0, -1)]) @ turn_deg / angle_deg
        ideal_s = angle_deg / 2 + ((2 - ends) ** 2).sum() / (2 * 0.2 * 2)
        assert step.end_s - step.start_s < ideal_s + 2


def test_the_image_moves_square_to_the_line_from_the_start_of_settling():
    program = design(StripsRequest(10, 350, 150, 4), ORBIT, Agility(), INERTIA).program
    for step, on in zip(program.step[2:-2:2], program.event[::2], strict=True):
        assert on.t_s - step.start_s == pytest.approx(3.0)
        t_s = np.linspace(step.start_s, step.end_s - 0.01, 9)
        points = sweep(START, t_s, PATH.state(t_s)[0], flown(step, t_s), 4.0).centre_m
        sight = inertial_from_fixed(START, t_s + 0.01, points) - PATH.state(t_s + 0.01)[0]
        x, y, _ = flown(step, t_s + 0.01).inv().apply(sight).T
        assert (x < 0).all()
        assert abs(y / x).max() < 1e-5


def test_the_angles_at_mid_scan_fit_the_papers_matrix_and_have_its_signs():
    plan = design(replace(USUAL, offset_km=200), ORBIT, Agility(), INERTIA)
    for strip, step in zip(plan.strips, plan.program.step[2:-2:2], strict=True):
        t_s = (strip.start_s + strip.end_s) / 2
        axes = flown(step, np.array([t_s]))[0].apply(np.diag([1.0, -1.0, -1.0]))
        c = axes @ orbital_frame(*PATH.state(t_s))[0].T  # the paper's C, body from orbital
        angles = np.arctan2(c[2, 0], c[2, 2]), np.arcsin(-c[2, 1]), np.arctan2(c[0, 1], c[1, 1])
        assert (strip.pitch_deg, strip.roll_deg, strip.yaw_deg) == pytest.approx(np.degrees(angles))
    far, near = plan.strips
    assert far.pitch_deg < 0 < near.pitch_deg
    assert far.roll_deg > near.roll_deg > 0 > far.yaw_deg


def test_no_slew_is_quicker_than_a_slew_table_says():
    table = SlewTable(np.array([0.0, 90.0]), np.array([20.0, 65.0]))
    for step in Exact(ORBIT, INERTIA, table)(USUAL, Agility()).program.step[1:-1:2]:
        a, b = flown(step, np.array([step.start_s, step.end_s]))
        spare_s = step.end_s - step.start_s - 20 - np.degrees((a.inv() * b).magnitude()) / 2
        assert 0 <= spare_s < 0.25


@pytest.mark.parametrize(
    ("orbit", "latitude_deg"),
    [
        (Elements(START, altitude_km=1500, eccentricity=0.12, inclination_deg=63), -40),
        (Elements(START, altitude_km=550), 0),
    ],
)
def test_eccentric_and_equatorial_orbits_keep_the_overlap(orbit, latitude_deg):
    wanted = StripsRequest(latitude_deg, 0, 200, 4, count=3, overlap_percent=12)
    program = design(wanted, orbit, Agility(), INERTIA).program
    assert program.step[0].start_s >= 0
    for pair in pairwise(footprints(program, Trajectory(orbit, program.step[-1].end_s))):
        assert least_overlap_percent(*pair) == pytest.approx(12, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "limit", "remedy"),
    [
        ({"latitude_deg": 85}, "of latitude", "latitude_deg"),
        pytest.param(
            {"length_km": 900, "max_off_nadir_deg": 30},
            "max_off_nadir_deg = 30",
            "length_km",
            marks=pytest.mark.trial,
        ),
        ({"count": 12, "max_off_nadir_deg": 30}, "max_off_nadir_deg = 30", "count"),
        ({"offset_km": -3000, "max_off_nadir_deg": 90}, "horizon", "offset_km"),
    ],
)
def test_a_refusal_names_its_limit_and_a_request_at_the_edge_of_it(changes, limit, remedy):
    wanted, method = replace(USUAL, **changes), Exact(ORBIT, INERTIA)
    with pytest.raises(InputError, match=limit) as refusal:
        design(wanted, ORBIT, Agility(), INERTIA)
    value = float(re.search(rf"works has {remedy} = (\S+)$", str(refusal.value))[1])
    value, beyond = (int(value), int(value) + 1) if remedy == "count" else (value, value * 1.01)
    method(replace(wanted, **{remedy: value}), Agility())
    with pytest.raises(InputError):
        method(replace(wanted, **{remedy: beyond}), Agility())


def test_a_craft_that_cannot_follow_nadir_is_told_the_agility_that_it_needs():
    with pytest.raises(
        InputError, match=r"more than max_rate_deg_s; .* has max_rate_deg_s = 0\.\d+$"
    ):
        design(USUAL, ORBIT, Agility(max_rate_deg_s=0.03), INERTIA)


def test_a_request_from_a_file_is_checked():
    table = {"latitude_deg": 45, "offset_km": 50, "length_km": 150, "fov_deg": 4}
    assert build(StripsRequest, table) == USUAL
    with pytest.raises(InputError, match="overlap_percent must be from 0 to 90"):
        build(StripsRequest, table | {"overlap_percent": 100})
