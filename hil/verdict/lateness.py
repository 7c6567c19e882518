"""Why each late frame was late."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hil.verdict.history import History
from onboard.interface.telemetry import STAGES

WAITS = ("link", "queue")
UNEXPLAINED = "processing"  # the part of it that no reported stage accounts for


@dataclass(frozen=True)
class LateFrame:
    frame: int
    latency_us: float | None  # None if it was never answered
    stage: str | None  # the part of its latency that was the longest
    cause: Literal["computing", "descheduled", "answering", "waiting", "passed over", "invalid"]

    @property
    def brief(self) -> str:
        where = f" in {self.stage}" if self.stage not in (None, UNEXPLAINED) else ""
        return f"{self.frame} ({self.cause}{where})"


def is_late(history: History, deadline_s: float) -> NDArray[np.bool_]:
    return ~(history.latency_s <= deadline_s) & ~history["excused"]


def late_frames(history: History, deadline_s: float) -> list[LateFrame]:
    return [
        _explained(history, row) for row in np.flatnonzero(is_late(history, deadline_s)).tolist()
    ]


def latency_parts_s(history: History, row: int) -> dict[str, float]:
    """They add up to an answered frame's latency. Stages that claim more than all of it are cut."""
    processing_s, stages_s = float(history["processing_s"][row]), history["stages_s"][row]
    if (reported_s := float(stages_s.sum())) > processing_s:
        stages_s, reported_s = stages_s * processing_s / reported_s, processing_s
    parts_s = {wait: float(history[f"{wait}_s"][row]) for wait in WAITS}
    parts_s |= zip(STAGES, stages_s.tolist(), strict=True)
    return parts_s | {UNEXPLAINED: processing_s - reported_s}


def _explained(history: History, row: int) -> LateFrame:
    frame, processing_s = int(history["frame"][row]), float(history["processing_s"][row])
    if math.isnan(processing_s):
        return LateFrame(frame, None, None, "invalid" if history["invalid"][row] else "passed over")
    parts_s, cpu_s = latency_parts_s(history, row), history["cpu_s"][row]
    longest, latency_us = max(parts_s, key=parts_s.__getitem__), sum(parts_s.values()) * 1e6
    late = frame, round(latency_us, 1), longest
    if longest in WAITS:
        return LateFrame(*late, "waiting")
    if longest == UNEXPLAINED or math.isnan(cpu_s):
        return LateFrame(*late, "answering")
    return LateFrame(*late, "computing" if cpu_s >= 0.5 * processing_s else "descheduled")
