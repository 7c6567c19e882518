"""Finding a wheel that has failed, by comparing the torque that it is asked with its speed."""

import math
from typing import Annotated

from onboard.interface.craft import MAX_WHEELS, Wheels
from onboard.kernels.compiled import kernel
from onboard.kernels.record import Floats, Record

MEMORY_S = 2.0
PERSISTENCE_S = 0.7  # so that a late command is not taken for a failure
THRESHOLD_S = 0.1  # at full torque: less momentum than this could be friction, lag or noise


class WheelMonitor(Record):
    threshold: float  # of momentum
    full: float  # a wheel with this much may be at its limit, and then cannot obey
    idle_s: Annotated[Floats, MAX_WHEELS]  # for how long each has been under suspicion
    asked: Annotated[Floats, MAX_WHEELS]  # momentum, with the past fading away
    gained: Annotated[Floats, MAX_WHEELS]
    before: Annotated[Floats, MAX_WHEELS]


def load_wheel_monitor(monitor: WheelMonitor, wheels: Wheels) -> None:
    monitor.threshold = (THRESHOLD_S + 2 * wheels.lag_s) * wheels.max_torque_n_m
    monitor.full = 0.98 * wheels.max_momentum_n_m_s


@kernel
def monitor_wheels(monitor: WheelMonitor, torques: Floats, momenta: Floats, dt: float) -> int:
    """A wheel that has ignored the last cycles' torques, when not all of them have; else -1."""
    kept, short, obeying = math.exp(-dt / MEMORY_S), 0, False
    for k in range(MAX_WHEELS):
        heeds = dt > 0.0 and abs(momenta[k]) < monitor.full
        monitor.asked[k] = kept * monitor.asked[k] + (torques[k] * dt if heeds else 0.0)
        change = momenta[k] - monitor.before[k] if heeds else 0.0
        monitor.gained[k] = kept * monitor.gained[k] + change
        monitor.before[k] = momenta[k]
        short += abs(monitor.asked[k] - monitor.gained[k]) > 0.3 * monitor.threshold
        tested = abs(monitor.asked[k]) > monitor.threshold
        obeying |= tested and monitor.gained[k] / monitor.asked[k] > 0.8
    failed = -1
    for k in range(MAX_WHEELS):
        tested = abs(monitor.asked[k]) > monitor.threshold
        idle = tested and monitor.gained[k] / monitor.asked[k] < 0.3
        # Commands that were lost on the way leave every wheel short, and are no wheel's fault.
        monitor.idle_s[k] = monitor.idle_s[k] + dt if idle and (obeying or short == 1) else 0.0
        failed = k if monitor.idle_s[k] >= PERSISTENCE_S else failed
    return failed
