"""Painting points of light, each with the lens's Gaussian blur integrated over the pixels."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from groundsim.camera.lens import Canvas, Lens, is_in_view, pixel_of, pixels_per_area
from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import tight_entry, tight_kernel
from groundsim.numerics.triples import row

Bounds = tuple[int, int, int, int]  # the first column and row, and those after the last

NOWHERE = 1 << 30, 1 << 30, 0, 0
_STEPS, _FURTHEST = 256, 8  # of the table below: to a standard deviation, and how many of those
_NORMAL_CDF = ndtr(np.arange(-_FURTHEST * _STEPS, _FURTHEST * _STEPS + 2) / _STEPS)


class Brush(NamedTuple):
    """Dabs gather in `change`, so that those of one surface do not cover each other."""

    blur_px: float
    change: Canvas
    shares: Array  # two rows of working memory

    @classmethod
    def of(cls, blur_px: float, shape: tuple[int, int]) -> "Brush":
        shares = np.empty((2, 2 * math.ceil(_FURTHEST * blur_px + 0.5) + 1))
        return cls(float(blur_px), np.zeros(shape, np.float32), shares)


@tight_entry
def add_points(
    canvas: Canvas, brush: Brush, lens: Lens, points: Array, fluxes: Array, by_angle: bool
) -> None:
    """A flux `by_angle` is a radiance times the solid angle, in pixels on the axis."""
    for k in range(len(points)):
        point = row(points, k)
        if is_in_view(lens, point):
            flux = fluxes[k]
            flux *= pixels_per_area(lens, point) / (lens.fx * lens.fy) if by_angle else 1.0
            u, v = pixel_of(lens, point)
            lay_down(canvas, brush, dab(canvas, brush, u, v, flux, 0.0, NOWHERE))


@tight_kernel
def dab(
    canvas: Canvas, brush: Brush, u: float, v: float, flux: float, cover: float, bounds: Bounds
) -> Bounds:
    """A patch that adds `flux` and hides `cover` pixels. Gives `bounds` grown to hold it."""
    sigmas = 4.0 if flux < 3000.0 else math.sqrt(2 * math.log(flux))  # until it is under a count
    reach = math.ceil(min(sigmas, _FURTHEST) * brush.blur_px + 0.5)
    left, right = _share_out(brush.shares[0], u, reach, brush.blur_px, canvas.shape[1])
    top, bottom = _share_out(brush.shares[1], v, reach, brush.blur_px, canvas.shape[0])
    if left >= right or top >= bottom:
        return bounds
    for j in range(np.uint64(top), np.uint64(bottom)):
        share = brush.shares[1, j - np.uint64(top)]
        for i in range(np.uint64(left), np.uint64(right)):
            across = brush.shares[0, i - np.uint64(left)]
            brush.change[j, i] += share * across * (flux - cover * canvas[j, i])
    return min(bounds[0], left), min(bounds[1], top), max(bounds[2], right), max(bounds[3], bottom)


@tight_kernel
def lay_down(canvas: Canvas, brush: Brush, bounds: Bounds) -> None:
    for j in range(np.uint64(bounds[1]), np.uint64(bounds[3])):
        for i in range(np.uint64(bounds[0]), np.uint64(bounds[2])):
            canvas[j, i] += brush.change[j, i]
            brush.change[j, i] = 0.0


@tight_kernel
def _share_out(
    shares: Array, centre: float, reach: int, blur_px: float, count: int
) -> tuple[int, int]:
    """The pixels of a row that a point lights, with the share of its light in each."""
    nearest = math.floor(min(max(centre, -1e6), 1e6) + 0.5)
    first, end = max(nearest - reach, 0), min(nearest + reach + 1, count)
    below = _normal_cdf((first - 0.5 - centre) / blur_px)
    for i in range(end - first):
        above = _normal_cdf((first + i + 0.5 - centre) / blur_px)
        shares[i], below = above - below, above
    return first, end


@tight_kernel
def _normal_cdf(sigmas: float) -> float:
    place = (min(max(sigmas, -_FURTHEST), _FURTHEST) + _FURTHEST) * _STEPS
    index = int(place)
    low, high = _NORMAL_CDF[np.uint64(index)], _NORMAL_CDF[np.uint64(index + 1)]
    return low + (place - index) * (high - low)
