"""The time that one frame or cycle takes, stage by stage."""

from array import array
from collections.abc import Callable

from onboard.interface.telemetry import DECODE, STAGES, Timing

Clock = Callable[[], int]  # nanoseconds
_UNSTARTED = array("q", [0] * len(STAGES))


class Stopwatch:
    """It starts as it is made, and stands while the work waits for something else."""

    __slots__ = ("_clock", "_cpu_clock", "_since_ns", "_stage", "cpu_ns", "stages_ns")

    def __init__(self, clock: Clock, cpu_clock: Clock) -> None:
        self._clock, self._cpu_clock = clock, cpu_clock
        self.stages_ns, self._stage = _UNSTARTED[:], DECODE
        self.cpu_ns, self._since_ns = -cpu_clock(), clock()

    def enter(self, stage: int) -> None:
        now_ns = self._clock()
        self.stages_ns[self._stage] += now_ns - self._since_ns
        self._stage, self._since_ns = stage, now_ns

    def stop(self) -> None:
        self.stages_ns[self._stage] += self._clock() - self._since_ns
        self.cpu_ns += self._cpu_clock()

    def start(self) -> None:
        self.cpu_ns -= self._cpu_clock()
        self._since_ns = self._clock()

    def absorb(self, stopped: "Stopwatch") -> None:
        """Add the time of an earlier part of the same work."""
        for stage, earlier_ns in enumerate(stopped.stages_ns):
            self.stages_ns[stage] += earlier_ns
        self.cpu_ns += stopped.cpu_ns

    def timing(self, number: int, dropped: int, instructions: tuple[int, ...] | None) -> Timing:
        """Once it is stopped."""
        whole_ns, stages_ns = sum(self.stages_ns), tuple(self.stages_ns)
        return Timing(
            number, whole_ns, dropped, stages_ns, min(self.cpu_ns, whole_ns), None, instructions
        )
