"""Every spot and tip in a frame, at every size, in bounded time.

The frame is halved again and again. At each size, a pixel that stands above the ring around it
is a seed, and the strongest seeds are measured in the full frame.
"""

import math
from collections.abc import MutableSequence
from typing import Annotated

from onboard.interface.camera import MAX_SIDE_PX
from onboard.kernels.compiled import Pixels, Scratch, inline, kernel, signed
from onboard.kernels.record import Record, Words
from onboard.vision.spots.ellipse import Circle, measure_ellipse
from onboard.vision.spots.image import LEAST_NOISE, Image, learn_noise, pixel, usable
from onboard.vision.spots.kinds import (
    KINDS,
    SPOT,
    TIP,
    has_direction,
    measure_seed,
    seed_work,
)
from onboard.vision.spots.spot import Spot
from onboard.vision.spots.transfer import decode, is_curved, set_depth

SPOTS, SEEDS, COLUMNS = "spots", "seeds", "columns"
OFFERS = 64  # for each seed that is kept. After so many, each must be a sixteenth taller
LATE_OFFERS = 170  # and so no more than this can follow
BORDER = 4  # the wider ring's radius
# Half of each ring; the other half is opposite. Spots have two rings, half an octave apart,
# since between close neighbours only one of them may find clear background.
RING = (
    *((3, 0), (2, 2), (0, 3), (-2, 2)),
    *((4, 0), (3, 3), (0, 4), (-3, 3)),
    *((4, 2), (2, 4), (-2, 4), (-4, 2)),
)
HOLLOW = len(KINDS)  # in place of a kind: a spot that is a ring, and is found by its hole
# fmt: off
#                   narrow            wide              one-sided  around a hole
RING_FINDS       = (SPOT,             SPOT,             TIP,       HOLLOW)
RING_PARTS       = ((0, 4),           (4, 8),           (4, 12),   (0, 4))  # of `RING`
RING_SCALES      = ((1, MAX_SIDE_PX), (2, MAX_SIDE_PX), (1, 4),    (1, 8))  # in pixels to a sample
RING_SPOT_RADIUS = (1.5,              2.2,              1.5,       4.5)     # in samples
# fmt: on


class Seed(Record):
    x: int
    y: int
    height: int


class Spots(Record):
    count: int
    most: int  # that a scan keeps
    items: Annotated[MutableSequence[Spot], SPOTS]


class Detector(Record):
    seed_count: int
    most_seeds: int
    seeds: Annotated[MutableSequence[Seed], SEEDS]  # at one size
    high: Annotated[Words, COLUMNS]  # of the ring around each pixel of one row
    low: Annotated[Words, COLUMNS]
    trial: Spot
    found: Spots
    work: int  # spent on measuring seeds, in units of about 10 ns


def pyramid_size(width: int, height: int) -> int:
    return width * height * 4 // 3 + 1


@kernel
def detect(
    detector: Detector, image: Image, pixels: Pixels, pyramid: Scratch, sign: float, kinds: int
) -> None:
    """Add to `detector.found` what the frame has of one polarity. `kinds` has a bit for each."""
    kinds |= 1 << SPOT  # wanted or not, these are the clutter that a fit is weighed against
    width, height, scale = image.width, image.height, 1
    _fill_base(image, pixels, pyramid, sign)
    if not image.windowed:
        _survey_noise(image, pyramid)
    level = pyramid[0:]
    while min(width, height) > 2 * BORDER:
        for ring in range(len(RING_PARTS)):
            finest, coarsest = RING_SCALES[ring]
            if not (kinds >> RING_FINDS[ring] & 1 and finest <= scale <= coarsest):
                continue
            _find_seeds(detector, level, width, height, int(2.0 * image.noise) + 1, ring)
            for k in range(detector.seed_count):
                seed, trial = detector.seeds[k], detector.trial
                trial.u, trial.v = (seed.x + 0.5) * scale - 0.5, (seed.y + 0.5) * scale - 0.5
                trial.radius, trial.kind = RING_SPOT_RADIUS[ring] * scale, RING_FINDS[ring]
                trial.sign, trial.contrast = sign, 0.0
                if trial.kind == HOLLOW:
                    _measure_ring(detector, image, pixels)
                    continue
                if has_direction(trial.kind):
                    _aim_outwards(trial, level, seed.y * width + seed.x, width)
                _measure_seed(detector, image, pixels, scale)
        if sign > 0.0 and scale == 8:
            image.black = image.white
            for value in level[: width * height]:
                image.black = min(image.black, value)
        _halve(level, width, height)
        level = level[width * height :]
        width, height, scale = width // 2, height // 2, scale * 2


@kernel
def salience(spot: Spot) -> float:
    """How much a spot looks like a landmark rather than noise or texture, on a log scale."""
    return 0.5 * math.log(spot.flux) - math.log(1.0 + 10.0 * spot.clutter / spot.contrast)


@kernel
def keep(found: Spots, spot: Spot) -> None:
    """Add a spot unless it is known. A full list gives up its least salient."""
    if place_of(found, spot, 1.0 + 0.3 * spot.radius) >= 0:
        return
    if found.count < found.most:
        found.items[found.count] = spot
        found.count += 1
        return
    weakest, least = -1, salience(spot)
    for k in range(found.count):
        merit = salience(found.items[k])
        if merit < least:
            weakest, least = k, merit
    if weakest >= 0:
        found.items[weakest] = spot


@kernel
def place_of(found: Spots, spot: Spot, within: float) -> int:
    """Where the list has a spot already, or -1."""
    for k in range(found.count):
        other = found.items[k]
        if (other.u - spot.u) ** 2 + (other.v - spot.v) ** 2 < within * within and (
            other.sign == spot.sign
            and other.kind == spot.kind
            and other.radius > 0.25 * spot.radius
        ):
            return k
    return -1


