"""What the camera could see of the target's landmarks, from the simulator's truth alone."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.body import Body
from groundsim.camera.optics import Optics
from groundsim.camera.scene import during
from groundsim.camera.sky import SUN_GLARE, SUN_GLARE_RAD
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array
from groundsim.scenes.simulation import Simulation
from onboard.interface.messages import Region

LEAST_CONTRAST = 5.0  # in standard deviations of the noise: the Rose criterion
ROUNDING_VARIANCE = 1 / 12  # of a count

# The part of a frame's truth that visibility depends on.
INSTANT = np.dtype(
    [
        ("t_s", float),
        ("position_m", float, 3),
        ("camera_from_target", float, (3, 3)),
        ("sun", float, 3),
        ("sunlight", float),
    ]
)


def instant_of(truth: TargetTruth) -> tuple[object, ...]:
    return truth.t_s, truth.position_m, truth.camera_from_target, truth.sun, truth.sunlight


class Visibility(NamedTuple):
    """Each has a row for an instant and a column for a landmark, and implies those before it."""

    in_view: NDArray[np.bool_]  # inside the frame, and not masked
    exposed: NDArray[np.bool_]  # facing the camera, with none of the target's body in the way
    resolved: NDArray[np.bool_]  # would stand out from its backdrop in full sunlight
    lit: NDArray[np.bool_]  # and would in the light that there was
    undazzled: NDArray[np.bool_]  # and did so through the Sun's glare


def visibility(view: Simulation, mask: tuple[Region, ...], instants: NDArray[Any]) -> Visibility:
    sight = _Sight(view, instants)
    sunlight, t_s = instants["sunlight"][:, None], instants["t_s"]
    light = np.where(_during(view.scene.dark_s, t_s), 0.0, sunlight)
    glare = SUN_GLARE * np.where(
        _during(view.scene.blinded_s, t_s), 1.0, sunlight * np.exp(-sight.from_sun / SUN_GLARE_RAD)
    )
    tests = (
        sight.is_in_view(mask),
        sight.is_exposed(),
        sight.stands_out(light=1.0, glare=0.0),
        sight.stands_out(light, glare=0.0),
        sight.stands_out(light, glare),
    )
    return Visibility(*np.logical_and.accumulate(tests))


class _Sight:
    """The lines of sight to every landmark at every instant."""

    def __init__(self, view: Simulation, instants: NDArray[Any]) -> None:
        self._view, self._optics = view, Optics(view.camera, view.sensor.blur_px)
        self._landmarks, points = view.target.landmark, view.target.points_m
        rotation, position = instants["camera_from_target"], instants["position_m"][:, None]
        self._in_camera = points @ rotation.mT + position
        self._range_m = np.linalg.norm(self._in_camera, axis=2).clip(1e-9)
        # The rest is in the target's axes.
        self._eye, self._sun = -position @ rotation, instants["sun"][:, None] @ rotation
        self._to_eye = (self._eye - points) / self._range_m[..., None]
        self._radius_m = np.array([each.radius_m for each in self._landmarks])
        self._facing = np.ones_like(self._range_m)  # the cosine that foreshortens a disc
        for k, each in enumerate(self._landmarks):
            if each.normal:
                self._facing[:, k] = self._to_eye[:, k] @ each.normal / np.linalg.norm(each.normal)
        self._nearest = points + self._radius_m[:, None] * self._to_eye
        self._backdrop = self._face_behind()
        self.from_sun = np.arccos((-self._to_eye * self._sun).sum(axis=2).clip(-1, 1))

    def is_in_view(self, mask: tuple[Region, ...]) -> NDArray[np.bool_]:
        camera, ahead = self._view.camera, self._optics.in_view(self._in_camera)
        pixels = np.full((*ahead.shape, 2), -1.0)
        pixels[ahead] = self._optics.project(self._in_camera[ahead]).round()
        seen = _within(Region(0, 0, camera.width, camera.height), pixels)
        for region in mask:
            seen &= ~_within(region, pixels)
        return seen

    def is_exposed(self) -> NDArray[np.bool_]:
        body = Body(self._view.target.box, self._optics, self._view.scene)
        eyes = np.broadcast_to(self._eye, self._nearest.shape)
        hidden = body.hides(self._nearest.reshape(-1, 3), eyes.reshape(-1, 3))
        return (self._facing > 0) & ~hidden.reshape(self._facing.shape)

    def stands_out(self, light: Array | float, glare: Array | float) -> NDArray[np.bool_]:
        """Whether a landmark's middle differs from its backdrop, once blurred and clipped."""
        scene, sensor = self._view.scene, self._view.sensor
        levels = [
            scene.dark_landmarks
            if each.polarity == "dark"
            else {"spot": scene.landmarks, "tip": scene.rods}[each.kind]
            for each in self._landmarks
        ]
        radius_px = self._view.camera.fx * self._radius_m / self._range_m
        # The share of the lens's blur that a disc of this size covers.
        cover = -np.expm1(-0.5 * self._facing.clip(0) * (radius_px / sensor.blur_px) ** 2)
        around = light * self._backdrop + glare
        middle = around + light * cover * (levels - self._backdrop)
        white = 2**sensor.bits - 1 - sensor.background
        contrast = np.abs(np.minimum(middle, white) - np.minimum(around, white))
        noise = np.sqrt(sensor.read_variance + ROUNDING_VARIANCE + around / sensor.gain)
        return contrast >= LEAST_CONTRAST * noise

    def _face_behind(self) -> Array:
        """In full sunlight, the brightness of the face behind each landmark; 0 against the sky."""
        scene, onward = self._view.scene, -self._to_eye
        levels, nearest_m = np.zeros_like(self._range_m), np.full_like(self._range_m, np.inf)
        sunward = -np.sign(onward) * self._sun  # for the face that a ray enters by, on each axis
        for box in self._view.target.box:
            walls = box.center_m + np.multiply.outer([-0.5, 0.5], box.size_m)[:, None, None]
            with np.errstate(divide="ignore", invalid="ignore"):
                enter, leave = np.sort((walls - self._nearest) / onward, axis=0)
            depth_m, face = enter.max(axis=2), enter.argmax(axis=2, keepdims=True)
            hit = (depth_m > 0) & (depth_m < np.minimum(leave.min(axis=2), nearest_m))
            cosine = np.take_along_axis(sunward, face, axis=2)[..., 0]
            levels[hit] = scene.body * np.maximum(cosine[hit], scene.shade)
            nearest_m[hit] = depth_m[hit]
        return levels


def _within(region: Region, pixels: Array) -> NDArray[np.bool_]:
    across, down = pixels[..., 0] - region.x, pixels[..., 1] - region.y
    return (across >= 0) & (across < region.width) & (down >= 0) & (down < region.height)


def _during(spells: tuple[tuple[float, float], ...], t_s: Array) -> NDArray[np.bool_]:
    return np.array([[during(spells, each)] for each in t_s.tolist()])
