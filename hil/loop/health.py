"""What is known of the flight software over a whole run, added up across its restarts."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from hil.loop.link_share import LinkShare
from hil.loop.processes.usage import Usage
from onboard.interface.telemetry import Board, Health


@dataclass
class HealthTotals:
    software: str | None = None  # by its own name; None if it was never reached
    board: Board | None = None
    link_share: LinkShare = field(default_factory=LinkShare)
    counters: Counter[str] = field(default_factory=Counter)
    is_counted: bool = False  # it has sent its counters
    cpu_s: float = math.nan  # since it was set up
    peak_memory_bytes: float = math.nan
    is_hearsay: bool = False  # those two figures are only what it says of itself

    def add_usage(self, before: Usage, after: Usage) -> None:
        if math.isfinite(cpu_s := after.cpu_s - before.cpu_s):
            self.cpu_s = float(np.nansum([self.cpu_s, max(cpu_s, 0.0)]))
        self.peak_memory_bytes = float(np.fmax(self.peak_memory_bytes, after.peak_memory_bytes))


def reported_usage(health: Health | None) -> Usage:
    """NaN for what it does not say."""
    figures = (health.cpu_s, health.peak_memory_bytes) if health else (0, 0)
    return Usage(*(figure or math.nan for figure in figures))
