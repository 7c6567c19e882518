"""Weighing the tracked pose against others that take its spots for other landmarks.

A pose gains by each spot that it explains, and loses by each landmark that it says is in sight and
is not. That covers a symmetric target, a grid that has slipped, and a chance likeness of two views.
"""

import math

from onboard.kernels.compiled import inline, kernel, signed
from onboard.kernels.vector import Mat, norm, vec
from onboard.vision.geometry.model import corners
from onboard.vision.geometry.newton import PLENTY, Fit, copy_fit, typical_variance, widest_triple
from onboard.vision.geometry.p3p import lay_on
from onboard.vision.geometry.pose import Pose, rotation_of, separation
from onboard.vision.geometry.support import count_absent, count_off_line
from onboard.vision.geometry.visibility import (
    expect_landmarks,
    pixels_per_metre,
    tolerance_px,
)
from onboard.vision.search.hypothesis import (
    CHECKING,
    Triple,
    count_hits,
    count_moved_hits,
    guess_poses,
    is_thin,
    refine_hypothesis,
)
from onboard.vision.search.state import NEIGHBOURS, Search, triangle
from onboard.vision.spots.spot import Spot, apart2
from onboard.vision.tracking.correspondence import (
    MOST_LOG_ODDS,
    least_log_odds,
    move_between,
    prior_log_odds,
)
from onboard.vision.tracking.publish import DECISIVE
from onboard.vision.tracking.track import Track

DISTINCT = 0.02  # in radians or ranges: a pose any nearer is the same one
# Log-odds against a pose.
UNEXPLAINED = 20.0  # for each spot that a competitor has a landmark for, and it has not
NEARLY_EXPLAINED = 5.0  # if it has one there that it takes to be hidden, or a little aside
ABSENT = 2.0  # for each landmark that should be in sight, and has no spot
SPARE_SPOT = 7.0  # for it, against chance, for each spot beyond the fourth
MEASURING_ERROR = 0.0025  # of the target's size, in each landmark's stated position
BUDGET = 150_000  # in `Search.work`
BUDGET_EACH = 2_000  # more for each landmark


@inline
def try_other_correspondences(track: Track, search: Search) -> None:
    """Set `search.lead` for `search.expected`. The competitor that it is over is `search.best`."""
    model, own, scanned = track.model, search.expected, search.scanned_s == track.t_s
    # Errors in measuring a symmetric target favour one correspondence, and prove nothing.
    error_m = max(MEASURING_ERROR * model.span, 2.0 * model.sigma)
    doubt = (error_m * pixels_per_metre(model, track.lens, own.pose)) ** 2
    variance = typical_variance(own, model.count)
    search.trust = variance / (3.0 * variance + doubt)
    search.absent = _count_surely_absent(track, own)
    if scanned:
        track.correspondence.crowded = is_crowded(track, search, own)
    search.lead = _lead_over_unlisted(track, search)
    if own.used < PLENTY or not search.lattice:  # whose triangles are all alike
        _try_triangles(track, search)
    needed = own.used - 2 - search.absent // 8
    for k in range(len(search.symmetries)):
        if _is_over(track, search):
            break
        hits = count_moved_hits(track, search, own.pose, k, needed)
        if hits >= needed:
            _try_competitor(track, search, search.moved, hits > own.used)


@kernel
def pair_and_fit(track: Track, search: Search) -> bool:
    excess = track.measurement_noise.excess
    tolerance = tolerance_px(track.model, track.lens, search.trial.pose) + 3.0 * math.sqrt(excess)
    return refine_hypothesis(track, search, tolerance, excess, CHECKING)


@kernel
def consider(search: Search, log_odds: float, least: float) -> None:
    """Keep the trial if it is the likeliest competitor so far, given what else is against it."""
    competitor, own = search.trial, search.expected
    # If the better fit is worse than the spots' variances say, every difference means less.
    scale = max(min(own.chi2, competitor.chi2) / (2 * own.used - 6), 1.0)
    lead = max(log_odds + 0.5 * search.trust * (competitor.chi2 - own.chi2) / scale, least)
    if lead < search.lead and separation(own.pose, competitor.pose) > DISTINCT:
        copy_fit(search.best, competitor)
        search.lead = lead


@inline
def _places_of(search: Search, marks: Triple) -> Triple:
    """Where the spots of three of the tracked landmarks are listed."""
    listed = search.listed
    return signed(listed[marks[0]]), signed(listed[marks[1]]), signed(listed[marks[2]])


@kernel
def _try_competitor(track: Track, search: Search, pose: Pose, may_explain_more: bool) -> None:
    move = move_between(track.model, search.expected.pose, pose)
    prior = prior_log_odds(track.correspondence, move)
    too_far = prior - ABSENT * search.absent >= DECISIVE and not may_explain_more
    search.trial.pose = pose
    if too_far or not pair_and_fit(track, search):
        return
    renamed = False
    for i, match in enumerate(search.trial.matches):
        own = search.expected.matches[i]
        renamed |= match.used and not (own.used and apart2(match.spot, own.spot) == 0.0)
    if renamed:
        log_odds = prior + _unexplained(track, search.trial, search.expected)
        log_odds -= _unexplained(track, search.expected, search.trial)
        if search.scanned_s == track.t_s:  # or else its landmarks have not been looked for
            log_odds += ABSENT * (_count_surely_absent(track, search.trial) - search.absent)
        # One that goes against hints, or a closely followed track, may only raise a doubt.
        consider(search, log_odds, 0.0 if prior == MOST_LOG_ODDS else -math.inf)


