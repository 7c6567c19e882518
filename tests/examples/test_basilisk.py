"""Outside truth from Basilisk, for the closed loop and for the simulated carrier's body."""

import importlib.util
import re
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from groundsim.carrier.hardware import Carrier
from groundsim.carrier.rigid_body import RigidBody
from onboard.interface.craft import Wheels
from tests.support.files import CHECKOUT

EXAMPLE = CHECKOUT / "docs/examples/basilisk_loop.py"
POINTING_DEG = 0.02
AGREEMENT_DEG = 0.01

STEP_S, STEPS = 0.1, 1000
LOCKED_INERTIA = np.array([[18.0, 1.5, -0.9], [1.5, 20.0, 1.1], [-0.9, 1.1, 14.0]])  # with wheels
AXES = np.array([[2, 1, 2], [-1, 2, 2], [-2, -2, 1], [2, -2, -1]]) / 3
SPIN_INERTIA = 0.01  # of each wheel: large enough that miscounting it shows
START_MRP = np.array([0.3, -0.2, 0.4])
START_RATE = np.radians([3.0, -4.0, 2.5])
START_SPEEDS = np.array([30.0, -20.0, 25.0, 10.0])  # rad/s, relative to the body
# A row for each step. No wheel reaches its limit of torque or of momentum.
TORQUES = 0.03 * np.sin(np.outer(np.arange(STEPS) * STEP_S, [0.21, 0.34, 0.55, 0.89]) + range(4))


@pytest.fixture(autouse=True)
def basilisk():
    pytest.importorskip("Basilisk", reason="`make basilisk` runs these, with the `basilisk` extra")


@pytest.fixture
def example():
    """A fresh copy of the example, whose constants a test may change."""
    spec = importlib.util.spec_from_file_location(EXAMPLE.stem, EXAMPLE)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_example_holds_nadir_a_slew_and_a_stare_within_the_bound(tmp_path):
    printed = subprocess.check_output([sys.executable, EXAMPLE], cwd=tmp_path, text=True)
    print(printed)
    errors = dict(re.findall(r"(\w+) +worst pointing error (\S+) deg", printed))
    assert list(errors) == ["nadir", "slew", "stare"]
    assert all(0 < float(error) < POINTING_DEG for error in errors.values())


def errors_over_twenty_seeds(example, program):
    """A row for each seed: nadir, the slew and the stare."""
    with example.flight_software() as link:
        runs = [example.worst_errors_deg(example.fly(link, program, seed)) for seed in range(20)]
    errors = np.array([list(run.values()) for run in runs])
    print(f"from {errors.min(axis=0).round(4)} to {errors.max(axis=0).round(4)} deg")
    return errors


@pytest.mark.trial
def test_the_bound_holds_for_twenty_seeds_of_sensor_noise(example):
    assert errors_over_twenty_seeds(example, example.planned_program()).max() < POINTING_DEG


@pytest.mark.trial
def test_a_slew_with_no_knots_strays_as_far_as_its_first_gyro_reading_is_wrong(example):
    """A cubic's middle moves by 4/27 of its duration times the error in its starting rate."""
    nadir, slew, stare = errors_over_twenty_seeds(example, example.PROGRAM).T
    duration_s = example.PROGRAM[1]["end_s"] - example.PROGRAM[1]["start_s"]
    sigma_deg = 4 / 27 * duration_s * example.GYRO_WALK_DEG_RT_H / 60 / np.sqrt(example.CYCLE_S)
    assert np.sqrt(np.mean(slew**2)) == pytest.approx(np.sqrt(3) * sigma_deg, rel=0.3)
    assert max(nadir.max(), stare.max()) < POINTING_DEG


@pytest.mark.trial
def test_the_stare_misses_if_the_flight_software_is_told_a_slower_earth(example):
    example.PLANET["spin_rad_s"] *= 0.99
    with example.flight_software() as link:
        errors = example.worst_errors_deg(example.fly(link, example.PROGRAM))
    print(errors)
    assert errors["nadir"] < POINTING_DEG < errors["stare"]
    assert link.process.returncode is not None


def test_a_refusal_stops_the_simulation_and_ends_the_flight_process(example, capfd):
    example.PROGRAM[1]["end_s"] = example.PROGRAM[2]["start_s"] = 72  # far too quick a slew
    with pytest.raises(RuntimeError), example.flight_software() as link:
        example.fly(link, example.PROGRAM)
    # Basilisk prints a module's exception, and raises one of its own.
    assert "refused Program: step 2 (slew)" in "".join(capfd.readouterr())
    assert link.process.returncode is not None


def test_the_example_does_not_wait_for_a_flight_process_that_has_died(example):
    with example.flight_software() as link:
        link.process.kill()
        link.process.wait()
        with pytest.raises(RuntimeError, match="ended without answering Poll"):
            link.ask("Poll", {}, "Health")


