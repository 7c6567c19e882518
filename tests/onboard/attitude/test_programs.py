"""Programs checked, refused and flown, against the truth."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest

from groundsim.bodies.earth.ellipsoid import fixed_from_inertial, intersect
from groundsim.design.strips import StripsRequest
from groundsim.orbits.propagation import Trajectory
from onboard.interface.control import Abort
from onboard.interface.craft import Wheels
from onboard.interface.messages import Ready, Refusal
from onboard.interface.program import Agility, CameraEvent, Knot, Program
from tests.support.flights import (
    checks_of,
    coarse,
    commands_in,
    flown,
    mission,
    program,
    with_readings,
)

PASSES = list(product((2, 3), ("ascending", "descending"), (200, -200), (0, 45, 70)))
QUICK = {(2, "ascending", 200, 0), (3, "descending", -200, 70), (2, "descending", -200, 45)}
ROLLED = {"roll_deg": 30}
TURN = program(("nadir", 3), ("slew", 35), ("nadir", 40, ROLLED), camera=(1, 40))


def states_in(answers):
    return [state for state, _ in groupby(each.state for each in commands_in(answers))]


def at(t_s, *messages):
    """Sends some more messages with the time step at that time."""
    return lambda step: [*(messages if abs(step.t_s - t_s) < 1e-6 else ()), *step.messages()]


@pytest.mark.parametrize(
    ("count", "direction", "offset_km", "latitude_deg"),
    [each if each in QUICK else pytest.param(*each, marks=pytest.mark.trial) for each in PASSES],
)
def test_strips_are_flown_with_the_overlap_asked_for(count, direction, offset_km, latitude_deg):
    request = StripsRequest(
        latitude_deg=latitude_deg,
        offset_km=offset_km,
        length_km=150,
        fov_deg=4,
        count=count,
        direction=direction,
    )
    log, answers = flown(mission("strips", strips=request))
    checks, overlaps = checks_of(log), log.flight.overlaps_percent
    print(
        {name: check.value for name, check in checks.items()},
        np.nanmax(np.abs(log.flight["wheels"])),
    )
    assert overlaps == pytest.approx([5] * (count - 1), abs=1)
    assert checks["pointing_error_deg"].value <= 0.01
    assert checks["saturated_cycles"].value == 0
    assert np.abs(log.flight["wheels"]).max() < 1
    assert states_in(answers) == ["safe", "waiting", "running"]


@pytest.mark.trial
def test_three_wheels_do_as_well_as_four():
    wheels = Wheels(axes=((1, 0, 0), (0, 1, 0), (0, 0, 1)))
    assert all(
        check.passed for check in flown(mission("strips", built={"wheels": wheels}))[0].checks()
    )


def test_a_stare_holds_a_ground_point_and_a_hold_stops_the_craft():
    orbit = mission("strips").orbit
    position, velocity = Trajectory(orbit, 50).state(42.0)
    aside = position + 0.02 * np.cross(position, velocity) / np.linalg.norm(velocity)
    point = {"point_m": tuple(fixed_from_inertial(orbit.start, 42.0, intersect(aside, -aside)))}
    steps = program(("nadir", 2), ("slew", 36), ("stare", 50, point), ("hold", 70), camera=(39, 50))
    log, _ = flown(coarse(steps, orbit=orbit))
    assert checks_of(log)["pointing_error_deg"].value <= 0.01
    rate_deg_s = np.degrees(np.linalg.norm(log.flight["rate"], axis=1))
    assert rate_deg_s[499] > 0.6  # 7 km/s from 680 km
    assert rate_deg_s[-1] < 0.005


@pytest.mark.trial
def test_inspect_keeps_the_craft_on_the_axis_and_loses_it_with_the_controller_off():
    log, _ = flown(mission("inspect"))
    assert all(check.passed for check in log.checks())
    assert checks_of(log)["off_axis_deg"].value <= 1
    idle, _ = flown(mission("inspect", built={"controller": False}, duration_s=65))
    assert not idle.history["tracking"][-50:].any()
    assert not checks_of(idle)["off_axis_deg"].passed


def knots(*rows):
    return {"knots": tuple(Knot(t, (1.0, 0, 0, 0), (rate, 0, 0)) for t, rate in rows)}


def later(steps, by_s=5.0):
    moved = [replace(s, start_s=s.start_s + by_s, end_s=s.end_s + by_s) for s in steps.step]
    return replace(steps, step=tuple(moved))


REFUSED = {
    "from 1 to 256 steps": Program(()),
    "not when the next one starts": Program((*TURN.step[:1], *TURN.step[2:])),
    "must end after it starts": program(("nadir", 9), ("hold", 8)),
    "and it is now": program(("nadir", 1)),
    "event 1 is out of order": replace(TURN, event=(CameraEvent(5, "off"), CameraEvent(6, "on"))),
    "needs knots in order": program(("nadir", 9), ("scan", 20, knots((9, 0), (25, 0), (20, 0)))),
    "point_m is for a stare": program(("stare", 9)),
    "needs a nadir, a stare or a table after it": program(("nadir", 9), ("slew", 30)),
    "step 2 (nadir) starts with a jump in attitude of 30°": program(
        ("nadir", 9), ("nadir", 20, ROLLED)
    ),
    "step 1 (scan) starts with a jump in attitude": later(
        program(("scan", 9, knots((5, 0), (14, 0))))
    ),
    "step 4 (scan) starts with a jump in rate of 0.573 °/s": program(
        ("nadir", 9),
        ("slew", 300),
        ("scan", 310, knots((300, 0), (310, 0))),
        ("scan", 999, knots((310, 0.01), (999, 0))),
    ),
    # From rest to rest, a cubic has a peak acceleration of 6θ/T² and a peak rate of 1.5θ/T.
    "step 2 (slew) needs an acceleration of 0.45": program(
        ("nadir", 9), ("slew", 29), ("nadir", 40, ROLLED)
    ),
    "step 2 (slew) needs a rate of 2.25": program(
        ("nadir", 9), ("slew", 109), ("nadir", 120, {"yaw_deg": 150})
    ),
    "not known beforehand": program(("follow", 9), ("nadir", 20)),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_program_that_cannot_be_flown_is_refused_and_the_running_one_goes_on(reason):
    scenario = coarse(TURN, duration_s=5)
    (_, undisturbed), (_, answers) = flown(scenario), flown(scenario, at(2.0, REFUSED[reason]))
    [refusal] = [each for each in answers if isinstance(each, Refusal)]
    assert reason in refusal.reason
    assert commands_in(answers) == commands_in(undisturbed)


def test_a_program_that_needs_more_momentum_than_the_wheels_have_is_refused():
    _, answers = flown(
        coarse(TURN, duration_s=1, built={"agility": Agility(max_momentum_n_m_s=0.3)})
    )
    [refusal] = [each for each in answers if isinstance(each, Refusal)]
    assert "needs a momentum of 0.44" in refusal.reason  # 18 kg m² at 1.41 °/s


def test_no_program_is_taken_before_the_attitude_is_known():
    _, answers = flown(coarse(TURN, duration_s=0.3), at(0.1, TURN))
    assert "until attitude and orbit are known" in answers[1].reason


def test_a_new_program_replaces_the_running_one_and_ends_done():
    log, answers = flown(coarse(TURN, duration_s=12), at(2.0, later(program(("nadir", 3)))))
    assert answers.count(Ready()) == 2
    assert states_in(answers) == ["safe", "running", "waiting", "running", "done"]
    assert np.abs(log.flight["rate"][:, 0]).max() < 1e-3  # it never began the first one's roll


def assert_brakes_to_a_safe_hold(log, answers):
    rate = np.degrees(log.flight["rate"])
    assert states_in(answers) == ["safe", "running", "safe"]
    assert not commands_in(answers)[-1].camera_on
    assert np.abs(rate).max() > 1
    assert np.abs(rate[-10:]).max() < 0.005
    assert np.linalg.norm(np.diff(rate, axis=0), axis=1).max() / 0.1 < 0.2 * 1.5
    assert not checks_of(log)["safe_hold_cycles"].passed


def test_an_abort_in_mid_slew_leads_to_a_safe_hold():
    assert_brakes_to_a_safe_hold(*flown(coarse(TURN), at(19.0, Abort())))


def test_losing_the_stars_leads_to_a_safe_hold_that_their_return_does_not_end():
    blind = with_readings(lambda r: replace(r, star=None) if 14 < r.t_s < 30 else r)
    log, answers = flown(coarse(TURN, built={"star_timeout_s": 5.0}), blind)
    assert_brakes_to_a_safe_hold(log, answers)
    assert [commands_in(answers)[k].quaternion is None for k in (150, 250, 350)] == [
        False,
        True,
        False,
    ]
