"""What came of one time step."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from hil.sources.steps import TimeStep, Transaction
from onboard.interface.control import Commands
from onboard.interface.messages import Message, Pose, Read, first
from onboard.interface.telemetry import STAGES, Timing


@dataclass(frozen=True)
class StepResult:
    """A step, all its answers, and how long they waited for the link and for each other."""

    step: TimeStep
    answers: tuple[Message, ...] = ()
    problems: tuple[str, ...] = ()  # how they broke the protocol
    processing_s: float = 0.0
    link_s: float = 0.0
    queue_s: float = 0.0
    link_bytes: int = 0
    sent_late: bool = False

    @classmethod
    def of(cls, step: TimeStep, answered: Sequence[Transaction], sent_late: bool) -> "StepResult":
        # A step's second message waits behind its first, so the slowest has the whole latency.
        timed = [each for each in answered if each.is_answered]
        slowest_s = max((each.latency_s for each in timed), default=0.0)
        processing_s = sum(each.processing_s for each in timed)
        waited_s = max(slowest_s - processing_s, 0.0)
        queue_s = min(timed[0].queue_s, waited_s) if timed else 0.0
        return cls(
            step,
            tuple(answer for each in answered for answer in each.answers),
            tuple(problem for each in answered for problem in each.problems),
            processing_s,
            link_s=waited_s - queue_s,
            queue_s=queue_s,
            link_bytes=sum(each.link_bytes for each in answered),
            sent_late=sent_late,
        )

    @cached_property
    def pose(self) -> Pose | None:
        return first(Pose, self.answers)

    @cached_property
    def commands(self) -> Commands | None:
        return first(Commands, self.answers)

    @property
    def timings(self) -> list[Timing]:
        return [each for each in self.answers if isinstance(each, Timing)]

    @property
    def stages_s(self) -> list[float]:
        """As the flight software reports them for a frame and its cycle, in `STAGES` order."""
        each = [timing.stages_ns for timing in self.timings if timing.stages_ns]
        return [1e-9 * sum(stages[k] for stages in each) for k in range(len(STAGES))]

    @property
    def instructions(self) -> list[int]:
        """Likewise, as an emulator counts them."""
        each = [timing.instructions for timing in self.timings if timing.instructions]
        return [sum(stages[k] for stages in each) for k in range(len(STAGES))]

    @property
    def outputs(self) -> list[Message]:
        """The answers that the same messages would always get."""
        return [each for each in self.answers if not isinstance(each, Timing)]

    @property
    def is_answered(self) -> bool:
        """In full, or as far as a fault allowed."""
        step = self.step
        if step.readings and not (self.commands or step.faulted):
            return False
        return bool(self.pose if step.frame else self.commands)

    @property
    def is_locked(self) -> bool:
        """The frame was tracked, and if it was read in windows, from the predicted ones alone."""
        reads = sum(isinstance(answer, Read) for answer in self.answers)
        return bool(self.pose and self.pose.status == "tracking" and reads <= 1)
