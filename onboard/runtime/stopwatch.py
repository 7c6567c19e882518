"""The time that one frame or cycle takes, stage by stage."""

from collections.abc import Callable

from onboard.interface.telemetry import DECODE, STAGES, Timing

Clock = Callable[[], int]  # nanoseconds


class Stopwatch:
    """It starts as it is made, and stands while the work waits for something else."""

    __slots__ = ("_clock", "_cpu_clock", "_cpu_ns", "_since_ns", "_stage", "_stages_ns")

    def __init__(self, clock: Clock, cpu_clock: Clock) -> None:
        self._clock, self._cpu_clock = clock, cpu_clock
        self._stages_ns, self._stage = [0] * len(STAGES), DECODE
        self._cpu_ns, self._since_ns = -cpu_clock(), clock()

    def enter(self, stage: int) -> None:
        now_ns = self._clock()
        self._stages_ns[self._stage] += now_ns - self._since_ns
        self._stage, self._since_ns = stage, now_ns

    def stop(self) -> None:
        self.enter(self._stage)
        self._cpu_ns += self._cpu_clock()

    def start(self) -> None:
        self._cpu_ns -= self._cpu_clock()
        self._since_ns = self._clock()

    def absorb(self, stopped: "Stopwatch") -> None:
        """Add the time of an earlier part of the same work."""
        self._stages_ns = [a + b for a, b in zip(self._stages_ns, stopped._stages_ns, strict=True)]
        self._cpu_ns += stopped._cpu_ns

    def timing(self, number: int, dropped: int, age_ns: int | None = None) -> Timing:
        """Once it is stopped."""
        whole_ns, stages_ns = sum(self._stages_ns), tuple(self._stages_ns)
        return Timing(number, whole_ns, dropped, stages_ns, min(self._cpu_ns, whole_ns), age_ns)
