"""How soon the flight software was nominal again after each fault."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hil.scenarios.faults import Fault
from hil.verdict.checks import Check, at_most
from hil.verdict.history import History

STEADY_STEPS = 3  # so that one step before a fault takes effect does not pass for a recovery


def judge_recovery(
    history: History, faults: Sequence[Fault], limit_s: float, off_course: NDArray[np.bool_]
) -> Iterator[Check]:
    """Nominal means answering, truly tracking any target, out of the safe hold and on course."""
    mistaken = history["tracking"] & ~history.is_tracked()
    t_s, nominal = history["t_s"], history["nominal"] & ~mistaken & ~off_course
    window = np.ones(STEADY_STEPS)
    steady = np.convolve(nominal, window, "full")[STEADY_STEPS - 1 :] if len(nominal) else nominal
    for number, fault in enumerate(faults, 1):
        lasting = fault.end_s == math.inf
        since_s = max(fault.start_s, t_s.min(initial=math.inf)) if lasting else fault.end_s
        after_s = t_s[(steady == STEADY_STEPS) & (t_s >= since_s - 1e-9)] - since_s
        met = ((fault.start_s <= t_s + 1e-9) & (t_s + 1e-9 < fault.end_s)).any()
        taken_s = max(round(float(after_s[0]), 6), 0.0) if met and len(after_s) else math.nan
        span = f"from {fault.start_s:g} s" + ("" if lasting else f" to {fault.end_s:g} s")
        name = f"recovery_s_after_fault_{number}_{fault.kind.replace('-', '_')}"
        detail = f"the fault is {span}" + ", and no time step fell in it" * (not met)
        yield at_most(name, taken_s, limit_s, detail)
