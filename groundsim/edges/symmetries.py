"""The turns that leave a mesh looking the same, or nearly so."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from groundsim.edges.candidates import SPACING
from groundsim.numerics.arrays import Array, dot, unit
from groundsim.shapes.surface import Surface
from onboard.interface.edges import MAX_SYMMETRIES, SYMMETRY

TRIED_POINTS, SCATTERED = 400, 100_000
NEARLY, EXACTLY = 0.55, 0.995  # shares of the visible points that land on an edge
FEW, ROUGHLY = 3, 0.25  # the best few need only this share, since one view may hide the difference
FOLDS = (3, 5, 6, 8)  # that are tried about each axis, besides the turns of a cube
DISTINCT_RAD = 0.3


def symmetries_of(surface: Surface, edges: Array, visible: Array) -> NDArray[Any]:
    """`edges` are points along every edge, and `visible` are some that show."""
    tree, points = KDTree(edges), visible[:: len(visible) // TRIED_POINTS + 1]
    scattered = _scattered(surface)
    middles = np.median(visible, axis=0), scattered.mean(axis=0)
    tried = [_slid(tree, points, turn, middle) for turn in _turns(surface) for middle in middles]
    kept: list[tuple[float, Rotation, Array]] = []
    for share, turn, shift in sorted(tried, key=lambda each: -each[0]):
        gaps = [turn.magnitude(), *((turn * other.inv()).magnitude() for _, other, _ in kept)]
        is_wanted = share > (NEARLY if len(kept) >= FEW else ROUGHLY)
        if is_wanted and min(gaps) > DISTINCT_RAD and len(kept) < MAX_SYMMETRIES:
            kept.append((share, turn, shift))
    skin = KDTree(np.vstack([edges, scattered]))
    rows = [
        (
            turn.as_quat(scalar_first=True),
            shift,
            _share(skin, turn.apply(visible) + shift) > EXACTLY,
        )
        for _, turn, shift in kept
    ]
    return np.array(rows, SYMMETRY)


def _scattered(surface: Surface) -> Array:
    """Points all over it, since a round part may be cut into other facets than its twin."""
    rng, corners = np.random.default_rng(0), surface.vertices[surface.faces]
    areas = _areas(surface)
    chosen = rng.choice(len(areas), SCATTERED, p=areas / areas.sum())
    return (rng.dirichlet(np.ones(3), SCATTERED)[..., None] * corners[chosen]).sum(axis=1)


def _areas(surface: Surface) -> Array:
    a, b, c = surface.vertices[surface.faces.T]
    return 0.5 * np.linalg.norm(np.cross(b - a, c - a), axis=1)


def _turns(surface: Surface) -> Rotation:
    """About the axes of its largest flat faces, and about its principal axes."""
    areas, middles = _areas(surface), surface.vertices[surface.faces].mean(axis=1)
    first = _commonest(surface.normals, areas)
    second = _commonest(surface.normals, areas * (np.abs(surface.normals @ first) < 0.02))
    frames = [np.linalg.eigh(np.cov(middles.T, aweights=areas, ddof=0))[1].T]
    if abs(first @ second) < 0.02:
        third = unit(np.cross(first, second))
        frames.insert(0, np.array([first, np.cross(third, first), third]))
    spins = [np.outer(np.arange(1, n) * 2 * np.pi / n, axis) for n in FOLDS for axis in np.eye(3)]
    vectors = np.vstack([Rotation.create_group("O").as_rotvec(), *spins])
    return Rotation.from_rotvec(np.vstack([vectors @ axes for axes in frames]))


def _commonest(normals: Array, areas: Array) -> Array:
    signed = normals * np.sign(dot(normals, np.array([0.81, 0.47, 0.35])))[:, None]
    _, first, groups = np.unique(np.rint(50 * signed) @ [1, 128, 128**2], True, True)
    return normals[first[np.bincount(groups, areas).argmax()]]


def _slid(
    tree: KDTree, points: Array, turn: Rotation, middle: Array
) -> tuple[float, Rotation, Array]:
    """With the shift that suits a turn best, since an appendage puts the middle off the axis."""
    turned, shift = turn.apply(points), middle - turn.apply(middle)
    for reach in (0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02):
        distances, nearest = tree.query(turned + shift, distance_upper_bound=reach)
        if (near := distances < reach).any():
            shift = shift + 1.5 * (tree.data[nearest[near]] - turned[near] - shift).mean(axis=0)
    return _share(tree, turned + shift), turn, shift


def _share(tree: KDTree, points: Array) -> float:
    return float(np.isfinite(tree.query(points, distance_upper_bound=1.5 * SPACING)[0]).mean())
