"""Measuring each landmark in a window around its prediction, sized from the covariance."""

import math

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.six import sandwich
from onboard.vision.geometry.visibility import rod_direction
from onboard.vision.spots.centroid import POINT_RADIUS_PX, remeasure_spot
from onboard.vision.spots.image import prefetch_window
from onboard.vision.spots.kinds import (
    has_centroid,
    has_direction,
    measure,
)
from onboard.vision.spots.spot import Spot
from onboard.vision.tracking.refinement import (
    allow_for_motion_blur,
    allow_for_shadows,
    measure_as_ball,
)
from onboard.vision.tracking.track import Track

GATE = 3.5  # standard deviations
FURTHEST_PX = 6.0  # beyond a spot's own size. A wider window would hold other things too.
STEADY_PX = 1.0  # within a gate this small, a spot seen before needs no finding
RESIZE_PERIOD = 16  # frames between the full measurements that keep its size up to date


@kernel
def measure_windows(track: Track, pixels: Pixels) -> bool:
    """Pair each visible landmark with its spot. True if every window covered its whole gate."""
    for i in range(track.model.count):
        match = track.fit.matches[i]
        if match.visible:
            half_px = 1.3 * expected_radius(track, i) + 2.5
            prefetch_window(track.image, pixels, match.u, match.v, half_px)
    covered = True
    for i in range(track.model.count):
        match = track.fit.matches[i]
        match.used = False
        if match.visible:
            gate, reach = gate_and_reach(track, i)
            covered &= gate <= reach
            match.used = _measure_window(track, pixels, i, reach)
            match.fitted = match.used and measure_as_ball(track, pixels, i)
            if match.used and match.spot.radius > 1.1 * match.spot.narrow_radius:
                allow_for_motion_blur(track, i)
    if len(track.ball_picture.day):
        allow_for_shadows(track)
    return covered


@inline
def gate_and_reach(track: Track, index: int) -> tuple[float, float]:
    """How far from its prediction a landmark may be, and how far it is looked for, in pixels."""
    match = track.fit.matches[index]
    uu, _, vv = sandwich(track.kalman.pose_covariance, match.grad_u, match.grad_v)
    gate = GATE * math.sqrt(max(uu, vv) + track.measurement_noise.excess)
    return gate, min(gate, FURTHEST_PX + expected_radius(track, index))


@inline
def _measure_window(track: Track, pixels: Pixels, index: int, reach: float) -> bool:
    spot, radius = track.fit.matches[index].spot, expected_radius(track, index)
    familiar = reach < STEADY_PX and track.appearances[index].contrast > 0.0
    steady = familiar and has_centroid(track.model.marks[index].kind)
    resizing = (track.age + index) % RESIZE_PERIOD == 0
    if steady and not resizing and _remeasure(track, pixels, index):
        return True
    # A narrow window is quicker and holds fewer neighbours, so it has the first try.
    narrow = min(reach, 1.0 + 0.3 * radius)
    for attempt in range(1 if narrow == reach else 2):
        seen = measure_landmark(track, pixels, index, spot, (reach if attempt else narrow) + 0.5)
        if seen and has_size(spot, radius):
            return True
    return steady and resizing and _remeasure(track, pixels, index)


@inline
def has_size(spot: Spot, radius: float) -> bool:
    """Motion blur may lengthen a spot, but does not widen it."""
    longest = (3.0 if spot.narrow_radius < 1.2 * radius else 1.6) * radius + 1.0
    return 0.6 * radius - 0.5 < spot.radius < longest


@kernel
def _remeasure(track: Track, pixels: Pixels, index: int) -> bool:
    spot = track.fit.matches[index].spot
    _place_spot(track, index, spot)
    spot.narrow_radius = min(spot.narrow_radius, spot.radius)
    return remeasure_spot(track.image, pixels, spot)


@kernel
def measure_landmark(track: Track, pixels: Pixels, index: int, spot: Spot, reach: float) -> bool:
    """Measure whatever is within `reach` pixels of where the fit's pose puts a landmark."""
    predict_spot(track, index, spot)
    return measure(track.image, pixels, spot, reach)


@inline
def predict_spot(track: Track, index: int, spot: Spot) -> None:
    """Fill in where and how a landmark is expected to appear."""
    _place_spot(track, index, spot)
    if has_direction(spot.kind):
        spot.along_u, spot.along_v = rod_direction(track.fit, track.model, track.lens, index)


@inline
def _place_spot(track: Track, index: int, spot: Spot) -> None:
    mark, match = track.model.marks[index], track.fit.matches[index]
    spot.u, spot.v, spot.sign, spot.kind = match.u, match.v, mark.sign, mark.kind
    spot.radius, spot.contrast = expected_radius(track, index), track.appearances[index].contrast


@inline
def expected_radius(track: Track, index: int) -> float:
    size_px = track.appearances[index].size_m * track.lens.fx / track.fit.matches[index].depth
    return max(size_px, POINT_RADIUS_PX)


@kernel
def remember_appearances(track: Track) -> None:
    """Note how each measured landmark looks. The others fade, in case the light has changed."""
    bloom_px = 0.0
    for i in range(track.model.count):
        match, appearance = track.fit.matches[i], track.appearances[i]
        appearance.recent = match.used
        if match.used:
            bloom_px += max(match.spot.narrow_radius - match.radius_px, 0.0)
            appearance.size_m = match.spot.radius * match.depth / track.lens.fx
            appearance.contrast = match.spot.contrast
        else:
            appearance.contrast *= 0.97
    track.model.bloom_px = bloom_px / max(track.fit.used, 1)


@kernel
def guess_appearances(track: Track) -> None:
    """Size the landmarks not yet seen from their stated radius, or else from those seen."""
    fit, bloom_px, size_m, seen = track.fit, 0.0, 0.0, 1e-9
    for i in range(track.model.count):
        match = fit.matches[i]
        if match.used:
            bloom_px += max(match.spot.narrow_radius - match.radius_px, 0.0)
            size_m += match.spot.radius * match.depth / track.lens.fx
            seen += 1.0
    for i in range(track.model.count):
        radius = track.model.marks[i].radius
        bloom_m = bloom_px / seen * abs(fit.matches[i].depth) / track.lens.fx
        track.appearances[i].size_m = radius + bloom_m if radius > 0.0 else size_m / seen
        track.appearances[i].contrast = 0.0
