"""The method of the paper on areal imaging for Sich-2-1 and Sich-2M.

The Earth is a sphere and the orbit a circle. Time counts from the ascending node, which is then
over Greenwich. The paper takes two strips; more follow from its equation for each pair.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.bodies.earth.ellipsoid import fixed_from_geodetic, intersect
from groundsim.carrier.footprint import Footprint, line_of_sight
from groundsim.design.strips.request import (
    Obstacle,
    OutOfReach,
    Strip,
    StripsRequest,
    beyond_horizon,
    too_oblique,
)
from groundsim.design.strips.slew_table import SlewTable
from groundsim.numerics.arrays import Array
from onboard.interface.errors import require
from onboard.interface.program import Agility

RADIUS_M, MU, SPIN_RAD_S = 6.371e6, 3.986e14, 7.292e-5  # the paper's own

_LINES = 41  # odd, so that one is at mid-scan


@dataclass(frozen=True)
class PaperStrip(Strip):
    """The closed-form angles, and those that allow for the Earth's turning."""

    corrected_pitch_deg: float
    corrected_roll_deg: float


@dataclass(frozen=True, eq=False)
class PaperPlan:
    strips: tuple[PaperStrip, ...]
    slews_s: tuple[float, ...]  # before each strip, and after the last
    footprints: tuple[Footprint, ...]  # of the corrected angles, by latitude and longitude


def rest_to_rest_s(angles_rad: Array, agility: Agility) -> Array:
    angle, rate, accel = np.degrees(angles_rad), agility.max_rate_deg_s, agility.max_accel_deg_s2
    return np.where(
        angle < rate**2 / accel, 2 * np.sqrt(angle / accel), angle / rate + rate / accel
    )


class Paper:
    """The method for one orbit. It leaves no overlap, and a slew's time includes its settling."""

    def __init__(
        self, altitude_km: float, inclination_deg: float, table: SlewTable | None = None
    ) -> None:
        require(100 <= altitude_km <= 20_000, "altitude_km must be from 100 to 20000")
        require(0 < inclination_deg < 180, "the paper's method needs an inclined orbit")
        self._orbit_m, self._tilt = RADIUS_M + altitude_km * 1e3, math.radians(inclination_deg)
        self._rate, self._table = math.sqrt(MU / self._orbit_m**3), table
        self._horizon_m = RADIUS_M * math.acos(RADIUS_M / self._orbit_m)

    def __call__(self, request: StripsRequest, agility: Agility) -> PaperPlan:
        u, n, tilt = self._argument_of_latitude(request), self._rate, self._tilt
        yaw = math.atan(
            SPIN_RAD_S * math.sin(tilt) * math.cos(u) / (n - SPIN_RAD_S * math.cos(tilt))
        )
        speed = n * RADIUS_M / math.cos(yaw)
        scan_s = request.length_km * 1e3 / speed
        steps = request.side * math.radians(request.fov_deg) * np.arange(request.count)
        rolls = self._look(np.array(request.offset_km * 1e3)) - steps
        leads_s = self._leads_s(request, agility, speed, rolls)
        pitches = 0.0 - self._look(speed * leads_s)
        abreast_s = u / n + np.linspace(-scan_s / 2, scan_s / 2, _LINES)
        strips, footprints = [], []
        for lead_s, pitch, roll in zip(leads_s, pitches, rolls, strict=True):
            t_s = abreast_s - lead_s
            true_pitch, gain = self._corrected(abreast_s, t_s)
            angles = np.stack([true_pitch, roll + gain, np.full(_LINES, yaw)], axis=-1)
            footprints.append(self._footprint(t_s, angles, request.fov_deg))
            middle = np.degrees([pitch, roll, yaw, *angles[_LINES // 2, :2]])
            strips.append(PaperStrip(*t_s[[0, -1]].tolist(), *middle.tolist()))
        slews_s = self._slews_s(np.diff(pitches, prepend=0.0, append=0.0), agility)
        return PaperPlan(tuple(strips), tuple(slews_s.tolist()), tuple(footprints))

    def _argument_of_latitude(self, request: StripsRequest) -> float:
        highest = 90 - abs(90 - math.degrees(self._tilt))
        if abs(request.latitude_deg) > highest + 1e-9:
            nearest = math.copysign(math.floor(highest * 100 + 1e-8) / 100, request.latitude_deg)
            raise OutOfReach(-highest, highest, nearest)
        sine = math.sin(math.radians(request.latitude_deg)) / math.sin(self._tilt)
        rising = math.asin(min(max(sine, -1.0), 1.0))
        return math.pi - rising if request.direction == "descending" else rising % math.tau

    def _look(self, distances_m: Array) -> Array:
        """The angle from nadir to a point so far away over the ground."""
        if (abs(distances_m) > self._horizon_m).any():
            raise beyond_horizon()
        arc = distances_m / RADIUS_M
        return np.arctan2(RADIUS_M * np.sin(arc), self._orbit_m - RADIUS_M * np.cos(arc))

    def _slews_s(self, turns: Array, agility: Agility) -> Array:
        return self._table(abs(turns)) if self._table else rest_to_rest_s(abs(turns), agility)

    def _leads_s(
        self, request: StripsRequest, agility: Agility, speed: float, rolls: Array
    ) -> Array:
        """How far ahead each strip is seen. Rising from no slew at all finds the least root."""
        slews_s, scan_s = np.zeros(request.count - 1), request.length_km * 1e3 / speed
        steepest = math.cos(math.radians(request.max_off_nadir_deg))
        for _ in range(2000):
            starts_s = np.append(0.0, (scan_s + slews_s).cumsum())
            leads_s = starts_s[-1] / 2 - starts_s
            pitches = self._look(speed * leads_s)
            if (np.cos(pitches) * np.cos(rolls)).min() < steepest:
                raise too_oblique(request)
            slews_s, before_s = self._slews_s(np.diff(pitches), agility), slews_s
            if (abs(slews_s - before_s) < 1e-9).all():
                return leads_s
        raise Obstacle("the slews cannot catch up with the ground")

    def _fixed_from_orbital(self, t_s: Array) -> Rotation:
        angles = np.stack([-SPIN_RAD_S * t_s, np.full_like(t_s, self._tilt), self._rate * t_s], -1)
        return Rotation.from_euler("ZXZ", angles) * Rotation.from_matrix(np.eye(3)[[2, 0, 1]])

    def _corrected(self, abreast_s: Array, t_s: Array) -> tuple[Array, Array]:
        """The pitch, and the gain in roll, to the track's points as the Earth has carried them."""
        points = self._fixed_from_orbital(abreast_s).apply([0.0, 0.0, RADIUS_M])
        x, y, z = (self._fixed_from_orbital(t_s).inv().apply(points) - [0, 0, self._orbit_m]).T
        pitch = np.arctan(x / z)
        return pitch, np.arctan(-y * np.cos(pitch) / z)

    def _footprint(self, t_s: Array, angles: Array, fov_deg: float) -> Footprint:
        frame = self._fixed_from_orbital(t_s)
        body, craft = frame * Rotation.from_euler("YXZ", angles), frame.apply([0, 0, self._orbit_m])
        rays = np.stack([body.apply(-ray) for ray in line_of_sight(fov_deg)])
        x, y, z = np.moveaxis(intersect(craft, rays, np.full(3, RADIUS_M)), -1, 0)
        if np.isnan(x).any():
            raise beyond_horizon()
        return Footprint(*fixed_from_geodetic(np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)))
