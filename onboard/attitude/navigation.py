"""The orbit, carried under J₂ and any primary's tide from one fix to the next."""

import math
from typing import Annotated, NamedTuple

from onboard.compiled import inline, kernel
from onboard.link.platform import Planet
from onboard.maths.vector import Vec, dot, norm, put, vec
from onboard.record import Floats, Record

LONGEST_STEP_S = 10.0
MAX_STEPS = 10_000
SLOWEST_GAIN = 0.05  # so about twenty fixes are averaged
JUMP_M = 1000.0  # a fix this far from the estimate replaces it


class Globe(Record):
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


class Navigation(Record):
    fixes: int
    t_s: float
    position: Annotated[Floats, 3]
    velocity: Annotated[Floats, 3]


class Place(NamedTuple):
    """Where the craft is at one time, in inertial axes."""

    t_s: float
    position: Vec
    velocity: Vec


def load_globe(globe: Globe, planet: Planet) -> None:
    globe.mu, globe.j2_radius2 = planet.mu_m3_s2, planet.j2 * planet.semi_axes_m[0] ** 2
    globe.semi_axes[:] = [axis + planet.terrain_m for axis in planet.semi_axes_m]
    globe.spin, globe.angle = planet.spin_rad_s, planet.angle_rad
    if primary := planet.primary:
        globe.primary_mu, globe.primary_distance = primary.mu_m3_s2, primary.distance_m
        globe.eccentricity, globe.anomaly = primary.eccentricity, primary.anomaly_rad
        globe.libration = primary.libration_rad


@inline
def place_of(navigation: Navigation) -> Place:
    return Place(navigation.t_s, vec(navigation.position), vec(navigation.velocity))


@inline
def about_pole(v: Vec, cosine: float, sine: float) -> Vec:
    return Vec(cosine * v.x - sine * v.y, sine * v.x + cosine * v.y, v.z)


@inline
def turning(globe: Globe, t_s: float) -> tuple[float, float]:
    """The angle from the inertial x axis to the globe's own, and its rate."""
    angle = globe.angle + globe.spin * t_s
    if globe.libration == 0.0:
        return angle, globe.spin
    anomaly = globe.anomaly + globe.spin * t_s
    rate = globe.spin * (1.0 + globe.libration * math.cos(anomaly))
    return angle + globe.libration * math.sin(anomaly), rate


@kernel
def coast(globe: Globe, place: Place, t_s: float) -> Place:
    """The place at another time, by Nyström's fourth-order method."""
    steps = 1 + int(min(abs(t_s - place.t_s) / LONGEST_STEP_S, MAX_STEPS))
    h, position, velocity = (t_s - place.t_s) / steps, place.position, place.velocity
    for step in range(steps):
        now_s = place.t_s + step * h
        first = _gravity(globe, now_s, position)
        halfway = position + (velocity + first * (0.25 * h)) * (0.5 * h)
        middle = _gravity(globe, now_s + 0.5 * h, halfway)
        last = _gravity(globe, now_s + h, position + (velocity + middle * (0.5 * h)) * h)
        position = position + (velocity + (first + middle * 2.0) * (h / 6.0)) * h
        velocity = velocity + (first + middle * 4.0 + last) * (h / 6.0)
    return Place(t_s, position, velocity)


@kernel
def navigate(navigation: Navigation, globe: Globe, t_s: float, fix: Place) -> None:
    """Advance to `t_s`, and blend in a fix if its time is not NaN."""
    now = coast(globe, place_of(navigation), t_s) if navigation.fixes else place_of(navigation)
    position, velocity = now.position, now.velocity
    if math.isfinite(fix.t_s):
        seen = coast(globe, fix, t_s)
        gap = seen.position - position
        navigation.fixes = navigation.fixes + 1 if dot(gap, gap) < JUMP_M**2 else 1
        gain = max(1.0 / navigation.fixes, SLOWEST_GAIN)
        position, velocity = position + gap * gain, velocity + (seen.velocity - velocity) * gain
    navigation.t_s = t_s
    put(navigation.position, position)
    put(navigation.velocity, velocity)


@inline
def _gravity(globe: Globe, t_s: float, r: Vec) -> Vec:
    near2 = 1.0 / dot(r, r)
    bulge = 1.5 * globe.j2_radius2 * near2
    inward = 1.0 + bulge * (1.0 - 5.0 * r.z * r.z * near2)
    own = (r * inward + Vec(0.0, 0.0, 2.0 * bulge * r.z)) * (-globe.mu * near2 * math.sqrt(near2))
    return own + _tide(globe, t_s, r) if globe.primary_mu > 0.0 else own


@kernel
def _tide(globe: Globe, t_s: float, r: Vec) -> Vec:
    """The primary's pull on the craft less that on the moon, whose orbit is taken to first order.

    At 60 km from Phobos it is fifty times Phobos's own pull.
    """
    anomaly = globe.anomaly + globe.spin * t_s
    bearing = globe.angle + globe.spin * t_s + 2.0 * globe.eccentricity * math.sin(anomaly)
    distance = globe.primary_distance * (1.0 - globe.eccentricity * math.cos(anomaly))
    primary = Vec(math.cos(bearing), math.sin(bearing), 0.0) * distance
    towards = primary - r
    return (towards * norm(towards) ** -3 - primary * distance**-3) * globe.primary_mu
