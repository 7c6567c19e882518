"""How unlikely it is that clutter alone would fit the target as well as a trial does.

Evidence is minus the logarithm of the number of such fits that chance would give in this frame.
Any three spots fit some pose. Each further one counts by how closely it fits, against how thickly
spots like it lie there, and every triangle that could have been tried counts against it.
"""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.vector import vec
from onboard.vision.geometry.lens import in_field, project
from onboard.vision.geometry.newton import PLENTY, Fit, miss2, typical_variance, worst_match
from onboard.vision.geometry.pose import rotation_of
from onboard.vision.geometry.visibility import FAR, distant_match, rod_direction, tolerance_px
from onboard.vision.search.hypothesis import UNKNOWN_EXCESS, refit
from onboard.vision.search.state import Search
from onboard.vision.spots.kinds import has_direction
from onboard.vision.tracking.estimate import SEARCHING
from onboard.vision.tracking.measurement_noise import spot_variance
from onboard.vision.tracking.track import Track

STANDS_OUT = 12.0  # an error this many times the variance of the others
ABSENT = 1.2  # against a pose, for each landmark that it says is in sight and is not
RIGHT_SIZE = 1.75  # for it, for each resolved spot of the size that the pose gives
RIGHT_DIRECTION = 2.0  # and for each rod that lies as the pose says


@kernel
def weigh(track: Track, search: Search) -> float:
    """The evidence for `search.trial`, after dropping the matches that stand out from the rest."""
    fit = search.trial
    evidence = _evidence(track, search) if _settle(track, search) else -math.inf
    if fit.used > 3 * PLENTY and evidence > -math.inf:
        return _weigh_many(track, search, evidence)
    while fit.used > 4 and evidence > -math.inf:
        worst, share = worst_match(fit, track.model, 0.0)
        rest = (fit.chi2 - share) / (2 * fit.used - 8)
        if share < STANDS_OUT * rest or share < 1.0:
            worst = distant_match(fit, track.model, track.lens)
        if worst < 0:
            break
        fit.matches[worst].used = False
        lighter = _evidence(track, search) if _settle(track, search) else -math.inf
        # Of a few spots, those left always fit much better, so the evidence must say so too.
        if lighter <= evidence and (fit.used < PLENTY or lighter == -math.inf):
            fit.matches[worst].used = True
            return evidence if _settle(track, search) else -math.inf
        evidence = lighter
    return evidence


@inline
def _weigh_many(track: Track, search: Search, evidence: float) -> float:
    """With so many, none has much pull, and all that stand out can be dropped at once."""
    fit = search.trial
    far2 = (FAR * tolerance_px(track.model, track.lens, fit.pose)) ** 2
    for _ in range(3):
        most, kept = STANDS_OUT * max(fit.chi2 / (2 * fit.used - 6), 0.1), 0
        for match in fit.matches:
            match.used = match.used and miss2(match) < min(most * match.variance, far2)
            kept += match.used
        if kept == fit.used:
            break
        if kept < 4 or not _settle(track, search):
            return -math.inf
        evidence = _evidence(track, search)
    return evidence


@kernel
def _settle(track: Track, search: Search) -> bool:
    """Refit, adding to every spot's variance until the residuals are no more than expected."""
    fit, excess = search.trial, UNKNOWN_EXCESS
    for _ in range(3):
        for i in range(track.model.count):
            fit.matches[i].variance = spot_variance(fit, track.model, track.lens, i, excess)
        if not refit(track, search):
            return False
        ratio = fit.chi2 / (2 * fit.used - 6)
        if ratio < 1.5:
            break
        excess += (ratio - 1.0) * typical_variance(fit, track.model.count)
    return True


