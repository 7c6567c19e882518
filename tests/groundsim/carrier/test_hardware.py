import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from groundsim.carrier.ground_scene import smeared
from groundsim.carrier.hardware import Carrier
from groundsim.carrier.rigid_body import RigidBody
from groundsim.carrier.stage import MovingStage
from groundsim.scenes.world import World
from onboard import InputError
from onboard.interface.craft import Stage
from tests.support.flights import mission


def test_with_no_outside_torque_angular_momentum_is_conserved():
    rng = np.random.default_rng(0)
    body = RigidBody(Carrier(), Rotation.random(rng=rng), np.radians([1.0, -1.5, 0.7]))
    before, fullest = body.momentum, 0.0
    for _ in range(60):  # ten minutes of hard driving, against friction and into the stops
        body.advance(10.0, rng.uniform(-0.06, 0.06, 4), np.zeros(3))
        fullest = max(fullest, np.abs(body.wheels).max())
    print(np.linalg.norm(body.momentum - before) / np.linalg.norm(before))
    assert fullest == pytest.approx(1.0)
    assert np.linalg.norm(body.momentum - before) < 1e-9 * np.linalg.norm(before)


def test_a_wheel_gives_no_more_than_its_torque_and_runs_down_by_friction():
    body = RigidBody(Carrier(dry_friction_n_m=0.0), Rotation.identity(), np.zeros(3))
    body.advance(2.0, np.array([5.0, 0, 0, 0]), np.zeros(3))
    assert body.wheels[0] == pytest.approx(0.1 * (2 - 0.02), rel=0.002)
    body.advance(100.0, np.zeros(4), np.zeros(3))
    assert body.wheels[0] == pytest.approx(0.2 * np.exp(-0.1), rel=0.002)


def test_a_spin_too_fast_to_integrate_ends_the_run_with_the_reason():
    body = RigidBody(Carrier(inertia_kg_m2=(1e-3, 2e-3, 2e-3)), Rotation.identity(), np.zeros(3))
    with pytest.raises(InputError, match="spun up past 1146 °/s"):
        body.advance(10.0, np.array([0.1, 0, 0, 0]), np.zeros(3))


def test_the_stage_follows_its_command_as_a_first_order_lag():
    stage = MovingStage(Stage(lag_s=0.01), 0.0, 4)
    stage.command(0.0, np.array([0.05, 0, 0]))
    stage.command(0.02, np.array([-1.0, 0, 0]))  # ten times what it can do

    def slopes(t, state):
        return [state[1], ((0.05 if t < 0.02 else -0.1) - state[1]) / 0.01]

    expected = solve_ivp(slopes, (0, 0.04), [0, 0], rtol=1e-10, atol=1e-13).y[0, -1]
    assert stage.position(0.04)[0] == pytest.approx(expected, abs=1e-9)
    assert stage.position(1.0)[0] == -2.5e-3


def test_the_sensors_have_their_stated_noise_and_delay():
    cycles = list(World(mission("strips", duration_s=100)).cycles())
    by_time = {round(readings.t_s, 3): truth for readings, truth in cycles}
    stars = [(readings.t_s, readings.star) for readings, _ in cycles if readings.star]
    assert [now - fix.t_s for now, fix in stars] == pytest.approx([0.2] * 499)
    errors = [
        (
            Rotation.from_quat(fix.quaternion, scalar_first=True)
            * by_time[round(fix.t_s, 3)].attitude.inv()
        ).as_rotvec()
        for _, fix in stars
    ]
    assert np.degrees(np.std(errors)) * 3600 == pytest.approx(8, rel=0.1)
    gyros = np.array([readings.gyro_rad_s - truth.rate for readings, truth in cycles])
    assert np.degrees(gyros.std(axis=0)) * np.sqrt(0.1) * 60 == pytest.approx([0.02] * 3, rel=0.1)


def test_smear_spreads_a_point_evenly_along_its_vector():
    point = np.zeros((41, 41), np.float32)
    point[20, 20] = 1
    streak = smeared(point, np.array([20.0, 0.0]))
    assert streak[20, 12:29] == pytest.approx(1 / 20, rel=0.1)
    assert streak[20].sum() == pytest.approx(1)
