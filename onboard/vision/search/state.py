"""The search's working memory, and the triangles of landmarks that it tries."""

import math
from collections.abc import MutableSequence
from typing import Annotated

from onboard.interface.messages import Configure
from onboard.kernels.compiled import inline, signed
from onboard.kernels.random import RandomGenerator
from onboard.kernels.record import Bytes, Floats, Ints, Record, Words
from onboard.kernels.rotation import put_quat, quat_of
from onboard.kernels.vector import mat
from onboard.vision.geometry.model import LANDMARKS
from onboard.vision.geometry.newton import Fit
from onboard.vision.geometry.p3p import Solutions
from onboard.vision.geometry.pose import Pose
from onboard.vision.search.patterns import Patterns
from onboard.vision.spots.detect import COLUMNS, SEEDS, SPOTS, Detector

TRIANGLES, SYMMETRIES, HINTS = "triangles", "symmetries", "hints"
NEIGHBOURS = 24  # of each landmark, itself included
GRID_CELLS = 32


class LandmarkHint(Record):
    """A hint, by the landmark's number."""

    landmark: int
    u: float
    v: float
    spot: int  # the place of the one that it is taken to mean, or -1


class Search(Record):
    detector: Detector
    scanned_s: float  # the time of the frame that the detector's spots are from
    rays: Annotated[Floats, SPOTS, 3]  # of those spots
    log_flux: Annotated[Floats, SPOTS]
    priority: Annotated[Floats, SPOTS]  # each spot's log-weight as a triangle's first corner
    owners: Annotated[Ints, SPOTS]  # the landmark that each is paired with, or -1
    cells_per_px: float
    grid: Annotated[Words, GRID_CELLS, GRID_CELLS]  # a spot in each cell, counted from 1
    next_in_cell: Annotated[Words, SPOTS]  # likewise
    nearest: Annotated[Bytes, LANDMARKS, NEIGHBOURS]
    triangles: Annotated[Bytes, TRIANGLES, 3]
    usual_triangles: int
    local: bool  # the target has too many triangles, so only those of neighbours are listed
    lattice: bool  # it repeats itself when shifted
    symmetries: Annotated[MutableSequence[Pose], SYMMETRIES]  # each a motion in target axes
    hint_count: int
    hints: Annotated[MutableSequence[LandmarkHint], HINTS]
    rng: RandomGenerator
    solutions: Solutions
    moved: Pose
    merit: float  # of the likeliest pose that one draw has given for a lattice
    anchor: int  # and a corner of its triangle
    expected: Fit  # the landmarks as the filter predicts them
    listed: Annotated[Ints, LANDMARKS]  # the place of each one's spot, in an ambiguity check
    trial: Fit
    best: Fit
    evidence: float  # for the best
    lead: float  # the log-odds of the tracked pose against its best competitor
    absent: int  # of the landmarks that the tracked pose has in sight
    trust: float  # the weight that an ambiguity check gives to differences in χ²
    work: int  # spent in this frame, in units of about 10 ns


@inline
def triangle(search: Search, index: int) -> tuple[int, int, int]:
    corners = search.triangles
    return signed(corners[index, 0]), signed(corners[index, 1]), signed(corners[index, 2])


def search_lengths(setup: Configure, patterns: Patterns) -> dict[str, int]:
    count = len(patterns.nearest)
    return {
        # An ambiguity check adds those that are tracked.
        SPOTS: count and max(160, 128 + 3 * count // 2) + count,
        SEEDS: count and max(96, 64 + 5 * count // 4),
        COLUMNS: count and setup.camera.width,
        HINTS: len(setup.target.names),
        TRIANGLES: len(patterns.triangles),
        SYMMETRIES: len(patterns.symmetries),
    }


def load_search(search: Search, patterns: Patterns) -> None:
    count = len(patterns.nearest)
    search.detector.found.most, search.scanned_s = len(search.rays) - count, -math.inf
    search.nearest[:, :count] = patterns.nearest[:, :NEIGHBOURS]
    search.triangles[:] = patterns.triangles
    search.usual_triangles, search.local = patterns.usual, patterns.local
    search.lattice = patterns.lattice
    for pose, motion in zip(search.symmetries, patterns.symmetries, strict=True):
        pose.position[:] = motion[:3, 3]
        put_quat(pose.quaternion, quat_of(mat(motion)))
