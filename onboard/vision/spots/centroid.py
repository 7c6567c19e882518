"""The centre of a spot, to a small fraction of a pixel, with its variance."""

import math

import numpy as np

from onboard.kernels.compiled import Pixels, disjoint, inline, kernel, signed
from onboard.kernels.record import Singles
from onboard.vision.spots.ellipse import RESOLVED_PX, Circle, measure_ellipse
from onboard.vision.spots.image import LANES, Image, cut, learn_noise, usable
from onboard.vision.spots.spot import Spot
from onboard.vision.spots.threshold import background, find_peak, flood, row_of

FAINTEST = 4.0  # a peak, in standard deviations of the noise
SHARPEST = 0.08  # optics leave a peak's neighbours at least this share of it; a hot pixel, nothing
SMALL_PX = 4.5  # up to this radius a smooth window does better than a threshold
FEWEST_SAMPLES = 2.5  # in the radius of a spot whose window skips pixels
POINT_RADIUS_PX = 1.4  # what blur makes of a point
SHAPE_ERROR = 5e-4  # of its radius: what shading and the lens still do to a large spot
LOPSIDED = 0.03  # of its radius: light centred further from its outline's centre is uneven
BLURRED_PX = 2.5  # the widest band in which an evenly lit spot's edge rises
SHOT_NOISE = 1.5  # a spot's pixels have about this multiple of the background's variance


@kernel
def measure_spot(image: Image, pixels: Pixels, spot: Spot, reach: float) -> bool:
    """Replace a guess with the measurement of the spot within `reach` pixels of it.

    The guess gives `u`, `v`, `radius`, `sign`, and the `contrast` last seen or zero.
    """
    half_px = search_half_px(spot.radius, reach)
    for _ in range(1 if image.windowed else 2):
        window = cut(image, pixels, spot.u, spot.v, half_px, spot.sign)
        side = window.side
        floor, spot.clutter = background(image, side)
        learn_noise(image, image.patch[1] - image.patch[2], 0.01)
        least = max(FAINTEST * image.noise, 0.25 * spot.contrast)
        peak = find_peak(image, side, (reach + spot.radius) / window.step, floor + least)
        contrast = image.patch[peak] - floor
        if contrast < least:
            return False
        low = floor + max(0.3 * contrast, 2.0 * image.noise)
        count = flood(image, side, peak, low)
        if count == 0:  # it touches something, so try its upper part alone
            low = floor + 0.6 * contrast
            count = flood(image, side, peak, low)
        if count == 0:  # it may be larger than was thought
            half_px *= 2.0
            continue
        if _is_hot(image, side, peak, floor):
            return False
        high = max(floor + 0.8 * contrast, low + image.noise)
        _weigh_blob(image, side, count, low, high, spot)
        if window.step > 1 and spot.radius < FEWEST_SAMPLES:  # a finer window must measure it
            return False
        balanced = spot.radius > SMALL_PX or _refine(image, side, floor, spot)[0] < math.inf
        if not balanced and spot.radius < 2.5:  # a larger one may be a ring, and keeps its centroid
            return False
        spot.u, spot.v = window.left + spot.u * window.step, window.top + spot.v * window.step
        spot.radius *= window.step
        spot.narrow_radius *= window.step
        spot.variance, spot.bias2 = spot.variance * window.step**2, spot.bias2 * window.step**2
        spot.flux = contrast * max(count, 4) * window.step**2
        spot.clipped = spot.sign > 0.0 and image.patch[peak] > 0.9 * image.white
        if spot.uneven:
            furthest_px = half_px if image.windowed else 3.0 * spot.radius
            measure_ellipse(image, pixels, spot, Circle(spot.u, spot.v, spot.radius), furthest_px)
        spot.contrast = contrast
        return spot.variance < (0.6 + 0.02 * spot.radius) ** 2 and usable(
            image, spot.u, spot.v, spot.radius + 0.5
        )
    return False


