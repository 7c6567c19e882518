"""Which candidates show as edges in one picture, and how.

A sample is 1/750 of the mesh's diameter, so four of them are a pixel of a craft that is 190 across.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundsim.edges.candidates import Candidates
from groundsim.edges.picture import SAMPLE, Picture, Seen
from groundsim.numerics.arrays import Array, dot, unit
from groundsim.shapes.surface import Surface
from onboard.interface.edges import BACKWARDS, CHORD, CONCAVE, CONTOUR, ROUND, SKY, THIN

SKIN = 3e-4
STEEPEST = 0.99  # the cosine from the line of sight, beyond which an edge has no steady direction
STEEPEST_SMOOTH = 0.7  # since a mesh's edges zigzag along a smooth contour
STEP = 0.035  # radii: a lesser change of depth is not a contour
LOW = 0.008  # radii: nor is the rim of a part that is less high
EDGE_ON = 0.15  # the sine of the angle at which a face is seen
BEND = np.cos(np.radians(25))  # a lesser change of direction is not a crease
NEARBY, REACH = 4, 30  # samples
SLIT = np.array([6, 8, 11])  # samples outside a contour: a narrower gap is too fine to show
END = 7  # samples, for which an edge must go on each way
MOST_TRIED = 1_200
WIDEST = 1.9  # radii


class Visible(NamedTuple):
    indices: NDArray[np.intp]  # among the candidates
    places: Array  # in radii, across the picture
    normals: Array  # in the picture
    kinds: NDArray[np.int64]
    clearances: Array
    widths: Array
    fleeting: NDArray[np.bool_]


def visible_edges(picture: Picture, every: Candidates, rank: Array) -> Visible:
    """If there are too many to try, those of the lowest `rank` are."""
    indices = _facing(picture, every)
    points = every.at(indices)
    places, normals, offsets = _project(picture, points)
    depths = picture.place(points.positions)[1]
    ends = places[:, None] + END * normals[:, None, ::-1] * [[-1, 1], [0, 0], [1, -1]]
    near, far = (
        picture.at(ends[:, :, None] + reach * normals[:, None, None] * [[-1], [1]])
        for reach in (2, NEARBY)
    )
    contour = _is_contour(near, far, depths, offsets)
    contour &= ~points.smooth | (offsets.max(axis=1) <= 1e-6)
    contour &= _stands_out(picture.surface, points.positions, far.faces[:, 1, 1])
    # A slight turn hides the far side of a face that is edge on.
    fleeting = ((np.abs(offsets) < EDGE_ON) & (points.faces @ picture.axes[2] < 0)).any(axis=1)
    crease = ~contour & ~points.smooth & _is_crease(picture, points.positions, far, depths)
    beyond = picture.at(places[:, None] + SLIT[:, None] * normals[:, None]).depths.min(axis=1)
    kept = np.flatnonzero((contour & (beyond > depths + STEP)) | crease)
    kept = kept[np.argsort(rank[indices[kept]] - contour[kept], kind="stable")[: 2 * MOST_TRIED]]
    sights = unit(picture.eye - points.positions[kept])
    hidden = picture.surface.tree.blocks(points.positions[kept] + SKIN * sights, sights)
    kept, sights = kept[~hidden][:MOST_TRIED], sights[~hidden][:MOST_TRIED]
    points, places, normals, contour = points.at(kept), places[kept], normals[kept], contour[kept]

    line = picture.at(
        places[:, None] + (np.arange(-REACH, REACH) + 0.5)[:, None] * normals[:, None]
    )
    widths, thin = _widths(picture, line, depths[kept], places, normals)
    outwards = (np.cross(points.tangents, -sights) @ picture.axes[:2].T * normals).sum(axis=1)
    kinds = (
        CONTOUR * contour
        + SKY * (contour & (far.faces[kept, 1, 1] < 0))
        + ROUND * points.smooth
        + THIN * (contour & thin)
        + CONCAVE * (~contour & (dot(points.faces.sum(axis=1), sights) > 0))
        + BACKWARDS * (outwards < 0)
        + CHORD * points.chords
    )
    sizes = _clearances(picture, line), widths
    return Visible(
        indices[kept], places * SAMPLE, normals, kinds, *sizes, fleeting[kept] & ~points.smooth
    )


def _facing(picture: Picture, every: Candidates) -> NDArray[np.intp]:
    """Those that are about as near as what is drawn there; and if smooth, on a contour."""
    sights = every.positions - picture.eye
    sides = np.einsum("ijk,ik->ij", every.faces, np.cross(every.tangents, sights))
    indices = np.flatnonzero(~every.smooth | (sides[:, 0] * sides[:, 1] >= 0))
    steepest = np.where(every.smooth[indices], STEEPEST_SMOOTH, STEEPEST)
    indices = indices[np.abs(dot(every.tangents[indices], unit(sights[indices]))) < steepest]
    places, depths = picture.place(every.positions[indices])
    around = picture.at(places + np.array([[[1, 1]], [[1, -1]], [[-1, 1]], [[-1, -1]]]))
    return indices[depths < around.depths.max(axis=0) + 2 * SAMPLE]


def _project(picture: Picture, points: Candidates) -> tuple[Array, Array, Array]:
    """Places; normals, which point away from the faces; and how the two faces run along those."""
    places = picture.place(points.positions)[0]
    along, *across = (
        picture.place(points.positions + SAMPLE * each)[0] - places
        for each in (points.tangents, points.faces[:, 0], points.faces[:, 1])
    )
    normals = unit(along[:, ::-1] * (-1, 1))
    offsets = dot(np.array(across), normals).T
    sides = np.where(offsets.sum(axis=1, keepdims=True) > 0, -1, 1)
    return places, normals * sides, offsets * sides


def _is_contour(near: Seen, far: Seen, depths: Array, offsets: Array) -> NDArray[np.bool_]:
    """Outside it, all along, is something well behind; perhaps beyond a face that is edge on."""
    is_behind = [each.depths[..., 1].min(axis=1) > depths + STEP for each in (near, far)]
    outermost = offsets.max(axis=1)
    return is_behind[1] & np.where(outermost > 1e-6, outermost < EDGE_ON, is_behind[0])


def _stands_out(surface: Surface, positions: Array, behind: NDArray[np.intp]) -> NDArray[np.bool_]:
    """From the plane of the face behind. Seen at a slant, even a flat face is far behind itself."""
    heights = dot(surface.normals[behind], positions - surface.vertices[surface.faces[behind, 0]])
    return (behind < 0) | (np.abs(heights) > LOW)


def _is_crease(picture: Picture, positions: Array, far: Seen, depths: Array) -> NDArray[np.bool_]:
    """All along, the surface on its two sides faces different ways, and neither is far from it."""
    normals = picture.surface.normals[far.faces]
    normals *= np.sign(normals @ picture.eye)[..., None]
    bent = dot(normals[:, :, 0], normals[:, :, 1]) < BEND
    joined = np.abs(far.depths - depths[:, None, None]) < 4 * STEP
    joined |= ~_stands_out(picture.surface, positions[:, None, None], far.faces)
    return (bent & joined.all(axis=2)).all(axis=1)


def _clearances(picture: Picture, line: Seen) -> Array:
    """To the nearest break in a line of samples across the edge, but for the edge itself."""
    surface, (before, after) = picture.surface, (line.faces[:, :-1], line.faces[:, 1:])
    rows, columns = np.nonzero(before != after)
    one, other = before[rows, columns], after[rows, columns]
    broken = (
        (np.minimum(one, other) < 0)
        | (np.abs(dot(surface.normals[one], surface.normals[other])) < 0.8)
        | (np.abs(line.depths[rows, columns] - line.depths[rows, columns + 1]) > STEP)
        | (surface.finishes[one, 0] != surface.finishes[other, 0])
    )
    distances, nearest = np.abs(columns + 1 - REACH), np.full(len(before), REACH)
    broken &= distances > 1
    np.minimum.at(nearest, rows[broken], distances[broken])
    return nearest * SAMPLE


def _widths(
    picture: Picture, line: Seen, depths: Array, places: Array, normals: Array
) -> tuple[Array, NDArray[np.bool_]]:
    """Across a part that is thin, or else the diameter of the contour's curve; and which it is."""
    inwards = line.depths[:, REACH - 1 :: -1]
    beyond = inwards > np.maximum.accumulate(np.c_[depths, inwards[:, :-1]], axis=1) + 2 * STEP
    beyond &= np.maximum.accumulate(inwards < depths[:, None] + STEP, axis=1) | beyond[:, 2:3]
    thin = beyond.sum(axis=1) > 0
    # A circle of radius r has turned through θ, at r (1 - cos θ) inside its contour.
    inner = picture.surface.normals[picture.at(places - REACH / 2 * normals).faces]
    cosines = np.abs(dot(inner @ picture.axes[:2].T, normals))
    diameters = REACH * SAMPLE / (1 - cosines).clip(1e-3)
    return np.where(thin, beyond.argmax(axis=1) * SAMPLE, diameters.clip(0, WIDEST)), thin
