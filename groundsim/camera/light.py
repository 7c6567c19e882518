"""The light on the target at one instant, and how bright a face looks in it."""

import math
from typing import NamedTuple

import numpy as np

from groundsim.camera.radiometry import Levels
from groundsim.camera.truth import TargetTruth
from groundsim.numerics.arrays import Array, perpendiculars
from groundsim.numerics.compiled import tight_kernel
from groundsim.numerics.triples import Matrix, Triple, along, apply, as_matrix, dot, greater, scaled
from groundsim.orbits.gravity import RADIUS_M

RINGS, SPOKES = 12, 24  # of the directions over which the Earth's disc is summed
_AROUND = 2 * np.pi * (np.arange(SPOKES) + 0.5) / SPOKES
_CIRCLE = np.column_stack([np.cos(_AROUND), np.sin(_AROUND)])


class Quadratic(NamedTuple):
    """A function of a face's normal."""

    square: Matrix = ((0.0, 0.0, 0.0),) * 3
    linear: Triple = (0.0, 0.0, 0.0)
    constant: float = 0.0


class Light(NamedTuple):
    """Vectors are in the target's axes, and brightness is in the counts of a white face."""

    eye: Triple
    sun: Triple
    sunlight: float  # 0 in the umbra, 1 in full Sun
    shadows: bool  # are cast
    direct: float  # when it is square to the Sun
    least: float  # when it is turned away or in shadow
    earthshine: Quadratic

    @classmethod
    def on(cls, truth: TargetTruth, levels: Levels, shadows: bool) -> "Light":
        eye, sun = np.array([-truth.position_m, truth.sun]) @ truth.camera_from_target
        direct, shine = levels.white * truth.sunlight, Quadratic()
        if levels.earth_albedo:
            earth_m = (truth.earth_m - truth.position_m) @ truth.camera_from_target
            shine = _earthshine(earth_m, sun, levels.white * levels.earth_albedo)
        places = tuple(eye.tolist()), tuple(sun.tolist())
        casting = shadows and direct > 0
        return cls(*places, truth.sunlight, casting, direct, direct * levels.shade, shine)


def _earthshine(earth_m: Array, sun: Array, noon: float) -> Quadratic:
    """The light from a matt Earth whose centre is at `earth_m`, and whose brightest is `noon`.

    A source so broad is well described by harmonics up to the second order, in which the cosine
    law becomes 3/32 + c/2 + 15c²/32 (Ramamoorthi and Hanrahan, 2001).
    """
    distance = math.hypot(*earth_m)
    nadir, height = earth_m / distance, 1 - math.sqrt(1 - (RADIUS_M / distance) ** 2)
    cosines = 1 - height * (np.arange(RINGS)[:, None, None] + 0.5) / RINGS
    rays = cosines * nadir + np.sqrt(1 - cosines**2) * (_CIRCLE @ perpendiculars(nadir))
    depths = distance * cosines - np.sqrt(RADIUS_M**2 - distance**2 * (1 - cosines**2))
    daylight = np.maximum((rays * depths - earth_m) @ sun / RADIUS_M, 0.0)
    weights, rays = noon * daylight.ravel() * 2 * height / daylight.size, rays.reshape(-1, 3)
    square, linear = 15 / 32 * (weights * rays.T) @ rays, weights @ rays / 2
    return Quadratic(as_matrix(square), tuple(linear.tolist()), 3 / 32 * float(weights.sum()))


@tight_kernel
def shade(light: Light, normal: Triple, to_eye: Triple, finish: Triple) -> tuple[float, float]:
    """A face's brightness in sunlight, and in shadow."""
    albedo, specular, roughness = finish
    if dot(normal, to_eye) < 0.0:
        normal = scaled(normal, -1.0)
    sunward, ambient, glint = dot(normal, light.sun), albedo * _from_earth(light, normal), 0.0
    if specular > 0.0:
        mirrored = along(scaled(to_eye, -1.0), normal, 2.0 * dot(normal, to_eye))
        ambient += specular * _from_earth(light, mirrored)
        if sunward > 0.0:
            glint = specular * light.direct * _ggx(normal, to_eye, light.sun, roughness)
    lit = ambient + glint + albedo * greater(light.direct * sunward, light.least)
    return lit, ambient + albedo * light.least


@tight_kernel
def _from_earth(light: Light, normal: Triple) -> float:
    square, linear, constant = light.earthshine
    return greater(dot(normal, apply(square, normal)) + dot(normal, linear) + constant, 0.0)


@tight_kernel
def _ggx(normal: Triple, to_eye: Triple, sun: Triple, roughness: float) -> float:
    """A rough mirror's brightness over a white face's, by Walter and others (2007)."""
    a2, eyeward, sunward = roughness * roughness, dot(normal, to_eye), dot(normal, sun)
    halfway2 = (eyeward + sunward) ** 2 / (2.0 + 2.0 * dot(to_eye, sun))
    facets = a2 / (1.0 + halfway2 * (a2 - 1.0)) ** 2
    seen = eyeward + math.sqrt(a2 + (1.0 - a2) * eyeward * eyeward)
    reached = sunward + math.sqrt(a2 + (1.0 - a2) * sunward * sunward)
    return facets * sunward / (seen * reached)
