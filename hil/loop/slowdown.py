"""A stand-in for a slower computer: every piece of processing is taken to last so much longer."""

import math
from dataclasses import replace

from hil.sources.steps import Transaction
from onboard.interface.errors import require
from onboard.interface.telemetry import Timing


class SlowBoard:
    """`period_s` is between frames."""

    def __init__(self, factor: float = 1.0, period_s: float = math.inf) -> None:
        require(1 <= factor <= 1e6, "--slowdown must be from 1 to a million")
        self._factor, self._period_s, self._busy_until_s = factor, period_s, -math.inf

    def would_drop(self, frame: Transaction) -> bool:
        """A newer frame will have come by the time that the board is free."""
        return self._busy_until_s >= frame.t_s + self._period_s

    def slowed(self, real: Transaction) -> Transaction:
        if self._factor == 1 or not real.processing_s:
            return real
        answers = [self._stretched(a) if isinstance(a, Timing) else a for a in real.answers]
        arrival_s = real.t_s + real.delay_s
        queue_s = max(self._busy_until_s - arrival_s, real.queue_s)
        slow = replace(real, answers=tuple(answers), queue_s=queue_s)
        self._busy_until_s = arrival_s + queue_s + slow.processing_s
        return slow

    def _stretched(self, timing: Timing) -> Timing:
        """Only time spent computing grows. A slower board is not descheduled for any longer."""
        added_ns = (self._factor - 1) * timing.cpu_ns
        scale = 1 + added_ns / timing.processing_ns
        return replace(
            timing,
            processing_ns=round(timing.processing_ns * scale),
            stages_ns=tuple(round(each * scale) for each in timing.stages_ns),
            cpu_ns=round(timing.cpu_ns * self._factor),
        )
