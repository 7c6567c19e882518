"""Why each late frame was late."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hil.verdict.history import History
from onboard.interface.telemetry import STAGES

PARTS = (*STAGES, "queue", "link")


@dataclass(frozen=True)
class LateFrame:
    frame: int
    latency_us: float | None  # None if it was never answered
    stage: str | None  # the part of its latency that was the longest
    cause: Literal["computing", "descheduled", "waiting", "passed over"]

    @property
    def brief(self) -> str:
        return f"{self.frame} ({self.cause}{f' in {self.stage}' if self.stage else ''})"


def is_late(history: History, deadline_s: float) -> NDArray[np.bool_]:
    return ~(history.latency_s <= deadline_s) & ~history["excused"]


def late_frames(history: History, deadline_s: float) -> list[LateFrame]:
    return [
        _explained(history, row) for row in np.flatnonzero(is_late(history, deadline_s)).tolist()
    ]


def _explained(history: History, row: int) -> LateFrame:
    frame, processing_s = int(history["frame"][row]), float(history["processing_s"][row])
    if math.isnan(processing_s):
        return LateFrame(frame, None, None, "passed over")
    parts_s = [*history["stages_s"][row], history["queue_s"][row], history["link_s"][row]]
    stage, latency_us = PARTS[int(np.argmax(parts_s))], round(float(sum(parts_s)) * 1e6, 1)
    if stage not in STAGES:
        return LateFrame(frame, latency_us, stage, "waiting")
    busy = history["cpu_s"][row] >= 0.5 * processing_s
    return LateFrame(frame, latency_us, stage, "computing" if busy else "descheduled")
