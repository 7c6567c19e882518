"""A rigid body on reaction wheels."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.carrier.hardware import Carrier
from groundsim.numerics.arrays import Array
from onboard.interface.errors import InputError
from onboard.interface.target import inertia_matrix

LONGEST_STEP_S = 0.1
LONGEST_TURN_RAD = 2.0  # in one step; beyond it, the integration diverges
STICTION_SHARE = 1e-3  # of a wheel's greatest momentum


class RigidBody:
    def __init__(self, carrier: Carrier, attitude: Rotation, rate: Array) -> None:
        self._carrier, self._axes = carrier, carrier.wheels.matrix
        scale = np.sqrt(1 + np.array(carrier.inertia_error_percent) / 100)
        self.inertia = inertia_matrix(carrier.inertia_kg_m2) * np.outer(scale, scale)
        self._inverse = np.linalg.inv(self.inertia)
        self._motion = np.concatenate([attitude.as_quat(scalar_first=True), rate])
        self.wheels = np.zeros(self._axes.shape[1])  # each one's momentum
        self._motors = np.zeros_like(self.wheels)  # and its torque, which lags the command

    @property
    def quaternion(self) -> Array:
        """Inertial from body, scalar first."""
        return self._motion[:4]

    @property
    def rate(self) -> Array:
        return self._motion[4:]

    @property
    def momentum(self) -> Array:
        """Of body and wheels together, in inertial axes."""
        attitude = Rotation.from_quat(self.quaternion, scalar_first=True)
        return attitude.apply(self.inertia @ self.rate + self._axes @ self.wheels)

    def advance(self, duration_s: float, commands: Array, outside: Array) -> None:
        """`outside` is the torque from outside, in body axes."""
        steps = math.ceil(duration_s / LONGEST_STEP_S - 1e-9)
        for _ in range(steps):
            self._step(duration_s / steps, commands, outside)

    def _step(self, h: float, commands: Array, outside: Array) -> None:
        if not math.hypot(*self.rate) * h <= LONGEST_TURN_RAD:
            raise InputError(
                f"the carrier has spun up past {math.degrees(LONGEST_TURN_RAD / h):.0f} °/s, "
                "which is too fast to simulate; are its wheels too large for its inertia?"
            )
        torques = self._wheel_torques(h, commands)
        stored, storing, start = self._axes @ self.wheels, self._axes @ torques, self._motion

        def slope(t: float, motion: Array) -> Array:
            rate = motion[4:]
            turning = outside - storing - cross(rate, self.inertia @ rate + stored + t * storing)
            return np.concatenate([quaternion_rate(motion[:4], rate), self._inverse @ turning])

        k1 = slope(0.0, start)
        k2 = slope(h / 2, start + h / 2 * k1)
        k3 = slope(h / 2, start + h / 2 * k2)
        self._motion = start + h / 6 * (k1 + 2 * (k2 + k3) + slope(h, start + h * k3))
        self._motion[:4] /= math.hypot(*self._motion[:4])
        self.wheels = self.wheels + h * torques

    def _wheel_torques(self, h: float, commands: Array) -> Array:
        """Each wheel's mean torque over a step."""
        carrier, wheels = self._carrier, self._carrier.wheels
        wanted = commands.clip(-wheels.max_torque_n_m, wheels.max_torque_n_m)
        behind, left = self._motors - wanted, math.exp(-h / wheels.lag_s)
        self._motors = wanted + behind * left
        dry = carrier.dry_friction_n_m * np.tanh(self.wheels / stiction_n_m_s(carrier))
        friction = dry + carrier.viscous_friction_per_s * self.wheels
        torques = wanted + behind * ((1 - left) * wheels.lag_s / h) - friction
        most = wheels.max_momentum_n_m_s
        return ((self.wheels + h * torques).clip(-most, most) - self.wheels) / h


def stiction_n_m_s(carrier: Carrier) -> float:
    """Dry friction reverses smoothly within this much momentum, and never within a single step."""
    one_step = carrier.dry_friction_n_m * LONGEST_STEP_S
    return max(STICTION_SHARE * carrier.wheels.max_momentum_n_m_s, one_step)


def quaternion_rate(quaternion: Array, rate: Array) -> Array:
    (w, x, y, z), (p, q, r) = quaternion.tolist(), (rate / 2).tolist()
    return np.array(
        [
            -x * p - y * q - z * r,
            w * p + y * r - z * q,
            w * q + z * p - x * r,
            w * r + x * q - y * p,
        ]
    )


def cross(a: Array, b: Array) -> Array:
    """numpy's takes ten times as long for one pair."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])