@kernel
def remeasure_spot(image: Image, pixels: Pixels, spot: Spot) -> bool:
    """Measure a small spot that is within a fraction of a pixel of the guess, and looks the same.

    With no threshold to pass, this is quicker than `measure_spot` and sees fainter spots. If it
    finds anything else there, it gives up and the guess is spoilt.
    """
    if spot.radius > SMALL_PX:
        return False
    window = cut(image, pixels, spot.u, spot.v, steady_half_px(spot.radius), spot.sign)
    floor, spot.clutter = background(image, window.side)
    learn_noise(image, image.patch[1] - image.patch[2], 0.01)
    spot.u, spot.v = spot.u - window.left, spot.v - window.top
    step, significance = _refine(image, window.side, floor, spot)
    spot.u, spot.v = spot.u + window.left, spot.v + window.top
    expected, spot.contrast = spot.contrast, image.patch[window.side**2 // 2] - floor
    alike = abs(spot.contrast - expected) < 0.4 * expected + 3.0 * image.noise
    return alike and significance > FAINTEST and step**2 < 0.02 + 9.0 * spot.variance


@inline
def search_half_px(radius: float, reach: float) -> float:
    """Half the side of the window that `measure_spot` cuts first."""
    return 1.15 * radius + reach + 1.5


@inline
def steady_half_px(radius: float) -> float:
    """And of the one that `remeasure_spot` cuts."""
    return _window_width(radius) + 0.5


@inline
def _is_hot(image: Image, side: int, peak: int, floor: float) -> bool:
    patch = image.patch
    around = 0.25 * (patch[peak - 1] + patch[peak + 1] + patch[peak - side] + patch[peak + side])
    return around - floor < SHARPEST * (patch[peak] - floor) + image.noise


@kernel
def _weigh_blob(image: Image, side: int, count: int, low: float, high: float, spot: Spot) -> None:
    """The blob's centroid and size, and whether it is evenly lit.

    Weights stop rising at `high`, so that slight shading has no say.
    """
    total = x1 = y1 = xx = xy = yy = 0.0
    on_ramp = columns = rows = 0
    for k in range(count):
        place, value = signed(image.blob[k]), image.patch[image.blob[k]]
        y = row_of(place, side)
        x, weight = place - y * side, min(value, high) - low
        on_ramp += value < high
        total, columns, rows = total + weight, columns + x, rows + y
        x1, y1 = x1 + weight * x, y1 + weight * y
        xx, xy, yy = xx + weight * x * x, xy + weight * x * y, yy + weight * y * y
    spot.u, spot.v = x1 / total, y1 / total
    xx, xy, yy = xx / total - spot.u**2, xy / total - spot.u * spot.v, yy / total - spot.v**2
    longer = 0.5 * (xx + yy) + math.sqrt(0.25 * (xx - yy) ** 2 + xy * xy)
    spot.radius = max(2.0 * math.sqrt(longer + 1 / 12), POINT_RADIUS_PX)
    spot.narrow_radius = max(2.0 * math.sqrt(xx + yy - longer + 1 / 12), POINT_RADIUS_PX)
    # Noise moves the centroid through the pixels on the ramp, which lie around the outline.
    # An edge sharper than a pixel has none, and is known only to within its pixel.
    noise2 = SHOT_NOISE * max(image.noise, spot.clutter) ** 2
    unresolved = max(6.0 * spot.radius - on_ramp, 0.0) * (high - low) ** 2 / 12
    spot.variance = (noise2 * on_ramp + unresolved) * 0.5 * (spot.radius / total) ** 2
    # The outline's own centre is known only as well as whole pixels give it.
    skew2 = (spot.u - columns / count) ** 2 + (spot.v - rows / count) ** 2 - 0.3 / spot.radius
    spot.bias2 = (SHAPE_ERROR * spot.radius) ** 2 + max(skew2, 0.0)
    spot.variance += spot.bias2
    shaded = on_ramp > math.tau * spot.radius * BLURRED_PX
    spot.uneven = spot.radius > RESOLVED_PX and (shaded or skew2 > (LOPSIDED * spot.radius) ** 2)


@kernel
def _refine(image: Image, side: int, floor: float, spot: Spot) -> tuple[float, float]:
    """Move to where the light under a smooth window balances, by one Newton step.

    The window is close to a matched filter, and being linear in the pixels it has no bias from
    the background's level or from where the spot falls within a pixel. Returns the length of the
    step, infinite if there is no peak to balance on, and the light over its noise.
    """
    room = min(spot.u, spot.v, side - 1 - spot.u, side - 1 - spot.v)
    width = min(_window_width(spot.radius), room)
    left, right = int(spot.u - width), math.ceil(spot.u + width)  # just outside the window
    top, bottom = int(spot.v - width), math.ceil(spot.v + width)
    sums, patch, narrowness = image.column_sums, image.patch, 1.0 / width
    for lane in range(LANES):
        sums[0, lane] = sums[1, lane] = sums[2, lane] = 0.0
    weight2 = lever1 = lever2 = 0.0
    for y in range(top + 1, bottom):
        dy = y - spot.v
        weight, slope = _taper(dy * narrowness)
        _add_row(sums, patch[y * side + left :], floor, weight, weight * dy, slope)
        weight2 += weight * weight
        lever1, lever2 = lever1 + weight * dy * dy, lever2 + (weight * dy) ** 2
    light = moment_u = moment_v = stiff_u = stiff_v = tilt_v = 0.0
    for x in range(left + 1, right):
        dx, column = x - spot.u, sums[0, x - left]
        weight, slope = _taper(dx * narrowness)
        light += weight * column
        moment_u, stiff_u = moment_u + weight * dx * column, stiff_u + slope * column
        moment_v, stiff_v = (
            moment_v + weight * sums[1, x - left],
            stiff_v + weight * sums[2, x - left],
        )
        tilt_v += weight * (patch[bottom * side + x] - patch[top * side + x])
    if not max(abs(moment_u), abs(moment_v)) < min(stiff_u, stiff_v):
        return math.inf, 0.0
    du, dv = moment_u / stiff_u, moment_v / stiff_v
    spot.u, spot.v = spot.u + du, spot.v + dv
    # Light just outside the window, on one side more than the other, is inside it too.
    tilt_u = sums[0, right - left] - sums[0, 0]
    drag2 = 0.5 * (tilt_u**2 + tilt_v**2) * (0.5 * lever1 * narrowness) ** 2
    spot.variance = (SHOT_NOISE * image.noise**2 * weight2 * lever2 + drag2) / (stiff_u * stiff_v)
    by_chance = 2.0 * weight2 * (0.5 * lever1 * narrowness * image.noise) ** 2
    spot.bias2 = max(drag2 - 3.0 * by_chance, 0.0) / (stiff_u * stiff_v)
    return max(abs(du), abs(dv)), min(light, 2.0 * stiff_u, 2.0 * stiff_v) / (image.noise * weight2)


@inline
def _window_width(radius: float) -> float:
    return 1.3 * radius + 1.0


@inline
def _taper(offset: float) -> tuple[float, float]:
    """The window's weight at a share of its width, and the derivative of offset × weight."""
    rest = 1.0 - offset * offset
    return rest * rest, rest * (5.0 * rest - 4.0)


@disjoint
def _add_row(sums: Singles, row: Singles, floor: float, a: float, b: float, c: float) -> None:
    for lane in range(LANES):
        value = row[lane] - np.float32(floor)
        sums[0, lane] += np.float32(a) * value
        sums[1, lane] += np.float32(b) * value
        sums[2, lane] += np.float32(c) * value
