"""The frame's spots, made ready for guessing which of them are landmarks."""

import math

from onboard.kernels.compiled import Pixels, Scratch, inline, kernel, signed
from onboard.kernels.random import gumbel
from onboard.kernels.vector import clamp, dot, put, vec
from onboard.vision.geometry.lens import bearing
from onboard.vision.geometry.model import ModelLandmark
from onboard.vision.search.state import GRID_CELLS, Search
from onboard.vision.spots.detect import HOLLOW, detect, salience
from onboard.vision.spots.spot import Spot, apart2
from onboard.vision.tracking.track import Track

UNLIKE = 2.5  # a spot e times as bright is as poor a companion as one e^2.5 times as far
BLOOM = 8.0  # times its true radius, for an overexposed lamp


@kernel
def scan(track: Track, search: Search, pixels: Pixels, pyramid: Scratch) -> None:
    """List every spot in the frame that is of a kind that the target has."""
    search.detector.found.count = search.detector.work = 0
    search.scanned_s = track.t_s
    for sign in (1.0, -1.0):
        kinds = 0  # one bit for each
        for i in range(track.model.count):
            mark = track.model.marks[i]
            is_disc = dot(vec(mark.normal), vec(mark.normal)) > 0.0  # and so may be a ring
            kinds |= 1 << mark.kind | is_disc << HOLLOW if mark.sign == sign else 0
        if kinds:
            detect(search.detector, track.image, pixels, pyramid, sign, kinds)


@kernel
def index_spots(track: Track, search: Search) -> None:
    """Give each spot its ray, and file it under its cell of the grid."""
    found = search.detector.found
    search.cells_per_px = GRID_CELLS / max(track.image.width, track.image.height)
    for row in range(GRID_CELLS):
        for column in range(GRID_CELLS):
            search.grid[row, column] = 0
    for k in range(found.count):
        spot = found.items[k]
        put(search.rays[k], bearing(track.lens, spot.u, spot.v))
        search.log_flux[k] = math.log(spot.flux)
        row, column = _cell(search, spot.v), _cell(search, spot.u)
        search.next_in_cell[k], search.grid[row, column] = search.grid[row, column], k + 1


@kernel
def nearest_spot(
    search: Search, u: float, v: float, within: float, mark: ModelLandmark, radius_px: float
) -> int:
    """The nearest that could be a landmark of this radius, which is zero for any; or else -1."""
    nearest, least = -1, within * within
    for row in range(_cell(search, v - within), _cell(search, v + within) + 1):
        for column in range(_cell(search, u - within), _cell(search, u + within) + 1):
            k = signed(search.grid[row, column]) - 1
            while k >= 0:
                spot = search.detector.found.items[k]
                distance2 = (spot.u - u) ** 2 + (spot.v - v) ** 2
                if distance2 < least and same_kind(mark, spot) and right_size(radius_px, spot):
                    nearest, least = k, distance2
                k = signed(search.next_in_cell[k]) - 1
    return nearest


@inline
def _cell(search: Search, place: float) -> int:
    return int(clamp(place * search.cells_per_px, 0.0, GRID_CELLS - 1.0))


@inline
def same_kind(mark: ModelLandmark, spot: Spot) -> bool:
    return mark.sign == spot.sign and mark.kind == spot.kind


@inline
def right_size(radius_px: float, spot: Spot) -> bool:
    """Overexposure enlarges a spot, and a radius may be a diameter by mistake, or zero."""
    widest = (BLOOM if spot.clipped else 2.0) * radius_px + 4.0
    return radius_px == 0.0 or (0.4 * radius_px < spot.radius and spot.narrow_radius < widest)


@kernel
def rank_spots(search: Search) -> None:
    """Favour salient spots that have three others like them close by, as landmarks do."""
    found = search.detector.found
    for k in range(found.count):
        first = second = third = math.inf
        for other in range(found.count):
            cost = _distance(search, k, other) if other != k else math.inf
            first, second, third = (
                min(first, cost),
                min(second, max(first, cost)),
                min(third, max(second, cost)),
            )
        search.priority[k] = 1.5 * salience(found.items[k]) - 1.5 * third


@kernel
def draw_triangle(search: Search) -> tuple[int, int, int]:
    """Three spots at random, the likeliest to be of one target the most often."""
    count, first, most = search.detector.found.count, 0, -math.inf
    for k in range(count):
        merit = search.priority[k] + gumbel(search.rng)
        if merit > most:
            first, most = k, merit
    sharpness = 4.0 if search.local else 2.0
    second, third, most, next_most = 0, 0, -math.inf, -math.inf
    for k in range(count):
        merit = gumbel(search.rng) - sharpness * _distance(search, first, k)
        if k != first and merit > most:
            second, third, most, next_most = k, second, merit, most
        elif k != first and merit > next_most:
            third, next_most = k, merit
    search.work += 8 * count
    return first, second, third


@kernel
def _distance(search: Search, a: int, b: int) -> float:
    """How far apart two spots are in place and in brightness, on a log scale."""
    one, other = search.detector.found.items[a], search.detector.found.items[b]
    unlike = abs(search.log_flux[a] - search.log_flux[b]) if one.kind == other.kind else 0.2
    return 0.5 * math.log(apart2(one, other) + 100.0) + UNLIKE * max(unlike - 0.2, 0.0)
