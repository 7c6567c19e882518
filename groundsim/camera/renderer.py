"""One frame, from the back of the scene to the front."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.body import Body
from groundsim.camera.landmarks import Landmarks
from groundsim.camera.optics import Canvas, Optics
from groundsim.camera.scene import Scene, during
from groundsim.camera.sensor import Readout, Sensor
from groundsim.camera.sky import Sky
from groundsim.camera.truth import TargetTruth
from onboard.interface.camera import Camera
from onboard.interface.target import Target


class Renderer:
    def __init__(self, camera: Camera, sensor: Sensor, scene: Scene, target: Target, seed: int):
        sky_rng, sensor_rng, self._rng = np.random.default_rng(seed).spawn(3)
        self._scene, self._optics = scene, Optics(camera, sensor.blur_px)
        self._canvas = np.empty((camera.height, camera.width), np.float32)
        self._extent = np.abs(target.points_m).max(axis=0)
        self._sky = Sky(self._optics, scene, sky_rng)
        self._body = Body(target.box, self._optics, scene)
        self._landmarks = Landmarks(target, self._body, self._optics, scene)
        self._readout = Readout(sensor, self._canvas.size, sensor_rng)

    def render(self, truth: TargetTruth) -> NDArray[Any]:
        canvas = self._canvas
        canvas.fill(0.0)
        light = 0.0 if during(self._scene.dark_s, truth.t_s) else truth.sunlight
        self._sky.draw(canvas, truth)
        self._body.draw(canvas, truth, light)
        self._landmarks.draw(canvas, truth, light)
        if self._scene.glints:
            self._glint(canvas, truth, light)
        self._sky.dazzle(canvas, truth)
        return self._readout.read(canvas)

    def _glint(self, canvas: Canvas, truth: TargetTruth, light: float) -> None:
        count = self._rng.poisson(self._scene.glints)
        points = self._rng.uniform(-self._extent, self._extent, (count, 3))
        points = points @ truth.camera_from_target.T + truth.position_m
        fluxes = light * self._scene.landmarks * self._rng.uniform(1.0, 15.0, count)
        seen = self._optics.in_view(points)
        self._optics.paint(canvas, self._optics.project(points[seen]), fluxes[seen], None)
