"""Finding a wheel that has failed, by comparing the torque that it is asked with its speed."""

import math
from typing import Annotated

from onboard.compiled import kernel
from onboard.link.platform import MAX_WHEELS, Wheels
from onboard.record import Floats, Record

MEMORY_S = 2.0
PATIENCE_S = 0.7  # so that a command which is only late accuses no wheel
TELLING_S = 0.1  # at full torque: less momentum than this could be friction, lag or noise


class WheelWatch(Record):
    threshold: float  # of momentum
    full: float  # a wheel with this much may be at its limit, and then cannot obey
    idle_s: Annotated[Floats, MAX_WHEELS]  # for how long each has been under suspicion
    asked: Annotated[Floats, MAX_WHEELS]  # momentum, with the past fading away
    gained: Annotated[Floats, MAX_WHEELS]
    before: Annotated[Floats, MAX_WHEELS]


def load_wheel_watch(watch: WheelWatch, wheels: Wheels) -> None:
    watch.threshold = (TELLING_S + 2 * wheels.lag_s) * wheels.max_torque_n_m
    watch.full = 0.98 * wheels.max_momentum_n_m_s


@kernel
def watch_wheels(watch: WheelWatch, torques: Floats, spun: Floats, dt: float) -> int:
    """A wheel that has ignored the last cycles' torques, when not all of them have; else -1."""
    kept, short, obeying = math.exp(-dt / MEMORY_S), 0, False
    for k in range(MAX_WHEELS):
        heeds = dt > 0.0 and abs(spun[k]) < watch.full
        watch.asked[k] = kept * watch.asked[k] + (torques[k] * dt if heeds else 0.0)
        watch.gained[k] = kept * watch.gained[k] + (spun[k] - watch.before[k] if heeds else 0.0)
        watch.before[k] = spun[k]
        short += abs(watch.asked[k] - watch.gained[k]) > 0.3 * watch.threshold
        obeying |= abs(watch.asked[k]) > watch.threshold and watch.gained[k] / watch.asked[k] > 0.8
    failed = -1
    for k in range(MAX_WHEELS):
        idle = abs(watch.asked[k]) > watch.threshold and watch.gained[k] / watch.asked[k] < 0.3
        # Commands that were lost on the way leave every wheel short, and are no wheel's fault.
        watch.idle_s[k] = watch.idle_s[k] + dt if idle and (obeying or short == 1) else 0.0
        failed = k if watch.idle_s[k] >= PATIENCE_S else failed
    return failed
