"""The end of a lit rod, which has no spot of its own and may be joined to the body."""

import math

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.vision.spots.image import Image, light_between, usable
from onboard.vision.spots.spot import Spot

FAINTEST = 6.0  # a rod's ridge, in standard deviations of the noise
STEM = 3  # rows at the strip's inner end, which show the rod's cross-section
CLIPPED = 0.6  # of white: resampling and compression spread clipping to values this low
MAX_REACH_PX = 4.0
RESAMPLING_PX = 0.1  # the error from interpolating on the steep flanks of a rod


@kernel
def measure_tip(image: Image, pixels: Pixels, spot: Spot, reach: float) -> bool:
    """Replace a guess with the measurement of the tip within `reach` pixels of it.

    The guess gives `u`, `v`, `radius`, `sign`, `along_u` and `along_v`.
    """
    across, behind, ahead = strip_extent(image, spot.radius, reach)
    if not usable(image, spot.u, spot.v, math.hypot(across, behind) + 1.0):
        return False
    lanes, rows = 2 * across + 1, behind + ahead + 1
    floor = _cut_strip(image, pixels, spot, across, behind, rows)
    stem_lane, width, ridge = _cross_section(image, lanes, 0)
    if ridge < FAINTEST * image.noise or not 1.0 + width < stem_lane < lanes - 2.0 - width:
        return False
    end, steepness = _find_end(image, lanes, rows, ridge, floor if spot.sign > 0 else -math.inf)
    if steepness < 0.15:  # it does not end here, or only fades
        return False
    near = max(int(end - 0.5 * width) - STEM - 1, 0)
    lane, near_width, near_ridge = _cross_section(image, lanes, near)
    if not 0.65 < near_width * near_ridge / (width * ridge) < 1.5:  # a corner or a blob, not a rod
        return False
    along, aside = end - behind, lane - across
    du, dv = spot.along_u, spot.along_v
    spot.u, spot.v = spot.u + along * du - aside * dv, spot.v + along * dv + aside * du
    if near > 0:
        swing = math.atan((lane - stem_lane) / near)
        cosine, sine = math.cos(swing), math.sin(swing)
        spot.along_u, spot.along_v = du * cosine - dv * sine, dv * cosine + du * sine
    spot.radius, spot.contrast, spot.flux = width, ridge, 4.0 * ridge * width**2
    spot.variance = (1.5 * image.noise / (ridge * steepness)) ** 2 + RESAMPLING_PX**2
    spot.narrow_radius, spot.clutter, spot.bias2 = width, 0.0, 0.0
    spot.clipped = spot.uneven = False
    return True


@inline
def strip_extent(image: Image, radius: float, reach: float) -> tuple[int, int, int]:
    """How far the strip that is measured goes to each side of a tip, behind it, and ahead."""
    reach = min(reach, MAX_REACH_PX)
    across = min(int(1.4 * radius + reach + 3.0), image.most_half)
    return across, min(int(reach + 2.0 * radius + 2.0), image.most_half) + STEM, int(reach + 3.5)


@kernel
def _cut_strip(
    image: Image, pixels: Pixels, spot: Spot, across: int, behind: int, rows: int
) -> float:
    """Resample the patch with the rod down its middle. Returns the background taken off it."""
    lanes, floor = 2 * across + 1, 0.0
    for row in range(rows):
        out = image.patch[row * lanes :]
        u = spot.u + (row - behind) * spot.along_u + across * spot.along_v
        v = spot.v + (row - behind) * spot.along_v - across * spot.along_u
        for lane in range(lanes):
            x, y = u - lane * spot.along_v, v + lane * spot.along_u
            out[lane] = spot.sign * light_between(image, pixels, x, y)
        # Glare from the body varies along the rod and across it, so each row has its own ramp.
        first, slope = out[0], (out[lanes - 1] - out[0]) / (lanes - 1)
        floor += (first + slope * across) / rows
        for lane in range(lanes):
            out[lane] -= first + slope * lane
    return floor


@kernel
def _cross_section(image: Image, lanes: int, first_row: int) -> tuple[float, float, float]:
    """The rod's middle lane, half-width and ridge over `STEM` rows."""
    section, ridge = image.profile[0], 0.0
    for lane in range(lanes):
        section[lane] = 0.0
        for row in range(first_row, first_row + STEM):
            section[lane] += image.patch[row * lanes + lane] / STEM
        ridge = max(ridge, section[lane])
    total, first, second = 1e-300, 0.0, 0.0
    for lane in range(lanes):
        weight = max(section[lane] - 0.1 * ridge, 0.0)
        total, first, second = total + weight, first + weight * lane, second + weight * lane**2
    middle = first / total
    return middle, math.sqrt(3.0 * max(second / total - middle * middle, 0.1)), ridge


@kernel
def _find_end(
    image: Image, lanes: int, rows: int, ridge: float, floor: float
) -> tuple[float, float]:
    """The row at which the rod has fallen to half, and by what share it falls there in a row.

    A clipped ridge falls late, but blur is the same in every lane, so the flanks tell the truth.
    """
    section, weights = image.profile[0], image.profile[1]
    clipped = floor + ridge > 0.8 * image.white
    ceiling = CLIPPED * max(image.white, floor + ridge) - floor if clipped else math.inf
    whole = 1e-300
    for lane in range(lanes):
        level = max(section[lane], 0.0)
        weights[lane] = level * max(1.0 - level / ceiling, 0.01)
        whole += weights[lane] * level
    end, steepness, before, share = 0.0, 0.0, 1.0, 1.0
    for row in range(STEM, rows):
        share = 0.0
        for lane in range(lanes):
            share += weights[lane] * image.patch[row * lanes + lane] / whole
        if before >= 0.5 > share:  # the last such row counts, since a jagged rod dips on its way
            end, steepness = row - (0.5 - share) / (before - share), before - share
        before = share
    return end, steepness if abs(share) < 0.3 and end >= STEM else 0.0
