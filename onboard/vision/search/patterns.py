"""What is worked out once from a target's shape: its triangles, and how it repeats itself."""

from collections.abc import Iterator
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from onboard.interface.target import Target
from onboard.kernels.record import Floats, Ints
from onboard.vision.geometry.model import spacing_of
from onboard.vision.geometry.newton import PLENTY

MAX_TRIANGLES = 3000  # every ordered one of up to 15 landmarks
MAX_SYMMETRIES = 96
ALIKE = 0.1  # of the landmarks' spacing: places any nearer than this could be taken for each other
STOUT = 0.25  # of its length: errors in the survey may turn a thinner triangle any way
ANCHORS = 2  # for each shape of triangle
MAX_MOTIONS = 300  # that are tried for each anchor


class Patterns(NamedTuple):
    nearest: Ints  # for each landmark, itself and then the others by their distance
    triangles: Ints
    local: bool  # there are too many, so only those of neighbours are listed
    lattice: bool
    usual: int  # how many of them most draws try
    symmetries: Floats  # 4×4 motions of the target that put many landmarks where others were


def patterns_of(target: Target) -> Patterns:
    if not target.landmark:
        none = np.empty((0, 3), np.int32)
        return Patterns(none[:, :0], none, False, False, 0, np.empty((0, 4, 4)))
    points, middle = target.points_m, np.append(target.points_m.mean(axis=0), 1)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    nearest = np.argsort(distances, axis=1, kind="stable").astype(np.int32)
    alike_m = ALIKE * spacing_of(distances)
    for neighbours in range(min(len(points) - 1, 14), 2, -1):
        if len(points) * neighbours * (neighbours - 1) <= MAX_TRIANGLES:
            break
    # The tightest first, and of those the most central, which a shifted fit has most around.
    central = nearest[np.argsort(np.linalg.norm(points - middle[:3], axis=1), kind="stable")]
    ranks = sorted(permutations(range(1, neighbours + 1), 2), key=max)
    triangles = np.concatenate([central[:, [0, *pair]] for pair in ranks])
    one, other = (points[triangles[:, k]] - points[triangles[:, 0]] for k in (1, 2))
    longest2 = np.maximum((one**2).sum(axis=1), (other**2).sum(axis=1))
    widths = np.linalg.norm(np.cross(one, other), axis=1) / longest2
    stout = triangles[widths >= min(STOUT, widths.max())]
    triangles = triangles[widths >= min(0.02, widths.max())]
    sides = distances[stout, np.roll(stout, 1, axis=1)]
    symmetries = _symmetries(target, stout, sides, alike_m)
    local, usual = neighbours < len(points) - 1, len(triangles)
    if local:
        usual //= 4
    shifts = np.linalg.norm(symmetries @ middle - middle, axis=1) > 5 * alike_m
    if lattice := bool(shifts.sum() >= 4):  # one of its cells then stands for all
        corner = np.isin(triangles[:, 0], central[:ANCHORS, 0])
        triangles, usual = triangles[np.argsort(~corner, kind="stable")], min(corner.sum(), 40)
    return Patterns(nearest, triangles, local, lattice, max(usual, 1), symmetries)


