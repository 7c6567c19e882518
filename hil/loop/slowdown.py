"""A stand-in for a slower computer: every piece of processing is taken to last so much longer."""

import math
from dataclasses import replace

from hil.loop.ticks import Parcel, Reply
from onboard.link.errors import require
from onboard.link.telemetry import Timing


class SlowBoard:
    """`period_s` is between frames."""

    def __init__(self, factor: float = 1.0, period_s: float = math.inf) -> None:
        require(1 <= factor <= 1e6, "--slowdown must be from 1 to a million")
        self._factor, self._period_s, self._busy_until_s = factor, period_s, -math.inf

    def would_pass_over(self, frame: Parcel) -> bool:
        """A newer frame will have come by the time that the board is free."""
        return self._busy_until_s >= frame.t_s + self._period_s

    def slowed(self, reply: Reply) -> Reply:
        if self._factor == 1 or not reply.processing_s:
            return reply
        answers = [self._stretched(a) if isinstance(a, Timing) else a for a in reply.answers]
        arrival_s = reply.parcel.t_s + reply.parcel.delay_s
        queue_s = max(self._busy_until_s - arrival_s, reply.queue_s)
        slow = reply._replace(answers=tuple(answers), queue_s=queue_s)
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
