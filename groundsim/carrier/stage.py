"""The focal-plane stage: x, y and a turn, each following its commanded rate with a lag."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from groundsim.numerics.arrays import Array
from onboard.interface.craft import Stage


class _Leg(NamedTuple):
    start_s: float
    position: Array
    rate: Array
    command: Array


class MovingStage:
    def __init__(self, stage: Stage, start_s: float, remembered: int) -> None:
        self._lag_s, zero = stage.lag_s, np.zeros(3)
        self._fastest = np.array(
            [*[stage.max_rate_mm_s / 1e3] * 2, math.radians(stage.max_turn_rate_deg_s)]
        )
        self.travel = np.array([*[stage.travel_mm / 1e3] * 2, math.radians(stage.turn_deg)])
        self._legs = deque([_Leg(start_s, zero, zero, zero)], maxlen=remembered)

    def command(self, t_s: float, rates: Array) -> None:
        last = self._legs[-1]
        rate = last.command + (last.rate - last.command) * math.exp(
            (last.start_s - t_s) / self._lag_s
        )
        self._legs.append(
            _Leg(t_s, self.position(t_s), rate, rates.clip(-self._fastest, self._fastest))
        )

    def position(self, t_s: float) -> Array:
        """At any time since the oldest command remembered."""
        leg = next(leg for leg in reversed(self._legs) if leg.start_s <= t_s)
        elapsed_s = t_s - leg.start_s
        lagged = (leg.rate - leg.command) * self._lag_s * -math.expm1(-elapsed_s / self._lag_s)
        return (leg.position + leg.command * elapsed_s + lagged).clip(-self.travel, self.travel)
