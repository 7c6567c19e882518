"""When and where each strip is scanned.

Longer slews need more pitch, which makes them longer again and widens the swath. Starting from
slews of no time at all, repeating that argument settles on the earliest timeline that works.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from groundsim.carrier.footprint import sweep
from groundsim.design.strips.pointing import Motion, Scan, nadir
from groundsim.design.strips.request import Obstacle, StripsRequest, beyond_horizon, too_oblique
from groundsim.design.strips.slew import Slew
from groundsim.design.strips.slew_table import SlewTable
from groundsim.design.strips.track import LONGEST_S, GroundTrack
from groundsim.numerics.arrays import Array, dot, unit

NADIR_S = 10.0

_LINES = 17  # of each strip, at which its edges are found
_SLACK_S = 0.1
_ROUNDS = 200
_LIMITS = ("max_rate_deg_s", "max_accel_deg_s2", "max_momentum_n_m_s")


class TooSoon(Exception):
    """The program would have to begin before the orbit does."""


@dataclass(frozen=True)
class Craft:
    limits: Array  # rate, acceleration and momentum, in SI
    inertia: Array
    table: SlewTable | None  # no slew is quicker than this says


@dataclass(frozen=True)
class Layout:
    """Strips that all run from `abreast_s` for `scan_s`, with the craft abreast halfway through."""

    track: GroundTrack
    request: StripsRequest
    abreast_s: float
    scan_s: float
    offsets_m: Array
    slews_s: Array  # before each strip, and after the last

    @property
    def on_s(self) -> Array:
        periods_s = self.scan_s + self.slews_s[1:-1] + self.request.settle_s
        return self.abreast_s - periods_s.sum() / 2 + np.append(0.0, periods_s.cumsum())

    @property
    def spans_s(self) -> Array:
        """The start and the end of each slew."""
        ends_s, starts_s = self.on_s - self.request.settle_s, self.on_s + self.scan_s
        first_s, last_s = ends_s[0] - self.slews_s[0], starts_s[-1] + self.slews_s[-1]
        return np.stack([np.append(first_s, starts_s), np.append(ends_s, last_s)], axis=-1)

    def scan(self, strips: ArrayLike) -> Scan:
        """The scan of one strip, or of an array of them."""
        chosen = np.asarray(strips)
        return Scan(self.track, self.abreast_s - self.on_s[chosen], self.offsets_m[chosen])

    def slews(self, craft: Craft) -> list[Slew]:
        times_s = self.spans_s.ravel()
        rest = nadir(self.track.trajectory, times_s[[0, -1]])
        scans = self.scan(np.arange(self.request.count).repeat(2)).motion(times_s[1:-1])
        _require_within(craft, rest, scans)
        inner = [(scans.attitude[k], scans.rate[k]) for k in range(len(scans.t_s))]
        ends = [(rest.attitude[0], rest.rate[0]), *inner, (rest.attitude[1], rest.rate[1])]
        return [Slew.between(*a, *b) for a, b in zip(ends[::2], ends[1::2], strict=True)]


def lay_out(track: GroundTrack, request: StripsRequest, craft: Craft, abreast_s: float) -> Layout:
    offset_m, count = request.offset_km * 1e3, request.count
    scan_s = track.time_to_cover(abreast_s, offset_m, request.length_km * 1e3)
    _require_brief(count * (scan_s + request.settle_s))
    offsets_m, slews_s = np.full(count, offset_m), np.zeros(count + 1)
    layout = Layout(track, request, abreast_s, scan_s, offsets_m, slews_s)
    for _ in range(_ROUNDS):
        if layout.spans_s[0, 0] < NADIR_S:
            raise TooSoon
        excess_m, slews = _excess_overlap_m(layout), layout.slews(craft)
        needed_s = np.array([slew.quickest(craft.limits, craft.inertia)[0] for slew in slews])
        if craft.table:
            angles = np.linalg.norm([slew.turn for slew in slews], axis=1)
            needed_s = np.maximum(needed_s, craft.table(angles))
        slews_s = needed_s + _SLACK_S
        _require_brief(slews_s.sum() + count * (scan_s + request.settle_s))
        if (abs(slews_s - layout.slews_s) <= _SLACK_S).all() and (abs(excess_m) < 0.1).all():
            return layout
        # A slew that already fits is left alone, so that the offsets can come to rest.
        slews_s = np.where(abs(slews_s - layout.slews_s) <= _SLACK_S, layout.slews_s, slews_s)
        offsets_m = layout.offsets_m - request.side * np.append(0.0, excess_m.cumsum())
        layout = replace(layout, offsets_m=offsets_m, slews_s=slews_s)
    raise Obstacle("the slews cannot catch up with the ground")


def _excess_overlap_m(layout: Layout) -> Array:
    """How much further apart each pair of neighbours may be."""
    request, track = layout.request, layout.track
    along_s = np.linspace(0.0, layout.scan_s, _LINES)
    t_s = np.add.outer(layout.on_s, along_s).ravel()
    scan = layout.scan(np.arange(request.count).repeat(_LINES))
    positions, attitude = track.trajectory.state(t_s)[0], scan.attitude(t_s)
    cosines = dot(attitude.apply([0.0, 0.0, -1.0]), unit(positions))
    if cosines.min() < np.cos(np.radians(request.max_off_nadir_deg)):
        raise too_oblique(request)
    swept = sweep(track.start, t_s, positions, attitude, request.fov_deg)
    edges = np.stack([swept.left_m, swept.right_m][:: int(request.side)])
    hidden = np.linalg.norm(swept.centre_m - scan.aim(t_s), axis=1) > 1.0  # nearer ground is hit
    if hidden.any() or not np.isfinite(edges).all():
        raise beyond_horizon()
    abreast_s, offsets_m = track.locate(edges, t_s + scan.lead_s)
    charts = np.stack([abreast_s, request.side * offsets_m]).reshape(2, 2, request.count, _LINES)
    share = request.overlap_percent / 100
    return np.array([_excess_m(a, b, share) for a, b in pairwise(charts.transpose(2, 1, 0, 3))])


def _excess_m(strip: Array, neighbour: Array, share: float) -> float:
    """Each has an outer edge and an inner, as two rows: when it is abreast, and how far out."""
    (outer, inner), (next_outer, next_inner) = strip, neighbour
    first_s, last_s = max(inner[0, 0], next_outer[0, 0]), min(inner[0, -1], next_outer[0, -1])
    stations_s = np.clip(np.append(inner[0], next_outer[0]), first_s, last_s)
    a, b, c, d = (np.interp(stations_s, *edge) for edge in (outer, inner, next_outer, next_inner))
    return float((c - b - share * np.minimum(a - b, c - d)).min())


def _require_brief(busy_s: float) -> None:
    if not busy_s + 2 * NADIR_S <= LONGEST_S:
        raise Obstacle(f"the program would last longer than the limit of {LONGEST_S:g} s")


def _require_within(craft: Craft, *motions: Motion) -> None:
    loads = np.max([motion.peaks(craft.inertia) for motion in motions], axis=0) / craft.limits
    if loads.max() >= 1:
        raise Obstacle(f"merely following the ground takes more than {_LIMITS[loads.argmax()]}")
