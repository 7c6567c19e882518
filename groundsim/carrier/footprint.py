"""The ground that a line scanner sweeps, and how two such strips lie against each other."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.polynomial import polynomial
from scipy.spatial.transform import Rotation

from groundsim.bodies.central_body import CentralBody
from groundsim.bodies.earth.body import Earth
from groundsim.bodies.earth.ellipsoid import intersect
from groundsim.numerics.arrays import Array, dot, unit


@dataclass(frozen=True, eq=False)
class Footprint:
    """The ends and the centre of each line, fixed to the ground; NaN where they miss it."""

    left_m: Array  # the line's -y end, which is on the left when body x leads
    centre_m: Array
    right_m: Array
    on_map: Callable[[Array], tuple[Array, Array]] = Earth.on_map

    @property
    def length_m(self) -> float:
        return float(np.linalg.norm(np.diff(self.centre_m, axis=0), axis=1).sum())

    @property
    def swath_m(self) -> float:
        """The mean width, square to the strip's length, to which the lines may be askew."""
        ahead, line = unit(np.gradient(self.centre_m, axis=0)), self.left_m - self.right_m
        return float(np.linalg.norm(np.cross(ahead, line), axis=1).mean())

    def outline_deg(self) -> Array:
        """A closed ring of (longitude, latitude). Longitude runs on past ±180° without a jump."""
        last, first = self.centre_m[-1:], self.centre_m[:1]
        ring = np.concatenate([self.right_m, last, self.left_m[::-1], first])
        ring = ring[np.isfinite(ring[:, 0])]
        latitude, longitude = self.on_map(np.concatenate([ring, ring[:1]]))
        return np.degrees(np.stack([np.unwrap(longitude), latitude], axis=-1))


def line_of_sight(fov_deg: float) -> Array:
    """The rays through a line's left end, centre and right end, in body axes."""
    angles = np.radians(fov_deg) * np.array([-0.5, 0.0, 0.5])
    return np.stack([np.zeros(3), np.sin(angles), np.cos(angles)], axis=-1)


def sweep(
    start: datetime, t_s: Array, positions_m: Array, inertial_from_body: Rotation, fov_deg: float
) -> Footprint:
    """On the Earth, with times from `start`."""
    return sweep_over(Earth(start), t_s, positions_m, inertial_from_body, fov_deg)


def sweep_over(
    body: CentralBody, t_s: Array, positions_m: Array, inertial_from_body: Rotation, fov_deg: float
) -> Footprint:
    """The footprint of a line along body y, from inertial positions and attitudes at `t_s`."""
    rays = np.stack([inertial_from_body.apply(ray) for ray in line_of_sight(fov_deg)])
    origins_m, rays = (body.fixed_from_inertial(t_s, each) for each in (positions_m, rays))
    left, centre, right = intersect(origins_m, rays, body.semi_axes_m)
    return Footprint(left, centre, right, body.on_map)


def least_overlap_percent(a: Footprint, b: Footprint) -> float:
    """The least side overlap along the common length; negative for a gap.

    The swath is the width of the narrower strip at that place. The answer is NaN if the strips
    have no length in common, or a line misses the ground.
    """
    if not (_is_whole(a) and _is_whole(b)):
        return math.nan
    axes = _axes(a)
    strips = [
        sorted((_chart(edge, axes) for edge in (each.left_m, each.right_m)), key=_mean_across)
        for each in (a, b)
    ]
    lower, upper = sorted(strips, key=lambda edges: sum(map(_mean_across, edges)))
    facing = lower[1][0], upper[0][0]
    first, last = max(along[0] for along in facing), min(along[-1] for along in facing)
    if first > last:
        return math.nan
    stations = np.clip(np.concatenate(facing), first, last)
    low_a, high_a, low_b, high_b = (np.interp(stations, *edge) for edge in (*lower, *upper))
    shared = np.minimum(high_a, high_b) - np.maximum(low_a, low_b)
    return float(100 * (shared / np.minimum(high_a - low_a, high_b - low_b)).min())


def end_misalignment_m(a: Footprint, b: Footprint) -> float:
    """How far the centres of the first lines, or of the last, are from lying abreast."""
    if not (_is_whole(a) and _is_whole(b)):
        return math.nan
    apart = b.centre_m[[0, -1]] - a.centre_m[[0, -1]]
    return float(np.abs(dot(apart, unit(_end_headings(a) + _end_headings(b)))).max())


def _is_whole(strip: Footprint) -> bool:
    return len(strip.centre_m) > 1 and bool(np.isfinite(strip.left_m + strip.right_m).all())


def _axes(strip: Footprint) -> Array:
    """Up, ahead and left, for the great circle through a strip's ends."""
    first, last = strip.centre_m[[0, -1]]
    up, left = unit(first + last), unit(np.cross(first, last))
    return np.stack([up, np.cross(left, up), left])


def _chart(edge_m: Array, axes: Array) -> Array:
    """An edge as two rows, the angles along and across that circle, in order along it."""
    up, ahead, left = axes @ unit(edge_m).T
    angles = np.stack([np.arctan2(ahead, up), np.arcsin(left)])
    return angles[:, np.argsort(angles[0])]


def _mean_across(edge: Array) -> float:
    return float(edge[1].mean())


def _end_headings(strip: Footprint) -> Array:
    """From a curve through the whole strip, since jitter would swing any one step's heading."""
    along = strip.centre_m @ _axes(strip)[1]
    along = along / np.ptp(along)
    curve = polynomial.polyfit(along, strip.centre_m, min(3, len(along) - 1))
    return unit(polynomial.polyval(along[[0, -1]], polynomial.polyder(curve)).T)
