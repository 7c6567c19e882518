"""A scenario as a source: rendered footage, or a carrier in closed loop."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from groundsim.scenes.mission import Mission
from groundsim.scenes.world import World
from hil.formats.footage.frames import CameraFrame, Footage
from hil.formats.footage.video import open_video
from hil.scenarios.scenario import ClosedLoopScenario, Scenario
from hil.sources.actuators import Actuators
from hil.sources.footage import FootageSource
from hil.sources.injector import Injector
from hil.sources.source import RunSpec, Source
from hil.sources.steps import TimeStep
from hil.sources.video import cached_video
from onboard.interface.cache import cache_folder
from onboard.interface.control import Commands


def simulate(scenario: Scenario | ClosedLoopScenario, videos: Path | None = None) -> Source:
    """H.264 footage is kept in `videos`, or else in the cache."""
    spec = RunSpec(
        scenario.name,
        scenario.description,
        rendered=True,
        seed=scenario.seed,
        budget=scenario.budget,
        faults=scenario.fault,
        scenario=scenario,
    )
    if isinstance(scenario, ClosedLoopScenario):
        return ClosedLoopSource(replace(spec, rendered=bool(scenario.view)), scenario)
    footage = _rendered(scenario, videos)
    return FootageSource(replace(spec, published=scenario.published), footage, scenario.setup)


class ClosedLoopSource:
    footage = None

    def __init__(self, spec: RunSpec, mission: Mission, windows: bool = False) -> None:
        self.spec, self._mission, self._windows = spec, mission, windows
        self.setup = setup = mission.view.setup if mission.view else None
        if setup and windows:
            self.setup = replace(setup, target=setup.target.by_landmarks(), windows=True)
        self.equipment, self.world = mission.equipment, World(mission)
        self.rate_hz, self.count = 1 / mission.carrier.cycle_s, mission.cycles
        self._actuators = Actuators(self.world, spec.faults)

    def steps(self) -> Iterator[TimeStep]:
        injector = Injector(self.spec.faults, self._mission.seed, _cycles_to_settle(self._mission))
        for step in injector.inject(closed_loop(self.world)):
            self._actuators.begin_cycle(step.t_s)
            yield step

    def actuate(self, commands: Commands, t_s: float, late_s: float) -> None:
        self._actuators.obey(commands, t_s, late_s)

    def halt(self) -> None:
        self._actuators.halt()

    def in_windows(self) -> Source:
        return ClosedLoopSource(self.spec, self._mission, windows=True)

    def without_faults(self) -> Source:
        return ClosedLoopSource(replace(self.spec, faults=()), self._mission, self._windows)


def closed_loop(world: World) -> Iterator[TimeStep]:
    """Each step is made only when asked for, from the commands that `world` has had by then."""
    mission, view = world.mission, world.mission.view
    upload = _cycles_to_settle(mission)
    film, truths = (view.filming(), view.truths(mission.cycles)) if view else (None, iter(()))
    for cycle, (readings, carrier) in enumerate(world.cycles()):
        frame, program = None, mission.timeline if cycle == upload else None
        if view and film:
            truth = next(truths).seen_from(carrier.attitude, carrier.rate)
            frame = CameraFrame(cycle, readings.t_s, film(truth), (), truth, view.told_sun(truth))
        yield TimeStep(cycle, readings.t_s, frame, readings, program, carrier)


def _cycles_to_settle(mission: Mission) -> int:
    """By then the flight software knows its attitude and orbit, and can be sent a program."""
    return round(mission.carrier.first_fixes_s / mission.carrier.cycle_s) + 2


def _rendered(scenario: Scenario, videos: Path | None) -> Footage:
    camera, rate_hz, video = scenario.camera, scenario.sensor.rate_hz, None
    if scenario.sensor.h264_crf is not None:
        video = open_video(cached_video(scenario, videos or cache_folder()), rate_hz)

    def frames() -> Iterator[CameraFrame]:
        if video is None:
            for number, (truth, pixels) in enumerate(scenario.frames()):
                yield CameraFrame(number, truth.t_s, pixels, (), truth, scenario.told_sun(truth))
        else:
            for frame, truth in zip(video.frames(), scenario.truths(), strict=True):
                yield replace(frame, truth=truth, sun=scenario.told_sun(truth))

    count = scenario.frame_count
    return Footage(scenario.name, camera.width, camera.height, rate_hz, count, frames)