@kernel
def _evidence(track: Track, search: Search) -> float:
    fit, extra = search.trial, search.trial.used - 3
    log_variance = likeness = 0.0
    for i in range(track.model.count):
        match = fit.matches[i]
        if match.used:
            log_variance += math.log(match.variance) / fit.used
            likeness += _likeness(track, search, i)
        elif match.visible:
            likeness -= ABSENT
    density, triangles = _clutter(track, search)
    # The volume of the ball of residuals, which luck cannot make much smaller than the noise.
    squares = max(fit.chi2, 0.5 * extra) * math.exp(log_variance)
    closeness = _log_factorial(extra) - extra * math.log(density * math.pi * squares)
    triangles *= len(search.triangles)
    ways = fit.used * (fit.used - 1.0) * (fit.used - 2.0) / 6.0  # that lead to this same fit
    start = -math.log(2.0 * triangles / ways)
    if track.status != SEARCHING:  # three spots near a prediction are no longer just any three
        start = max(start, -3.0 * math.log(density * math.pi * drift_px(track, fit) ** 2) - 2.0)
    search.work += 20 + 4 * track.model.count + search.detector.found.count // 2
    return closeness + likeness + start


@inline
def _log_factorial(count: int) -> float:
    """By Stirling's series, to 0.003. C's lgamma would write to a global."""
    x = count + 1.0
    return (x - 0.5) * math.log(x) - x + 0.5 * math.log(math.tau) + 1.0 / (12.0 * x)


@inline
def _likeness(track: Track, search: Search, index: int) -> float:
    match = search.trial.matches[index]
    if has_direction(match.spot.kind):
        du, dv = rod_direction(search.trial, track.model, track.lens, index)
        aligned = du * match.spot.along_u + dv * match.spot.along_v > 0.94
        return RIGHT_DIRECTION if aligned else -RIGHT_DIRECTION
    resolved = match.radius_px > 2.0
    return RIGHT_SIZE * (resolved and -0.2 < match.spot.radius / match.radius_px - 1.0 < 0.5)


@kernel
def _clutter(track: Track, search: Search) -> tuple[float, float]:
    """The density of spots like the matched ones around them, and how many triangles they make.

    A triangle that is much wider than the fit counts only by the logarithm of its size.
    """
    left = top = faintest = math.inf
    right = bottom = brightest = 0.0
    for i in range(track.model.count):
        spot = search.trial.matches[i].spot
        if search.trial.matches[i].used:
            left, right = min(left, spot.u), max(right, spot.u)
            top, bottom = min(top, spot.v), max(bottom, spot.v)
            faintest, brightest = min(faintest, spot.flux), max(brightest, spot.flux)
    u, v = 0.5 * (left + right), 0.5 * (top + bottom)
    half = 0.65 * max(right - left, bottom - top)
    alike = around = 0.0
    for k in range(search.detector.found.count):
        spot = search.detector.found.items[k]
        if faintest / 1.5 <= spot.flux <= brightest * 1.5:
            alike += 1.0
            around += abs(spot.u - u) < half and abs(spot.v - v) < half
    overall = alike / (track.image.width * track.image.height)
    density = max((around - 3.0) / (2.0 * half) ** 2, overall)
    near = max(around - 1.0, 3.0)
    tight = alike * near * (near - 1.0) / 6.0 * (1.0 + math.log(alike / (near + 1.0) + 1e-9) ** 2)
    return density, min(alike * (alike - 1.0) * (alike - 2.0) / 6.0, tight)


@kernel
def drift_px(track: Track, fit: Fit) -> float:
    """The greatest distance from a fit's spot to the filter's prediction of its landmark."""
    pose, most = track.correspondence.predicted, 1.0
    rotation, position = rotation_of(pose), vec(pose.position)
    for i, match in enumerate(fit.matches):
        if match.used:
            point = rotation @ vec(track.model.marks[i].position) + position
            if not in_field(track.lens, point):
                return 1e6
            at = project(track.lens, point)
            most = max(most, (match.spot.u - at.u) ** 2 + (match.spot.v - at.v) ** 2)
    return math.sqrt(most)
