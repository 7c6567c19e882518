"""Friction, disturbance and agility that suit a craft of any size.

Each law gives the default craft exactly the values that `Carrier` and `Agility` have by default.
"""

import math

import numpy as np

from groundsim.carrier.hardware import Carrier
from onboard.interface.craft import Wheels
from onboard.interface.program import Agility

REFERENCE = Carrier()

DRY_FRICTION_SHARE = 5e-3  # of a wheel's torque
VISCOUS_FRICTION_SHARE = 1e-2  # of its torque, at the most, when it is at full speed
DISTURBANCE_EXPONENT = 0.6  # area times lever arm goes as length cubed, and inertia as its fifth
MOMENTUM_SHARE = 0.75  # of the wheels' capacity; the rest is for what disturbances store in them
MAX_ACCEL_DEG_S2 = 2.0
MAX_RATE_DEG_S = 5.0
SPIN_UP_S = 10.0  # to the greatest rate, at the greatest acceleration
DIGITS = 3  # so that a default can be typed, and is the same on every processor


def scaled_defaults(craft: Carrier) -> dict[str, float]:
    """The defaults that follow from its inertia and wheels, by their keys within a `Carrier`."""
    torque, momentum = craft.wheels.max_torque_n_m, craft.wheels.max_momentum_n_m_s
    viscous = min(VISCOUS_FRICTION_SHARE * torque / momentum, REFERENCE.viscous_friction_per_s)
    size = craft.moments_kg_m2.sum() / REFERENCE.moments_kg_m2.sum()
    accel_deg_s2 = _accel_deg_s2(craft)
    rate_deg_s = np.clip(SPIN_UP_S * accel_deg_s2, Agility.max_rate_deg_s, MAX_RATE_DEG_S)
    defaults = {
        "dry_friction_n_m": DRY_FRICTION_SHARE * torque,
        "viscous_friction_per_s": viscous,
        "disturbance_n_m": REFERENCE.disturbance_n_m * size**DISTURBANCE_EXPONENT,
        "agility.max_rate_deg_s": rate_deg_s,
        "agility.max_accel_deg_s2": accel_deg_s2,
        "agility.max_momentum_n_m_s": MOMENTUM_SHARE * momentum * _worst_axis_gain(craft.wheels),
    }
    return {key: float(f"{value:.{DIGITS}g}") for key, value in defaults.items()}


def _accel_deg_s2(craft: Carrier) -> float:
    """Half of what the wheels can give, or up to two thirds if that keeps the usual limit.

    Feedback may ask for half as much again as the limit, so two thirds is the most that is safe.
    """
    torque = craft.wheels.max_torque_n_m * _worst_axis_gain(craft.wheels)
    capability = math.degrees(torque / craft.moments_kg_m2.max())
    usual = min(Agility.max_accel_deg_s2, 2 / 3 * capability)
    return min(max(capability / 2, usual), MAX_ACCEL_DEG_S2)


def _worst_axis_gain(wheels: Wheels) -> float:
    """What the wheels give about their worst axis, over what one gives: 4/3 for the pyramid."""
    return 1 / np.linalg.norm(np.linalg.pinv(wheels.matrix), axis=1).max()


SCALED_KEYS = tuple(scaled_defaults(REFERENCE))
