"""What is sent at one instant, and what comes back."""

from collections.abc import Iterator
from dataclasses import dataclass

from groundsim.world import Moment, World
from hil.inputs.footage import Footage, Shot
from onboard.link.flight import Commands
from onboard.link.messages import Frame, Message, Pose, Timing
from onboard.link.program import Program


@dataclass(frozen=True)
class Tick:
    """A frame, a cycle of the carrier, or both."""

    number: int
    t_s: float
    shot: Shot | None = None
    moment: Moment | None = None  # only its readings cross the link
    program: Program | None = None

    def messages(self) -> list[Message]:
        """In the order sent. A shot's pixels go with its `Frame`."""
        messages: list[Message | None] = [self.program, self.moment and self.moment.readings]
        if shot := self.shot:
            bits = 8 if shot.pixels.itemsize == 1 else 16
            messages.append(Frame(shot.frame, shot.t_s, bits, shot.hints))  # type: ignore[arg-type]
        return [message for message in messages if message]


@dataclass(frozen=True)
class Exchange:
    """A tick and its answers. A frame that the module passed over has none."""

    tick: Tick
    answers: tuple[Message, ...] = ()
    link_s: float = 0.0
    queue_s: float = 0.0
    sent_late: bool = False

    @property
    def pose(self) -> Pose | None:
        return next((each for each in self.answers if isinstance(each, Pose)), None)

    @property
    def commands(self) -> Commands | None:
        return next((each for each in self.answers if isinstance(each, Commands)), None)

    @property
    def processing_s(self) -> float:
        return 1e-9 * sum(each.processing_ns for each in self.answers if isinstance(each, Timing))


def open_loop(footage: Footage) -> Iterator[Tick]:
    return (Tick(shot.frame, shot.t_s, shot) for shot in footage.shots())


def closed_loop(world: World) -> Iterator[Tick]:
    """Each tick is made only when asked for, from the commands that `world` has had by then."""
    mission, view = world.mission, world.mission.view
    upload = round(mission.carrier.first_fixes_s / mission.carrier.cycle_s) + 2
    renderer, truths = (view.renderer(), view.truths(mission.cycles)) if view else (None, iter(()))
    for cycle, moment in enumerate(world.moments()):
        shot, t_s = None, moment.readings.t_s
        if renderer:
            truth = next(truths).seen_from(moment.attitude, moment.rate)
            shot = Shot(cycle, t_s, renderer.render(truth), truth=truth)
        yield Tick(cycle, t_s, shot, moment, mission.flown if cycle == upload else None)
