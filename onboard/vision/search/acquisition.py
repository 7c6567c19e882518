"""Finding the target unaided, within a fixed amount of work a frame."""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.random import gumbel, uniform
from onboard.kernels.vector import dot, vec
from onboard.vision.geometry.newton import copy_fit
from onboard.vision.geometry.pose import Pose, rotation_of
from onboard.vision.geometry.support import count_absent
from onboard.vision.geometry.visibility import expect_landmarks, tolerance_px
from onboard.vision.search.candidates import (
    draw_triangle,
    index_spots,
    rank_spots,
    right_size,
    same_kind,
)
from onboard.vision.search.competitors import is_crowded
from onboard.vision.search.evidence import drift_px, weigh
from onboard.vision.search.hypothesis import (
    UNAIDED,
    Triple,
    count_hits,
    count_moved_hits,
    guess_poses,
    is_thin,
    refine_hypothesis,
)
from onboard.vision.search.lattice import grow, shift_to_fit
from onboard.vision.search.state import NEIGHBOURS, Search, triangle
from onboard.vision.tracking.estimate import SEARCHING, TRACKING
from onboard.vision.tracking.track import Track

BUDGET = 290_000  # in `Search.work`
BUDGET_EACH = 3_000  # more for each landmark of a large target
CONVINCING = 10.0  # evidence: chance gives it in one frame of 22,000
OVERWHELMING = 22.0  # no better fit is worth looking for
NEARBY_DRAWS = 40
MAX_CLIMBS = 4
SLANT = 15.0  # log-odds against a lattice being edge on, and not face on


@kernel
def acquire(track: Track, search: Search) -> bool:
    """Look for the target among the scanned spots. If it is there, it is `search.best`."""
    count, budget = search.detector.found.count, budget_of(track)
    search.evidence, search.work = -math.inf, min(search.detector.work, budget // 2)
    if count < 4:
        return False
    index_spots(track, search)
    if track.status != SEARCHING:
        _try_near_prediction(track, search)
    rank_spots(search)
    # With few spots, further draws would only repeat the same triangles.
    for draw in range(count * (count - 1) * (count - 2)):
        if search.work > budget or _is_found(search):
            break
        spots = draw_triangle(search)
        # Close spots are likeliest to be the closest landmarks, so most draws try only those.
        tried = search.usual_triangles if draw % 4 < 3 or search.lattice else len(search.triangles)
        search.merit = -math.inf
        for k in range(0 if is_thin(search, spots) else tried):
            _try(track, search, triangle(search, k), spots, search.lattice)
            if search.work > 1.1 * budget or (search.local and _is_found(search)):
                break
        if search.merit > -math.inf and grow(track, search, search.anchor):
            _try_pose(track, search, search.trial.pose)
    if search.evidence > CONVINCING and track.status != SEARCHING:
        _choose_nearest_twin(track, search)
    worse = track.status == TRACKING and search.best.used < track.fit.used
    return search.evidence > CONVINCING and not worse and not _is_slanted(track, search)


@inline
def _is_slanted(track: Track, search: Search) -> bool:
    """A lattice fits much of itself at another slant, but leaves spots and landmarks over."""
    best = search.best
    return 8 * count_absent(best) > best.used and is_crowded(track, search, best)


@inline
def budget_of(track: Track) -> int:
    return BUDGET + BUDGET_EACH * max(track.model.count - 16, 0)


@kernel
def _is_found(search: Search) -> bool:
    """A regular pattern fits part of itself when shifted, so a partial fit ends no search."""
    return search.evidence > OVERWHELMING and 9 * count_absent(search.best) <= search.best.used


@inline
def _try_near_prediction(track: Track, search: Search) -> None:
    """Guess that landmarks are the spots nearest to where the filter expects them."""
    expected = search.expected
    _try_pose(track, search, track.kalman.motion.pose)
    expected.pose = track.kalman.motion.pose
    expect_landmarks(expected, track.model, track.lens, track.image, True)
    for _ in range(NEARBY_DRAWS):
        if _is_found(search) or search.work > 3 * budget_of(track) // 4:
            break
        a, b, c = triangle(search, int(uniform(search.rng) * len(search.triangles)))
        spots = (_nearby(track, search, a), _nearby(track, search, b), _nearby(track, search, c))
        if min(spots) >= 0 and not is_thin(search, spots):
            _try(track, search, (a, b, c), spots, False)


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
def _try(track: Track, search: Search, marks: Triple, spots: Triple, choosing: bool) -> None:
    """Refine each pose that passes the sieve, or if `choosing`, only keep the likeliest."""
    guess_poses(track, search, marks, spots)
    best = search.best
    for pose in search.solutions.poses[: search.solutions.count]:
        hits, tried = count_hits(track, search, pose, marks, spots)
        needed = 1 + tried // 5
        if search.evidence > CONVINCING and not choosing:
            share = min(NEIGHBOURS / track.model.count, 1.0)
            needed = max(needed, int(share * (best.used - 2) * 2 / 3))
        if hits >= needed and not choosing:
            _try_pose(track, search, pose)
        elif hits >= needed:
            # Any of a lattice's triangles fits these spots at some slant, so favour the least.
            sight = vec(search.rays[spots[0]])
            facing = abs(dot(rotation_of(pose) @ vec(track.model.plane), sight))
            merit = 0.25 * hits + SLANT * facing + gumbel(search.rng)
            if merit > search.merit:
                search.trial.pose, search.anchor, search.merit = pose, marks[0], merit


@kernel
def _try_pose(track: Track, search: Search, pose: Pose) -> None:
    """Refine a pose. If it gives the best fit yet, go on by whichever symmetries explain more."""
    if not _improves(track, search, pose, search.evidence):
        return
    for _ in range(MAX_CLIMBS):
        search.trial.pose, most_work = search.best.pose, 3 * budget_of(track) // 2
        shifted = shift_to_fit(track, search, search.best.used, most_work)
        if not (shifted and _improves(track, search, search.trial.pose, search.evidence)):
            break


@kernel
def _improves(track: Track, search: Search, pose: Pose, least: float) -> bool:
    """Refine a pose, and make it the best if its evidence is over the least."""
    search.trial.pose, tolerance = pose, tolerance_px(track.model, track.lens, pose)
    if not refine_hypothesis(track, search, tolerance, (tolerance / 3) ** 2, UNAIDED):
        return False
    evidence = weigh(track, search)
    if evidence > least:
        copy_fit(search.best, search.trial)
        search.evidence = evidence
    return evidence > least


@inline
def _choose_nearest_twin(track: Track, search: Search) -> None:
    """Of the poses that a symmetry makes equally good, take the one nearest to the prediction."""
    own = search.expected
    copy_fit(own, search.best)
    least = drift_px(track, own)
    for k in range(len(search.symmetries)):
        if count_moved_hits(track, search, own.pose, k, own.used) >= own.used:
            search.trial.pose = search.moved
            tolerance = tolerance_px(track.model, track.lens, search.moved)
            fitted = refine_hypothesis(track, search, tolerance, (tolerance / 3) ** 2, UNAIDED)
            distance = drift_px(track, search.trial)
            if fitted and distance < least and search.trial.used >= own.used:
                least = distance if _improves(track, search, search.moved, CONVINCING) else least
        if search.work > 2 * budget_of(track):
            break
