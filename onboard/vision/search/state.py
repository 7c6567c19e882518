"""The search's working memory, and the triangles of landmarks that it tries."""

from collections.abc import MutableSequence
from itertools import permutations
from typing import Annotated

import numpy as np

from onboard.interface.target import MAX_LANDMARKS, Target
from onboard.kernels.compiled import inline, signed
from onboard.kernels.random import RandomGenerator
from onboard.kernels.record import Bytes, Floats, Ints, Record
from onboard.vision.geometry.newton import Fit
from onboard.vision.geometry.p3p import Solutions
from onboard.vision.spots.detect import MAX_SPOTS, Detector

MAX_TRIANGLES = 3000  # every ordered one of up to 15 landmarks
GRID_CELLS = 128


class LandmarkHint(Record):
    """A hint, by the landmark's number."""

    landmark: int
    u: float
    v: float


class Search(Record):
    detector: Detector
    rays: Annotated[Floats, MAX_SPOTS, 3]  # of the detector's spots
    log_flux: Annotated[Floats, MAX_SPOTS]
    priority: Annotated[Floats, MAX_SPOTS]  # each spot's log-weight as a triangle's first corner
    owners: Annotated[Ints, MAX_SPOTS]  # the landmark that each is paired with, or -1
    listed: Annotated[Ints, MAX_LANDMARKS]  # what each spot is tracked as, in an ambiguity check
    cell_px: float
    grid: Annotated[Bytes, GRID_CELLS, GRID_CELLS]  # nonzero near a spot
    nearest: Annotated[Ints, MAX_LANDMARKS, MAX_LANDMARKS]  # each landmark, then its neighbours
    triangle_count: int
    triangles: Annotated[Ints, MAX_TRIANGLES, 3]
    local: bool  # the target has too many triangles, so only those of neighbours are listed
    hint_count: int
    hints: Annotated[MutableSequence[LandmarkHint], MAX_LANDMARKS]
    rng: RandomGenerator
    solutions: Solutions
    expected: Fit  # the landmarks as the filter predicts them
    trial: Fit
    best: Fit
    evidence: float  # for the best
    lead: float  # the log-odds of the tracked pose against its best competitor
    competitor_leads: bool  # in this frame by itself
    trust: float  # the weight that an ambiguity check gives to differences in χ²
    work: int  # spent in this frame, in units of about 10 ns


@inline
def triangle(search: Search, index: int) -> tuple[int, int, int]:
    corners = search.triangles
    return signed(corners[index, 0]), signed(corners[index, 1]), signed(corners[index, 2])


def load_search(search: Search, target: Target) -> None:
    points = target.points_m
    nearest = np.argsort(np.linalg.norm(points[:, None] - points, axis=2), axis=1, kind="stable")
    search.nearest[: len(points), : len(points)] = nearest
    for neighbours in range(min(len(points) - 1, 14), 2, -1):
        if len(points) * neighbours * (neighbours - 1) <= MAX_TRIANGLES:
            break
    ranks = sorted(permutations(range(1, neighbours + 1), 2), key=max)  # the tightest first
    triangles = np.concatenate([nearest[:, [0, *pair]] for pair in ranks])
    one, other = (points[triangles[:, k]] - points[triangles[:, 0]] for k in (1, 2))
    longest2 = np.maximum((one**2).sum(axis=1), (other**2).sum(axis=1))
    triangles = triangles[np.linalg.norm(np.cross(one, other), axis=1) > 0.02 * longest2]
    search.triangle_count, search.local = len(triangles), neighbours < len(points) - 1
    search.triangles[: len(triangles)] = triangles
