"""How soon the module was well again after each fault."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hil.faults.entry import Fault
from hil.verdict.checks import Check, at_most
from hil.verdict.history import History

STEADY_TICKS = 3  # so that one tick before a fault has told does not pass for a recovery


def judge_recovery(history: History, faults: Sequence[Fault], limit_s: float) -> Iterator[Check]:
    """Well means answering, tracking any target, and out of the safe hold."""
    t_s, well = history["t_s"], history["well"]
    steady = (
        np.convolve(well, np.ones(STEADY_TICKS), "full")[STEADY_TICKS - 1 :] if len(well) else well
    )
    for number, fault in enumerate(faults, 1):
        lasting = fault.end_s == math.inf
        since_s = max(fault.start_s, t_s.min(initial=math.inf)) if lasting else fault.end_s
        after_s = t_s[(steady == STEADY_TICKS) & (t_s >= since_s - 1e-9)] - since_s
        met = ((fault.start_s <= t_s + 1e-9) & (t_s + 1e-9 < fault.end_s)).any()
        taken_s = max(round(float(after_s[0]), 6), 0.0) if met and len(after_s) else math.nan
        span = f"from {fault.start_s:g} s" + ("" if lasting else f" to {fault.end_s:g} s")
        name = f"recovery_s_after_fault_{number}_{fault.kind.replace('-', '_')}"
        yield at_most(
            name, taken_s, limit_s, f"the fault is {span}" + ", and no tick fell in it" * (not met)
        )
