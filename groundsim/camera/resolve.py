"""From a depth buffer to pixels: each sample's light is laid where the lens puts it.

Light is shared among the four pixels around it in proportion to their nearness. That keeps both its
amount and its centre, however thin the thing that it came from. Well inside an even face, the
result of that is known, and the pixels are simply set.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.lens import Canvas, Lens, Warp, is_in_view, warp_of, warped
from groundsim.camera.shading import (
    EMPTY,
    TILE,
    View,
    level_of,
    middle_of,
    new_slots,
    only_face,
    shade_tile,
)
from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import tight_entry, tight_kernel
from groundsim.numerics.triples import apply

SHARING_VARIANCE = 1 / 6  # px², of the blur that this sharing adds
REACH_PX = TILE / 2 + 2  # of a tile's light from its middle, at most


def resolve(layer: Canvas, lens: Lens, view: View) -> tuple[float, float, float, float]:
    """Add each sample's light and cover to the two planes of `layer`.

    Gives the left, top, right and bottom of the pixels that it may have reached.
    """
    faces = np.empty(np.floor_divide(view.samples.shape, TILE), np.int64)
    return _resolve(layer, lens, view, faces, new_slots(), np.empty((TILE, TILE, 2)))


@tight_entry
def _resolve(
    layer: Canvas, lens: Lens, view: View, faces: NDArray[Any], slots: Array, tile: Array
) -> tuple[float, float, float, float]:
    (_, height, width), (rows, columns) = layer.shape, faces.shape
    low, high = (math.inf, math.inf), (-math.inf, -math.inf)
    for k in range(faces.size):
        faces[k // columns, k % columns] = only_face(view, k % columns * TILE, k // columns * TILE)
    for step in range(2 * faces.size):  # twice over, since what is set must then be left alone
        j, i = step // columns % rows, step % columns
        inner, last = _is_inner(faces, i, j), step >= faces.size
        middle = middle_of(i * TILE, j * TILE)
        if faces[j, i] == EMPTY or (last and not inner):
            continue
        warp = warp_of(lens, view.to_camera, middle)
        u, v, _ = warp.middle
        in_frame = -REACH_PX < u < width + REACH_PX and -REACH_PX < v < height + REACH_PX
        if not (in_frame and is_in_view(lens, apply(view.to_camera, middle))):
            continue
        low, high = (min(low[0], u), min(low[1], v)), (max(high[0], u), max(high[1], v))
        if inner and _can_be_set(warp):
            if last:
                _set_around(layer, warp, level_of(view, faces[j, i], i * TILE, j * TILE))
        elif not last:
            shade_tile(tile, slots, view, i * TILE, j * TILE)
            _lay_tile(layer, tile, view.block, warp)
    return low[0] - REACH_PX, low[1] - REACH_PX, high[0] + REACH_PX, high[1] + REACH_PX


@tight_kernel
def _is_inner(faces: NDArray[Any], i: int, j: int) -> bool:
    """Whether a tile and the eight around it all show the same one face."""
    if faces[j, i] < 0 or not (0 < j < faces.shape[0] - 1 and 0 < i < faces.shape[1] - 1):
        return False
    alike = True
    for k in range(9):
        alike &= faces[j - 1 + k // 3, i - 1 + k % 3] == faces[j, i]
    return alike


@tight_kernel
def _half_sizes(warp: Warp) -> tuple[float, float]:
    """Across and down, of the pixels that a tile's light reaches."""
    across, down = abs(warp.i[0]) + abs(warp.j[0]), abs(warp.i[1]) + abs(warp.j[1])
    return across * TILE / 2 + 1.0, down * TILE / 2 + 1.0


@tight_kernel
def _can_be_set(warp: Warp) -> bool:
    """Whether those pixels get all their light from the tile and its eight neighbours."""
    across, down = _half_sizes(warp)
    columns = abs(warp.j[1]) * (across + 1.0) + abs(warp.j[0]) * (down + 1.0)
    rows = abs(warp.i[1]) * (across + 1.0) + abs(warp.i[0]) * (down + 1.0)
    return max(columns, rows) < 1.5 * TILE * warp.middle[2]


@tight_kernel
def _set_around(layer: Canvas, warp: Warp, level: float) -> None:
    (u, v, _), (across, down) = warp.middle, _half_sizes(warp)
    for j in range(max(math.ceil(v - down), 0), min(math.ceil(v + down), layer.shape[1])):
        for i in range(max(math.ceil(u - across), 0), min(math.ceil(u + across), layer.shape[2])):
            layer[0, np.uint64(j), np.uint64(i)], layer[1, np.uint64(j), np.uint64(i)] = level, 1.0


@tight_kernel
def _lay_tile(layer: Canvas, tile: Array, block: int, warp: Warp) -> None:
    first = (block - TILE) / 2
    for j in range(0, TILE, block):
        for i in range(0, TILE, block):
            cover = _summed(tile, i, j, block, 1)
            if cover:
                u, v, area = warped(warp, first + i, first + j)
                if 0.0 <= u < layer.shape[2] - 1 and 0.0 <= v < layer.shape[1] - 1:
                    _share(layer, u, v, area * _summed(tile, i, j, block, 0), area * cover)


@tight_kernel
def _summed(tile: Array, left: int, top: int, block: int, channel: int) -> float:
    i, j, one = np.uint64(left), np.uint64(top), np.uint64(1)
    total = float(tile[j, i, channel])
    if block == 1:
        return total
    below = tile[j + one, i, channel] + tile[j + one, i + one, channel]
    return total + tile[j, i + one, channel] + below


@tight_kernel
def _share(layer: Canvas, u: float, v: float, light: float, cover: float) -> None:
    i, j = int(u), int(v)
    for k in range(4):
        share = (u - i if k % 2 else i + 1 - u) * (v - j if k // 2 else j + 1 - v)
        layer[0, np.uint64(j + k // 2), np.uint64(i + k % 2)] += np.float32(share * light)
        layer[1, np.uint64(j + k // 2), np.uint64(i + k % 2)] += np.float32(share * cover)
