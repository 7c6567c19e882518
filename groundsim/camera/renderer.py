"""One frame, from the back of the scene to the front."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.body import Body
from groundsim.camera.landmarks import Landmarks
from groundsim.camera.lens import Canvas
from groundsim.camera.light import Light, Quadratic
from groundsim.camera.optics import Optics, add_glare
from groundsim.camera.radiometry import levels_of
from groundsim.camera.readout import Readout
from groundsim.camera.scene import Scene, during
from groundsim.camera.sensor import Sensor
from groundsim.camera.shutter import instants
from groundsim.camera.sky import Sky
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import dot
from groundsim.shapes.target import MeshedTarget, surface_of
from onboard.interface.camera import Camera
from onboard.interface.target import Target


class Renderer:
    def __init__(self, camera: Camera, sensor: Sensor, scene: Scene, target: Target, seed: int):
        sky_rng, sensor_rng, self._rng = np.random.default_rng(seed).spawn(3)
        self._sensor, self._scene = sensor, scene
        self._optics = optics = Optics(camera, sensor.blur_px)
        self._levels = levels = levels_of(camera, sensor, scene)
        self._canvas = np.empty((camera.height, camera.width), np.float32)
        surface, self._shadows = surface_of(target), casts_shadows(sensor, scene, target)
        self._extent = np.abs(target.points_m if target.landmark else surface.bounds).max(axis=0)
        self._outermost = np.vstack([target.points_m, *([surface.bounds] if len(surface) else [])])
        # Counts that a scene states are as seen, so there the lens dims nothing, and the only
        # glare is that which the scene gives the body.
        glare = 0.0 if sensor.has_data_sheet else scene.glare, scene.glare_px
        self._sky = Sky(optics, scene, levels, sky_rng)
        self._falloff = self._sky.falloff() if sensor.has_data_sheet else None
        self._body, self._tree = Body(surface, optics, glare), surface.tree
        self._landmarks = Landmarks.of(target, levels)
        self._readout = Readout(sensor, self._canvas.size, sensor_rng)
        self._rehearse()

    def render(self, truth: TargetTruth) -> NDArray[Any]:
        return self._readout.read(self.expose(truth))

    def expose(self, truth: TargetTruth) -> Canvas:
        """The light that reaches the sensor, which is good until the next call."""
        canvas, scene = self._canvas, self._scene
        if scene.sun is not None:
            truth = truth.under_lamp(scene.sun)
        self._integrate(truth)
        if scene.glints:
            self._glint(canvas, self._as_lit(truth))
        self._sky.dazzle(canvas, truth)
        if self._falloff is not None:
            canvas *= self._falloff
            add_glare(canvas, scene.glare, scene.glare_px)
        return canvas

    def _rehearse(self) -> None:
        """Load the compiled code now, and not in whichever frame first shows the target."""
        distance_m = 100 * np.abs(self._outermost).max()
        self._draw(self._canvas, TargetTruth.at_rest(np.array([0, 0, distance_m]), np.eye(3)))

    def _integrate(self, truth: TargetTruth) -> None:
        canvas, blend = self._canvas, []
        if self._sensor.is_affected_by_motion:
            blend = instants(self._sensor, len(canvas), self._speed_px_s(truth))
        if len(blend) <= 1:
            self._draw(canvas, truth)
            return
        canvas.fill(0.0)
        instant = np.empty_like(canvas)
        for delay_s, weights in blend:
            if len(used := np.flatnonzero(weights)):
                self._draw(instant, truth.after(delay_s))
                rows = slice(used[0], used[-1] + 1)
                canvas[rows] += weights[rows, None].astype(np.float32) * instant[rows]

    def _speed_px_s(self, truth: TargetTruth) -> float:
        """Of whatever moves fastest in the image, be it the target or the sky."""
        points = self._outermost @ truth.camera_from_target.T
        rate = truth.camera_from_target @ truth.rate_rad_s
        velocities, points = truth.velocity_m_s + np.cross(rate, points), points + truth.position_m
        turning = np.linalg.norm(np.cross(points, velocities), axis=1) / (
            dot(points, points) + 1e-9
        )
        fastest = max(turning.max(), math.hypot(*truth.camera_rate_rad_s))
        return self._optics.camera.fx * float(fastest)

    def _draw(self, canvas: Canvas, truth: TargetTruth) -> None:
        canvas.fill(0.0)
        self._sky.draw(canvas, truth)
        lit = self._as_lit(truth)
        light, optics = Light.on(lit, self._levels, self._shadows), self._optics
        if during(self._scene.dark_s, truth.t_s):
            light = light._replace(earthshine=Quadratic())
        self._body.draw(canvas, truth, light)
        self._landmarks.draw(canvas, optics.brush, optics.lens, self._tree, truth, light)

    def _as_lit(self, truth: TargetTruth) -> TargetTruth:
        return replace(truth, sunlight=0.0) if during(self._scene.dark_s, truth.t_s) else truth

    def _glint(self, canvas: Canvas, truth: TargetTruth) -> None:
        count = self._rng.poisson(self._scene.glints)
        points = self._rng.uniform(-self._extent, self._extent, (count, 3))
        points = points @ truth.camera_from_target.T + truth.position_m
        fluxes = truth.sunlight * self._levels.spots * self._rng.uniform(1.0, 15.0, count)
        self._optics.add_points(canvas, points, fluxes)


def casts_shadows(sensor: Sensor, scene: Scene, target: Target) -> bool:
    """Unless the scene says, only the ideal case has none: boxes, and landmarks evenly bright."""
    if scene.shadows is not None:
        return scene.shadows
    sunlit = any(landmark.is_sunlit for landmark in target.landmark)
    return sunlit or sensor.has_data_sheet or isinstance(target, MeshedTarget)
