"""A whole simulated scene, and the frames that it gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.renderer import Renderer
from groundsim.camera.scene import IN_COUNTS, Scene
from groundsim.camera.sensor import Sensor
from groundsim.camera.truth import TargetTruth
from groundsim.edges.cached import without_mesh
from groundsim.orbits.elements import Elements
from groundsim.scenes.knowledge import Knowledge
from groundsim.scenes.paths import RelativePath
from groundsim.scenes.relative_motion import Mounting, RelativeMotion, Release, StatedMotion
from groundsim.shapes.surface import Surface
from groundsim.shapes.target import surface_of
from onboard.interface.camera import Camera
from onboard.interface.errors import require
from onboard.interface.messages import Configure
from onboard.interface.schema import Vector, changed_keys
from onboard.interface.target import Target

SURVEY, STAMPS = 2, 3  # streams of random numbers, apart from the renderer's and the carrier's


@dataclass(frozen=True, kw_only=True)
class Simulation:
    duration_s: float
    seed: int = 1
    orbit: Elements
    mounting: Mounting = field(default_factory=Mounting)
    camera: Camera
    sensor: Sensor = field(default_factory=Sensor)
    scene: Scene = field(default_factory=Scene)
    target: Target
    release: Release | None = None
    trajectory: RelativePath | None = None
    knowledge: Knowledge = field(default_factory=Knowledge)

    def __post_init__(self) -> None:
        require(0 < self.duration_s <= 1e6, "duration_s must be positive, and at most a million")
        require(self.seed >= 0, "seed must not be negative")
        require(self.camera.width, "the camera needs its width and height")
        require(bool(self.release) != bool(self.trajectory), "give either release or trajectory")
        require(not self.target.edges, "a target's [edges] cannot be drawn; give its [mesh]")
        for landmark in self.target.landmark:
            require(landmark.radius_m, f"the landmark {landmark.name!r} needs radius_m to be drawn")
        self._check_brightness()
        self.check_lasts(self.frame_count)
        wrong, free = self.knowledge.wrong, self.target.inertia is not None
        require(
            free or "inertia_error_percent" not in wrong,
            "knowledge.inertia_error_percent needs a target with inertia_kg_m2",
        )

    def _check_brightness(self) -> None:
        if self.sensor.has_data_sheet:
            stated = ", ".join(changed_keys(self.scene, IN_COUNTS))
            require(
                not stated, f"scene: the sensor's data sheet gives the counts; leave out {stated}"
            )
        else:
            stated = ", ".join(changed_keys(self.scene, ["star_mag"]))
            require(not stated, "scene: star_mag needs a sensor with a data sheet; use star_flux")

    def check_lasts(self, frames: int) -> None:
        end_s, period_s = self.trajectory.end_s if self.trajectory else inf, 1 / self.sensor.rate_hz
        require(
            (frames - 1.01) * period_s <= end_s,
            f"the trajectory's last pose is {end_s:g} s after its first, "
            f"so duration_s can be at most {end_s + period_s:g}",
        )

    @property
    def frame_count(self) -> int:
        return max(round(self.duration_s * self.sensor.rate_hz), 1)

    @property
    def poses_file(self) -> str | None:
        return self.trajectory.file if self.trajectory else None

    @cached_property
    def motion(self) -> RelativeMotion | StatedMotion:
        if self.trajectory:
            return StatedMotion(self.orbit, self.mounting, self.trajectory)
        assert self.release
        inertia = np.eye(3) if self.target.inertia is None else self.target.inertia
        return RelativeMotion(self.orbit, self.mounting, self.release, inertia)

    @cached_property
    def setup(self) -> Configure:
        """What the tracker is told of this scene."""
        return self.told(self.knowledge)

    def told(self, knowledge: Knowledge, survey: int = 0) -> Configure:
        """Each `survey` draws other errors for the landmarks."""
        state, rng = np.array(self.orbit.state()), self._rng(SURVEY, survey)
        orbit = self.mounting.orbit_as_told(state, knowledge.told_orbit(state))
        target = knowledge.told_target(self._mapped_target, rng)
        return Configure(knowledge.told_camera(self._camera_with_sensor), target, orbit)

    def told_sun(self, truth: TargetTruth) -> Vector | None:
        """It is sent only for a target that needs it."""
        if any(each.is_sunlit_ball for each in self.target.landmark) or self._mapped_target.edges:
            return self.scene.sun or tuple(truth.sun.tolist())
        return None

    @property
    def _camera_with_sensor(self) -> Camera:
        """The sensor's shutter and curve, unless the camera is said to have others."""
        camera, sensor = self.camera, self.sensor
        if camera.readout_ms is None and sensor.readout_ms:
            camera = replace(camera, readout_ms=sensor.readout_ms)
        if camera.transfer is None and sensor.transfer != "linear":
            camera = replace(camera, transfer=sensor.transfer)
        return camera

    @cached_property
    def surface(self) -> Surface:
        """Joining boxes to a large mesh takes seconds, so it is kept."""
        return surface_of(self.target)

    @cached_property
    def _mapped_target(self) -> Target:
        return without_mesh(self.target)

    def truths(self, count: int | None = None) -> Iterator[TargetTruth]:
        return self.motion.truths(count or self.frame_count, 1 / self.sensor.rate_hz)

    def renderer(self) -> Renderer:
        return Renderer(self.camera, self.sensor, self.scene, self.target, self.seed)

    def filming(self) -> Callable[[TargetTruth], NDArray[Any]]:
        """Gives the frame that is stamped with each truth's time, before any compression."""
        renderer, rng = self.renderer(), self._rng(STAMPS)
        return lambda truth: renderer.render(self.knowledge.as_exposed(truth, rng))

    def frames(self) -> Iterator[tuple[TargetTruth, NDArray[Any]]]:
        film = self.filming()
        for truth in self.truths():
            yield truth, film(truth)

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose])
