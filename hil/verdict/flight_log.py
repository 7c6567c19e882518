"""The truth of a closed-loop run, cycle by cycle, and what follows from it."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.carrier.footprint import Footprint, least_overlap_percent, sweep_over
from groundsim.carrier.imaging import Exposure
from groundsim.carrier.pointing import pointing_errors_deg
from groundsim.numerics.arrays import Array
from groundsim.scenes.world import World
from hil.loop.result import StepResult
from hil.verdict.table import Table
from onboard.interface.control import idle
from onboard.interface.craft import MAX_WHEELS

FULL_TORQUE = 1 - 1e-6  # of a wheel's limit, to allow for single precision
FULL_MOMENTUM = 0.999

_ROW = np.dtype(
    [
        *((name, bool) for name in ("answered", "camera_on", "saturated", "safe")),
        ("uploaded", bool),  # the program, in this cycle
        ("t_s", float),
        ("quaternion", float, 4),
        ("rate", float, 3),
        ("wheels", float, MAX_WHEELS),
        ("stage", float, 3),
    ]
)


class FlightLog(Table):
    """The properties that are cached are for when the run is over."""

    def __init__(self, world: World) -> None:
        super().__init__(_ROW)
        self.world, self._commands = world, idle(0, 0.0, 0)

    def add(self, result: StepResult) -> None:
        """With no new commands, the last ones stand."""
        step, wheels = result.step, self.world.mission.carrier.wheels
        carrier = step.carrier
        assert carrier
        self._commands = commands = result.commands or self._commands
        torque = max(map(abs, commands.torques_n_m), default=0.0) / wheels.max_torque_n_m
        momentum = np.abs(carrier.wheels).max() / wheels.max_momentum_n_m_s
        admitted = bool(commands.saturated)  # software may keep a margin, and so know sooner
        self.append(
            t_s=step.t_s,
            answered=result.commands is not None,
            uploaded=step.program is not None,
            camera_on=commands.camera_on,
            saturated=torque >= FULL_TORQUE or momentum >= FULL_MOMENTUM or admitted,
            safe=commands.state == "safe",
            quaternion=carrier.attitude.as_quat(),
            rate=carrier.rate,
            wheels=[*carrier.wheels, np.nan][:MAX_WHEELS],
            stage=carrier.stage,
        )

    @property
    def exposures(self) -> list[Exposure]:
        return self.world.imager.exposures if self.world.imager else []

    @cached_property
    def pointing_deg(self) -> Array:
        if len(self) == 0:
            return np.empty(0)
        attitudes, mission = Rotation.from_quat(self["quaternion"]), self.world.mission
        return pointing_errors_deg(mission.timeline, *mission.course, self["t_s"], attitudes)

    @cached_property
    def footprints(self) -> list[Footprint]:
        """What a line scanner swept each time that it was on, with its own yaw."""
        imager, (body, path) = self.world.mission.imager, self.world.mission.course
        if imager is None or imager.kind != "line":
            return []
        fov_deg = float(np.degrees(2 * np.arctan(imager.half_size_m[1] / imager.focal_m)))
        edges = np.flatnonzero(np.diff(self["camera_on"], prepend=False, append=False))
        strips = []
        for on in (slice(*each) for each in edges.reshape(-1, 2).tolist()):
            t_s, yaw = self["t_s"][on], Rotation.from_rotvec(self["stage"][on] * [0, 0, 1])
            line = Rotation.from_quat(self["quaternion"][on]) * yaw
            strips.append(sweep_over(body, t_s, path.state(t_s)[0], line, fov_deg))
        return strips

    @property
    def overlaps_percent(self) -> list[float]:
        return [least_overlap_percent(a, b) for a, b in pairwise(self.footprints)]
