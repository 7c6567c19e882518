import numpy as np
import pytest

from tests.support.scenes import release, scene


def test_relative_motion_follows_the_clohessy_wiltshire_solution():
    separation = scene(duration_s=301, sensor={"rate_hz": 1})
    *_, last = separation.truths()
    n, t = separation.setup.orbit.mean_motion_rad_s, last.t_s
    back, up, s, c = -np.cos(np.pi / 6), np.sin(np.pi / 6), np.sin(n * t), np.cos(n * t)
    x0, z0, vx, vz = 3 * back, 3 * up, 0.4 * back, 0.4 * up
    along = x0 + 6 * z0 * (s - n * t) + vx * (4 * s / n - 3 * t) - 2 * vz / n * (1 - c)
    height = z0 * (4 - 3 * c) + vz * s / n + 2 * vx / n * (1 - c)
    expected = [along * up - height * back, 0, along * back + height * up]
    assert last.position_m == pytest.approx(expected, abs=0.002 * np.linalg.norm(expected))


def test_the_velocity_and_rate_are_the_derivatives_of_the_pose():
    tumbling = scene(
        release=release((1, 2, 30), (10, 20, 30), (5, -8, 3), (0.1, 0.2, 0.3)), duration_s=0.1
    )
    before, now, after = tumbling.truths()
    assert (after.position_m - before.position_m) * 15 == pytest.approx(now.velocity_m_s, abs=1e-6)
    skew = now.camera_from_target.T @ (after.camera_from_target - before.camera_from_target) * 15
    assert skew[[2, 0, 1], [1, 2, 0]] == pytest.approx(now.rate_rad_s, abs=5e-6)


def test_a_tumble_keeps_its_angular_momentum_but_for_the_gravity_gradient():
    tumbling = scene(release=release((0, 0, 5), rate_deg_s=(22, -28, 18)), duration_s=20)
    orbit, inertia, momenta = tumbling.setup.orbit, tumbling.target.inertia, []
    for truth in tumbling.truths():
        spin = truth.rate_rad_s + orbit.mean_motion_rad_s * (
            orbit.normal @ truth.camera_from_target
        )
        momenta.append(truth.camera_from_inertial.T @ truth.camera_from_target @ inertia @ spin)
    greatest_torque = 1.5 * orbit.mean_motion_rad_s**2 * (1.86 - 1.16)
    assert 0 < np.ptp(momenta, axis=0).max() < 20 * greatest_torque


def test_the_reference_scenes_start_sunlit_with_the_sun_where_the_flight_had_it():
    truth = next(scene("chibis-m").truths())
    assert truth.sunlight == 1
    assert np.degrees(np.arccos(truth.sun[2])) == pytest.approx(160, abs=2)
