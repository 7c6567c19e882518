"""From a guess at three landmarks to a pose that is paired with every spot that it explains."""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.vector import Mat, cross, dot, vec
from onboard.vision.geometry.lens import in_field, project
from onboard.vision.geometry.model import ModelLandmark, corners
from onboard.vision.geometry.newton import miss2, solve_free
from onboard.vision.geometry.p3p import solve_p3p
from onboard.vision.geometry.pose import Pose, rotation_of
from onboard.vision.geometry.visibility import expect_landmarks, tolerance_px
from onboard.vision.search.candidates import near_a_spot
from onboard.vision.search.state import Search
from onboard.vision.spots.spot import Spot
from onboard.vision.tracking.track import Track

Triple = tuple[int, int, int]

UNKNOWN_EXCESS = 0.012**2  # px², until a fit shows what the spots' variances leave out
SAMPLE = 10  # of the nearest landmarks, two must hit before the rest are worth projecting
MAX_ROUNDS = 4
# Why a hypothesis is being refined. Hints overrule the landmarks' sizes, and in an ambiguity check
# a competitor has the benefit of any doubt about what is hidden.
UNAIDED, HINTED, CHECKING = range(3)


@kernel
def guess_poses(track: Track, search: Search, marks: Triple, spots: Triple) -> None:
    """Fill `search.solutions` with the poses that would put three landmarks on three spots."""
    model, found = track.model.marks, search.detector.found.items
    search.solutions.count = 0
    search.work += 1
    for k in range(3):
        if not same_kind(model[marks[k]], found[spots[k]]):
            return
    a, b, c = spots
    rays = Mat(vec(search.rays[a]), vec(search.rays[b]), vec(search.rays[c]))
    solve_p3p(search.solutions, corners(track.model, marks), rays)
    search.work += 25


@inline
def same_kind(mark: ModelLandmark, spot: Spot) -> bool:
    return mark.sign == spot.sign and mark.kind == spot.kind


@inline
def right_size(radius_px: float, spot: Spot) -> bool:
    """Overexposure enlarges a spot, and a radius may be a diameter by mistake, or zero."""
    return radius_px == 0.0 or 0.4 * radius_px < spot.radius < 2.0 * radius_px + 4.0


@kernel
def is_thin(search: Search, spots: Triple) -> bool:
    """Whether three spots are so nearly in line that they fix a pose poorly."""
    a, b, c = vec(search.rays[spots[0]]), vec(search.rays[spots[1]]), vec(search.rays[spots[2]])
    twice_area = cross(b - a, c - a)
    longest2 = max(dot(b - a, b - a), dot(c - a, c - a), dot(c - b, c - b))
    return dot(twice_area, twice_area) <= (0.08 * longest2) ** 2 or min(a.z, b.z, c.z) == 0.0


@kernel
def count_hits(track: Track, search: Search, pose: Pose, marks: Triple, spots: Triple) -> int:
    """How many other landmarks a pose puts on spots. This is the sieve that most poses fail."""
    model, found = track.model, search.detector.found
    rotation, position = rotation_of(pose), vec(pose.position)
    for k in range(3):
        mark = model.marks[marks[k]]
        depth = dot(rotation.z, vec(mark.position)) + position.z
        if not right_size(mark.radius * track.lens.fx / depth, found.items[spots[k]]):
            return 0
    tolerance2, hits = tolerance_px(track.model, track.lens, pose) ** 2, 0
    for rank in range(1, model.count):
        if rank > SAMPLE + 2 and hits < 2:
            break
        search.work += 1
        i = search.nearest[marks[0], rank]
        point = rotation @ vec(model.marks[i].position) + position
        if i == marks[1] or i == marks[2] or not in_field(track.lens, point):
            continue
        at = project(track.lens, point)
        if near_a_spot(search, at.u, at.v):
            search.work += 2 + found.count // 8
            for k in range(found.count):
                spot = found.items[k]
                if (spot.u - at.u) ** 2 + (spot.v - at.v) ** 2 < tolerance2:
                    hits += k != spots[0] and k != spots[1] and k != spots[2]
                    break
    return hits


@kernel
def refine_hypothesis(
    track: Track, search: Search, tolerance: float, excess: float, task: int
) -> bool:
    """Pair and refit `search.trial` from its pose, for as long as that finds more landmarks."""
    fit, before = search.trial, 3
    for _ in range(MAX_ROUNDS):
        expect_landmarks(fit, track.model, track.lens, track.image, task != CHECKING)
        paired = _pair_up(track, search, tolerance, excess, task != HINTED)
        search.work += track.model.count * (6 + search.detector.found.count // 6)
        if paired < 4 or not refit(track, search):
            return False
        if paired <= before:
            break
        before = paired
    return True


@kernel
def refit(track: Track, search: Search) -> bool:
    search.work += 200 + 30 * track.model.count
    return solve_free(search.trial, track.model, track.lens)


@kernel
def _pair_up(track: Track, search: Search, tolerance: float, excess: float, sized: bool) -> int:
    """Give each visible landmark the nearest fitting spot. Two never share one."""
    fit, found, paired = search.trial, search.detector.found, 0
    for k in range(found.count):
        search.owners[k] = -1
    for i in range(track.model.count):
        mark, match = track.model.marks[i], fit.matches[i]
        nearest, least = -1, (tolerance + 0.2 * match.radius_px) ** 2
        for k in range(found.count if match.visible else 0):
            spot = found.items[k]
            distance2 = (spot.u - match.u) ** 2 + (spot.v - match.v) ** 2
            if distance2 < least and same_kind(mark, spot):
                owner = search.owners[k]
                claim = miss2(fit.matches[owner]) if owner >= 0 else math.inf
                if distance2 < claim and (not sized or right_size(match.radius_px, spot)):
                    nearest, least = k, distance2
        match.used = nearest >= 0
        if match.used:
            if search.owners[nearest] >= 0:
                fit.matches[search.owners[nearest]].used = False
            else:
                paired += 1
            search.owners[nearest], match.spot = i, found.items[nearest]
            match.variance = match.spot.variance + excess
    return paired
