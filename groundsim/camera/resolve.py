"""From a depth buffer to pixels: each sample is shaded, and its light laid where the lens puts it.

Light is shared among the four pixels around it in proportion to their nearness. That keeps both its
amount and its centre, however thin the thing that it came from.
"""

from typing import NamedTuple

import numpy as np

from groundsim.camera.lens import Canvas, Lens, Warp, is_in_view, pixel_of, warp_of, warped
from groundsim.camera.light import Light, shade
from groundsim.camera.raster import FACE_MASK, Samples, nearness_of
from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import tight_entry, tight_kernel
from groundsim.numerics.triples import Matrix, Triple, along, apply, greater, row, scaled, unit

TILE = 16  # samples each way, over which the lens is a simple warp and a glint is even
SHARING_VARIANCE = 1 / 6  # px², of the blur that this sharing adds
SLOTS = 256  # for the faces of one tile

_NUMBER, _LIT, _SHADED, _RISE_X, _RISE_Y = range(5)


class View(NamedTuple):
    """Each matrix takes a sample's column, its row and 1, and gives its ray."""

    samples: Samples
    block: int  # 1 or 2: the samples, each way, that are laid down together
    to_camera: Matrix
    to_target: Matrix
    to_shadows: Matrix  # so long that a face of nearness 1 is at its end
    normals: Array
    finishes: Array


class Shadows(NamedTuple):
    """The target as the Sun sees it. With no samples, nothing is in shadow."""

    samples: Samples
    axes: Matrix  # from a step in target axes to one in column, row and height, all in samples
    eye: Triple  # the camera's own place in those
    height: float  # of a nearness of 1


class Scratch(NamedTuple):
    faces: Array  # how each looks in this tile, in the slot that its number gives it
    tile: Array  # the light and the cover of each sample

    @classmethod
    def new(cls) -> "Scratch":
        return cls(np.empty((SLOTS, 5)), np.empty((TILE, TILE, 2)))


@tight_entry
def resolve(
    layer: Canvas, lens: Lens, view: View, light: Light, shadows: Shadows, scratch: Scratch
) -> tuple[float, float, float, float]:
    """Add each sample's light and cover to the two planes of `layer`.

    Gives the left, top, right and bottom of the pixels that it may have reached.
    """
    (_, height, width), reach = layer.shape, TILE / 2 + 2
    for slot in range(SLOTS):
        scratch.faces[slot, _NUMBER] = -1.0
    bounds = float(width), float(height), -1.0, -1.0
    for top in range(0, view.samples.shape[0], TILE):
        for left in range(0, view.samples.shape[1], TILE):
            if _is_empty(view.samples, left, top):
                continue
            middle = left + TILE / 2 - 0.5, top + TILE / 2 - 0.5, 1.0
            ray = apply(view.to_camera, middle)
            u, v = pixel_of(lens, ray)
            if -reach < u < width + reach and -reach < v < height + reach and is_in_view(lens, ray):
                _shade_tile(scratch, view, light, shadows, left, top, middle)
                _lay_tile(layer, scratch.tile, view.block, warp_of(lens, view.to_camera, middle))
                low = min(bounds[0], u - reach), min(bounds[1], v - reach)
                bounds = low[0], low[1], max(bounds[2], u + reach), max(bounds[3], v + reach)
    return bounds


@tight_kernel
def _is_empty(samples: Samples, left: int, top: int) -> bool:
    found = 0
    for j in range(TILE):
        for i in range(TILE):
            found |= samples[np.uint64(top + j), np.uint64(left + i)]
    return found == 0


@tight_kernel
def _shade_tile(
    scratch: Scratch,
    view: View,
    light: Light,
    shadows: Shadows,
    left: int,
    top: int,
    middle: Triple,
) -> None:
    to_eye, faces = unit(scaled(apply(view.to_target, middle), -1.0)), scratch.faces
    tile = (top * view.samples.shape[1] + left) * (FACE_MASK + 1.0)
    for j in range(TILE):
        for i in range(TILE):
            x, y = left + i, top + j
            sample = view.samples[np.uint64(y), np.uint64(x)]
            if sample:
                number = np.uint64(sample & FACE_MASK)
                face = faces[number % np.uint64(SLOTS)]
                if face[_NUMBER] != tile + number:
                    face[_NUMBER] = tile + number
                    _shade_face(face, view, light, shadows, number, to_eye)
                casting = light.shadows and face[_LIT] > face[_SHADED]
                dark = casting and _in_shadow(view, shadows, face, sample, x, y)
                scratch.tile[j, i, 0], scratch.tile[j, i, 1] = face[_SHADED if dark else _LIT], 1
            else:
                scratch.tile[j, i, 0] = scratch.tile[j, i, 1] = 0.0


@tight_kernel
def _shade_face(
    face: Array, view: View, light: Light, shadows: Shadows, number: np.uint64, to_eye: Triple
) -> None:
    normal = row(view.normals, number)
    face[_LIT], face[_SHADED] = shade(light, normal, to_eye, row(view.finishes, number))
    x, y, z = apply(shadows.axes, normal)
    face[_RISE_X], face[_RISE_Y] = -x / z, -y / z


@tight_kernel
def _in_shadow(view: View, shadows: Shadows, face: Array, sample: int, i: int, j: int) -> bool:
    """A face is compared with what the Sun sees where its own plane meets the nearest sample."""
    ray = apply(view.to_shadows, (float(i), float(j), 1.0))
    x, y, height = along(shadows.eye, ray, 1.0 / nearness_of(sample))
    i, j = int(x + 0.5), int(y + 0.5)
    if not (0 <= i < shadows.samples.shape[1] and 0 <= j < shadows.samples.shape[0]):
        return False
    rise = face[_RISE_X] * (i - x) + face[_RISE_Y] * (j - y)
    seen = shadows.height * nearness_of(shadows.samples[np.uint64(j), np.uint64(i)])
    return seen > height + greater(rise, 0.0) + 1.0  # or a concave crease would shadow itself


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
