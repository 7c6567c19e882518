"""Refusing a carrier whose wheels could not hold its attitude.

These catch only the hopeless. A carrier that points badly is flown, and fails its budget.
"""

import math

import numpy as np

from groundsim.carrier.hardware import Carrier
from groundsim.carrier.rigid_body import stiction_n_m_s
from onboard.interface.errors import require

HELD_DEG = 10.0  # a craft that strays further than this is not being held
DELAYS_TO_RESPOND = 5.0  # a stable attitude loop takes this many times its own delay
FASTEST_RESPONSE_S = 0.55
RAMP_LAG = 7.0  # a PID's error under a growing torque, in angular jerk times response time cubed
MAX_DAMPING_PER_S = 6.0  # of the rate error's variance, by the fastest loop


def require_controllable(carrier: Carrier) -> None:
    if carrier.controller:
        _check_friction(carrier)
        _check_disturbance(carrier)
        _check_response(carrier)
        _check_tachometers(carrier)


def _check_friction(carrier: Carrier) -> None:
    friction, torque = carrier.dry_friction_n_m, carrier.wheels.max_torque_n_m
    require(
        friction < torque,
        f"carrier: a wheel's friction of {friction:g} N m takes all its torque of {torque:g} N m; "
        "lower dry_friction_n_m, or raise wheels.max_torque_n_m",
    )


def _check_disturbance(carrier: Carrier) -> None:
    wheels, disturbance = carrier.wheels, carrier.disturbance_n_m
    torques = wheels.max_torque_n_m * np.abs(wheels.matrix).sum(axis=1)
    require(
        disturbance <= torques.min(),
        f"carrier: the disturbance of {disturbance:g} N m is beyond the {torques.min():.3g} N m "
        f"that the wheels can give about {'xyz'[torques.argmin()]}; "
        "lower disturbance_n_m, or raise wheels.max_torque_n_m",
    )


def _check_response(carrier: Carrier) -> None:
    """As a wheel takes up the disturbance its friction builds, and turns the craft unopposed."""
    delay_s = carrier.command_delay_s + carrier.wheels.lag_s + carrier.cycle_s / 2
    response_s = max(DELAYS_TO_RESPOND * delay_s, FASTEST_RESPONSE_S)
    friction, moment = carrier.dry_friction_n_m, carrier.moments_kg_m2.min()
    built_up = RAMP_LAG * response_s * carrier.disturbance_n_m / stiction_n_m_s(carrier)
    stray_deg = math.degrees(min(built_up, 1.0) * friction / moment * response_s * response_s)
    require(
        stray_deg <= HELD_DEG,
        f"carrier: a wheel's friction of {friction:g} N m would turn {moment:.3g} kg m² by about "
        f"{stray_deg:.0f}° in the {response_s:.2g} s that a cycle of {carrier.cycle_s:g} s takes "
        "to respond; give weaker wheels, or a shorter cycle_s or wheels.lag_s",
    )


def _check_tachometers(carrier: Carrier) -> None:
    """Their noise enters the gyroscopic torque, where it multiplies the rate at random."""
    noise, moment = carrier.tachometer_noise_n_m_s, carrier.moments_kg_m2.min()
    require(
        noise / moment <= math.sqrt(MAX_DAMPING_PER_S / carrier.cycle_s),
        f"carrier: wheels of {carrier.wheels.max_momentum_n_m_s:g} N m s are too large for "
        f"{moment:.3g} kg m² at a cycle of {carrier.cycle_s:g} s, since their tachometers' noise "
        f"alone is worth {math.degrees(noise / moment):.0f} °/s of the craft's rate; "
        "lower wheels.max_momentum_n_m_s",
    )
