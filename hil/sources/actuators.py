"""From the flight software's commands to the simulated wheels, stage and shutter."""

from collections.abc import Sequence
from dataclasses import replace

from groundsim.scenes.world import World
from hil.scenarios.faults import Fault
from onboard.interface.control import Commands, idle


class Actuators:
    """Like real drivers, they go idle by themselves when their commands stop."""

    def __init__(self, world: World, faults: Sequence[Fault]) -> None:
        self._world, self._silence_s = world, world.mission.equipment.silence_s
        self._wheel_faults = [fault for fault in faults if fault.kind == "wheel"]
        self._last: Commands | None = None  # None while idle
        self._failed: set[int] = set()
        self._halted = False

    def obey(self, commands: Commands, t_s: float, late_s: float) -> None:
        """`t_s` is the true time of the readings that they answer, whatever the clock said."""
        if commands.t_s != t_s:
            shutter_s = commands.expose_at_s and commands.expose_at_s + t_s - commands.t_s
            commands = replace(commands, t_s=t_s, expose_at_s=shutter_s)
        self._last = commands
        if self._failed:
            torques = (0.0 if k in self._failed else t for k, t in enumerate(commands.torques_n_m))
            commands = replace(commands, torques_n_m=tuple(torques))
        self._world.obey(commands, late_s)

    def halt(self) -> None:
        """It takes effect at the start of the next cycle."""
        self._halted = True

    def begin_cycle(self, t_s: float) -> None:
        halted, self._halted = self._halted, False
        self._failed = {fault.wheel - 1 for fault in self._wheel_faults if fault.is_on(t_s)}
        if self._last and (halted or t_s - self._last.t_s > self._silence_s):
            self._world.obey(idle(0, t_s, len(self._last.torques_n_m)))
            self._last = None
