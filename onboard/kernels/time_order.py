"""One early time is a glitch, and is refused. If the next follows from it, the clock has jumped."""

import math

from onboard.interface.errors import InputError
from onboard.kernels.compiled import kernel
from onboard.kernels.record import Record

LATER, JUMPED_BACK, EARLY = range(3)


class TimeOrder(Record):
    begun: bool
    last_s: float
    early_s: float  # the time that was just refused; infinite if none was


@kernel
def take_time(order: TimeOrder, t_s: float) -> int:
    verdict = LATER
    if order.begun and not t_s > order.last_s:
        verdict = JUMPED_BACK if t_s > order.early_s else EARLY
    if verdict == EARLY:
        order.early_s = t_s
    else:
        order.begun, order.last_s, order.early_s = True, t_s, math.inf
    return verdict


def too_early(order: TimeOrder) -> InputError:
    return InputError(f"times must increase, and {order.early_s} s follows {order.last_s} s")
