"""Finding the target from where the user says that four or more of its landmarks are."""

import math

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.vision.geometry.newton import PLENTY, Fit, copy_fit, miss2
from onboard.vision.geometry.pose import Pose
from onboard.vision.geometry.support import count_absent
from onboard.vision.geometry.visibility import expect_landmarks, tolerance_px
from onboard.vision.search.candidates import index_spots, nearest_spot, right_size, same_kind
from onboard.vision.search.evidence import weigh
from onboard.vision.search.hypothesis import HINTED, guess_mirrors, refine_hypothesis, refit
from onboard.vision.search.lattice import grow
from onboard.vision.search.state import LandmarkHint, Search
from onboard.vision.spots.detect import Spots, place_of
from onboard.vision.spots.spot import Spot
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import (
    expected_radius,
    guess_appearances,
    has_size,
    measure_landmark,
)

SNAP_PX = 8.0  # how far outside its spot a hint may be
LOOSE_PX = 3.0  # the standard deviation of a hint
SNAPPED_VARIANCE = 0.5**2
WRONG_SIZE = 6.0  # log-odds against a spot being the one that is meant
FAINTER = 0.3  # than every hinted spot: wherever one looks, there is something as faint as this
LEEWAY = 2.0  # the user vouches for the pose, so at first landmarks may be this much further off
MAX_DOUBTED = 8  # hints, each of which is tried without its spot
ALL, NONE = -2, -1  # in place of the number of the hint that is doubted


@kernel
def take_hints(track: Track, search: Search, pixels: Pixels) -> bool:
    """Start from `search.hints` and the scanned spots. False if the hints fit no pose.

    The result is `search.best`. If too few spots bear it out, it rests on the hints themselves,
    and has no evidence.
    """
    search.evidence = -math.inf
    if not _fit_hints(track, search, ALL):
        return False
    _look_closer(track, search, pixels)
    for hint in search.hints[: search.hint_count]:
        hint.spot = _spot_meant(track, search, hint)
    for doubted in range(NONE, min(search.hint_count, MAX_DOUBTED)):
        if _fit_hints(track, search, doubted):
            _look_closer(track, search, pixels)
            index_spots(track, search)
            _pair_with_spots(track, search, search.expected.pose, LEEWAY)
            search.trial.pose = search.expected.pose
            many = doubted == NONE and track.model.count > 2 * PLENTY  # and the hints may be close
            if many and grow(track, search, search.hints[0].landmark):
                _pair_with_spots(track, search, search.trial.pose, 1.0)
        if search.evidence > -math.inf and count_absent(search.best) == 0:
            break
    if search.evidence == -math.inf:
        return _rest_on_hints(track, search)
    for leeway in (1.0, LEEWAY, 1.0 / LEEWAY):  # a few strays may hold it short of a better fit
        if count_absent(search.best) > 0:
            _pair_with_spots(track, search, search.best.pose, leeway)
    return True


@kernel
def _spot_meant(track: Track, search: Search, hint: LandmarkHint) -> int:
    """A hint on a large spot may be far from its centre, but is likelier to mean a small one."""
    found, likeliest, least = search.detector.found, -1, math.inf
    radius_px = track.fit.matches[hint.landmark].radius_px
    for k in range(found.count):
        spot = found.items[k]
        distance = math.hypot(spot.u - hint.u, spot.v - hint.v)
        spread = LOOSE_PX + 0.25 * spot.radius
        cost = 0.5 * (distance / spread) ** 2 + 2.0 * math.log(spread)
        cost += WRONG_SIZE * (not right_size(radius_px, spot))
        cost += 3.0 * abs(math.log(spot.radius / radius_px)) if radius_px > 2.0 else 0.0
        near = distance < SNAP_PX + 0.5 * spot.radius
        if near and cost < least and same_kind(track.model.marks[hint.landmark], spot):
            likeliest, least = k, cost
    return likeliest


