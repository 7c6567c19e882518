"""The planet or moon that the carrier orbits: its shape, its rotation and its gravity."""

import math
from typing import Annotated

from onboard.interface.craft import Planet
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.vector import Vec, dot, norm


class PlanetModel(Record):
    mu: float
    j2_radius2: float
    semi_axes: Annotated[Floats, 3]  # terrain included
    spin: float
    angle: float
    # Of a moon, and otherwise zero:
    primary_mu: float
    primary_distance: float
    eccentricity: float
    anomaly: float
    libration: float


def load_planet(model: PlanetModel, planet: Planet) -> None:
    model.mu, model.j2_radius2 = planet.mu_m3_s2, planet.j2 * planet.semi_axes_m[0] ** 2
    model.semi_axes[:] = [axis + planet.terrain_m for axis in planet.semi_axes_m]
    model.spin, model.angle = planet.spin_rad_s, planet.angle_rad
    if primary := planet.primary:
        model.primary_mu, model.primary_distance = primary.mu_m3_s2, primary.distance_m
        model.eccentricity, model.anomaly = primary.eccentricity, primary.anomaly_rad
        model.libration = primary.libration_rad


@inline
def about_pole(v: Vec, cosine: float, sine: float) -> Vec:
    return Vec(cosine * v.x - sine * v.y, sine * v.x + cosine * v.y, v.z)


@inline
def rotation_at(planet: PlanetModel, t_s: float) -> tuple[float, float]:
    """The angle from the inertial x axis to the planet's own, and its rate."""
    angle = planet.angle + planet.spin * t_s
    if planet.libration == 0.0:
        return angle, planet.spin
    anomaly = planet.anomaly + planet.spin * t_s
    rate = planet.spin * (1.0 + planet.libration * math.cos(anomaly))
    return angle + planet.libration * math.sin(anomaly), rate


@inline
def gravity(planet: PlanetModel, t_s: float, r: Vec) -> Vec:
    near2 = 1.0 / dot(r, r)
    bulge = 1.5 * planet.j2_radius2 * near2
    inward = 1.0 + bulge * (1.0 - 5.0 * r.z * r.z * near2)
    own = (r * inward + Vec(0.0, 0.0, 2.0 * bulge * r.z)) * (-planet.mu * near2 * math.sqrt(near2))
    return own + _tide(planet, t_s, r) if planet.primary_mu > 0.0 else own


@kernel
def _tide(planet: PlanetModel, t_s: float, r: Vec) -> Vec:
    """The primary's pull on the craft less that on the moon, whose orbit is taken to first order.

    At 60 km from Phobos it is fifty times Phobos's own pull.
    """
    anomaly = planet.anomaly + planet.spin * t_s
    bearing = planet.angle + planet.spin * t_s + 2.0 * planet.eccentricity * math.sin(anomaly)
    distance = planet.primary_distance * (1.0 - planet.eccentricity * math.cos(anomaly))
    primary = Vec(math.cos(bearing), math.sin(bearing), 0.0) * distance
    towards = primary - r
    return (towards * norm(towards) ** -3 - primary * distance**-3) * planet.primary_mu
