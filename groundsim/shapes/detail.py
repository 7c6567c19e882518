"""Levels of detail: a surface with fewer triangles, for when many would fit in a pixel.

Neighbouring vertices are merged if they are in one cell of a grid, and the surface is smooth there
and faces one way. Creases, rims and the borders of materials keep every vertex. So an outline moves
by about a fiftieth of the cell, and each face that remains keeps its own normal.
"""

import bisect

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from groundsim.numerics.arrays import Array, dot
from groundsim.shapes.surface import Surface

FEW_FACES = 20_000  # are drawn as they are
BEND_RAD = 0.1  # the most by which merged parts differ in their normals
SAVING = 0.8  # the most faces that a level may have, over those of the one before
CELL_SHARES = 2.0 ** np.arange(-10, -4.9, 0.5)  # of the surface's size


class Detail:
    def __init__(self, surface: Surface) -> None:
        self._cells_m, self._levels = [0.0], [surface]
        if len(surface) <= FEW_FACES:
            return
        edges = _smooth_edges(surface)
        for cell_m in CELL_SHARES * np.ptp(surface.bounds, axis=0).max():
            coarser = _merged(surface, edges, cell_m)
            if len(coarser) <= SAVING * len(self._levels[-1]):
                self._cells_m.append(cell_m)
                self._levels.append(coarser)

    def within(self, cell_m: float) -> Surface:
        """The coarsest level whose cells are no larger than that."""
        return self._levels[bisect.bisect_right(self._cells_m, cell_m) - 1]


def _smooth_edges(surface: Surface) -> NDArray[np.intp]:
    """The two ends of each edge that may be collapsed, as two rows."""
    faces, count = surface.faces.astype(np.intp), len(surface.vertices)
    starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    one_face = np.zeros(count, np.intp)
    one_face[starts] = np.arange(len(starts)) // 3
    normals, finishes = surface.normals[one_face], surface.finishes[one_face]
    bent = dot(normals[faces], surface.normals[:, None]) < np.cos(BEND_RAD)
    painted = (finishes[faces] != surface.finishes[:, None]).any(axis=2)
    # Round a vertex that is on no rim, the same neighbours start edges as end them.
    on_rim = np.bincount(starts, ends, count) != np.bincount(ends, starts, count)
    kept = on_rim | (np.bincount(starts, (bent | painted).ravel(), count) > 0)
    alike = _same_cell(normals, starts, ends, BEND_RAD)
    return np.array([starts, ends])[:, (starts < ends) & ~kept[starts] & ~kept[ends] & alike]


def _merged(surface: Surface, edges: NDArray[np.intp], cell_m: float) -> Surface:
    count = len(surface.vertices)
    short = edges[:, _same_cell(surface.vertices, edges[0], edges[1], cell_m)]
    links = coo_array((np.ones(short.shape[1]), short), shape=(count, count))
    _, groups = connected_components(links, directed=False)
    sizes = np.bincount(groups)
    vertices = np.column_stack([np.bincount(groups, each) / sizes for each in surface.vertices.T])
    a, b, c = (faces := groups[surface.faces]).T
    left = (a != b) & (b != c) & (c != a)
    of_faces = surface.normals[left], surface.finishes[left], surface.closed[left]
    return Surface(vertices, faces[left].astype(np.uint32), *of_faces)


def _same_cell(
    places: Array, these: NDArray[np.intp], those: NDArray[np.intp], cell: float
) -> NDArray[np.bool_]:
    names = np.rint(places / cell).astype(np.int64) @ [1, 1 << 20, 1 << 40]
    return names[these] == names[those]
