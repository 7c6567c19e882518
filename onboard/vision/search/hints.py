"""Finding the target from where the user says that four or more of its landmarks are."""

import math

from onboard.kernels.compiled import Pixels, inline
from onboard.kernels.vector import Mat
from onboard.vision.geometry.lens import bearing
from onboard.vision.geometry.model import corners
from onboard.vision.geometry.newton import PLENTY, miss2, widest_triple
from onboard.vision.geometry.p3p import solve_p3p
from onboard.vision.geometry.visibility import expect_landmarks, tolerance_px
from onboard.vision.search.evidence import weigh
from onboard.vision.search.hypothesis import (
    HINTED,
    refine_hypothesis,
    refit,
    same_kind,
)
from onboard.vision.search.state import LandmarkHint, Search
from onboard.vision.spots.detect import keep
from onboard.vision.spots.spot import Spot
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import guess_appearances, measure_landmark

SNAP_PX = 8.0  # how far outside its spot a hint may be
LOOSE_VARIANCE = 3.0**2  # of a hint that no spot is near
SNAPPED_VARIANCE = 0.5**2
LEEWAY = 2.0  # the user vouches for the pose, so at first landmarks may be this much further off


def take_hints(track: Track, search: Search, pixels: Pixels) -> bool:
    """Start from `search.hints` and the scanned spots. The result is `search.best`."""
    for i in range(track.model.count):
        search.trial.matches[i].used = False
    for k in range(search.hint_count):
        _snap(track, search, search.hints[k])
    if not _fit_hints(track, search):
        return False
    _look_closer(track, search, pixels)
    search.trial.pose = search.best.pose
    tolerance = tolerance_px(track.model, track.lens, search.best.pose)
    if not refine_hypothesis(track, search, LEEWAY * tolerance, (tolerance / 3) ** 2, HINTED):
        return False
    if search.trial.used > PLENTY and not refine_hypothesis(
        track, search, tolerance, (tolerance / 3) ** 2, HINTED
    ):
        return False
    search.evidence = weigh(track, search)
    search.best, total = search.trial, 0.0
    for i in range(track.model.count):
        total += miss2(search.best.matches[i]) if search.best.matches[i].used else 0.0
    return search.evidence > -math.inf and total < search.best.used * tolerance**2


@inline
def _snap(track: Track, search: Search, given: LandmarkHint) -> None:
    """Pair a hinted landmark with the spot nearest the hint, or failing that with the hint."""
    match, found = search.trial.matches[given.landmark], search.detector.found
    match.used, match.variance = True, LOOSE_VARIANCE
    match.spot.u, match.spot.v, match.spot.radius = given.u, given.v, 2.0
    least = SNAP_PX
    for k in range(found.count):
        spot = found.items[k]
        distance = _distance(spot, given)
        if distance < least and same_kind(track.model.marks[given.landmark], spot):
            match.spot, match.variance, least = spot, SNAPPED_VARIANCE, distance


@inline
def _distance(spot: Spot, given: LandmarkHint) -> float:
    """From a hint to a spot, counting half of the spot's radius as no distance."""
    return math.hypot(spot.u - given.u, spot.v - given.v) - 0.5 * min(spot.radius, 16.0)


@inline
def _fit_hints(track: Track, search: Search) -> bool:
    fit, lens = search.trial, track.lens
    a, b, c = widest_triple(fit, track.model.count)
    rays = Mat(
        bearing(lens, fit.matches[a].spot.u, fit.matches[a].spot.v),
        bearing(lens, fit.matches[b].spot.u, fit.matches[b].spot.v),
        bearing(lens, fit.matches[c].spot.u, fit.matches[c].spot.v),
    )
    solve_p3p(search.solutions, corners(track.model, (a, b, c)), rays)
    least = math.inf
    for k in range(search.solutions.count):
        fit.pose = search.solutions.poses[k]
        if refit(track, search) and fit.chi2 < least:
            search.best, least = fit, fit.chi2
    return least < math.inf


@inline
def _look_closer(track: Track, search: Search, pixels: Pixels) -> None:
    """Measure where the hints put each landmark, in case the scan passed it over."""
    track.fit = search.best
    expect_landmarks(track.fit, track.model, track.lens, track.image, True)
    guess_appearances(track)
    for i in range(track.model.count):
        spot = search.detector.trial
        if track.fit.matches[i].visible and measure_landmark(track, pixels, i, spot, 4.0):
            keep(search.detector.found, spot)
