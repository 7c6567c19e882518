"""The centre of a large spot, from an ellipse fitted to its outer edge.

It does not matter how the inside is lit, whether it is hollow, or what touches a part of it.
"""

import math
from typing import NamedTuple

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.six import inner
from onboard.vision.spots.image import MAX_HALF, RAYS, Image, light_between, usable
from onboard.vision.spots.least_squares import add_equation, begin_fit, finish_fit
from onboard.vision.spots.spot import Spot

RESOLVED_PX = 3.5  # a smaller spot has too short an edge
FAINTEST = 5.0  # an edge's height, in standard deviations of the noise
ROUGHEST = 0.05  # of the radius, by which the edge may stray from the ellipse
FLATTEST = 0.3  # its width over its length
LEAST_RAYS = 16
STRAY = 2.5  # times the edge's roughness
ROUNDS = 4


class Circle(NamedTuple):
    u: float
    v: float
    radius: float


@kernel
def measure_ellipse(
    image: Image, pixels: Pixels, spot: Spot, guess: Circle, furthest_px: float
) -> bool:
    """Measure what is around a guess, or leave the spot alone if there is no such edge."""
    (u, v, radius), fitted = guess, False
    for attempt in range(ROUNDS):
        nearest = (0.4 if attempt else 0.25) * radius
        height, du, dv = _find_edges(image, pixels, u, v, nearest, furthest_px, spot.sign)
        roughness, rays = _fit_ellipse(image, radius)
        centre_u, centre_v, longer, shorter = _shape(image, radius)
        fitted = rays >= LEAST_RAYS and FLATTEST * longer < shorter and longer < furthest_px
        if fitted and roughness < ROUGHEST * longer + 0.1:
            du, dv, radius = centre_u, centre_v, longer
            furthest_px = min(1.3 * radius + 2.0, furthest_px)
        elif attempt == 0 and rays:  # the guess may be too far from the middle to see all round
            fitted = False
        else:
            return False
        u, v = u + du, v + dv
        if fitted and math.hypot(du, dv) < 0.05 * radius:
            break
    if not usable(image, u, v, radius + 0.5):
        return False
    spot.u, spot.v, spot.radius, spot.narrow_radius = u, v, radius, shorter
    spot.variance = (roughness**2 + 0.05**2) * 2.0 * RAYS / (rays * (rays - 8.0))
    spot.bias2, spot.clutter, spot.uneven = 0.5 * spot.variance, 0.0, False
    spot.contrast, spot.flux = height, height * math.pi * longer * shorter
    return True


@inline
def _find_edges(
    image: Image, pixels: Pixels, u: float, v: float, nearest: float, furthest: float, sign: float
) -> tuple[float, float, float]:
    """Fill `image.edge`. Returns the edge's mean height, and roughly where its middle is."""
    step = max(0.5, (furthest - nearest) / MAX_HALF)
    profile, heights, middle_u, middle_v = image.profile[0], 0.0, 0.0, 0.0
    for ray in range(RAYS):
        du, dv = math.cos(ray * math.tau / RAYS), math.sin(ray * math.tau / RAYS)
        count = 0
        for _ in range(int((furthest - nearest) / step) + 1):
            x, y = u + (nearest + count * step) * du, v + (nearest + count * step) * dv
            if not (0.0 <= x < image.width - 1 and 0.0 <= y < image.height - 1):
                break
            profile[count] = sign * light_between(image, pixels, x, y)
            count += 1
        place, height = _steepest_fall(image, count)
        distance, heights = nearest + place * step, heights + height
        image.edge[ray, 0], image.edge[ray, 1] = distance * du, distance * dv
        image.edge[ray, 2] = height > 0.0
        middle_u, middle_v = middle_u + distance * du, middle_v + distance * dv
    return heights / RAYS, 2.0 * middle_u / RAYS, 2.0 * middle_v / RAYS


@kernel
def _steepest_fall(image: Image, count: int) -> tuple[float, float]:
    """Where the profile loses the greatest share of its light, and its height; or zeros."""
    profile, least = image.profile[0], FAINTEST * image.noise
    top = floor = profile[0]
    for k in range(count):
        if top - floor > least and profile[k] - floor > max(0.5 * (top - floor), least):
            count = k  # here something else begins
            break
        if profile[k] > top:
            top = floor = profile[k]
        floor = min(floor, profile[k])
    best, most = 0, 0.0
    for k in range(2, count - 2 if top - floor > least else 0):
        fall = profile[k - 1] - profile[k + 1]
        if profile[k - 2] - profile[k] <= fall > profile[k] - profile[k + 2]:
            share = (fall - image.noise) / (abs(profile[k] - floor) + 0.2 * (top - floor) + least)
            if share > most:
                best, most = k, share
    if best == 0:
        return 0.0, 0.0
    before, after = profile[best - 2] - profile[best], profile[best] - profile[best + 2]
    curvature = 2.0 * (profile[best - 1] - profile[best + 1]) - before - after
    return best + 0.5 * (after - before) / curvature, top - floor


@inline
def _fit_ellipse(image: Image, scale: float) -> tuple[float, int]:
    """Fit A x² + B xy + C y² + D x + E y = 1, and drop the worst point while it stands out.

    Returns the others' root-mean-square distance from the ellipse, and how many they are.
    """
    while True:
        begin_fit(image)
        image.normal[5, 5], rays = 1.0, 0
        for ray in range(RAYS):
            _put_terms(image, ray, scale)
            add_equation(image, 1.0, image.edge[ray, 2])
            rays += image.edge[ray, 2] > 0.0
        if rays < LEAST_RAYS or not finish_fit(image):
            return math.inf, 0
        worst, most, total = 0, 0.0, 0.0
        for ray in range(RAYS):
            _put_terms(image, ray, scale)
            length2 = image.edge[ray, 0] ** 2 + image.edge[ray, 1] ** 2
            miss2 = 0.25 * length2 * (inner(image.terms, image.solution) - 1.0) ** 2
            total += miss2 * image.edge[ray, 2]
            if miss2 * image.edge[ray, 2] > most:
                worst, most = ray, miss2
        roughness = math.sqrt(total / (rays - 5))
        is_smooth = roughness < ROUGHEST * scale and most < (STRAY * roughness) ** 2
        if is_smooth or most < 0.1**2 or rays == LEAST_RAYS:
            return roughness, rays
        image.edge[worst, 2] = 0.0


@kernel
def _put_terms(image: Image, ray: int, scale: float) -> None:
    x, y, terms = image.edge[ray, 0] / scale, image.edge[ray, 1] / scale, image.terms
    terms[0], terms[1], terms[2], terms[3], terms[4] = x * x, x * y, y * y, x, y


@inline
def _shape(image: Image, scale: float) -> tuple[float, float, float, float]:
    """The fitted ellipse's centre and semi-axes, of which one is NaN if it is no ellipse."""
    fit = image.solution
    a, b, c, d, e = fit[0], fit[1], fit[2], fit[3], fit[4]
    determinant = 4.0 * a * c - b * b
    x, y = (b * e - 2.0 * c * d) / determinant, (b * d - 2.0 * a * e) / determinant
    size2, spread = scale**2 * (2.0 - d * x - e * y), math.hypot(a - c, b)
    longer, shorter = (size2 / (a + c - spread)) ** 0.5, (size2 / (a + c + spread)) ** 0.5
    return scale * x, scale * y, longer, shorter
