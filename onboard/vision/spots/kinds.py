"""The kinds of landmark, and what the tracker does differently for each.

spot  a ball, a disc or a ring, which is measured at its centre
tip   the end of a lit rod, which is measured along the rod

The rest of the tracker holds a kind as a number, and asks these functions about it. Only the
detector names one, to say which of its filters finds it.
"""

from typing import get_args

from onboard.interface.target import LandmarkKind
from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.vision.spots.centroid import measure_spot, search_half_px, steady_half_px
from onboard.vision.spots.ellipse import RESOLVED_PX, Circle, measure_ellipse
from onboard.vision.spots.image import Image, sampling
from onboard.vision.spots.spot import Spot
from onboard.vision.spots.tip import measure_tip, strip_extent

KINDS = get_args(LandmarkKind)
SPOT, TIP = range(len(KINDS))


@inline
def has_centroid(kind: int) -> bool:
    """Whether it has an outline of its own, whose centre is what is measured."""
    return kind == SPOT


@inline
def has_direction(kind: int) -> bool:
    """Whether it is measured along a line, so needs `Spot.along_u` and `along_v`."""
    return kind == TIP


@kernel
def measure(image: Image, pixels: Pixels, spot: Spot, reach: float) -> bool:
    """Replace a prediction with the measurement of what is within `reach` pixels of it."""
    if spot.kind == TIP:
        return measure_tip(image, pixels, spot, reach)
    guess = Circle(spot.u, spot.v, spot.radius)
    seen = measure_spot(image, pixels, spot, reach)
    if guess.radius < RESOLVED_PX or (
        seen and not spot.uneven and spot.radius > 0.8 * guess.radius
    ):
        return seen
    # No threshold separates it whole from the rest, but its size is known, so look for its edge.
    spot.clipped &= seen
    return measure_ellipse(image, pixels, spot, guess, search_half_px(guess.radius, reach)) or seen


@inline
def measure_seed(image: Image, pixels: Pixels, spot: Spot, scale: int) -> bool:
    """The same for a rough guess, from a frame that was reduced by `scale`."""
    if spot.kind == TIP:  # the first look corrects the rod's direction for the second
        return measure_tip(image, pixels, spot, 3.0) and measure_tip(image, pixels, spot, 1.5)
    return measure_spot(image, pixels, spot, 1.0 * scale)


@inline
def seed_work(kind: int, scale: int) -> int:
    """What `measure_seed` costs, in units of about 10 ns."""
    return 400 if kind == TIP else 100 + 20 * min(scale, 16) ** 2


@inline
def measured_area(image: Image, spot: Spot, reach: float) -> tuple[int, int, int, int]:
    """The left, top, right and bottom of all the pixels that measuring a prediction may read."""
    if spot.kind == TIP:
        across, behind, ahead = strip_extent(image, spot.radius, reach)
        du, dv = spot.along_u, spot.along_v
        middle, half = 0.5 * (ahead - behind), 0.5 * (ahead + behind)
        u, v = spot.u + middle * du, spot.v + middle * dv
        wide, high = half * abs(du) + across * abs(dv), half * abs(dv) + across * abs(du)
        return int(u - wide), int(v - high), int(u + wide) + 1, int(v + high) + 1
    half_px = max(search_half_px(spot.radius, reach), steady_half_px(spot.radius))
    samples, step = sampling(image, half_px)
    x, y, span = int(spot.u + 0.5), int(spot.v + 0.5), samples * step
    return x - span, y - span, x + span, y + span


def extent_px(spot: Spot) -> float:
    """How far from its centre the pixels go that are needed to detect it again."""
    return (2.5 if spot.kind == TIP else 1.5) * spot.radius