@kernel
def _unexplained(track: Track, fit: Fit, other: Fit) -> float:
    """The log-odds against a fit, for the spots that only the other has a landmark for."""
    near2, total = (3.0 * tolerance_px(track.model, track.lens, fit.pose)) ** 2, 0.0
    for theirs in other.matches:
        cost = UNEXPLAINED * theirs.used
        for match in fit.matches:
            if cost == 0.0:
                break
            distance2 = (match.u - theirs.spot.u) ** 2 + (match.v - theirs.spot.v) ** 2
            if match.used and apart2(match.spot, theirs.spot) == 0.0:
                cost = 0.0
            elif not match.used and match.in_field and distance2 < near2:
                cost = NEARLY_EXPLAINED
        total += cost
    return total


@kernel
def _count_surely_absent(track: Track, fit: Fit) -> int:
    expect_landmarks(fit, track.model, track.lens, track.image, True)
    return count_absent(fit)


@kernel
def _is_over(track: Track, search: Search) -> bool:
    """Whether the work is spent, or no further competitor could change the answer."""
    if search.work > BUDGET + BUDGET_EACH * track.model.count:
        _give_up(track, search)
        return True
    return search.lead < 0.5 * DECISIVE and search.scanned_s != track.t_s and search.local


@kernel
def _give_up(track: Track, search: Search) -> None:
    """Only its history can now speak for the tracked pose."""
    least = least_log_odds(track.correspondence, track.model, track.fit.pose)
    search.lead = min(search.lead, least)


@inline
def _lead_over_unlisted(track: Track, search: Search) -> float:
    """Over clutter, and over the slanted fits of a lattice to itself, which cannot be listed."""
    own = search.expected
    support = DECISIVE + SPARE_SPOT * (own.used - 4) - ABSENT * search.absent
    nearly_a_line = search.absent > 0 and count_off_line(own, track.model) < 2
    if track.correspondence.crowded or nearly_a_line:
        support = 0.0
    return max(support, 0.0) + least_log_odds(track.correspondence, track.model, own.pose)


@kernel
def is_crowded(track: Track, search: Search, own: Fit) -> bool:
    """Whether a regular target has many spots beside its own that look like them."""
    found, left_over = search.detector.found, 0
    spacing_px = track.model.spacing * pixels_per_metre(track.model, track.lens, own.pose)
    for k in range(found.count if search.lattice else 0):
        beside = taken = False
        for match in own.matches:
            distance2 = (found.items[k].u - match.u) ** 2 + (found.items[k].v - match.v) ** 2
            taken |= match.in_field and distance2 < (0.2 * spacing_px) ** 2
            near = match.used and distance2 < (1.5 * spacing_px) ** 2
            beside |= near and _look_alike(found.items[k], match.spot)
        left_over += beside and not taken
    return left_over > max(own.used / 8, 2.0)


@inline
def _look_alike(a: Spot, b: Spot) -> bool:
    return a.sign == b.sign and a.kind == b.kind and 0.6 * a.flux < b.flux < a.flux / 0.6


@inline
def _try_triangles(track: Track, search: Search) -> None:
    """Put every other triangle of landmarks where three of the tracked ones are."""
    marks = widest_triple(search.expected, track.model.count)
    marks = _close_triple(track, search, marks) if search.local else marks
    own, spots = corners(track.model, marks), _places_of(search, marks)
    rotation, position = rotation_of(search.expected.pose), vec(search.expected.pose.position)
    seen = Mat(
        rotation @ own.x + position, rotation @ own.y + position, rotation @ own.z + position
    )
    nearby = search.expected.used * min(NEIGHBOURS / track.model.count, 1.0)
    needed, scanned = max(1, int(0.75 * (nearby - 3))), search.scanned_s == track.t_s
    for k in range(len(search.triangles)):
        others = triangle(search, k)
        search.solutions.count = 0
        if search.expected.used < PLENTY:  # only a true symmetry can imitate many spots
            guess_poses(track, search, others, spots)
        for n in range(search.solutions.count):
            if count_hits(track, search, search.solutions.poses[n], others, spots)[0] >= needed:
                _try_competitor(track, search, search.solutions.poses[n], scanned)
        # Rays fix the tilt of a triangle that faces the camera too poorly to find a symmetry by.
        if _are_congruent(own, corners(track.model, others)):
            lay_on(search.moved, corners(track.model, others), seen)
            if count_hits(track, search, search.moved, others, spots)[0] >= needed:
                _try_competitor(track, search, search.moved, scanned)
        if _is_over(track, search):
            return


@inline
def _are_congruent(a: Mat, b: Mat) -> bool:
    alike = True
    for k in range(3):
        side = norm(a[k] - a[(k + 1) % 3])
        alike &= abs(norm(b[k] - b[(k + 1) % 3]) - side) < 0.05 * side
    return alike


@inline
def _close_triple(track: Track, search: Search, otherwise: Triple) -> Triple:
    """The tightest usable triangle that is listed, since its symmetric twins are listed too."""
    matches = search.expected.matches
    for k in range(len(search.triangles)):
        a, b, c = triangle(search, k)
        seen = matches[a].used and matches[b].used and matches[c].used
        if seen and not is_thin(search, _places_of(search, (a, b, c))):
            return a, b, c
    _give_up(track, search)
    return otherwise
