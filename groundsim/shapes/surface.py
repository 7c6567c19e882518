"""Triangles with their finishes, tidied for drawing.

CAD files repeat vertices, leave shells open and wind faces either way. All of that is allowed.
"""

import hashlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from groundsim.numerics.arrays import Array, dot
from groundsim.shapes.tree import Tree, spatial_order
from onboard.interface.target import Box

Faces = NDArray[np.uint32]

SKIN_M = 1e-3  # a disc this far under the surface that it is on still shows


class Finish(NamedTuple):
    """How a face reflects: a matt part by Lambert's law, and a glossy part by the GGX model."""

    albedo: float = 1.0
    specular: float = 0.0
    roughness: float = 0.2  # GGX's α, about the RMS slope of the surface


_CUBE = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_SIDES = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))
_CUBE_CORNERS = _CUBE[np.array(_SIDES)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """All but `vertices` have a row for each face."""

    vertices: Array  # in the target's axes
    faces: Faces  # neighbours in space are neighbours here
    normals: Array
    finishes: Array
    closed: NDArray[np.bool_]  # the face is of a closed shell, so its back is never seen

    @classmethod
    def of(cls, corners: Array, finishes: Array) -> "Surface":
        """From each triangle's three corners."""
        order = spatial_order(corners)
        vertices, faces = _welded(corners[order])
        proper = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
        faces, finishes = faces[proper], finishes[order][proper]
        closed, inside_out = _closed_shells(vertices, faces)
        faces[inside_out] = faces[inside_out, ::-1]
        a, b, c = vertices[faces.T]
        normals = np.cross(b - a, c - a)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
        return cls(vertices, faces.astype(np.uint32), normals, finishes, closed)

    def with_boxes(self, boxes: Sequence[Box]) -> "Surface":
        """Boxes are matt and white."""
        if not boxes:
            return self
        added = np.concatenate([box.center_m + _CUBE_CORNERS * box.size_m for box in boxes])
        finishes = np.vstack([self.finishes, [Finish()] * len(added)])
        return Surface.of(np.concatenate([self.vertices[self.faces], added]), finishes)

    @cached_property
    def tree(self) -> Tree:
        return Tree.of(self.vertices, self.faces)

    @cached_property
    def bounds(self) -> Array:
        """The eight corners of the box that holds it."""
        return np.where(_CUBE < 0, self.vertices.min(axis=0), self.vertices.max(axis=0))

    def __len__(self) -> int:
        return len(self.faces)

    def __repr__(self) -> str:
        """It stands for the content, in the digests that name a video or a campaign."""
        content = b"".join(each.tobytes() for each in (self.vertices, self.faces, self.finishes))
        return f"Surface({hashlib.sha256(content).hexdigest()})"


_NO_ROWS = np.empty((0, 3))
NOTHING = Surface(_NO_ROWS, _NO_ROWS.astype(np.uint32), _NO_ROWS, _NO_ROWS, np.empty(0, bool))


def _welded(corners: Array) -> tuple[Array, NDArray[Any]]:
    """Each distinct point once, in the order of first use, and the faces by their places."""
    points = corners.reshape(-1, 3) + 0.0  # which makes -0.0 the same bytes as 0.0
    _, first, which = np.unique(points.view("V24").ravel(), return_index=True, return_inverse=True)
    order = np.argsort(first)
    return points[first[order]], np.argsort(order)[which].reshape(-1, 3)


def _closed_shells(vertices: Array, faces: NDArray[Any]) -> tuple[NDArray[np.bool_], ...]:
    """Which faces belong to a shell that has no rim, and which to one that is inside out."""
    starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    owners, senses = np.arange(len(starts)) // 3, np.sign(ends - starts)
    names = np.minimum(starts, ends) * len(vertices) + np.maximum(starts, ends)
    _, edges, uses = np.unique(names, return_inverse=True, return_counts=True)
    # Parts that touch share edges, so only an edge of just two faces joins them into one shell.
    joints = np.flatnonzero(uses[edges] == 2)
    pairs = owners[joints[np.argsort(edges[joints])]].reshape(-1, 2)
    links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(faces), len(faces)))
    _, shells = connected_components(links, directed=False)
    # In a closed shell, every edge is run along as often in one direction as in the other.
    _, in_shell = np.unique(edges * len(faces) + shells[owners], return_inverse=True)
    rims = np.bincount(in_shell, senses)[in_shell] != 0
    closed = np.bincount(shells[owners], rims)[shells] == 0
    a, b, c = vertices[faces.T]
    cones = dot(a, np.cross(b, c))
    volumes, scales = np.bincount(shells, cones), np.bincount(shells, np.abs(cones))
    return closed, closed & (volumes < -1e-9 * scales)[shells]
