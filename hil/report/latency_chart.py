"""Each time step's latency against the deadline."""

import numpy as np

from hil.report.chart import Chart, Series, TimeAxis, limit
from hil.verdict.history import History
from hil.verdict.lateness import is_late


def latency_chart(time: TimeAxis, history: History, deadline_s: float) -> Chart | None:
    t_s, latency_ms, deadline_ms = history["t_s"], history.latency_s * 1e3, deadline_s * 1e3
    if not (latency_ms > 0).any():
        return None
    processing_ms = np.where(history["link_s"].any(), history["processing_s"] * 1e3, np.nan)
    late_ms = np.where(is_late(history, deadline_s), np.fmax(latency_ms, deadline_ms), np.nan)
    return time.chart(
        "Latency, ms",
        Series("dots", t_s, processing_ms, "green", "processing alone"),
        Series("dots", t_s, latency_ms, "blue", "latency"),
        limit(deadline_ms, f"deadline, {deadline_ms:.5g} ms"),
        Series("flags", t_s, late_ms, "red", "late or dropped"),
        log=True,
    )


def instruction_chart(time: TimeAxis, history: History) -> Chart | None:
    if not (counts := history["instructions"].sum(axis=1)).any():
        return None
    millions = np.where(counts, 1e-6 * counts, np.nan)
    dots = Series("dots", history["t_s"], millions, "blue", "instructions")
    return time.chart("Instructions, millions", dots, log=True)
