"""Searching the frame along each edge's normal, and rating what is found there.

A search line runs along the rows or the columns, whichever is nearer to the normal. It is three
lines side by side, each slid so that an edge of the right direction crosses all three alike.
"""

import math

import numpy as np

from onboard.kernels.compiled import Pixels, disjoint, inline, kernel, unsigned
from onboard.kernels.record import Singles
from onboard.kernels.vector import clamp
from onboard.vision.edges.edge import MOST_HALF, Edge, EdgeFit
from onboard.vision.edges.steps import LEAST_CONTRAST, MARGIN, MEAN, find_steps
from onboard.vision.spots.image import Image, light, usable
from onboard.vision.spots.transfer import is_curved

CHANGED = 0.05  # the merit of a step whose sign has changed since the last frame
SKY_NOISE = 4.0  # sigmas above the darkest background, within which a level is that of the sky

Pair = tuple[int, int]


@kernel
def search_lines(
    edges: EdgeFit, image: Image, pixels: Pixels, reach_px: float, doubled: bool
) -> None:
    """Find the steps within reach of each edge that has been placed."""
    half = min(int(1.2 * reach_px / edges.stride) + MARGIN, MOST_HALF)
    least = LEAST_CONTRAST * image.noise * (math.sqrt(0.5) if doubled else 1.0)
    edges.sky = math.inf
    for edge in edges.edges[: edges.count]:
        edge.count = -1
        if read_line(edges.rows, image, pixels, edge, half, edges.stride, doubled):
            find_steps(edge, edges.rows, image, half, edges.stride, least)
            edges.sky = min(edges.sky, edge.darkest)
    for edge in edges.edges[: edges.count]:
        if edge.count > 0:
            _rate_steps(edge, is_sky(edges, image, edge.outermost))
            if edges.remembers:
                _compare_with_last(edges, edge)


@inline
def is_sky(edges: EdgeFit, image: Image, level: float) -> bool:
    return level < edges.sky + SKY_NOISE * image.noise


@kernel
def read_line(
    rows: Singles, image: Image, pixels: Pixels, edge: Edge, half: int, stride: int, doubled: bool
) -> bool:
    """From the inside outwards. False if any of it would be out of the frame, or masked.

    If it is `doubled`, each of its three rows is the mean of two, and so has less noise.
    """
    flat, apart = abs(edge.normal_u) >= abs(edge.normal_v), stride + 1
    along, across = (edge.u, edge.v) if flat else (edge.v, edge.u)
    ahead, aside = (edge.normal_u, edge.normal_v) if flat else (edge.normal_v, edge.normal_u)
    length, breadth = (image.width, image.height) if flat else (image.height, image.width)
    end, side = half * stride + 3 * apart + 1, 2 * apart
    is_inside = end <= along < length - 1 - end and side <= across < breadth - 1 - side
    if not (is_inside and abs(ahead) > 0.5):
        return False
    if image.cell_px and not usable(image, edge.u, edge.v, 0.5 * half * stride):
        return False
    # A sample is a blend of two pixels, which are further apart for a longer stride.
    step, gap = stride if ahead > 0.0 else -stride, max(stride // 2, 1)
    moves = ((step, 0), (gap, 0)) if flat else ((0, step), (0, gap))
    for j in range(6 if doubled else 3):
        line = int(across + 0.5) + (j % 3 - 1) * apart + j // 3 * (apart // 2)
        middle = along - (line - across) * aside / ahead
        near, row = int(middle - 0.5 * (gap - 1)), rows[min(j, MEAN), : 2 * half + 1]
        start = (near - half * step, line) if flat else (line, near - half * step)
        _read_row(row, image, pixels, start, moves, (middle - near) / gap)
        if j >= 3:
            _blend(rows[j - 3], row)
    return True


@disjoint
def _blend(out: Singles, other: Singles) -> None:
    for k in range(len(other)):
        out[k] = np.float32(0.5) * (out[k] + other[k])


@inline
def _read_row(
    row: Singles, image: Image, pixels: Pixels, start: Pair, moves: tuple[Pair, Pair], share: float
) -> None:
    """`moves` are to the next sample, and to the pixel of which a sample has this share."""
    (x, y), ((dx, dy), (right, down)) = start, moves
    if image.deep or is_curved(image.curve):
        for k in range(len(row)):
            near = light(image, pixels, x, y)
            row[k] = near + share * (light(image, pixels, x + right, y + down) - near)
            x, y = x + dx, y + dy
        return
    for k in range(len(row)):
        one = np.float32(pixels[unsigned(y), unsigned(x)])
        other = np.float32(pixels[unsigned(y + down), unsigned(x + right)])
        row[k] = one + np.float32(share) * (other - one)
        x, y = x + dx, y + dy


@inline
def _rate_steps(edge: Edge, sky_outside: bool) -> None:
    """A step's merit falls with its strength, and on an outline, if another is outside it."""
    strongest = 0.0
    for step in edge.steps[: edge.count]:
        strongest = max(strongest, abs(step.contrast))
    for step in edge.steps[: edge.count]:
        strength, outside = abs(step.contrast), 0.0
        for other in edge.steps[: edge.count if edge.against_sky else 0]:
            outside = max(outside, abs(other.contrast) * (other.offset > step.offset))
        if sky_outside and edge.against_sky:
            step.merit *= clamp(1.0 - 6.0 * outside / strength, 0.05, 1.0)
            step.merit *= min(math.sqrt(8.0 * strength / strongest), 1.0)
        else:
            step.merit *= clamp(1.0 - 1.5 * outside / strength, 0.25, 1.0)
            step.merit *= math.sqrt(strength / strongest)
        step.merit *= edge.inside_lit if step.contrast > 0.0 else edge.outside_lit


@inline
def remember_contrast(edges: EdgeFit, edge: Edge) -> None:
    kept = edges.contrasts[edge.point & (len(edges.contrasts) - 1)]
    kept[0], kept[1] = edge.point, edge.side * edge.steps[edge.chosen].contrast * (not edge.is_line)


@inline
def _compare_with_last(edges: EdgeFit, edge: Edge) -> None:
    kept = edges.contrasts[edge.point & (len(edges.contrasts) - 1)]
    if kept[0] == edge.point and kept[1] != 0.0 and not edge.is_line:
        for step in edge.steps[: edge.count]:
            ratio = edge.side * step.contrast / kept[1]
            step.merit *= clamp(2.0 * min(ratio, 1.0 / ratio), CHANGED, 1.0)
