"""Asking whether another pose explains the tracked spots as well.

That one question covers a symmetric target, the second pose of a flat one, and a chance likeness
between two views. The answers add up over frames in `Track.margin`.
"""

import math

from onboard.compiled import inline, kernel
from onboard.maths.vector import norm, vec
from onboard.vision.estimate import TRACKING
from onboard.vision.geometry.newton import PLENTY, widest_triple
from onboard.vision.geometry.pose import separation
from onboard.vision.geometry.sight import tolerance_px
from onboard.vision.search.hypothesis import (
    Triple,
    count_hits,
    develop,
    guess_poses,
    is_thin,
    refit,
)
from onboard.vision.search.spotted import index_spots
from onboard.vision.search.state import Search, triangle
from onboard.vision.spots.centroid import POINT_RADIUS_PX
from onboard.vision.spots.spot import apart2
from onboard.vision.tracking.publish import DECISIVE, publish
from onboard.vision.tracking.track import Track

DISTINCT = 0.02  # in radians or ranges: a pose any nearer is the same one
UNEXPLAINED = 9.0  # against a rival, for each tracked spot that it has no landmark for
MEMORY = 0.85  # errors in the model repeat in every frame, so old answers must not pile up
BUDGET = 150_000  # in `Search.work`


def audit(track: Track, search: Search) -> bool:
    """Update the margin. True if a rival has won, and is `search.best`."""
    if track.status != TRACKING or track.margin >= DECISIVE:
        return False
    _list_spots(track, search)
    search.trial.pose, search.work = track.fit.pose, 0
    if not _pair_and_fit(track, search):
        return False
    search.expected = (
        search.trial
    )  # judged just as its rivals will be, with no help from the filter
    own, marks = search.expected, widest_triple(search.expected, track.model.count)
    for k in range(search.detector.found.count):
        search.listed[k] = search.owners[k]
    spots = (_place_of(search, marks[0]), _place_of(search, marks[1]), _place_of(search, marks[2]))
    search.evidence = -math.inf
    _try_mirror(track, search, marks, spots)
    if not track.named:
        _try_other_names(track, search, _close_triple(search) if search.local else spots)
    # If the best fit is worse than the spots' variances say, every difference means that much less.
    scale = max(min(own.chi2, -2.0 * search.evidence) / (2 * own.used - 6), 1.0)
    lead = (-search.evidence - 0.5 * own.chi2) / scale
    track.margin = min(MEMORY * track.margin + lead, DECISIVE)
    publish(track)
    return track.margin < -0.5 * DECISIVE and lead < 0.0


@inline
def _list_spots(track: Track, search: Search) -> None:
    found = search.detector.found
    found.count = 0
    for i in range(track.model.count):
        if track.fit.matches[i].used:
            found.items[found.count] = track.fit.matches[i].spot
            # The stated radii may all be off, so rivals are held to this pose's sizes.
            found.items[found.count].radius = max(track.fit.matches[i].radius_px, POINT_RADIUS_PX)
            found.count += 1
    index_spots(track, search)


@kernel
def _place_of(search: Search, landmark: int) -> int:
    """Where `_list_spots` put a landmark's spot."""
    place = 0
    while search.listed[place] != landmark:
        place += 1
    return place


@kernel
def _pair_and_fit(track: Track, search: Search) -> bool:
    excess = track.scatter.excess
    tolerance = tolerance_px(track.model, track.lens, search.trial.pose) + 3.0 * math.sqrt(excess)
    return develop(track, search, tolerance, excess, True)


@inline
def _try_mirror(track: Track, search: Search, marks: Triple, spots: Triple) -> None:
    """The other poses of the same landmarks on the same spots."""
    guess_poses(track, search, marks, spots)
    for k in range(search.solutions.count):
        search.trial = search.expected
        search.trial.pose = search.solutions.poses[k]
        if refit(track, search):
            _consider(search)


@inline
def _try_other_names(track: Track, search: Search, spots: Triple) -> None:
    needed = max(1, (search.expected.used - 3) * 3 // 4)
    for k in range(search.triangle_count):
        marks = triangle(search, k)
        if search.expected.used >= PLENTY and not _is_congruent(track, search, marks, spots):
            continue
        guess_poses(track, search, marks, spots)
        for n in range(search.solutions.count):
            pose = search.trial.pose = search.solutions.poses[n]
            if count_hits(track, search, pose, marks, spots) >= needed and _pair_and_fit(
                track, search
            ):
                _consider(search)
        if search.work > BUDGET:  # so many names nearly fit that none can be ruled out
            search.evidence = max(search.evidence, -0.5 * search.expected.chi2)
            return


@inline
def _is_congruent(track: Track, search: Search, marks: Triple, spots: Triple) -> bool:
    """Only a true symmetry can imitate many spots, and that keeps the sides of a triangle."""
    places = track.model.marks
    for k in range(3):
        a, b = search.listed[spots[k - 1]], search.listed[spots[k]]
        if min(a, b) < 0:
            continue
        own = norm(vec(places[a].position) - vec(places[b].position))
        other = norm(vec(places[marks[k - 1]].position) - vec(places[marks[k]].position))
        if abs(other - own) > 0.05 * own:
            return False
    return True


@kernel
def _consider(search: Search) -> None:
    """Keep the trial if it is the likeliest rival so far."""
    rival, own = search.trial, search.expected
    likelihood = -0.5 * rival.chi2 - UNEXPLAINED * (own.used - rival.used)
    if likelihood > search.evidence and separation(own.pose, rival.pose) > DISTINCT:
        search.best, search.evidence = rival, likelihood


@inline
def _close_triple(search: Search) -> Triple:
    """The tightest sound triangle of spots, whose landmarks must be neighbours under any name."""
    found, best, least = search.detector.found, (0, 1, 2), math.inf
    for a in range(found.count):
        for b in range(found.count):
            for c in range(b if apart2(found.items[a], found.items[b]) < least else 0):
                size = apart2(found.items[a], found.items[b]) + apart2(
                    found.items[a], found.items[c]
                )
                if size < least and not is_thin(search, (a, b, c)):
                    best, least = (a, b, c), size
    return best