@cache
def tumble_in_basilisk():
    """The attitude and the wheels' inertial momenta, at the start and after each step."""
    from Basilisk.architecture import messaging
    from Basilisk.simulation import reactionWheelStateEffector, spacecraft
    from Basilisk.utilities import RigidBodyKinematics, SimulationBaseClass, macros, simIncludeRW

    craft = spacecraft.Spacecraft()
    craft.hub.mHub, craft.hub.IHubPntBc_B = 150.0, LOCKED_INERTIA
    craft.hub.sigma_BNInit, craft.hub.omega_BN_BInit = START_MRP, START_RATE
    factory = simIncludeRW.rwFactory()
    for axis, speed in zip(AXES, START_SPEEDS, strict=True):
        factory.create("custom", axis, Js=SPIN_INERTIA, Omega=speed / macros.RPM, u_max=0.1)
    wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
    factory.addToSpacecraft("wheels", wheels, craft)
    command, payload = messaging.ArrayMotorTorqueMsg(), messaging.ArrayMotorTorqueMsgPayload()
    wheels.rwMotorCmdInMsg.subscribeTo(command)

    simulation, step_ns = SimulationBaseClass.SimBaseClass(), macros.sec2nano(STEP_S)
    simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("task", step_ns // 10))
    # The wheels run after the body, so a torque that they read at a time acts from that time on.
    simulation.AddModelToTask("task", craft, 2)
    simulation.AddModelToTask("task", wheels, 1)
    simulation.InitializeSimulation()
    matrices, momenta = [], []
    for step, torques in enumerate([*TORQUES, np.zeros(4)]):
        if step:  # stop just short, or the wheels would read the new torques early
            simulation.ConfigureStopTime(step * step_ns - 1)
            simulation.ExecuteSimulation()
        payload.motorTorque = torques.tolist()
        command.write(payload)
        simulation.ConfigureStopTime(step * step_ns)
        simulation.ExecuteSimulation()
        state, speeds = craft.scStateOutMsg.read(), wheels.rwSpeedOutMsg.read().wheelSpeeds[:4]
        matrices.append(RigidBodyKinematics.MRP2C(state.sigma_BN).T)
        momenta.append(SPIN_INERTIA * (speeds + AXES @ state.omega_BN_B))
    return Rotation.from_matrix(matrices), np.array(momenta)


# Basilisk's hub has the wheels' inertia in it, and its wheel speeds are relative to the body.
# groundsim counts all rotation about a wheel's axis in that wheel's momentum, and not in the body.
FREE_INERTIA = LOCKED_INERTIA - SPIN_INERTIA * AXES.T @ AXES
START_MOMENTA = SPIN_INERTIA * (START_SPEEDS + AXES @ START_RATE)


def tumble_in_groundsim(inertia=FREE_INERTIA, start_momenta=START_MOMENTA, torques=TORQUES):
    carrier = Carrier(
        inertia_kg_m2=inertia.tolist(),
        wheels=Wheels(axes=AXES.tolist(), lag_s=1e-12),  # Basilisk's motors have no lag
        inertia_error_percent=(0.0, 0.0, 0.0),
        dry_friction_n_m=0.0,
        viscous_friction_per_s=0.0,
    )
    body = RigidBody(carrier, Rotation.from_mrp(START_MRP), START_RATE)
    body.wheels = start_momenta
    quaternions, momenta = [body.quaternion], [body.wheels]
    for commands in torques:
        body.advance(STEP_S, commands, np.zeros(3))
        quaternions.append(body.quaternion)
        momenta.append(body.wheels)
    return Rotation.from_quat(quaternions, scalar_first=True), np.array(momenta)


def worst_angle_deg(first, second):
    return np.degrees((first.inv() * second).magnitude().max())


def test_the_carrier_tumbles_as_basilisks_does_under_the_same_wheel_torques():
    (ours, our_momenta), (theirs, their_momenta) = tumble_in_groundsim(), tumble_in_basilisk()
    path_deg = np.degrees((theirs[:-1].inv() * theirs[1:]).magnitude().sum())
    apart_deg, apart_n_m_s = worst_angle_deg(ours, theirs), abs(our_momenta - their_momenta).max()
    print(f"turned {path_deg:.0f} deg; apart by {apart_deg:.2g} deg and {apart_n_m_s:.2g} N m s")
    assert path_deg > 360
    assert apart_deg < AGREEMENT_DEG
    assert apart_n_m_s < 1e-6


MISTAKES = {
    "1% more inertia": {"inertia": 1.01 * FREE_INERTIA},
    "no products of inertia": {"inertia": np.diag(np.diag(FREE_INERTIA))},
    "wheel inertia counted twice": {"inertia": LOCKED_INERTIA},
    "wheel momentum relative to the body": {"start_momenta": SPIN_INERTIA * START_SPEEDS},
    "torques reversed": {"torques": -TORQUES},
    "torques one step late": {"torques": np.vstack([np.zeros(4), TORQUES[:-1]])},
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_comparison_of_tumbles_notices_a_mistake(mistake):
    (ours, _), (theirs, _) = tumble_in_groundsim(**MISTAKES[mistake]), tumble_in_basilisk()
    print(f"{mistake}: apart by {worst_angle_deg(ours, theirs):.2g} deg")
    assert worst_angle_deg(ours, theirs) > AGREEMENT_DEG
