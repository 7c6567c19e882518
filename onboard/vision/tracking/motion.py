"""How the target moves between frames, as seen from the camera.

In a frame that turns with a circular orbit, the translation here is Hill's equations. With no
orbit it is free flight, and with no inertia either, a steady velocity and spin.
"""

import math
from typing import Annotated

import numpy as np

from onboard.interface.messages import Orbit
from onboard.interface.target import Target
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.rotation import compose, from_rotvec, put_quat, quat
from onboard.kernels.vector import Vec, cross, dot, mat, norm, put, transpose, vec
from onboard.vision.geometry.pose import Pose, rotation_of

LONGEST_TURN = 0.05  # of one integration step, in radians
MAX_STEPS = 100


class Dynamics(Record):
    inertia: Annotated[Floats, 3, 3]
    inverse_inertia: Annotated[Floats, 3, 3]
    camera_rate: Annotated[Floats, 3]  # inertial, in camera axes: the mean since the last frame
    up: Annotated[Floats, 3]
    tide: float  # the gravity gradient's strength, μ/r³


class Motion(Record):
    pose: Pose
    velocity: Annotated[Floats, 3]  # relative to the camera, in its axes
    spin: Annotated[Floats, 3]  # inertial, in target axes


def load_dynamics(dynamics: Dynamics, target: Target, orbit: Orbit | None) -> None:
    dynamics.inertia[:] = np.eye(3) if target.inertia is None else target.inertia
    dynamics.inverse_inertia[:] = np.linalg.inv(dynamics.inertia)
    if orbit is not None:
        dynamics.camera_rate[:] = np.multiply(orbit.normal, orbit.mean_motion_rad_s)
        dynamics.up[:], dynamics.tide = orbit.up, orbit.mean_motion_rad_s**2


@inline
def acceleration(dynamics: Dynamics, position: Vec, velocity: Vec) -> Vec:
    """Tidal, Coriolis and centrifugal. It is linear, so it carries errors as it does states."""
    rate, up = vec(dynamics.camera_rate), vec(dynamics.up)
    tidal = (up * (3.0 * dot(up, position)) - position) * dynamics.tide
    return tidal - cross(rate, velocity * 2.0 + cross(rate, position))


@inline
def spin_change(dynamics: Dynamics, spin: Vec, error: Vec) -> Vec:
    """How fast an error in the spin grows, by Euler's equation linearised."""
    inertia = mat(dynamics.inertia)
    gyroscopic = cross(inertia @ spin, error) + cross(inertia @ error, spin)
    return mat(dynamics.inverse_inertia) @ gyroscopic


@inline
def relative_rate(motion: Motion, dynamics: Dynamics) -> Vec:
    """The target's rate relative to the camera, in target axes."""
    return vec(motion.spin) - transpose(rotation_of(motion.pose)) @ vec(dynamics.camera_rate)


@inline
def steps_over(motion: Motion, dynamics: Dynamics, dt: float) -> int:
    turned = (norm(vec(motion.spin)) + 10.0 * math.sqrt(dynamics.tide)) * dt
    return 1 + int(min(turned / LONGEST_TURN, MAX_STEPS - 1.0))


@kernel
def advance(motion: Motion, dynamics: Dynamics, dt: float) -> None:
    """One integration step: midpoint for the translation, Runge–Kutta for the faster spin."""
    position, velocity = vec(motion.pose.position), vec(motion.velocity)
    halfway = velocity + acceleration(dynamics, position, velocity) * (0.5 * dt)
    pull = acceleration(dynamics, position + velocity * (0.5 * dt), halfway)
    put(motion.pose.position, position + halfway * dt)
    put(motion.velocity, velocity + pull * dt)

    up = transpose(rotation_of(motion.pose)) @ vec(dynamics.up)
    torque = cross(up, mat(dynamics.inertia) @ up) * (3.0 * dynamics.tide)
    spin = vec(motion.spin)
    k1 = _euler(dynamics, spin, torque)
    k2 = _euler(dynamics, spin + k1 * (0.5 * dt), torque)
    k3 = _euler(dynamics, spin + k2 * (0.5 * dt), torque)
    k4 = _euler(dynamics, spin + k3 * dt, torque)
    after = spin + (k1 + (k2 + k3) * 2.0 + k4) * (dt / 6.0)
    coning = cross(spin, after) * (dt / 12.0)
    swept = (spin + (k1 + k2 + k3) * (dt / 6.0) + coning) * dt
    attitude = compose(quat(motion.pose.quaternion), from_rotvec(swept))
    camera_turn = from_rotvec(vec(dynamics.camera_rate) * -dt)
    put_quat(motion.pose.quaternion, compose(camera_turn, attitude))
    put(motion.spin, after)


@inline
def _euler(dynamics: Dynamics, spin: Vec, torque: Vec) -> Vec:
    return mat(dynamics.inverse_inertia) @ (torque - cross(spin, mat(dynamics.inertia) @ spin))