@inline
def _measure_seed(detector: Detector, image: Image, pixels: Pixels, scale: int) -> None:
    trial = detector.trial
    if (
        not usable(image, trial.u, trial.v, 1.0)
        or place_of(detector.found, trial, 1.0 * scale) >= 0
    ):
        return
    detector.work += seed_work(trial.kind, scale)
    if measure_seed(image, pixels, trial, scale):
        keep(detector.found, trial)


@inline
def _measure_ring(detector: Detector, image: Image, pixels: Pixels) -> None:
    trial, found = detector.trial, detector.found
    trial.kind, trial.clipped, guess = SPOT, False, Circle(trial.u, trial.v, trial.radius)
    if place_of(found, trial, 0.3 * guess.radius) < 0:
        detector.work += 600
        if measure_ellipse(image, pixels, trial, guess, 1.8 * guess.radius):
            keep(found, trial)


@kernel
def _fill_base(image: Image, pixels: Pixels, pyramid: Scratch, sign: float) -> None:
    width, deep, flip, white = image.width, image.deep, 0 if sign > 0 else 0xFFFF, 0
    for y in range(image.height):
        row = pyramid[y * width :]
        for x in range(width):
            value = pixel(pixels, deep, x, y)
            row[x], white = value ^ flip, max(white, value)
    image.white = white
    if is_curved(image.curve):
        set_depth(image.curve, deep, white)
        image.white = decode(image.curve, white)
        for place in range(width * image.height):
            pyramid[place] = int(decode(image.curve, signed(pyramid[place]) ^ flip) + 0.5) ^ flip


@kernel
def _survey_noise(image: Image, base: Scratch) -> None:
    samples, size = 2000, image.width * image.height - 1
    image.noise = max(0.01 * image.white, LEAST_NOISE)
    for k in range(samples):
        turns = k * 0.6180339887  # the golden ratio spreads them evenly
        place = int((turns - int(turns)) * size)
        learn_noise(image, float(base[place]) - float(base[place + 1]), max(0.1 - k / 4000, 0.003))


@kernel
def _halve(level: Scratch, width: int, height: int) -> None:
    """Write the next level just after this one."""
    smaller = level[width * height :]
    for y in range(height // 2):
        above, below = level[2 * y * width :], level[(2 * y + 1) * width :]
        row = smaller[y * (width // 2) :]
        for x in range(width // 2):
            left = signed(above[2 * x]) + signed(below[2 * x])
            row[x] = (left + signed(above[2 * x + 1]) + signed(below[2 * x + 1])) >> 2


@kernel
def _find_seeds(
    detector: Detector, level: Scratch, width: int, height: int, least: int, ring: int
) -> None:
    """A spot stands above all of its ring; a tip, above one side of every diameter."""
    high, low, inner = detector.high, detector.low, width - 2 * BORDER
    detector.seed_count, one_sided = 0, has_direction(RING_FINDS[ring])
    hollow, offers = RING_FINDS[ring] == HOLLOW, OFFERS * len(detector.seeds)
    detector.most_seeds = len(detector.seeds) // (3 if hollow else 1)
    least *= 4 if hollow else 1
    for y in range(BORDER, height - BORDER):
        start = y * width + BORDER
        for x in range(inner):
            high[x], low[x] = 0, 0xFFFF
        for k in range(RING_PARTS[ring][0], RING_PARTS[ring][1]):
            dx, dy = RING[k]
            one, other = level[start + dy * width + dx :], level[start - dy * width - dx :]
            for x in range(inner):
                lesser, greater = min(one[x], other[x]), max(one[x], other[x])
                high[x] = max(high[x], lesser if one_sided else greater)
                low[x] = min(low[x], lesser)
        row, tallest = level[start:], 0
        for x in range(inner):
            tallest = max(tallest, _standing(row[x], high[x], low[x], hollow))
        for x in range(inner if tallest > least else 0):
            standing = _standing(row[x], high[x], low[x], hollow)
            if standing > least:
                least = max(least, _offer_seed(detector, x + BORDER, y, standing))
                offers -= 1
                least += (offers < 0) * (1 + (least >> 4))


@inline
def _standing(value: int, high: int, low: int, hollow: bool) -> int:
    """A pixel's height above its ring, or depth below it, less half the ring's unevenness."""
    height = signed(low) - signed(value) if hollow else signed(value) - signed(high)
    return height - ((signed(high) - signed(low)) >> 1)


@kernel
def _offer_seed(detector: Detector, x: int, y: int, height: int) -> int:
    """Keep the tallest seeds, one to a place. Returns the height that the next must beat."""
    seeds, slot, beat = detector.seeds, 0, 0
    for k in range(detector.seed_count):
        if abs(seeds[k].x - x) <= 2 and abs(seeds[k].y - y) <= 2:
            slot = k
            break
        if seeds[k].height < seeds[slot].height:
            slot = k
    else:
        if detector.seed_count < detector.most_seeds:
            slot = detector.seed_count
            detector.seed_count += 1
            seeds[slot].height = 0
        beat = seeds[slot].height
    if height > seeds[slot].height:
        seeds[slot].x, seeds[slot].y, seeds[slot].height = x, y, height
    return beat


@kernel
def _aim_outwards(tip: Spot, level: Scratch, place: int, width: int) -> None:
    """Point a tip away from the bright side of the ring around it."""
    du, dv = 1e-9, 0.0
    for dx, dy in RING[4:]:
        excess = float(level[place + dy * width + dx]) - float(level[place - dy * width - dx])
        du, dv = du - dx * excess * abs(excess), dv - dy * excess * abs(excess)
    tip.along_u, tip.along_v = du / math.hypot(du, dv), dv / math.hypot(du, dv)
