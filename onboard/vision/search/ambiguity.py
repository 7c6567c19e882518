"""Asking whether another pose explains the tracked spots as well.

That one question covers a symmetric target, the second pose of a flat one, and a chance likeness
between two views. The answers add up over frames in `Track.log_odds`.
"""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.vector import Mat, norm, vec
from onboard.vision.geometry.model import corners
from onboard.vision.geometry.newton import PLENTY, typical_variance, widest_triple
from onboard.vision.geometry.p3p import lay_on
from onboard.vision.geometry.pose import rotation_of, separation
from onboard.vision.geometry.visibility import span_px, tolerance_px
from onboard.vision.search.candidates import index_spots
from onboard.vision.search.hypothesis import (
    CHECKING,
    Triple,
    count_hits,
    guess_poses,
    is_thin,
    refine_hypothesis,
    refit,
)
from onboard.vision.search.state import Search, triangle
from onboard.vision.spots.centroid import POINT_RADIUS_PX
from onboard.vision.tracking.estimate import TRACKING
from onboard.vision.tracking.publish import DECISIVE, publish
from onboard.vision.tracking.track import Track

DISTINCT = 0.02  # in radians or ranges: a pose any nearer is the same one
UNEXPLAINED = 20.0  # against a competitor, for each tracked spot that it has no landmark for
MEMORY = 0.85  # of the log-odds, from one check to the next
MEASURING_ERROR = 0.0025  # of the target's size, in each landmark's stated position
BUDGET = 150_000  # in `Search.work`


def check_ambiguity(track: Track, search: Search) -> bool:
    """Update the log-odds. True if a competing hypothesis has won, and is `search.best`."""
    if track.status != TRACKING or track.log_odds >= DECISIVE:
        return False
    _list_spots(track, search)
    search.trial.pose, search.work = track.fit.pose, 0
    if not _pair_and_fit(track, search):
        return False
    search.expected = search.trial  # judged like its competitors, with no help from the filter
    own, marks = search.expected, widest_triple(search.expected, track.model.count)
    for k in range(search.detector.found.count):
        search.listed[k] = search.owners[k]
    # Noise is new in each frame, so its evidence adds up. What the model gets wrong is not.
    variance = typical_variance(own, track.model.count)
    memory = MEMORY * (1.0 - track.measurement_noise.excess / variance)
    search.lead, search.trust, search.competitor_leads = math.inf, 1.0, False
    _try_mirror(track, search, marks)
    search.lead = min(search.lead + memory * track.log_odds, DECISIVE)
    if separation(own.pose, track.fit.pose) > DISTINCT:  # the filter and the spots disagree
        search.lead = min(search.lead, 0.0)
    if not track.hinted:
        # Errors in measuring a symmetric target favour one correspondence, and prove nothing.
        doubt = (MEASURING_ERROR * span_px(track.model, track.lens, own.pose)) ** 2
        search.trust = variance / (3.0 * variance + doubt)
        triple = _close_triple(search, marks) if search.local else marks
        _try_other_correspondences(track, search, triple)
    track.log_odds = search.lead
    publish(track)
    return track.log_odds < -0.5 * DECISIVE and search.competitor_leads


@inline
def _list_spots(track: Track, search: Search) -> None:
    found = search.detector.found
    found.count = 0
    for i in range(track.model.count):
        if track.fit.matches[i].used:
            found.items[found.count] = track.fit.matches[i].spot
            # The stated radii may all be off, so competitors are held to this pose's sizes.
            found.items[found.count].radius = max(track.fit.matches[i].radius_px, POINT_RADIUS_PX)
            found.count += 1
    index_spots(track, search)


@kernel
def _places_of(search: Search, marks: Triple) -> Triple:
    """Where `_list_spots` put the spots of three landmarks."""
    a = b = c = 0
    for k in range(search.detector.found.count):
        a = k if search.listed[k] == marks[0] else a
        b = k if search.listed[k] == marks[1] else b
        c = k if search.listed[k] == marks[2] else c
    return a, b, c


@kernel
def _pair_and_fit(track: Track, search: Search) -> bool:
    excess = track.measurement_noise.excess
    tolerance = tolerance_px(track.model, track.lens, search.trial.pose) + 3.0 * math.sqrt(excess)
    return refine_hypothesis(track, search, tolerance, excess, CHECKING)


@inline
def _try_mirror(track: Track, search: Search, marks: Triple) -> None:
    """The other poses of the same landmarks on the same spots."""
    guess_poses(track, search, marks, _places_of(search, marks))
    for k in range(search.solutions.count):
        search.trial = search.expected
        search.trial.pose = search.solutions.poses[k]
        _consider(search, refit(track, search))


@inline
def _try_other_correspondences(track: Track, search: Search, marks: Triple) -> None:
    """Put every other triangle of landmarks where these three are."""
    own, spots = corners(track.model, marks), _places_of(search, marks)
    rotation, position = rotation_of(search.expected.pose), vec(search.expected.pose.position)
    seen = Mat(
        rotation @ own.x + position, rotation @ own.y + position, rotation @ own.z + position
    )
    needed = max(1, (search.expected.used - 3) * 3 // 4)
    for k in range(search.triangle_count):
        others = triangle(search, k)
        search.solutions.count = 0
        if search.expected.used < PLENTY:  # only a true symmetry can imitate many spots
            guess_poses(track, search, others, spots)
        for n in range(search.solutions.count):
            search.trial.pose = search.solutions.poses[n]
            if count_hits(track, search, search.trial.pose, others, spots) >= needed:
                _consider(search, _pair_and_fit(track, search))
        # Rays fix the tilt of a triangle that faces the camera too poorly to find a symmetry by.
        if _are_congruent(own, corners(track.model, others)):
            lay_on(search.trial.pose, corners(track.model, others), seen)
            if count_hits(track, search, search.trial.pose, others, spots) >= needed:
                _consider(search, _pair_and_fit(track, search))
        if search.work > BUDGET:  # too many correspondences nearly fit to rule any out
            search.lead = min(search.lead, 0.0)
            return


@inline
def _are_congruent(a: Mat, b: Mat) -> bool:
    alike = True
    for k in range(3):
        side = norm(a[k] - a[(k + 1) % 3])
        alike &= abs(norm(b[k] - b[(k + 1) % 3]) - side) < 0.05 * side
    return alike


@kernel
def _consider(search: Search, fitted: bool) -> None:
    """Keep the trial if it fitted, and is the likeliest competitor so far."""
    competitor, own = search.trial, search.expected
    # If the better fit is worse than the spots' variances say, every difference means less.
    scale = max(min(own.chi2, competitor.chi2) / (2 * own.used - 6), 1.0)
    lead = 0.5 * search.trust * (competitor.chi2 - own.chi2) / scale
    lead += UNEXPLAINED * (own.used - competitor.used)
    if fitted and lead < search.lead and separation(own.pose, competitor.pose) > DISTINCT:
        search.best, search.lead, search.competitor_leads = competitor, lead, lead < 0.0


@inline
def _close_triple(search: Search, otherwise: Triple) -> Triple:
    """The tightest usable triangle that is listed, since its symmetric twins are listed too."""
    matches = search.expected.matches
    for k in range(search.triangle_count):
        a, b, c = triangle(search, k)
        seen = matches[a].used and matches[b].used and matches[c].used
        if seen and not is_thin(search, _places_of(search, (a, b, c))):
            return a, b, c
    search.lead = min(search.lead, 0.0)  # nothing can be ruled out
    return otherwise
