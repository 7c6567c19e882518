"""The one protocol through which a run gets its inputs, whatever they come from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from hil.formats.footage.frames import Footage
from hil.scenarios.budget import Budget
from hil.scenarios.faults import Fault
from hil.sources.steps import TimeStep
from onboard.interface.control import Commands, Equip
from onboard.interface.messages import Configure

if TYPE_CHECKING:
    from groundsim.scenes.simulation import Simulation
    from groundsim.scenes.world import World
    from hil.scenarios.scenario import ClosedLoopScenario, Published, Scenario


@dataclass(frozen=True)
class RunSpec:
    """What a run is called, and what it is judged against."""

    name: str
    description: str = ""
    rendered: bool = False
    seed: int | None = None
    budget: Budget = field(default_factory=Budget)
    faults: tuple[Fault, ...] = ()
    published: "Published | None" = None
    recorded_by: str | None = None  # the software that gave the answers which its steps expect
    scenario: "Scenario | ClosedLoopScenario | None" = None  # of a simulation

    @property
    def view(self) -> "Simulation | None":
        """The simulated camera and its target, if there are any."""
        scenario: Any = self.scenario
        return getattr(scenario, "view", scenario)


class Source(Protocol):
    """Footage, a simulation or a recording. One is run once, but each variant is a fresh one."""

    @property
    def spec(self) -> RunSpec: ...

    @property
    def setup(self) -> Configure | None:
        """What the tracker is told, if there is a camera to track with."""

    @property
    def equipment(self) -> Equip | None:
        """What the autopilot is told, if there is a carrier to fly."""

    @property
    def rate_hz(self) -> float: ...

    @property
    def count(self) -> int | None:
        """Of its steps, as far as that is known beforehand."""

    @property
    def footage(self) -> Footage | None:
        """Its frames, unless they depend on the flight software's commands."""

    @property
    def world(self) -> "World | None":
        """The simulated carrier that those commands move, which holds the truth of its flight."""

    def steps(self) -> Iterator[TimeStep]:
        """Each is made only when asked for, from the commands that have been given by then."""

    def actuate(self, commands: Commands, t_s: float, late_s: float) -> None:
        """The answer to the readings of `t_s` has reached the actuators, `late_s` after them."""

    def halt(self) -> None:
        """The flight software has told the actuators to go idle."""

    def in_windows(self) -> "Source":
        """The variant for a serial link, whose frames are read in windows if they can be."""

    def without_faults(self) -> "Source": ...


def setups_of(source: Source) -> list[Configure | Equip]:
    """The messages that prepare the flight software for its first step."""
    return [message for message in (source.setup, source.equipment) if message is not None]


class OpenLoop:
    """The part of a source that commands do not affect."""

    world = None

    def actuate(self, commands: Commands, t_s: float, late_s: float) -> None:
        pass

    def halt(self) -> None:
        pass
