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
    threshold: float  # of momentum; infinite once one has failed
    idle_s: float
    asked: Annotated[Floats, MAX_WHEELS]  # momentum, with the past fading away
    gained: Annotated[Floats, MAX_WHEELS]
    before: Annotated[Floats, MAX_WHEELS]


def load_wheel_watch(watch: WheelWatch, wheels: Wheels) -> None:
    watch.threshold = (TELLING_S + 2 * wheels.lag_s) * wheels.max_torque_n_m


@kernel
def watch_wheels(watch: WheelWatch, torques: Floats, spun: Floats, dt: float) -> int:
    """The wheel that has ignored the last cycles' torques while the others obeyed; else -1."""
    kept, suspect, worst, next_worst = math.exp(-dt / MEMORY_S), -1, 0.0, 0.0
    for k in range(MAX_WHEELS):
        watch.asked[k] = kept * watch.asked[k] + torques[k] * dt
        watch.gained[k] = kept * watch.gained[k] + (spun[k] - watch.before[k] if dt else 0.0)
        watch.before[k] = spun[k]
        shortfall = abs(watch.asked[k] - watch.gained[k])
        next_worst = max(next_worst, min(worst, shortfall))
        if shortfall > worst:
            suspect, worst = k, shortfall
    # Commands that were lost on the way leave every wheel short, and are no wheel's fault.
    alone = worst > watch.threshold and next_worst < 0.3 * watch.threshold
    idle = alone and watch.gained[suspect] / watch.asked[suspect] < 0.5
    watch.idle_s = watch.idle_s + dt if idle else 0.0
    return suspect if watch.idle_s >= PATIENCE_S else -1
