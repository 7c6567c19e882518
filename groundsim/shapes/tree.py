"""Casting rays at triangles, through a bounding volume hierarchy."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.numerics.arrays import Array
from groundsim.numerics.compiled import tight_entry, tight_kernel
from groundsim.numerics.triples import Triple, along, cross, dot, greater, lesser, row

LEAF = 4  # triangles
BITS = 10  # of each coordinate, in a triangle's place along the Z-order curve


def spatial_order(corners: Array) -> NDArray[np.intp]:
    """Triangles by their size, and those of like size along a curve that fills space.

    Among small triangles, one long sliver would swell every box that holds it.
    """
    low, high = corners.min(axis=1), corners.max(axis=1)
    extent = (high.max(axis=0) - low.min(axis=0)).max() + 1e-300
    cells = (((low + high) / 2 - low.min(axis=0)) / extent * (2**BITS - 1)).astype(np.int64)
    keys = np.zeros(len(cells), np.int64)
    for bit in range(BITS):
        keys |= ((cells >> bit & 1) @ [1, 2, 4]) << 3 * bit
    sizes = np.digitize((high - low).max(axis=1) / extent, [1 / 32, 1 / 4])
    return np.lexsort((keys, sizes))


class Tree(NamedTuple):
    """A complete binary tree over faces in their own order. Node k has children 2k and 2k + 1."""

    vertices: Array
    faces: NDArray[np.uint32]
    lows: Array  # of each node's box; NaN for a node that holds nothing
    highs: Array

    @classmethod
    def of(cls, vertices: Array, faces: NDArray[np.uint32]) -> "Tree":
        leaves = 1 << (max(len(faces) - 1, 0) // LEAF).bit_length()
        corners, sides = vertices[faces], []
        for outermost in (np.fmin, np.fmax):
            level = np.full((leaves * LEAF, 3), np.nan)
            level[: len(faces)] = outermost.reduce(corners, axis=1)
            levels = [outermost.reduce(level.reshape(-1, LEAF, 3), axis=1)]
            while len(levels[0]) > 1:
                levels.insert(0, outermost(levels[0][::2], levels[0][1::2]))
            sides.append(np.concatenate([levels[0], *levels]))
        return cls(vertices, faces, *sides)

    def blocks(self, starts: Array, rays: Array, reach: float = math.inf) -> NDArray[np.bool_]:
        """Whether each ray meets a face, within `reach` times its own length."""
        return self._cast(starts, rays, reach, True) >= 0

    def first_faces(self, starts: Array, rays: Array) -> NDArray[np.int64]:
        """The nearest face along each ray, or -1."""
        return self._cast(starts, rays, math.inf, False)

    def _cast(self, starts: Array, rays: Array, reach: float, any_face: bool) -> NDArray[np.int64]:
        both = np.empty((2, *np.broadcast_shapes(starts.shape, rays.shape)))
        both[0], both[1] = starts, rays
        found = np.empty(both.shape[1:-1], np.int64)
        starts, rays = both.reshape(2, -1, 3)
        _cast_all(self, starts, rays, reach, any_face, found.reshape(-1))
        return found


@tight_entry
def _cast_all(
    tree: Tree, starts: Array, rays: Array, reach: float, any_face: bool, found: NDArray[Any]
) -> None:
    for k in range(len(starts)):
        found[k] = cast(tree, row(starts, k), row(rays, k), reach, any_face)


@tight_kernel
def cast(tree: Tree, start: Triple, ray: Triple, reach: float, any_face: bool) -> int:
    """The nearest face that a ray meets within `reach` times its length, or any; -1 for none."""
    inverse = 1.0 / (ray[0] + 1e-300), 1.0 / (ray[1] + 1e-300), 1.0 / (ray[2] + 1e-300)
    node, first_leaf, found = 1, len(tree.lows) // 2, -1
    while node:
        if _enters(row(tree.lows, node), row(tree.highs, node), start, inverse, reach):
            if node < first_leaf:
                node *= 2
                continue
            first = (node - first_leaf) * LEAF
            for face in range(first, min(first + LEAF, len(tree.faces))):
                distance = _distance_to(tree, face, start, ray)
                if 0.0 < distance < reach:
                    if any_face:
                        return face
                    found, reach = face, distance
        while node & 1:  # up from a second child, and then across; above the root it ends
            node >>= 1
        node += node > 0
    return found


@tight_kernel
def _enters(low: Triple, high: Triple, start: Triple, inverse: Triple, reach: float) -> bool:
    enter, leave = 0.0, reach
    for axis in range(3):
        a, b = (low[axis] - start[axis]) * inverse[axis], (high[axis] - start[axis]) * inverse[axis]
        enter, leave = greater(enter, lesser(a, b)), lesser(leave, greater(a, b))
    return low[0] <= high[0] and enter <= leave * (1.0 + 1e-12)


@tight_kernel
def _distance_to(tree: Tree, face: int, start: Triple, ray: Triple) -> float:
    """By Möller and Trumbore's method, in lengths of the ray; negative for a miss."""
    corner = row(tree.vertices, tree.faces[face, 0])
    first = along(row(tree.vertices, tree.faces[face, 1]), corner, -1.0)
    second = along(row(tree.vertices, tree.faces[face, 2]), corner, -1.0)
    offset, across = along(start, corner, -1.0), cross(ray, second)
    turned, scale = cross(offset, first), 1.0 / dot(first, across)
    u, v = dot(offset, across) * scale, dot(ray, turned) * scale
    inside = u >= -1e-12 and v >= -1e-12 and u + v <= 1.0 + 1e-12
    return dot(second, turned) * scale if inside else -1.0
