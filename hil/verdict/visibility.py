"""What the camera could see of the target's landmarks, from the simulator's truth alone."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.landmarks import Landmarks
from groundsim.camera.optics import Optics
from groundsim.camera.patches import DISC
from groundsim.camera.radiometry import levels_of
from groundsim.camera.renderer import casts_shadows
from groundsim.camera.scene import during
from groundsim.camera.sky import SUN_GLARE_RAD
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array, dot, unit
from groundsim.scenes.simulation import Simulation
from groundsim.shapes.surface import SKIN_M
from onboard.interface.messages import Region
from onboard.interface.target import Landmark, Target

LEAST_CONTRAST = 5.0  # in standard deviations of the noise: the Rose criterion
PATCHES = 240  # so that several are on a small face, if that is all that shows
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


def instant_of(truth: TargetTruth, view: Simulation) -> tuple[object, ...]:
    truth = truth.under_lamp(view.scene.sun) if view.scene.sun else truth
    return truth.t_s, truth.position_m, truth.camera_from_target, truth.sun, truth.sunlight


class Visibility(NamedTuple):
    """Each has a row for an instant and a column for a landmark, and implies those before it."""

    in_view: NDArray[np.bool_]  # inside the frame, and not masked
    exposed: NDArray[np.bool_]  # facing the camera, with none of the target's body in the way
    resolved: NDArray[np.bool_]  # would stand out from its backdrop in the best light
    lit: NDArray[np.bool_]  # and would in the light that there was
    undazzled: NDArray[np.bool_]  # and did so through the Sun's glare


def visibility(view: Simulation, mask: tuple[Region, ...], instants: NDArray[Any]) -> Visibility:
    """For a target with no landmarks, the columns are patches of its mesh."""
    sight = _Sight(view, instants)
    sunlight, t_s = instants["sunlight"][:, None], instants["t_s"]
    light = np.where(_during(view.scene.dark_s, t_s), 0.0, sunlight)
    glare = sight.levels.sun_glare * np.where(
        _during(view.scene.blinded_s, t_s), 1.0, sunlight * np.exp(-sight.from_sun / SUN_GLARE_RAD)
    )
    tests = (
        sight.is_in_view(mask),
        sight.is_exposed(),
        sight.stands_out(light=1.0, own=sight.brightest, glare=0.0),
        sight.stands_out(light, light * sight.reflected, glare=0.0),
        sight.stands_out(light, light * sight.reflected, glare),
    )
    return Visibility(*np.logical_and.accumulate(tests))


class _Sight:
    """The lines of sight to every landmark at every instant. Earthshine and gloss are left out."""

    def __init__(self, view: Simulation, instants: NDArray[Any]) -> None:
        self._view, self._optics = view, Optics(view.camera, view.sensor.blur_px)
        self.levels = levels_of(view.camera, view.sensor, view.scene)
        self._marks = marks = Landmarks.of(_with_patches(view), self.levels)
        self._surface = view.surface
        rotation, position = instants["camera_from_target"], instants["position_m"][:, None]
        self._in_camera = marks.centres @ rotation.mT + position
        self._range_m = np.linalg.norm(self._in_camera, axis=2).clip(1e-9)
        # The rest is in the target's axes.
        self._eye, self._sun = -position @ rotation, instants["sun"][:, None] @ rotation
        self._to_eye = (self._eye - marks.centres) / self._range_m[..., None]
        is_disc, lift_m = marks.kinds == DISC, 1.01 * marks.radii[:, None]
        self._facing = np.where(is_disc, dot(self._to_eye, marks.axes), 1.0)  # which foreshortens
        on_disc = marks.centres + SKIN_M * marks.axes
        self._nearest = np.where(is_disc[:, None], on_disc, marks.centres + lift_m * self._to_eye)
        self._backdrop = self._face_behind() * bool(view.target.landmark)
        self.from_sun = np.arccos(-dot(self._to_eye, self._sun).clip(-1, 1))
        # A matt ball's mean brightness follows Lambert's phase law, and a rod's is much the same.
        of_ball = (np.sin(self.from_sun) - self.from_sun * np.cos(self.from_sun)) * 2 / (3 * np.pi)
        shading = np.where(is_disc, dot(self._sun, marks.axes), of_ball)
        if casts_shadows(view.sensor, view.scene, view.target):
            sunward = np.where(is_disc[:, None], on_disc, marks.centres + lift_m * self._sun)
            shading = shading * ~self._surface.tree.blocks(sunward, self._sun)
        self.brightest = marks.even + marks.albedo * self.levels.white
        self.reflected = marks.even + marks.albedo * self.levels.white * shading.clip(
            self.levels.shade
        )

    def is_in_view(self, mask: tuple[Region, ...]) -> NDArray[np.bool_]:
        camera, ahead = self._view.camera, self._optics.in_view(self._in_camera)
        pixels = np.full((*ahead.shape, 2), -1.0)
        pixels[ahead] = self._optics.project(self._in_camera[ahead]).round()
        seen = _within(Region(0, 0, camera.width, camera.height), pixels)
        for region in mask:
            seen &= ~_within(region, pixels)
        return seen

    def is_exposed(self) -> NDArray[np.bool_]:
        hidden = self._surface.tree.blocks(self._nearest, self._eye - self._nearest, reach=1.0)
        return (self._facing > 0) & ~hidden

    def stands_out(
        self, light: Array | float, own: Array, glare: Array | float
    ) -> NDArray[np.bool_]:
        """Whether a landmark's middle differs from its backdrop, once blurred and clipped.

        `light` is the share of full sunlight, and `own` is what the landmark makes of it.
        """
        sensor, marks, facing = self._view.sensor, self._marks, self._facing.clip(1e-9)
        radius_px = self._view.camera.fx * marks.radii / self._range_m
        # The share of the lens's blur that a disc of this size covers.
        cover = -np.expm1(-0.5 * facing * (radius_px / sensor.blur_px) ** 2)
        around = light * self._backdrop + glare
        middle = around + cover * (own + marks.led * facing**marks.beam - light * self._backdrop)
        white = sensor.white - sensor.black
        contrast = np.abs(np.minimum(middle, white) - np.minimum(around, white))
        variance = sensor.black_variance + ROUNDING_VARIANCE + around / sensor.electrons_per_count
        return contrast >= LEAST_CONTRAST * np.sqrt(variance)

    def _face_behind(self) -> Array:
        """In full sunlight, the brightness of the face behind each landmark; 0 against the sky."""
        faces = self._surface.tree.first_faces(self._nearest, -self._to_eye)
        hit, levels = faces >= 0, np.zeros_like(self._range_m)
        normals, suns = (
            self._surface.normals[faces[hit]],
            np.broadcast_to(self._sun, (*hit.shape, 3)),
        )
        sunward = dot(normals, suns[hit]) * np.sign(dot(normals, self._to_eye[hit]))
        albedo = self._surface.finishes[faces[hit], 0]
        levels[hit] = self.levels.white * albedo * sunward.clip(self.levels.shade)
        return levels


def _with_patches(view: Simulation) -> Target:
    """Small sunlit discs stand for a mesh. Each is large enough to hold an edge's search line."""
    if view.target.landmark:
        return view.target
    surface, rng = view.surface, np.random.default_rng(0)
    middle, size_m = surface.bounds.mean(axis=0), np.ptp(surface.bounds, axis=0).max()
    rays = unit(rng.normal(size=(8 * PATCHES, 3)))
    starts = middle + size_m * (rng.uniform(-0.4, 0.4, rays.shape) - 2 * rays)
    faces = surface.tree.first_faces(starts, rays)
    hits = np.flatnonzero(faces >= 0)[:PATCHES]
    faces, starts, rays = faces[hits], starts[hits], rays[hits]
    normals = surface.normals[faces] * -np.sign(dot(surface.normals[faces], rays))[:, None]
    reaches = dot(surface.vertices[surface.faces[faces, 0]] - starts, normals) / dot(rays, normals)
    patches = (
        Landmark(
            str(k), tuple(place), 0.01 * size_m, normal=tuple(normal), light="sun", albedo=albedo
        )
        for k, (place, normal, albedo) in enumerate(
            zip(starts + rays * reaches[:, None], normals, surface.finishes[faces, 0], strict=True)
        )
    )
    return replace(view.target, landmark=tuple(patches), keypoint=None)


def _within(region: Region, pixels: Array) -> NDArray[np.bool_]:
    across, down = pixels[..., 0] - region.x, pixels[..., 1] - region.y
    return (across >= 0) & (across < region.width) & (down >= 0) & (down < region.height)


def _during(spells: tuple[tuple[float, float], ...], t_s: Array) -> NDArray[np.bool_]:
    return np.array([[during(spells, each)] for each in t_s.tolist()])
