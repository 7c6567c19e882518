"""Gyros, a star tracker, GNSS and wheel tachometers, with their noise and their delays."""

import math
from collections import deque
from typing import Any, Generic, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.carrier.hardware import Carrier
from groundsim.numerics.arrays import Array
from onboard.interface.control import OrbitFix, Readings, StarFix
from onboard.interface.schema import Vector

F = TypeVar("F", StarFix, OrbitFix)

ENCODER_NOISE = np.array([1e-7, 1e-7, 1e-6])  # m, m and rad


class _Delayed(Generic[F]):
    """Fixes that are taken every so often, and arrive some time after."""

    def __init__(self, period_s: float, delay_s: float) -> None:
        self._period_s, self._delay_s, self._next_s = period_s, delay_s, -math.inf
        self.on_the_way: deque[F] = deque()

    def is_due(self, t_s: float) -> bool:
        due = t_s >= self._next_s - 1e-9
        self._next_s = t_s + self._period_s if due else self._next_s
        return due

    def arrived(self, t_s: float) -> F | None:
        ready = self.on_the_way and self.on_the_way[0].t_s + self._delay_s <= t_s + 1e-9
        return self.on_the_way.popleft() if ready else None


class Sensors:
    def __init__(
        self,
        carrier: Carrier,
        rng: np.random.Generator,
        attitude: Rotation,
        rate: Array,
        star_alignment_deg: Vector,
    ) -> None:
        self._star_bias = np.radians(star_alignment_deg)
        self._carrier, self._normal = carrier, rng.standard_normal
        self._bias = self._normal(3) * math.radians(carrier.gyro_bias_deg_h / 3600)
        self._gyro_noise = math.radians(carrier.gyro_walk_deg_rt_h / 60) / math.sqrt(
            carrier.cycle_s
        )
        self._before = attitude * Rotation.from_rotvec(-rate * carrier.cycle_s)
        self._stars = _Delayed[StarFix](carrier.star_period_s, carrier.star_delay_s)
        self._gnss = _Delayed[OrbitFix](carrier.gnss_period_s, carrier.gnss_delay_s)

    def read(
        self, cycle: int, t_s: float, attitude: Rotation, orbit: Array, wheels: Array, stage: Array
    ) -> Readings:
        """`orbit` is the position and the velocity, as two rows."""
        carrier, normal = self._carrier, self._normal
        turned, self._before = (self._before.inv() * attitude).as_rotvec(), attitude
        if self._stars.is_due(t_s):
            noise = normal(3) * math.radians(carrier.star_noise_arcsec / 3600)
            error = Rotation.from_rotvec(self._star_bias + noise)
            seen = (attitude * error).as_quat(scalar_first=True)
            self._stars.on_the_way.append(StarFix(t_s, _plain(seen)))
        if self._gnss.is_due(t_s):
            noise = normal((2, 3)) * [[carrier.gnss_noise_m], [carrier.gnss_noise_m_s]]
            self._gnss.on_the_way.append(OrbitFix(t_s, *map(_plain, orbit + noise)))
        return Readings(
            cycle,
            t_s,
            _plain(turned / carrier.cycle_s + self._bias + normal(3) * self._gyro_noise),
            _plain(wheels + normal(len(wheels)) * carrier.tachometer_noise_n_m_s),
            _plain(stage + normal(3) * ENCODER_NOISE),
            self._stars.arrived(t_s),
            self._gnss.arrived(t_s),
        )


def _plain(vector: Array) -> Any:
    return tuple(vector.tolist())