def _symmetries(target: Target, triangles: Ints, sides: Floats, alike_m: float) -> Floats:
    """Those that match the most landmarks. Each lays some triangle on a congruent one."""
    points, frames = target.points_m, _frames(target.points_m[triangles])
    middle, found = np.append(points.mean(axis=0), 1), dict[bytes, tuple[int, Floats]]()
    uses, candidates = np.zeros(len(triangles), int), [_whole_turns(points, alike_m)]
    for anchor in np.sort(np.unique(triangles[:, 0], return_index=True)[1]):
        twins = np.abs(sides - sides[anchor]).max(axis=1) < alike_m
        if twins.sum() > 1 and (uses[anchor] < ANCHORS or len(points) < 4 * PLENTY):
            uses += twins
            motions = frames[twins] @ np.linalg.inv(frames[anchor])
            moved = np.linalg.norm(motions @ middle - middle, axis=1)
            candidates.append(motions[np.argsort(moved)[:MAX_MOTIONS]])
    for motion, places in _matched(target, np.concatenate(candidates), alike_m):
        found.setdefault(places.tobytes(), (int((places >= 0).sum()), motion))
    found.pop(np.arange(len(points)).tobytes(), None)
    # Among equals the least turned come first, since those are what mend a slipped fit.
    ranked = sorted(found.values(), key=lambda each: (-each[0], -each[1].trace()))
    motions = np.array([motion for _, motion in ranked]).reshape(-1, 4, 4)
    # The best of each turn is kept, however poor, such as a quarter turn of a long board.
    turns = np.unique(np.rint(3 * motions[:, :3, :3]).astype(int), axis=0, return_index=True)[1]
    kept = np.argsort(~np.isin(range(len(motions)), turns), kind="stable")[:MAX_SYMMETRIES]
    return motions[np.sort(kept)]


def _whole_turns(points: Floats, alike_m: float) -> Floats:
    """Candidates for a symmetry of the whole target, which must not be missed.

    It keeps the centroid in place, so the outermost landmarks fix it better than any neighbours do.
    """
    middle = points.mean(axis=0)
    radii = np.linalg.norm(arms := points - middle, axis=1)
    a = radii.argmax()
    b = np.linalg.norm(np.cross(arms, arms[a]), axis=1).argmax()
    firsts, seconds = (np.flatnonzero(np.abs(radii - radii[k]) < 2 * alike_m) for k in (a, b))
    pairs = points[[(a, b), *product(firsts, seconds)]]
    apart = np.linalg.norm(pairs[:, 0] - pairs[:, 1], axis=1)
    spread = np.linalg.norm(np.cross(*(pairs - middle).swapaxes(0, 1)), axis=1)
    alike = (np.abs(apart - apart[0]) < 2 * alike_m) & (spread >= 0.5 * spread[0])
    frames = _frames(np.insert(pairs[alike][:MAX_MOTIONS], 0, middle, axis=1))
    return frames @ np.linalg.inv(frames[0])


def _matched(target: Target, motions: Floats, alike_m: float) -> Iterator[tuple[Floats, Ints]]:
    """The motions that match enough landmarks, each with where it puts them; -1 for nowhere."""
    points, marks = target.points_m, target.landmark
    looks = np.array([2 * (each.kind == "tip") + (each.polarity == "dark") for each in marks])
    normals = np.array([each.normal or (0, 0, 0) for each in marks], float)
    for motion in motions:
        moved, turned = points @ motion[:3, :3].T + motion[:3, 3], normals @ motion[:3, :3].T
        places = (moved @ points.T - 0.5 * (points**2).sum(axis=1)).argmax(axis=1)
        fits = np.linalg.norm(moved - points[places], axis=1) < 2 * alike_m
        fits &= (looks == looks[places]) & ((turned * normals[places]).sum(axis=1) >= 0)
        if fits.sum() >= min(PLENTY, len(points)):
            yield _best_motion(points[fits], points[places[fits]]), np.where(fits, places, -1)


def _frames(corners: Floats) -> Floats:
    """For each triangle, the 4×4 motion from its own axes."""
    along, other = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normal = np.cross(along, other)
    axes = np.stack([along, np.cross(normal, along), normal], axis=2)
    frames = np.tile(np.eye(4), (len(corners), 1, 1))
    frames[:, :3, :3] = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    frames[:, :3, 3] = corners.mean(axis=1)
    return frames


def _best_motion(start: Floats, end: Floats) -> Floats:
    """By Kabsch's method."""
    left, _, right = np.linalg.svd((end - end.mean(axis=0)).T @ (start - start.mean(axis=0)))
    motion = np.eye(4)
    motion[:3, :3] = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    motion[:3, 3] = end.mean(axis=0) - motion[:3, :3] @ start.mean(axis=0)
    return motion
