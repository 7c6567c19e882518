"""A stand-in for a slower computer: every piece of processing is taken to last so much longer."""

import math
from dataclasses import replace

from hil.sources.steps import Transaction
from onboard.interface.errors import require
from onboard.interface.messages import first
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
        scale = 1 + (self._factor - 1) * _computing_share(real)
        answers = [self._stretched(a, scale) if isinstance(a, Timing) else a for a in real.answers]
        arrival_s = real.t_s + real.delay_s
        queue_s = max(self._busy_until_s - arrival_s, real.queue_s)
        processing_s = real.processing_s * scale
        self._busy_until_s = arrival_s + queue_s + processing_s
        return replace(real, answers=tuple(answers), processing_s=processing_s, queue_s=queue_s)

    def _stretched(self, timing: Timing, scale: float) -> Timing:
        return replace(
            timing,
            processing_ns=round(timing.processing_ns * scale),
            stages_ns=tuple(round(each * scale) for each in timing.stages_ns),
            cpu_ns=round(timing.cpu_ns * self._factor),
        )


def _computing_share(transaction: Transaction) -> float:
    """A slower board is not descheduled for any longer, but the bench cannot see when one is."""
    timing = first(Timing, transaction.answers)
    return timing.cpu_ns / timing.processing_ns if timing and transaction.self_timed else 1.0
