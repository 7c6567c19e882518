"""A binary image of the whole frame, and the outlines of the objects in it."""

import math

from onboard.kernels.compiled import Pixels, Scratch, kernel
from onboard.kernels.record import Record
from onboard.vision.spots.image import Image, pixel

UNTRACED, TRACED = 1, 2
# The eight neighbours, clockwise from the left.
STEP_X = (-1, -1, 0, 1, 1, 1, 0, -1)
STEP_Y = (0, -1, -1, -1, 0, 1, 1, 1)


class Outline(Record):
    length: int
    centre_u: float  # the mean of its pixels
    centre_v: float
    # Asked for: its furthest point along `out`, among those within `near_px` of `near`.
    near_u: float
    near_v: float
    near_px: float
    out_u: float
    out_v: float
    has_extreme: bool
    extreme_u: float
    extreme_v: float


@kernel
def binarise(image: Image, pixels: Pixels, binary: Scratch, threshold: float, sign: float) -> None:
    """Cut the frame at a share of its range. A blank border keeps every outline inside it."""
    width, height, deep = image.width, image.height, image.deep
    darkest, brightest = 0xFFFF, 0
    for y in range(height):
        for x in range(width):
            value = pixel(pixels, deep, x, y)
            darkest, brightest = min(darkest, value), max(brightest, value)
    level = sign * (darkest + threshold * (brightest - darkest))
    for y in range(height):
        row, inside = binary[y * width :], 0 < y < height - 1
        for x in range(width):
            row[x] = inside & (sign * pixel(pixels, deep, x, y) > level)
        row[0] = row[width - 1] = 0


@kernel
def trace(outline: Outline, binary: Scratch, width: int, start: int) -> None:
    """Walk round an object from a pixel with background on its left, marking the way."""
    x, y, direction, first_direction = start % width, start // width, 0, -1
    length, sum_u, sum_v, furthest = 0, 0.0, 0.0, -math.inf
    for _ in range(len(binary)):
        place = y * width + x
        if binary[place] == UNTRACED:
            binary[place] = TRACED
            length, sum_u, sum_v = length + 1, sum_u + x, sum_v + y
        outwards = x * outline.out_u + y * outline.out_v
        near = (x - outline.near_u) ** 2 + (y - outline.near_v) ** 2 < outline.near_px**2
        if near and outwards > furthest:
            furthest, outline.extreme_u, outline.extreme_v = outwards, x, y
        turns = 0
        while turns < 8 and binary[place + STEP_Y[direction] * width + STEP_X[direction]] == 0:
            direction, turns = (direction + 1) % 8, turns + 1
        if turns == 8 or (place == start and direction == first_direction):
            break
        if first_direction < 0:
            first_direction = direction
        x, y = x + STEP_X[direction], y + STEP_Y[direction]
        direction = (direction + 6) % 8
    outline.length, outline.has_extreme = length, furthest > -math.inf
    outline.centre_u, outline.centre_v = sum_u / max(length, 1), sum_v / max(length, 1)
