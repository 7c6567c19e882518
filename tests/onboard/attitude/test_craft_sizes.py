"""Craft that are described only by their inertia and wheels, flown against the truth."""

import numpy as np
import pytest

from groundsim.bodies.earth.ellipsoid import fixed_from_inertial, intersect
from groundsim.orbits.propagation import Trajectory
from hil.scenarios.file import load_scenario
from onboard.interface.craft import PYRAMID
from tests.support.flights import checks_of, commands_in, flown, program

ORTHOGONAL = np.eye(3).tolist()


def craft(inertia_kg_m2, torque_n_m, momentum_n_m_s, axes=ORTHOGONAL):
    wheels = {"axes": axes, "max_torque_n_m": torque_n_m, "max_momentum_n_m_s": momentum_n_m_s}
    return {"inertia_kg_m2": inertia_kg_m2, "wheels": wheels}


CUBESATS = {
    "1U": craft([0.0022, 0.0022, 0.0019], 0.00023, 0.0017),
    "3U": craft([0.035, 0.035, 0.007], 0.004, 0.015),
    "12U": craft([0.35, 0.35, 0.22], 0.007, 0.1),
}
CRAFT = CUBESATS | {
    "1U on strong wheels": craft([0.0022, 0.0022, 0.0019], 0.001, 0.003),
    "3U on a pyramid": craft([0.035, 0.035, 0.007], 0.002, 0.02, PYRAMID),
    "6U": craft([0.13, 0.1, 0.05], 0.007, 0.05),
}
EXTREMES = {
    "3U on very weak wheels": craft([0.035, 0.035, 0.007], 2e-5, 0.002),
    "3U on the default wheels": {"inertia_kg_m2": [0.035, 0.035, 0.007]},
    "1,000 kg": craft([800, 900, 600], 0.2, 20, PYRAMID),
}


def assert_points_within_a_tenth_of_a_degree(carrier, steps, seed=1):
    changes = {"carrier": carrier, "program": steps}
    log, answers = flown(load_scenario("cubesat", seed, changes=changes))
    checks = checks_of(log)
    print(checks["pointing_error_deg"].value)
    assert commands_in(answers)[-1].failed_wheel is None
    assert checks["pointing_error_deg"].value <= 0.1
    assert (checks["saturated_cycles"].value, checks["safe_hold_cycles"].value) == (0, 0)


@pytest.mark.parametrize("name", CUBESATS)
def test_a_cubesat_holds_nadir(name):
    assert_points_within_a_tenth_of_a_degree(CUBESATS[name], program(("nadir", 20), camera=(3, 20)))


@pytest.mark.trial
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("name", CRAFT | EXTREMES)
def test_a_craft_of_any_size_holds_nadir_for_ten_minutes(name, seed):
    steps = program(("nadir", 600), camera=(5, 600))
    assert_points_within_a_tenth_of_a_degree((CRAFT | EXTREMES)[name], steps, seed)


@pytest.mark.parametrize(
    "name",
    [each if each == "3U" else pytest.param(each, marks=pytest.mark.trial) for each in CRAFT],
)
def test_a_cubesat_slews_faster_than_the_default_craft_may_and_stares(name):
    orbit = load_scenario("cubesat").orbit
    position, velocity = Trajectory(orbit, 40).state(25.0)
    aside = position + 0.03 * np.cross(position, velocity) / np.linalg.norm(velocity)
    point = {"point_m": tuple(fixed_from_inertial(orbit.start, 25.0, intersect(aside, -aside)))}
    steps = program(("nadir", 2), ("slew", 20), ("stare", 35, point), camera=(23, 35))
    assert_points_within_a_tenth_of_a_degree(CRAFT[name], steps)


def test_a_slew_is_flown_though_friction_exceeds_the_acceleration_allowed():
    gentle = CRAFT["1U on strong wheels"] | {"agility": {"max_accel_deg_s2": 0.05}}
    steps = program(("nadir", 2), ("slew", 40), ("nadir", 50, {"roll_deg": 10}), camera=(45, 50))
    assert_points_within_a_tenth_of_a_degree(gentle, steps)


@pytest.mark.trial
def test_the_bundled_cubesat_passes():
    assert all(check.passed for check in flown(load_scenario("cubesat"))[0].checks())
