"""Finding the target unaided, within a fixed amount of work a frame."""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.random import uniform
from onboard.vision.geometry.visibility import expect_landmarks, tolerance_px
from onboard.vision.search.candidates import draw_triangle, index_spots, rank_spots
from onboard.vision.search.evidence import weigh
from onboard.vision.search.hypothesis import (
    UNAIDED,
    Triple,
    count_hits,
    guess_poses,
    is_thin,
    refine_hypothesis,
    right_size,
    same_kind,
)
from onboard.vision.search.state import Search, triangle
from onboard.vision.tracking.estimate import SEARCHING, TRACKING
from onboard.vision.tracking.track import Track

BUDGET = 290_000  # in `Search.work`
CONVINCING = 10.0  # evidence: chance gives it in one frame of 22,000
OVERWHELMING = 22.0  # no better fit is worth looking for
NEARBY_DRAWS = 40


def acquire(track: Track, search: Search) -> bool:
    """Look for the target among the scanned spots. If it is there, it is `search.best`."""
    count = search.detector.found.count
    search.evidence, search.work = -math.inf, min(search.detector.work, BUDGET // 2)
    if count < 4:
        return False
    index_spots(track, search)
    if track.status != SEARCHING:
        _try_near_prediction(track, search)
    rank_spots(search)
    # With few spots, further draws would only repeat the same triangles.
    for draw in range(count * (count - 1) * (count - 2)):
        if search.work > BUDGET or (search.evidence > OVERWHELMING and _is_whole(track, search)):
            break
        spots = draw_triangle(search)
        # Close spots are likeliest to be the closest landmarks, so most draws try only those.
        tried = search.triangle_count // (4 if search.local and draw % 4 < 3 else 1)
        for k in range(0 if is_thin(search, spots) else tried):
            _try(track, search, triangle(search, k), spots)
            if search.work > 1.1 * BUDGET:
                break
    worse = track.status == TRACKING and search.best.used < track.fit.used
    return search.evidence > CONVINCING and not worse


@inline
def _is_whole(track: Track, search: Search) -> bool:
    """A regular pattern fits part of itself when shifted, so a partial fit ends no search."""
    visible = 0
    for i in range(track.model.count):
        visible += search.best.matches[i].visible
    return search.best.used >= 0.9 * visible


@inline
def _try_near_prediction(track: Track, search: Search) -> None:
    """Guess that landmarks are the spots nearest to where the filter expects them."""
    expected = search.expected
    expected.pose = track.kalman.motion.pose
    expect_landmarks(expected, track.model, track.lens, track.image, True)
    for _ in range(NEARBY_DRAWS):
        a, b, c = triangle(search, int(uniform(search.rng) * search.triangle_count))
        spots = (_nearby(track, search, a), _nearby(track, search, b), _nearby(track, search, c))
        if min(spots) >= 0 and not is_thin(search, spots):
            _try(track, search, (a, b, c), spots)
        if search.evidence > OVERWHELMING or search.work > 3 * BUDGET // 4:
            break


@kernel
def _nearby(track: Track, search: Search, index: int) -> int:
    """The spot nearest to a landmark's prediction, or sometimes the next; -1 if it is hidden."""
    match, found = search.expected.matches[index], search.detector.found
    nearest, least = -1, math.inf
    for k in range(found.count if match.visible else 0):
        spot = found.items[k]
        distance2 = (spot.u - match.u) ** 2 + (spot.v - match.v) ** 2
        if same_kind(track.model.marks[index], spot) and right_size(match.radius_px, spot):
            distance2 /= uniform(search.rng) ** 2
            if distance2 < least:
                nearest, least = k, distance2
    return nearest


@kernel
def _try(track: Track, search: Search, marks: Triple, spots: Triple) -> None:
    guess_poses(track, search, marks, spots)
    for k in range(search.solutions.count):
        pose = search.solutions.poses[k]
        needed = 1 + track.model.count // 9
        if search.evidence > CONVINCING:
            needed = max(needed, (search.best.used - 2) * 2 // 3)
        if count_hits(track, search, pose, marks, spots) < needed:
            continue
        search.trial.pose = pose
        tolerance = tolerance_px(track.model, track.lens, pose)
        if refine_hypothesis(track, search, tolerance, (tolerance / 3) ** 2, UNAIDED):
            evidence = weigh(track, search)
            if evidence > search.evidence:
                search.best, search.evidence = search.trial, evidence
