"""From a mesh to its edge model: a picture from each direction, and points along its edges."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from groundsim.console import notice, progress
from groundsim.edges.candidates import SPACING, candidates_of, face_extents
from groundsim.edges.picture import SAMPLE, Picture
from groundsim.edges.symmetries import symmetries_of
from groundsim.edges.view import REACH, Visible, visible_edges
from groundsim.numerics.arrays import Array, dot
from groundsim.shapes.detail import Detail
from groundsim.shapes.surface import Surface
from onboard.interface import edges
from onboard.interface.edges import LISTED, MAX_POINTS, POINT, VIEW, EdgeModel, Tables
from onboard.interface.errors import require

VIEWS = 640  # so that no direction is more than 6° from one
TURN_WEIGHT = 0.06  # radii: edges that cross count as twice this far apart
LONGEST = 0.15  # radii of edge that one point may stand for
REUSE = 1.15  # how much a point that another view lists is favoured


def prepare(surface: Surface) -> EdgeModel:
    mesh = f"{len(surface):,} triangles, {np.ptp(surface.bounds, axis=0).max():.3g} m across"
    notice(f"Preparing the edges of a mesh of {mesh}. It needs that only once.")
    centre = surface.bounds.mean(axis=0)
    radius = float(np.linalg.norm(surface.vertices - centre, axis=1).max())
    surface = Detail(replace(surface, vertices=(surface.vertices - centre) / radius)).within(0.01)
    every, picture, views = candidates_of(surface), Picture(surface), np.zeros(VIEWS, VIEW)
    rank = np.random.default_rng(0).random(len(every.positions))
    numbers, used = np.full(len(rank), -1), list[int]()
    for k in progress(range(VIEWS), "Views", VIEWS, logged=True):
        picture.take(_direction(k))
        seen, view = visible_edges(picture, every, rank), views[k]
        favour = np.where(numbers[seen.indices] < 0, len(used) + LISTED <= MAX_POINTS, REUSE)
        chosen, lengths = _spread(seen, favour)
        fresh = [each for each in seen.indices[chosen].tolist() if numbers[each] < 0]
        numbers[fresh] = len(used) + np.arange(len(fresh))
        used += fresh
        view["axes"], view["count"] = picture.axes, len(chosen)
        view["silhouette"] = np.packbits(picture.silhouette(), bitorder="little")
        view["points"][: len(chosen)] = numbers[seen.indices[chosen]]
        view["kinds"][: len(chosen)] = seen.kinds[chosen]
        sizes = {"clearances": seen.clearances[chosen], "widths": seen.widths[chosen]}
        for name, values in (sizes | {"lengths": lengths}).items():
            view[name][: len(chosen)] = np.sqrt(values / edges.WIDTH_STEP).round()
    require(used, "the mesh has no edge that could be seen")
    listed, points = every.at(np.array(used)), np.zeros(len(used), POINT)
    faces = listed.faces * face_extents(surface, listed)[..., None]
    for name, values in zip(POINT.names or (), (*listed[:2], faces), strict=True):
        points[name] = np.rint(values / edges.POINT_STEP)
    symmetries = symmetries_of(surface, every.positions, listed.positions)
    return EdgeModel.of(tuple(centre.tolist()), radius, Tables(points, views, symmetries))


def _direction(number: int) -> Array:
    """A Fibonacci lattice on the sphere."""
    z, angle = 1 - (2 * number + 1) / VIEWS, number * np.pi * (3 - 5**0.5)
    return np.array([np.cos(angle) * (1 - z * z) ** 0.5, np.sin(angle) * (1 - z * z) ** 0.5, z])


def _spread(seen: Visible, favour: Array) -> tuple[NDArray[np.intp], Array]:
    """Each next point is the furthest from those before it. Gives them, and their spacings."""
    x, y = seen.normals.T
    places = np.c_[seen.places, TURN_WEIGHT * np.c_[x * x - y * y, 2 * x * y]]
    clear = np.where(seen.kinds & edges.SKY, 1.0, 0.45 + 0.35 * seen.clearances / (REACH * SAMPLE))
    weights, squares = (
        (clear * favour * np.where(seen.fleeting, 0.6, 1.0)) ** 2,
        dot(places, places),
    )
    nearest, chosen = np.full(len(places), 16.0), list[int]()
    while len(chosen) < min(LISTED, len(places)):
        k = int((nearest * weights).argmax())
        if nearest[k] * weights[k] < (0.5 * SPACING) ** 2:
            break
        chosen.append(k)
        np.minimum(nearest, squares + (squares[k] - 2 * places @ places[k]), out=nearest)
    gaps = KDTree(places[chosen]).query(places[chosen], [2, 3])[0].clip(max=LONGEST)
    return np.array(chosen, np.intp), np.minimum(gaps.mean(axis=1), 1.5 * gaps[:, 0])
