"""Image velocity for any attitude, any orbit and a triaxial body.

The focal plane is a focal length behind the lens, so the image is inverted: looking down and
flying along +x, it moves towards +x.
"""

import math
from typing import NamedTuple

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.rotation import Quat, compose, matrix_of
from onboard.kernels.vector import Mat, Vec, cross, dot, transpose, vec
from onboard.navigation.attitude import AttitudeState
from onboard.navigation.orbit import OrbitState
from onboard.navigation.planet import PlanetModel, about_pole, rotation_at


class View(NamedTuple):
    """A camera over the ground at one instant."""

    # In the planet's axes, squeezed so that the ground is the unit sphere:
    origin: Vec
    from_camera: Mat
    # Relative to the ground, in camera axes:
    velocity: Vec
    rate: Vec
    focal: float


@kernel
def view_from(planet: PlanetModel, orbit: OrbitState, body: AttitudeState, focal: float) -> View:
    angle, rate = rotation_at(planet, orbit.t_s)
    c, s = math.cos(-0.5 * angle), math.sin(-0.5 * angle)
    rotation = matrix_of(compose(Quat(c, 0.0, 0.0, s), body.attitude))
    position = about_pole(orbit.position, c * c - s * s, 2.0 * c * s)
    spin, axes, back = Vec(0.0, 0.0, rate), vec(planet.semi_axes), transpose(rotation)
    over_ground = about_pole(orbit.velocity, c * c - s * s, 2.0 * c * s) - cross(spin, position)
    x, y, z = 1.0 / axes.x, 1.0 / axes.y, 1.0 / axes.z
    return View(
        Vec(position.x * x, position.y * y, position.z * z),
        Mat(rotation.x * x, rotation.y * y, rotation.z * z),
        back @ over_ground,
        body.rate - back @ spin,
        focal,
    )


@inline
def image_velocity(view: View, x: float, y: float) -> tuple[float, float]:
    """At (x, y) in the focal plane; NaN if that ray misses the ground."""
    ray = Vec(-x, -y, view.focal)
    squeezed = view.from_camera @ ray
    towards, outside = -dot(view.origin, squeezed), dot(view.origin, view.origin) - 1.0
    discriminant = towards * towards - dot(squeezed, squeezed) * outside
    if not (discriminant >= 0.0 and towards > 0.0 and outside > 0.0):
        return math.nan, math.nan
    nearness = (towards + math.sqrt(discriminant)) / outside  # the ground is at ray / nearness
    flow = view.velocity * nearness + cross(view.rate, ray)
    return flow.x + x * flow.z / view.focal, flow.y + y * flow.z / view.focal
