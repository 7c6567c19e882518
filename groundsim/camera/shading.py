"""How bright each sample of a depth buffer is, a square tile at a time."""

import math
from typing import NamedTuple

import numpy as np

from groundsim.camera.light import Light, shade
from groundsim.camera.raster import FACE_MASK, Samples, nearness_of
from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import tight_kernel
from groundsim.numerics.triples import Matrix, Triple, along, apply, dot, greater, row, scaled, unit

TILE = 16  # samples each way, over which the lens is a simple warp and a glint is even
SLOTS = 256  # for the faces of one tile
EMPTY, MIXED = -1, -2  # a tile that does not show just one face, evenly lit

_NAME, _LIT, _SHADED, _RISE_X, _RISE_Y = range(5)


class Shadows(NamedTuple):
    """The target as the Sun sees it."""

    samples: Samples
    axes: Matrix  # from a step in target axes to one in column, row and height, all in samples
    eye: Triple  # the camera's own place in those
    height: float  # of a nearness of 1


class View(NamedTuple):
    """Each matrix takes a sample's column, its row and 1, and gives its ray."""

    samples: Samples
    block: int  # 1 or 2: the samples, each way, that are laid on the image together
    to_camera: Matrix
    to_target: Matrix
    to_shadows: Matrix  # so long that a face of nearness 1 is at its end
    normals: Array
    finishes: Array
    light: Light
    shadows: Shadows


def new_slots() -> Array:
    """How each face looks in the tile in hand, in the slot that its number gives it."""
    return np.full((SLOTS, 5), -1.0)


@tight_kernel
def middle_of(left: int, top: int) -> Triple:
    return left + TILE / 2 - 0.5, top + TILE / 2 - 0.5, 1.0


@tight_kernel
def only_face(view: View, left: int, top: int) -> int:
    """The face that fills a tile with no shadow on it; or else `EMPTY` or `MIXED`."""
    face = _common_face(view.samples, left, top, left + TILE, top + TILE)
    if face < 0 or not view.light.shadows or not _faces_sun(view, face, middle_of(left, top)):
        return face
    low, high = (math.inf, math.inf), (-math.inf, -math.inf)
    for corner in range(4):
        i, j = left + corner % 2 * (TILE - 1), top + corner // 2 * (TILE - 1)
        x, y, _ = _in_shadows(view, view.samples[j, i], i, j)
        low, high = (min(low[0], x), min(low[1], y)), (max(high[0], x), max(high[1], y))
    sunlit = view.shadows.samples
    if min(low) < 0 or high[0] >= sunlit.shape[1] - 1 or high[1] >= sunlit.shape[0] - 1:
        return MIXED
    seen = _common_face(sunlit, int(low[0]), int(low[1]), int(high[0]) + 2, int(high[1]) + 2)
    return face if seen == face else MIXED


@tight_kernel
def level_of(view: View, face: int, left: int, top: int) -> float:
    """Of a tile's only face."""
    to_eye = _to_eye(view, middle_of(left, top))
    return shade(view.light, row(view.normals, face), to_eye, row(view.finishes, face))[0]


@tight_kernel
def shade_tile(tile: Array, slots: Array, view: View, left: int, top: int) -> None:
    """Give `tile` the light and the cover of each sample."""
    to_eye = _to_eye(view, middle_of(left, top))
    names = (top * view.samples.shape[1] + left) * (FACE_MASK + 1.0)
    for j in range(TILE):
        for i in range(TILE):
            sample = view.samples[np.uint64(top + j), np.uint64(left + i)]
            if not sample:
                tile[j, i, 0] = tile[j, i, 1] = 0.0
                continue
            number = np.uint64(sample & FACE_MASK)
            face = slots[number % np.uint64(SLOTS)]
            if face[_NAME] != names + number:
                face[_NAME] = names + number
                _shade_face(face, view, number, to_eye)
            casting = view.light.shadows and face[_LIT] > face[_SHADED]
            dark = casting and _is_shadowed(
                view, face, _in_shadows(view, sample, left + i, top + j)
            )
            tile[j, i, 0], tile[j, i, 1] = face[_SHADED if dark else _LIT], 1.0


@tight_kernel
def _common_face(samples: Samples, left: int, top: int, right: int, bottom: int) -> int:
    in_any, in_all, least = 0, -1, 1 << 62
    for j in range(np.uint64(top), np.uint64(bottom)):
        for i in range(np.uint64(left), np.uint64(right)):
            sample = samples[j, i]
            in_any, in_all, least = in_any | sample, in_all & sample, min(least, sample)
    if least == 0 or (in_any ^ in_all) & FACE_MASK:
        return MIXED if in_any else EMPTY
    return in_any & FACE_MASK


@tight_kernel
def _to_eye(view: View, place: Triple) -> Triple:
    return unit(scaled(apply(view.to_target, place), -1.0))


@tight_kernel
def _faces_sun(view: View, face: int, place: Triple) -> bool:
    normal = row(view.normals, face)
    return dot(normal, view.light.sun) * dot(normal, apply(view.to_target, place)) < 0.0


@tight_kernel
def _shade_face(face: Array, view: View, number: np.uint64, to_eye: Triple) -> None:
    normal = row(view.normals, number)
    face[_LIT], face[_SHADED] = shade(view.light, normal, to_eye, row(view.finishes, number))
    x, y, z = apply(view.shadows.axes, normal)
    face[_RISE_X], face[_RISE_Y] = -x / z, -y / z


@tight_kernel
def _in_shadows(view: View, sample: int, i: int, j: int) -> Triple:
    ray = apply(view.to_shadows, (float(i), float(j), 1.0))
    return along(view.shadows.eye, ray, 1.0 / nearness_of(sample))


@tight_kernel
def _is_shadowed(view: View, face: Array, place: Triple) -> bool:
    """A face is compared with what the Sun sees where its own plane meets the nearest sample."""
    (x, y, height), sunlit = place, view.shadows.samples
    i, j = int(x + 0.5), int(y + 0.5)
    if not (0 <= i < sunlit.shape[1] and 0 <= j < sunlit.shape[0]):
        return False
    rise = face[_RISE_X] * (i - x) + face[_RISE_Y] * (j - y)
    seen = view.shadows.height * nearness_of(sunlit[np.uint64(j), np.uint64(i)])
    return seen > height + greater(rise, 0.0) + 1.0  # or a concave crease would shadow itself
