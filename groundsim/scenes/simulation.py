"""A whole simulated scene, and the frames that it gives."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.renderer import Renderer
from groundsim.camera.scene import Scene
from groundsim.camera.sensor import Sensor
from groundsim.camera.truth import TargetTruth
from groundsim.orbits.elements import Elements
from groundsim.scenes.relative_motion import Mounting, RelativeMotion, Release
from onboard.interface.camera import Camera
from onboard.interface.errors import require
from onboard.interface.messages import Configure
from onboard.interface.target import Target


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
    release: Release

    def __post_init__(self) -> None:
        require(0 < self.duration_s <= 1e6, "duration_s must be positive, and at most a million")
        require(self.seed >= 0, "seed must not be negative")
        require(self.camera.width, "the camera needs its width and height")
        for landmark in self.target.landmark:
            require(landmark.radius_m, f"the landmark {landmark.name!r} needs radius_m to be drawn")

    @property
    def frame_count(self) -> int:
        return max(round(self.duration_s * self.sensor.rate_hz), 1)

    @cached_property
    def motion(self) -> RelativeMotion:
        inertia = np.eye(3) if self.target.inertia is None else self.target.inertia
        return RelativeMotion(self.orbit, self.mounting, self.release, inertia)

    @property
    def setup(self) -> Configure:
        """What the tracker is told of this scene."""
        return Configure(self.camera, self.target, self.motion.known_orbit)

    def truths(self, count: int | None = None) -> Iterator[TargetTruth]:
        return self.motion.truths(count or self.frame_count, 1 / self.sensor.rate_hz)

    def renderer(self) -> Renderer:
        return Renderer(self.camera, self.sensor, self.scene, self.target, self.seed)

    def frames(self) -> Iterator[tuple[TargetTruth, NDArray[Any]]]:
        """Each instant with what the sensor reads out, before any compression."""
        renderer = self.renderer()
        for truth in self.truths():
            yield truth, renderer.render(truth)
