"""Access to a frame: its pixels at either depth, its mask, and windows cut from it."""

import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

import numpy as np

from onboard.interface.camera import Camera
from onboard.interface.messages import Region
from onboard.interface.target import Target
from onboard.kernels.compiled import Pixels, disjoint, inline, kernel, signed
from onboard.kernels.primitives import prefetch
from onboard.kernels.record import Bytes, Floats, Ints, Record, Singles, Words
from onboard.kernels.six import Matrix6, Vector6
from onboard.vision.spots.transfer import Curve, decode, is_curved, load_curve, set_depth

MAX_HALF = 63  # a wider window skips pixels, so that its work is bounded
SMALL_HALF = 31  # in its place, for a target whose spots are small
LANES = 16  # pixels taken at once, in loops of a fixed length that become vector instructions
MASK_CELLS = 512
MASK_ROWS, PATCH = "mask_rows", "patch"
RAYS = 24  # along which a spot's edge is looked for
LEAST_NOISE = 0.5  # rounding to whole numbers leaves about this much
MEAN_GAP = 1.128  # between two samples of Gaussian noise, in standard deviations


class Image(Record):
    width: int
    height: int
    deep: bool  # 16 bits a pixel
    windowed: bool  # only windows were read, so what lies between them is not to be trusted
    noise: float  # the background's standard deviation
    white: float  # the most light in the last whole-frame scan
    black: float  # and the least, with its noise averaged out
    clip: float  # the most light that a pixel can show, as far as that is known
    curve: Curve
    cell_px: int  # the side of a mask cell; zero with no mask
    mask: Annotated[Bytes, MASK_ROWS, MASK_CELLS]
    most_half: int
    patch: Annotated[Singles, PATCH]  # the window being measured, bright side up
    blob: Annotated[Words, PATCH]  # places in the patch of one connected spot
    in_blob: Annotated[Bytes, PATCH]  # 1 at those places while they are being listed
    rim: Annotated[Singles, 16]
    sorted_rim: Annotated[Singles, 16]
    ranks: Annotated[Ints, 16]
    column_sums: Annotated[Singles, 3, LANES]
    profile: Annotated[Floats, 2, 2 * MAX_HALF + 1]  # a rod's cross-section and its weights
    edge: Annotated[Floats, RAYS, 3]  # where each ray meets a spot's edge, and that point's weight
    normal: Matrix6  # the equations of a spot's least-squares fit
    terms: Vector6
    sums: Vector6
    solution: Vector6


class Window(NamedTuple):
    """Where the patch came from: `side` samples each way, `step` pixels apart."""

    left: int
    top: int
    side: int
    step: int


def usual_radius_px(camera: Camera, target: Target) -> float:
    """Of the largest landmark, when the target is as wide as the frame; infinite if not stated."""
    if not target.landmark:
        return 0.0
    radius_m = max(each.radius_m or math.inf for each in target.landmark)
    span_m = math.hypot(*np.ptp(target.points_m, axis=0))
    return radius_m / span_m * math.hypot(camera.width, camera.height)


def most_half(radius_px: float) -> int:
    """Half the side of the widest window. It leaves room for bloom, and for coming closer."""
    return SMALL_HALF if 8.0 * radius_px <= SMALL_HALF else MAX_HALF


def patch_size(half: int) -> int:
    return (2 * half + 1) ** 2 + LANES


