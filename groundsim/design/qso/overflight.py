"""The orbit of a given height that is over a given longitude at a given time."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from groundsim.bodies.earth.ellipsoid import intersect
from groundsim.bodies.phobos import forces
from groundsim.bodies.phobos.ephemeris import Ephemeris, model_of
from groundsim.bodies.phobos.flight import STEP_S, steps_over
from groundsim.bodies.phobos.frames import along, hill_axes, own_axes
from groundsim.design.qso import hill
from groundsim.design.qso.conversion import Osculating
from groundsim.design.qso.direct import direct
from groundsim.design.qso.refinement import refine
from groundsim.design.qso.ring import Crossing, Method, Ring, design_ring, require_within
from groundsim.numerics.arrays import Array
from onboard.interface.errors import require

HEIGHTS_KM = (50.0, 200.0)
DAY_S = 86_400.0
FITTED_DAYS = 30.0  # at the least: the libration of the widest orbit takes about ten


@dataclass(frozen=True)
class Overflight:
    height_km: float  # of the crossings of 270° west, over Phobos's mean radius
    west_longitude_deg: float
    tdb_s: float
    longitude_from: Literal["mars", "meridian"] = "mars"  # the point under Mars, or the maps' zero
    days: float = FITTED_DAYS
    refine: bool = True

    def __post_init__(self) -> None:
        require_within("height_km", self.height_km, *HEIGHTS_KM)
        require_within("west_longitude_deg", self.west_longitude_deg, -360, 360)
        require_within("days", self.days, 1, 366)

    @property
    def distance_m(self) -> float:
        return forces.MEAN_RADIUS_M + self.height_km * 1e3


@dataclass(frozen=True, eq=False)
class DesignedOrbit:
    """An orbit in the full model. Times count from the overflight, and axes are J2000's."""

    request: Overflight
    ring: Ring  # of the Hill problem, from the last crossing before the overflight
    t_s: Array
    phobos: Array  # its states, relative to Mars
    craft: Array  # and relative to Phobos
    crossings: tuple[Array, Array]  # times and distances
    converted: Array  # the first state as the Hill problem gave it
    converted_crossings: tuple[Array, Array]

    @property
    def in_hill_axes_m(self) -> Array:
        return along(hill_axes(self.phobos), self.craft[:, :3])

    @property
    def site_m(self) -> Array:
        """The ground under the craft at the overflight, in Phobos's own axes."""
        above = own_axes(self.phobos[0]) @ self.craft[0, :3]
        return intersect(above, -above, np.array(forces.SEMI_AXES_M))

    @property
    def west_longitudes_deg(self) -> tuple[float, float]:
        """At the overflight: from the point under Mars, and from the prime meridian."""
        (out, ahead, _), (x, y, _) = self.in_hill_axes_m[0], self.site_m
        west = np.degrees([math.atan2(ahead, -out), math.atan2(-y, x)]).round(9) % 360
        return float(west[0]), float(west[1])


def design_overflight(
    request: Overflight, ephemeris: Ephemeris, method: Method = "direct", mu: float = forces.MU
) -> DesignedOrbit:
    steps = math.ceil(request.days * DAY_S / STEP_S)
    fitted_s = steps_over(max(steps * STEP_S, FITTED_DAYS * DAY_S))
    fitted = model_of(ephemeris, request.tdb_s, fitted_s, mu)
    model = fitted._replace(phobos=fitted.phobos[: steps + 1])
    orbit = Osculating.of(model.phobos[0], mu)
    lead = _lead(orbit, request.distance_m, _west_of_mars(request, model.phobos[0]))
    ring = design_ring(_crossing(orbit, request.distance_m, lead), method)
    converted = orbit.inertial(ring.path(lead / math.tau)[-1])
    state = refine(fitted, converted, request.distance_m) if request.refine else converted
    craft = model.fly(state)
    require(np.isfinite(craft).all(), "unrefined, that orbit comes down on Phobos; refine it")
    crossings, unrefined = model.crossings_m(state), model.crossings_m(converted)
    return DesignedOrbit(
        request, ring, model.t_s, model.phobos, craft, crossings, converted, unrefined
    )


def _west_of_mars(request: Overflight, phobos: Array) -> float:
    west = math.radians(request.west_longitude_deg)
    if request.longitude_from == "mars":
        return west
    x, y, _ = own_axes(phobos) @ -phobos[:3]
    return west + math.atan2(y, x)


def _lead(orbit: Osculating, distance_m: float, west: float) -> float:
    """By how much of Phobos's anomaly the last crossing comes before the overflight."""
    sweep = (west - 1.5 * math.pi) % math.tau

    def overshoot(lead: float) -> float:
        crossing = _crossing(orbit, distance_m, lead)
        start = direct(crossing.distance, orbit.anomaly - lead, orbit.eccentricity)
        x, y, *_ = hill.path(start, orbit.eccentricity, lead).T
        return float(np.unwrap(np.arctan2(-x, -y))[-1]) - sweep

    return brentq(overshoot, 0.0, 1.1 * math.tau, xtol=1e-8)


def _crossing(orbit: Osculating, distance_m: float, lead: float) -> Crossing:
    anomaly = (orbit.anomaly - lead) % math.tau
    distance = distance_m / (orbit.rho(anomaly) * orbit.unit_m)
    return Crossing(distance, math.degrees(anomaly), orbit.eccentricity)
