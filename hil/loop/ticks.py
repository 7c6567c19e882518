"""What is sent at one instant, and what comes back."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from numpy.typing import NDArray

from groundsim.mission import Mission
from groundsim.world import Moment, World
from hil.inputs.footage.shots import Footage, Shot
from onboard.link.flight import Commands
from onboard.link.messages import Frame, Message, Pose, Read
from onboard.link.program import Program
from onboard.link.telemetry import STAGES, Timing

M = TypeVar("M", bound=Message)


@dataclass(frozen=True)
class Tick:
    """A frame, a cycle of the carrier, or both."""

    number: int
    t_s: float
    shot: Shot | None = None
    moment: Moment | None = None  # only its readings cross the link
    program: Program | None = None
    expected: tuple[Message, ...] = ()  # the answers that a recording holds

    def messages(self) -> list[Message]:
        """In the order sent. A shot's pixels go with its `Frame`."""
        messages: list[Message | None] = [self.program, self.moment and self.moment.readings]
        if shot := self.shot:
            bits = 8 if shot.pixels.itemsize == 1 else 16
            messages.append(Frame(shot.frame, shot.t_s, bits, shot.hints))  # type: ignore[arg-type]
        return [message for message in messages if message]


class Parcel(NamedTuple):
    """A message as it crosses the link."""

    owner: int  # the place in the run of its tick
    t_s: float  # and that tick's time
    kind: type  # of its message
    data: bytes
    pixels: NDArray[Any] | None = None
    delay_s: float = 0.0  # that a fault has added


class Dispatch(NamedTuple):
    """All that happens on the link at one tick. Faults may move parcels from tick to tick."""

    tick: Tick
    parcels: Sequence[Parcel]
    withheld: Collection[int] = ()  # the owners of parcels that are still to come
    faulted: bool = False  # a fault has lost, delayed or spoilt this tick's messages
    kill: bool = False  # the onboard process, before anything is sent
    revive: bool = False


class Reply(NamedTuple):
    """The answers to one parcel. Its latency is its processing, and these two waits."""

    parcel: Parcel
    answers: tuple[Message, ...]
    link_s: float = 0.0
    queue_s: float = 0.0
    link_bytes: int = 0  # both ways

    @property
    def processing_s(self) -> float:
        timing = first(Timing, self.answers)
        return timing.processing_ns * 1e-9 if timing else 0.0

    @property
    def latency_s(self) -> float:
        return self.processing_s + self.link_s + self.queue_s


@dataclass(frozen=True)
class Exchange:
    """A tick and all its answers."""

    tick: Tick
    answers: tuple[Message, ...] = ()
    link_s: float = 0.0
    queue_s: float = 0.0
    link_bytes: int = 0
    sent_late: bool = False
    faulted: bool = False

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
        """Of a frame and its cycle together, in the order of `STAGES`."""
        each = [timing.stages_ns for timing in self.timings if timing.stages_ns]
        return [1e-9 * sum(stages[k] for stages in each) for k in range(len(STAGES))]

    @property
    def outputs(self) -> list[Message]:
        """The answers that the same messages would always get."""
        return [each for each in self.answers if not isinstance(each, Timing)]

    @property
    def is_answered(self) -> bool:
        return bool(self.pose if self.tick.shot else self.commands)

    @property
    def is_locked(self) -> bool:
        """The frame was tracked, and if it was read in windows, from the predicted ones alone."""
        reads = sum(isinstance(answer, Read) for answer in self.answers)
        return bool(self.pose and self.pose.status == "tracking" and reads <= 1)


def first(kind: type[M], messages: Sequence[Message]) -> M | None:
    for message in messages:
        if isinstance(message, kind):
            return message
    return None


def open_loop(footage: Footage) -> Iterator[Tick]:
    return (Tick(shot.frame, shot.t_s, shot) for shot in footage.shots())


def cycles_to_settle(mission: Mission) -> int:
    """By then the module knows its attitude and orbit, and can be sent a program."""
    return round(mission.carrier.first_fixes_s / mission.carrier.cycle_s) + 2


def closed_loop(world: World) -> Iterator[Tick]:
    """Each tick is made only when asked for, from the commands that `world` has had by then."""
    mission, view = world.mission, world.mission.view
    upload = cycles_to_settle(mission)
    renderer, truths = (view.renderer(), view.truths(mission.cycles)) if view else (None, iter(()))
    for cycle, moment in enumerate(world.moments()):
        shot, t_s = None, moment.readings.t_s
        if renderer:
            truth = next(truths).seen_from(moment.attitude, moment.rate)
            shot = Shot(cycle, t_s, renderer.render(truth), truth=truth)
        yield Tick(cycle, t_s, shot, moment, mission.flown if cycle == upload else None)
