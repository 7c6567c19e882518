"""Judging what a run took of the machine: time, a core and memory."""

import math
from collections.abc import Iterator

import numpy as np

from hil.loop.health import HealthTotals
from hil.scenarios.budget import Budget
from hil.verdict.checks import Check, at_most, frame_list, unmeasured
from hil.verdict.history import History
from hil.verdict.lateness import late_frames
from onboard.interface.telemetry import STAGES


def judge_timing(
    history: History, budget: Budget, deadline_s: float, self_timed: bool
) -> Iterator[Check]:
    """The bench cannot see into software that it times, so any stage may take the whole time."""
    late, counted = late_frames(history, deadline_s), ~history["excused"]
    detail = f"frames over {deadline_s * 1e3:.4g} ms{frame_list([each.brief for each in late])}"
    misses = len(late) if counted.any() else math.nan
    yield at_most("deadline_misses", misses, budget.deadline_misses, detail)
    timed = counted & ~history["dropped"]
    if budget.jitter_ms is not None:
        spread_s = (
            np.ptp(np.percentile(history.latency_s[timed], [50, 99])) if timed.any() else np.nan
        )
        detail = "the 99th percentile of latency, less its median"
        yield at_most("jitter_ms", float(spread_s) * 1e3, budget.jitter_ms, detail)
    for stage, times_s in zip(STAGES, history["stages_s"][timed].T, strict=True):
        if (limit := getattr(budget.stage_ms, stage)) is None:
            continue
        bounds_s = times_s if self_timed else history["processing_s"][timed]
        most_ms = float(bounds_s.max()) * 1e3 if times_s.any() else math.nan
        what = "" if self_timed else " time of the whole answer"
        detail = f"the greatest observed{what}, in {np.count_nonzero(bounds_s)} frames"
        detail = detail if times_s.any() else "no Timing gave this stage"
        yield at_most(f"stage_{stage}_ms", most_ms, limit, detail)


def judge_load(cpu_percent: float, health: HealthTotals, budget: Budget) -> Iterator[Check]:
    checks = []
    if budget.cpu_percent is not None:
        checks.append(at_most("cpu_percent", cpu_percent, budget.cpu_percent, "of one core"))
    if budget.memory_mb is not None:
        peak_mb, detail = health.peak_memory_bytes / 1e6, "resident, the greatest observed"
        checks.append(at_most("memory_mb", peak_mb, budget.memory_mb, detail))
    for check in checks:
        said = "" if check.value is None else f"the software says {check.value:.4g}, but "
        reason = f"{said}the bench can measure only a process that it runs on this machine"
        yield unmeasured(check, reason) if health.is_hearsay else check