@kernel
def _fit_hints(track: Track, search: Search, doubted: int) -> bool:
    """Fit `search.expected` to the spots that the hints mean, or else to the hints themselves."""
    fit, least = search.trial, math.inf
    for match in fit.matches:
        match.used = match.fitted = False
    for k, hint in enumerate(search.hints[: search.hint_count]):
        match = fit.matches[hint.landmark]
        if doubted != ALL and doubted != k and hint.spot >= 0:
            match.spot, match.variance = search.detector.found.items[hint.spot], SNAPPED_VARIANCE
        else:
            match.spot.u, match.spot.v, match.spot.radius = hint.u, hint.v, 0.0
            match.variance = LOOSE_PX**2
        match.used = True
    guess_mirrors(track, search, fit)
    for k in range(search.solutions.count):
        fit.pose = search.solutions.poses[k]
        if refit(track, search) and fit.chi2 < least:
            copy_fit(search.expected, fit)
            least = fit.chi2
    return least < math.inf


@kernel
def _look_closer(track: Track, search: Search, pixels: Pixels) -> None:
    """Measure where the hints put each landmark, in case the scan passed it over."""
    fit, spot, found = track.fit, search.detector.trial, search.detector.found
    copy_fit(fit, search.expected)
    expect_landmarks(fit, track.model, track.lens, track.image, False)
    faintest = math.inf
    for match in fit.matches:  # only a spot that is whole shows how they look
        match.used = match.used and match.spot.radius > 0.8 * match.radius_px
        faintest = min(faintest, FAINTER * match.spot.contrast) if match.used else faintest
    guess_appearances(track)
    index_spots(track, search)
    for i, match in enumerate(fit.matches):
        radius, mark = expected_radius(track, i), track.model.marks[i]
        k = nearest_spot(search, match.u, match.v, 4.0 + 0.3 * radius, mark, 0.0)
        if not match.visible or (k >= 0 and _is_whole(found.items[k], radius, mark.radius > 0.0)):
            continue
        for reach in (1.5, 4.0):
            if measure_landmark(track, pixels, i, spot, reach) and has_size(spot, radius):
                if search.expected.matches[i].used or spot.contrast > faintest:
                    _add(found, spot)
                break


@inline
def _is_whole(spot: Spot, radius: float, stated: bool) -> bool:
    return not stated or (not spot.uneven and 0.8 * radius < spot.radius and has_size(spot, radius))


@inline
def _add(found: Spots, spot: Spot) -> None:
    """In place of what the scan made of it. The others stay where they are listed."""
    k = place_of(found, spot, 1.0 + 0.3 * spot.radius)
    if k < 0 and found.count < len(found.items):
        k, found.count = found.count, found.count + 1
    if k >= 0:
        found.items[k] = spot


@kernel
def _pair_with_spots(track: Track, search: Search, start: Pose, first_leeway: float) -> None:
    """Make it the best, if it has more evidence and keeps to the hints."""
    fit, tolerance = search.trial, tolerance_px(track.model, track.lens, start)
    fit.pose = start
    for leeway in (first_leeway, 1.0):
        if not refine_hypothesis(track, search, leeway * tolerance, (tolerance / 3) ** 2, HINTED):
            return
        if leeway == 1.0 or (leeway > 1.0 and fit.used <= PLENTY):
            break
    evidence, total = weigh(track, search), 0.0
    for match in fit.matches:
        total += miss2(match) if match.used else 0.0
    if evidence > search.evidence and total < fit.used * tolerance**2 and _keeps_to(search, fit):
        copy_fit(search.best, fit)
        search.evidence = evidence


@kernel
def _keeps_to(search: Search, fit: Fit) -> bool:
    """Whether a fit has most of the hinted landmarks where the hints have them."""
    kept = 0
    for hint in search.hints[: search.hint_count]:
        match = fit.matches[hint.landmark]
        reach = SNAP_PX + 0.5 * max(match.radius_px, match.spot.radius * match.used)
        kept += math.hypot(match.u - hint.u, match.v - hint.v) < reach
    return kept >= max(4.0, 0.75 * search.hint_count)


@inline
def _rest_on_hints(track: Track, search: Search) -> bool:
    """The pose that they give by themselves, if they agree with each other."""
    fit = search.best
    _fit_hints(track, search, ALL)
    copy_fit(fit, search.expected)
    expect_landmarks(fit, track.model, track.lens, track.image, False)
    consistent = _keeps_to(search, fit)
    for match in fit.matches:
        match.used = False
    fit.used = 0
    return consistent
