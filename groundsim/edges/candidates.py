"""Points along every edge of a mesh at which it bends or ends.

They are only candidates. CAD files have seams, inner parts and slivers, and it is left to pictures
of the mesh to say which edges show. Nothing here depends on which way a face is wound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from groundsim.numerics.arrays import Array, dot, unit
from groundsim.shapes.surface import Surface

SPACING = 0.016  # radii between points
MOST = 120_000  # of each sort; beyond that they are spaced more widely
FLAT = np.cos(np.radians(0.5))
SMOOTH = np.cos(np.radians(37))  # so that a prism of ten sides or more is taken to be round
GROWTH = 1.22
PROBES = 0.002 * GROWTH ** np.arange(28)  # distances at which a face is tested for going on
PROBE_DEPTH = 5e-4
LONGEST_CHORD = 0.4  # radii: a longer edge is straight, whatever its ends lead on to
SEAM = 3e-4  # radii: the widest crack that is taken to be closed


class Candidates(NamedTuple):
    positions: Array
    tangents: Array
    faces: Array  # two unit vectors, across each of its faces; at a rim, the same one twice
    smooth: NDArray[np.bool_]
    chords: NDArray[np.bool_]

    def at(self, chosen: NDArray[np.intp]) -> "Candidates":
        return Candidates(*(each[chosen] for each in self))  # type: ignore[arg-type]


def candidates_of(surface: Surface) -> Candidates:
    starts, ends, opposites = _edges(surface)
    lengths = np.linalg.norm(ends - starts, axis=1)
    tangents = (ends - starts) / lengths[:, None]
    across = opposites - starts[:, None]
    across -= tangents[:, None] * dot(across, tangents[:, None])[..., None]
    heights = np.linalg.norm(across, axis=2)
    across /= heights[..., None] + 1e-300
    straightness = -dot(across[:, 0], across[:, 1])
    bent, smooth = (straightness < FLAT) & (heights.min(axis=1) > 1e-7), straightness > SMOOTH
    edges, shares = np.hstack([_spread(lengths * each) for each in (bent & ~smooth, bent & smooth)])
    edges = edges.astype(np.intp)
    positions = starts[edges] + (ends - starts)[edges] * shares[:, None]
    short, chords = bent & ~smooth & (lengths < LONGEST_CHORD), np.zeros_like(bent)
    chords[short] = _are_chords(starts[short], ends[short])
    found = Candidates(positions, tangents[edges], across[edges], smooth[edges], chords[edges])
    return found.at(np.flatnonzero(~_is_seam(surface, found)))


def face_extents(surface: Surface, points: Candidates) -> Array:
    """How far each of a point's two faces stays flat, over however many triangles."""
    normals = unit(np.cross(points.tangents[:, None], points.faces))[:, :, None] * PROBE_DEPTH
    places = points.positions[:, None, None] + points.faces[:, :, None] * PROBES[:, None]
    goes_on = surface.tree.blocks(places + normals, -normals, reach=2.0)
    reached = np.logical_and.accumulate(goes_on, axis=2).sum(axis=2)
    return PROBES[0] * GROWTH ** (reached - 0.5)


def _are_chords(starts: Array, ends: Array) -> NDArray[np.bool_]:
    """At one of its ends, another of these edges goes on with only a slight turn."""
    corners, leaving = np.vstack([starts, ends]), unit(np.vstack([ends - starts, starts - ends]))
    met = KDTree(corners).query(corners, 4, distance_upper_bound=SEAM)[1]
    straightness = -dot(leaving[:, None], np.vstack([leaving, np.zeros(3)])[met])
    return ((straightness > SMOOTH) & (straightness < FLAT)).reshape(2, -1, 4).any(axis=(0, 2))


def _is_seam(surface: Surface, points: Candidates) -> NDArray[np.bool_]:
    """It is on a rim, but another face goes straight on from there."""
    across = points.faces[:, 0]
    normals = unit(np.cross(points.tangents, across)) * PROBE_DEPTH
    beyond = points.positions - SEAM * across
    is_rim = (across == points.faces[:, 1]).all(axis=1)
    return is_rim & surface.tree.blocks(beyond + normals, -normals, reach=2.0)


def _edges(surface: Surface) -> tuple[Array, Array, Array]:
    """Each edge's two ends, and the third corners of the faces on either side of it."""
    faces = surface.faces.astype(np.int64)
    starts, ends, thirds = (np.roll(faces, -k, axis=1).ravel() for k in range(3))
    names = np.minimum(starts, ends) * len(surface.vertices) + np.maximum(starts, ends)
    # A face that is listed twice, as for a two-sided sheet, counts once.
    order = np.lexsort((thirds, names))
    order = order[
        (np.diff(names[order], prepend=-1) != 0) | (np.diff(thirds[order], prepend=-1) != 0)
    ]
    first = np.flatnonzero(np.diff(names[order], prepend=-1))
    last = np.append(first[1:], len(order)) - 1
    one, other, vertices = order[first], order[last], surface.vertices
    return vertices[starts[one]], vertices[ends[one]], vertices[np.c_[thirds[one], thirds[other]]]


def _spread(lengths: Array) -> Array:
    """Even steps along edges laid end to end: the edge that each is on, and how far along it."""
    totals = np.cumsum(lengths)
    spacing = max(SPACING, totals[-1] / MOST)
    places = np.arange(0.5 * spacing, totals[-1], spacing)
    edges = np.searchsorted(totals, places)
    return np.array([edges, 1 - (totals[edges] - places) / lengths[edges]])
