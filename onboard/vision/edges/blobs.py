"""Which parts of a frame are a lit craft against the sky, and not stars or the Earth."""

import math

from onboard.kernels.compiled import Pixels, Scratch, inline, kernel, signed
from onboard.vision.edges.binning import MOST_TAPS, Grid, bin_frame, survey_levels
from onboard.vision.edges.state import Blob, Outline
from onboard.vision.spots.image import Image

SIDE = 160  # cells, at most
SKY_BLOCK = 8  # cells
UNLIT, LIT, CRAFT = 0, 1, 2  # labels, and those of other blobs follow
ABOVE_NOISE, ABOVE_GLARE = 5.5, 0.008  # in sigmas of a cell, and as a share of the brightest
LEAST_AREA = 5  # cells: a star has fewer
JOINED = 0.8  # of the craft's size: the widest shadow between two of its parts


@inline
def whole_frame(image: Image) -> Grid:
    cell = max(2, -(-max(image.width, image.height) // SIDE))
    return Grid(0, 0, cell, image.width // cell, image.height // cell)


@kernel
def find_craft(outline: Outline, image: Image, pixels: Pixels, scratch: Scratch) -> None:
    """Label the cells of the largest blob, and of others that shadows may have cut off from it.

    They are the first of the scratch, and `outline.craft` has their bounds.
    """
    grid = whole_frame(image)
    cells, gain = scratch[: grid.columns * grid.rows], survey_levels(image, pixels, grid)
    bin_frame(image, pixels, grid, cells, gain)
    _threshold(cells, grid, gain * image.noise, image.cell_px > 0)
    count = _list_blobs(outline, cells, scratch[SIDE * SIDE :], grid)
    blobs, craft, first = outline.blobs, outline.craft, 0
    for k in range(count - 1, -1, -1):  # one that is clear of the frame's side is preferred
        first = k if blobs[k].border == 0 and 10 * blobs[k].area > blobs[0].area else first
    craft.area = 0
    if count:
        outline.craft = blobs[first]
        _join(craft, blobs[first], cells, grid)
    for k in range(2 * count):  # twice, since the craft grows
        blob = blobs[k % count]
        if blob.label != CRAFT and blob.border <= craft.border and _is_near(craft, blob):
            _join(craft, blob, cells, grid)
            craft.area += blob.area


@inline
def _threshold(cells: Scratch, grid: Grid, noise: float, has_mask: bool) -> None:
    """The sky is the darkest large block that is not masked."""
    sky, brightest = math.inf, 0
    for top in range(0, grid.rows - SKY_BLOCK + 1, SKY_BLOCK):
        for left in range(0, grid.columns - SKY_BLOCK + 1, SKY_BLOCK):
            total, is_masked = 0, False
            for k in range(SKY_BLOCK**2):
                value = signed(cells[(top + k // SKY_BLOCK) * grid.columns + left + k % SKY_BLOCK])
                total, brightest = total + value, max(brightest, value)
                is_masked |= has_mask and value == 0
            sky = sky if is_masked else min(sky, total / SKY_BLOCK**2)
    sky = 0.0 if sky == math.inf else sky
    least = sky + ABOVE_NOISE * noise / min(grid.cell, MOST_TAPS) + ABOVE_GLARE * (brightest - sky)
    for k in range(len(cells)):
        cells[k] = LIT if cells[k] > least else UNLIT


@inline
def _list_blobs(outline: Outline, cells: Scratch, stack: Scratch, grid: Grid) -> int:
    """Label them all, and list them from the largest down. Returns how many are listed."""
    blobs, blob, count = outline.blobs, outline.craft, 0
    blob.label = CRAFT
    for seed in range(len(cells)):
        if cells[seed] == LIT:
            blob.label += 1
            _flood(blob, cells, stack, grid, seed)
            is_earth = blob.border > min(grid.columns, grid.rows) // 2
            if blob.area >= LEAST_AREA and not is_earth:
                count = min(count + 1, len(blobs))
                k = count - 1
                while k > 0 and blobs[k - 1].area < blob.area:
                    blobs[k] = blobs[k - 1]
                    k -= 1
                blobs[k] = blob
    return count


@inline
def _flood(blob: Blob, cells: Scratch, stack: Scratch, grid: Grid, seed: int) -> None:
    blob.area = blob.border = blob.right = blob.bottom = 0
    blob.left, blob.top = grid.columns, grid.rows
    stack[0], cells[seed], waiting = seed, blob.label, 1
    while waiting:
        waiting -= 1
        y, x = divmod(signed(stack[waiting]), grid.columns)
        blob.left, blob.right = min(blob.left, x), max(blob.right, x)
        blob.top, blob.bottom = min(blob.top, y), max(blob.bottom, y)
        blob.area += 1
        blob.border += min(x, y) == 0 or x == grid.columns - 1 or y == grid.rows - 1
        for row in range(max(y - 1, 0), min(y + 2, grid.rows)):
            for column in range(max(x - 1, 0), min(x + 2, grid.columns)):
                at = row * grid.columns + column
                if cells[at] == LIT:
                    cells[at], stack[waiting], waiting = blob.label, at, waiting + 1


@inline
def size_of_blob(blob: Blob) -> int:
    return 1 + max(blob.right - blob.left, blob.bottom - blob.top)


@inline
def _is_near(craft: Blob, blob: Blob) -> bool:
    """A small one may be a star, so it must be nearer."""
    across = max(blob.left - craft.right, craft.left - blob.right)
    gap = max(across, blob.top - craft.bottom, craft.top - blob.bottom)
    return gap < JOINED * size_of_blob(craft) * min(math.sqrt(20.0 * blob.area / craft.area), 1.0)


@kernel
def _join(craft: Blob, blob: Blob, cells: Scratch, grid: Grid) -> None:
    for row in range(blob.top, blob.bottom + 1):
        for at in range(row * grid.columns + blob.left, row * grid.columns + blob.right + 1):
            cells[at] = CRAFT if cells[at] == blob.label else cells[at]
    craft.left, craft.right = min(craft.left, blob.left), max(craft.right, blob.right)
    craft.top, craft.bottom = min(craft.top, blob.top), max(craft.bottom, blob.bottom)
    blob.label = CRAFT
