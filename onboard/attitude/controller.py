"""Wheel torques that bring the craft to its reference attitude within its limits, and hold it."""

import math
from typing import Annotated

import numpy as np

from onboard.attitude.guidance import BRAKING
from onboard.interface.craft import MAX_WHEELS, Craft
from onboard.interface.target import inertia_matrix
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.rotation import inverse, rotate, rotvec_between
from onboard.kernels.vector import Vec, cross, dot, mat, norm, put, vec
from onboard.navigation.attitude import AttitudeState

FASTEST_RAD_S = 3.0  # the rate loop's bandwidth: more would only chase the gyros' noise
PHASE_LOSS = 0.35  # radians that delay may cost at that bandwidth
HEADROOM = 1.25  # feedback may go this far past a program's limits
FRICTION_SHARE = 0.05  # of a wheel's torque: the integral may always grow to cancel this much


class Controller(Record):
    inertia: Annotated[Floats, 3, 3]
    axes: Annotated[Floats, MAX_WHEELS, 3]  # zero for a wheel that is not there
    allocation: Annotated[Floats, MAX_WHEELS, 3]  # of a body torque that each takes
    max_torque: float
    max_wheel_momentum: float
    max_rate: float
    max_accel: float
    max_momentum: float
    lead_s: float  # from a cycle's readings to the middle of its torque's effect
    bandwidth: float
    max_integral: float
    strong_wheels: bool  # their friction may take much of the acceleration that is allowed
    integral: Annotated[Floats, 3]  # the acceleration that friction and disturbances take
    acceleration: Annotated[Floats, 3]  # as last commanded


def load_controller(controller: Controller, craft: Craft) -> None:
    wheels, agility = craft.wheels, craft.agility
    controller.inertia[:] = inertia_matrix(craft.inertia_kg_m2)
    controller.axes[: len(wheels.axes)] = wheels.matrix.T
    controller.max_torque = wheels.max_torque_n_m
    controller.max_wheel_momentum = wheels.max_momentum_n_m_s
    controller.max_rate = math.radians(agility.max_rate_deg_s)
    controller.max_accel = math.radians(agility.max_accel_deg_s2)
    controller.max_momentum = agility.max_momentum_n_m_s
    controller.lead_s = craft.command_delay_s + wheels.lag_s + craft.cycle_s / 2
    controller.bandwidth = min(PHASE_LOSS / controller.lead_s, FASTEST_RAD_S)
    friction = FRICTION_SHARE * wheels.max_torque_n_m / np.linalg.eigvalsh(controller.inertia)[0]
    controller.max_integral = max(0.25 * controller.max_accel, friction)
    controller.strong_wheels = friction > 0.25 * controller.max_accel


def allocation_among(axes: Floats) -> Floats:
    """`axes` has a column for each wheel, which is zero for one that has failed."""
    return np.linalg.pinv(axes) * axes.T.any(axis=1, keepdims=True)


@kernel
def control(
    controller: Controller,
    body: AttitudeState,
    reference: AttitudeState,
    feed_forward: Vec,
    unmodelled: Vec,
    dt: float,
) -> Vec:
    """The angular acceleration to command: PID near the reference, and a slew far from it.

    `unmodelled` is how far the measured acceleration has lately exceeded the commanded one.
    """
    error = rotate(inverse(body.attitude), rotvec_between(body.attitude, reference.attitude))
    stiffness, size = 0.35 * controller.bandwidth, norm(error) + 1e-300
    # No faster than it can brake from; the two laws meet with the same slope.
    braking = BRAKING * controller.max_accel
    near = size * stiffness**2 < braking
    speed = size * stiffness if near else math.sqrt(braking * (2.0 * size - braking / stiffness**2))
    rate = _at_most(reference.rate + error * (speed / size), controller.max_rate)
    rate = rate * min(
        controller.max_momentum / (norm(mat(controller.inertia) @ rate) + 1e-300), 1.0
    )
    wanted = feed_forward + (rate - body.rate) * controller.bandwidth
    acceleration = _at_most(wanted, HEADROOM * controller.max_accel)
    if near and norm(wanted) < HEADROOM * controller.max_accel:
        gain = 0.25 * stiffness**2 * controller.bandwidth * dt
        grown = vec(controller.integral) + error * gain
        put(controller.integral, _at_most(grown, controller.max_integral))
    elif controller.strong_wheels:  # feedback is at its limit, where friction could stall a slew
        grown = vec(controller.integral) - unmodelled * (stiffness * dt)
        put(controller.integral, _at_most(grown, controller.max_integral))
    put(controller.acceleration, acceleration)
    return acceleration + vec(controller.integral)


@kernel
def allocate(
    controller: Controller, torques: Floats, acceleration: Vec, rate: Vec, momenta: Floats
) -> bool:
    """Share out the torque among the wheels, given their `momenta`. True if any is at a limit."""
    inertia = mat(controller.inertia)
    momentum = inertia @ rate
    for k in range(MAX_WHEELS):
        momentum = momentum + vec(controller.axes[k]) * momenta[k]
    needed, scale = inertia @ acceleration + cross(rate, momentum), 1.0
    for k in range(MAX_WHEELS):
        torques[k] = -dot(vec(controller.allocation[k]), needed)
        scale = max(scale, abs(torques[k]) / controller.max_torque)
    saturated = scale > 1.0
    for k in range(MAX_WHEELS):
        full = abs(momenta[k]) >= controller.max_wheel_momentum and torques[k] * momenta[k] > 0.0
        torques[k] = 0.0 if full else torques[k] / scale  # scaled together, to keep the direction
        saturated |= full
    return saturated


@inline
def _at_most(v: Vec, length: float) -> Vec:
    return v * min(length / (norm(v) + 1e-300), 1.0)
