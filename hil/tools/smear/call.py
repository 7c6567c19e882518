"""`smear`: the image's velocity over a focal plane, by the flight code's own kernels.

They run here as plain Python, which for one field is quicker than compiling them.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from groundsim.bodies.earth.ellipsoid import WGS84
from groundsim.carrier.pointing import nadir_attitude
from groundsim.orbits.elements import Elements
from hil.tools.smear.text import ImageMotion, Velocity
from onboard.interface.craft import Planet
from onboard.interface.errors import require
from onboard.kernels.rotation import Quat
from onboard.kernels.vector import Vec
from onboard.navigation.attitude import AttitudeState
from onboard.navigation.orbit import OrbitState
from onboard.navigation.planet import PlanetModel, load_planet
from onboard.smear.closed_form import NadirCase, nadir_image_velocity
from onboard.smear.field import Field, best_motion, sample, worst_miss
from onboard.smear.velocity import View, image_velocity, view_from

EARTHS = {
    "wgs84": WGS84,
    "paper": Planet(3.985586e14, (6378e3, 6378e3, 6378e3), 7.29211e-5),
}


@dataclass(frozen=True, kw_only=True)
class Optics:
    """A camera fixed in the orbital frame, and the place in its focal plane that is asked about."""

    focal_m: float
    at_mm: tuple[float, float] = (0.0, 0.0)
    plane_mm: tuple[float, float] = (120.0, 80.0)
    pitch_deg: float = 0.0
    roll_deg: float = 0.0
    yaw_deg: float = 0.0

    def __post_init__(self) -> None:
        require(min(self.focal_m, *self.plane_mm) > 0, "focal_m and plane_mm must be positive")


def smear(
    optics: Optics,
    orbit: Elements,
    earth_name: Literal["wgs84", "paper"] = "wgs84",
    method: Literal["general", "paper"] = "general",
    terrain_m: float = 0.0,
) -> ImageMotion:
    """The velocity of the ground's image, at the start of an orbit."""
    planet = replace(EARTHS[earth_name], terrain_m=terrain_m)
    view = _view(optics, orbit, planet)
    velocity = (
        _closed_form(optics, orbit, planet) if method == "paper" else partial(image_velocity, view)
    )
    (vx, vy), (centre_x, centre_y) = (
        velocity(*np.divide(optics.at_mm, 1e3).tolist()),
        velocity(0, 0),
    )
    require(math.isfinite(vx), "the ray through that place misses the Earth, so has no velocity")
    field = Field.new()
    sample(field, view, optics.plane_mm[0] / 2e3, optics.plane_mm[1] / 2e3, 0.0)
    best = best_motion(field, True)
    figures = {
        "vx_mm_s": vx * 1e3,
        "vy_mm_s": vy * 1e3,
        "delta_vx_mm_s": (vx - centre_x) * 1e3,
        "delta_vy_mm_s": (vy - centre_y) * 1e3,
        "stage_x_mm_s": best.x * 1e3,
        "stage_y_mm_s": best.y * 1e3,
        "stage_turn_deg_s": math.degrees(best.z),
        "remaining_mm_s": worst_miss(field, best) * 1e3,
    }
    return ImageMotion({k: float(v) for k, v in figures.items() if math.isfinite(v)}, velocity)


def _view(optics: Optics, orbit: Elements, planet: Planet) -> View:
    position, velocity = orbit.state(planet.mu_m3_s2, planet.semi_axes_m[0])
    angles = np.array([optics.pitch_deg, optics.roll_deg, optics.yaw_deg])
    attitude = nadir_attitude(position, velocity, angles)
    # The frame's rate is the Keplerian one, since the paper's orbit does not precess.
    rate = attitude.apply(np.cross(position, velocity) / (position @ position), inverse=True)
    model = PlanetModel.new()
    load_planet(model, planet)
    body = AttitudeState(Quat(*attitude.as_quat(scalar_first=True)), Vec(*rate))
    return view_from(model, OrbitState(0.0, Vec(*position), Vec(*velocity)), body, optics.focal_m)


def _closed_form(optics: Optics, orbit: Elements, planet: Planet) -> Velocity:
    at_nadir = not (optics.pitch_deg or optics.roll_deg or optics.yaw_deg or planet.terrain_m)
    require(
        orbit.altitude_km is not None and at_nadir and len(set(planet.semi_axes_m)) == 1,
        "the paper's formula is for --earth paper, --altitude-km, and a camera at nadir",
    )
    radius = planet.semi_axes_m[0]
    shape = radius + (orbit.altitude_km or 0.0) * 1e3, orbit.eccentricity
    i, perigee, anomaly = np.radians([orbit.inclination_deg, orbit.perigee_deg, orbit.anomaly_deg])
    case = NadirCase(
        planet.mu_m3_s2, radius, planet.spin_rad_s, *shape, i, perigee, anomaly, optics.focal_m
    )
    return partial(nadir_image_velocity, case)