def load_image(image: Image, camera: Camera, mask: Iterable[Region]) -> None:
    image.width, image.height = camera.width, camera.height
    image.most_half = math.isqrt(len(image.patch)) // 2
    load_curve(image.curve, camera.transfer)
    cell = math.ceil(max(camera.width, camera.height) / MASK_CELLS)
    for region in mask:
        image.cell_px = cell
        rows = slice(region.y // cell, math.ceil((region.y + region.height) / cell))
        image.mask[rows, region.x // cell : math.ceil((region.x + region.width) / cell)] = 1


@inline
def pixel(pixels: Pixels, deep: bool, x: int, y: int) -> int:
    if deep:
        return signed(pixels[y, 2 * x]) + 256 * signed(pixels[y, 2 * x + 1])
    return signed(pixels[y, x])


@inline
def light(image: Image, pixels: Pixels, x: int, y: int) -> float:
    code = pixel(pixels, image.deep, x, y)
    return decode(image.curve, code) if is_curved(image.curve) else float(code)


@kernel
def light_between(image: Image, pixels: Pixels, u: float, v: float) -> float:
    """Interpolated, at a place that has a pixel on every side."""
    x, y = int(u), int(v)
    right, down = u - x, v - y
    above = (1 - right) * light(image, pixels, x, y) + right * light(image, pixels, x + 1, y)
    y += 1
    below = (1 - right) * light(image, pixels, x, y) + right * light(image, pixels, x + 1, y)
    return above + down * (below - above)


@kernel
def usable(image: Image, u: float, v: float, radius: float) -> bool:
    """Whether a spot there would be inside the frame and clear of the mask."""
    if not (radius <= u <= image.width - 1 - radius and radius <= v <= image.height - 1 - radius):
        return False
    if image.cell_px:
        for y in (v - radius, v, v + radius):
            for x in (u - radius, u, u + radius):
                if image.mask[int(y) // image.cell_px, int(x) // image.cell_px]:
                    return False
    return True


@kernel
def cut(image: Image, pixels: Pixels, u: float, v: float, half_px: float, sign: float) -> Window:
    """Copy a square around (u, v) into the patch, repeating the frame's edge beyond it."""
    half, step = sampling(image, half_px)
    left, top, side = int(u + 0.5) - half * step, int(v + 0.5) - half * step, 2 * half + 1
    plain = step == 1 and 0 <= left <= image.width - side - LANES
    plain &= not (image.deep or is_curved(image.curve))
    for row in range(side):
        y = min(max(top + row * step, 0), image.height - 1)
        out = image.patch[row * side :]
        if plain:
            for column in range(0, side, LANES):  # the next row overwrites any excess
                _widen(out[column:], pixels[y, left + column :], sign)
        else:
            for column in range(side):
                x = min(max(left + column * step, 0), image.width - 1)
                out[column] = sign * light(image, pixels, x, y)
    return Window(left, top, side, step)


@inline
def sampling(image: Image, half_px: float) -> tuple[int, int]:
    """How many samples a window has on each side of its middle, and the pixels between them."""
    step = 1 + int(half_px / image.most_half)
    return int(half_px / step) + 1, step


@disjoint
def _widen(out: Singles, source: Bytes, sign: float) -> None:
    for lane in range(LANES):
        out[lane] = np.float32(sign) * np.float32(source[lane])


@inline
def prefetch_window(image: Image, pixels: Pixels, u: float, v: float, half_px: float) -> None:
    """Ask the processor for a window's rows, so that it fetches them while others are measured."""
    x, half = int(u) * (2 if image.deep else 1), min(int(half_px), MAX_HALF)
    for y in range(max(int(v) - half, 0), min(int(v) + half + 1, image.height)):
        prefetch(pixels[y, x:])


@kernel
def note_level(image: Image, pixels: Pixels, x: int, y: int) -> None:
    """Learn from a pixel how many bits the frames really have."""
    curve = image.curve
    set_depth(curve, image.deep, pixel(pixels, image.deep, x, y))
    image.clip = decode(curve, curve.white) if is_curved(curve) else 1.0 * curve.white


@inline
def learn_noise(image: Image, gap: float, gain: float) -> None:
    """Move the noise level towards what one difference between neighbouring pixels suggests."""
    seen = min(abs(gap), 4.0 * image.noise) * (1 / MEAN_GAP)  # an edge is not noise
    image.noise = max(image.noise + gain * (seen - image.noise), LEAST_NOISE)
