"""From a guess at three landmarks to a pose that is paired with every spot that it explains."""

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.rotation import compose, put_quat, quat
from onboard.kernels.vector import Mat, Vec, cross, dot, norm, put, vec
from onboard.vision.geometry.lens import bearing, depth_of, in_field, project
from onboard.vision.geometry.model import ModelLandmark, corners
from onboard.vision.geometry.newton import Fit, miss2, solve_free, widest_triple
from onboard.vision.geometry.p3p import lay_on, solve_p3p
from onboard.vision.geometry.pose import Pose, rotation_of
from onboard.vision.geometry.visibility import EDGE_ON, expect_landmarks, tolerance_px
from onboard.vision.search.candidates import nearest_spot, right_size, same_kind
from onboard.vision.search.state import NEIGHBOURS, Search
from onboard.vision.tracking.measurement_noise import spot_variance
from onboard.vision.tracking.track import Track

Triple = tuple[int, int, int]

UNKNOWN_EXCESS = 0.012**2  # px², until a fit shows what the spots' variances leave out
SAMPLE = 10  # of the nearest landmarks, two must hit before the rest are worth projecting
MAX_ROUNDS = 6
SYMMETRY_LEEWAY = 1.5  # times the tolerance, since no fit has yet been made
# Why a hypothesis is being refined. Hints overrule the landmarks' sizes and what hides them, and in
# an ambiguity check a competitor has the benefit of any doubt about what is hidden.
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


@kernel
def guess_mirrors(track: Track, search: Search, fit: Fit) -> None:
    """Fill `search.solutions` with the poses that put a fit's widest triangle on its own spots."""
    marks = widest_triple(fit, track.model.count)
    a, b, c = fit.matches[marks[0]].spot, fit.matches[marks[1]].spot, fit.matches[marks[2]].spot
    lens = track.lens
    rays = Mat(bearing(lens, a.u, a.v), bearing(lens, b.u, b.v), bearing(lens, c.u, c.v))
    points = corners(track.model, marks)
    solve_p3p(search.solutions, points, rays)
    if search.solutions.count == 0:  # as noise may leave it, when the triangle faces the camera
        range_m = norm(points.y - points.x) / norm(rays.y - rays.x)
        seen = Mat(rays.x * range_m, rays.y * range_m, rays.z * range_m)
        lay_on(search.solutions.poses[0], points, seen)
        search.solutions.count = 1


@kernel
def is_thin(search: Search, spots: Triple) -> bool:
    """Whether three spots are so nearly in line that they fix a pose poorly."""
    a, b, c = vec(search.rays[spots[0]]), vec(search.rays[spots[1]]), vec(search.rays[spots[2]])
    twice_area = cross(b - a, c - a)
    longest2 = max(dot(b - a, b - a), dot(c - a, c - a), dot(c - b, c - b))
    rayless = min(dot(a, a), dot(b, b), dot(c, c)) == 0.0
    return dot(twice_area, twice_area) <= (0.08 * longest2) ** 2 or rayless


@kernel
def count_hits(
    track: Track, search: Search, pose: Pose, marks: Triple, spots: Triple
) -> tuple[int, int]:
    """How many nearby landmarks a pose puts on spots, and of how many that face the camera.

    This is the sieve that most poses fail.
    """
    model, found = track.model, search.detector.found
    rotation, position = rotation_of(pose), vec(pose.position)
    for k in range(3):
        mark = model.marks[marks[k]]
        point = rotation @ vec(mark.position) + position
        radius_px = mark.radius * track.lens.fx / depth_of(track.lens, point)
        if _faces_away(mark, rotation, point) or not right_size(radius_px, found.items[spots[k]]):
            return 0, 0
    tolerance, hits, tried = tolerance_px(track.model, track.lens, pose), 0, 0
    for rank in range(1, min(model.count, NEIGHBOURS)):
        if tried >= SAMPLE and hits < 2:
            break
        search.work += 2
        i = search.nearest[marks[0], rank]
        mark = model.marks[i]
        point = rotation @ vec(mark.position) + position
        other = i != marks[1] and i != marks[2]
        if other and in_field(track.lens, point) and not _faces_away(mark, rotation, point):
            at = project(track.lens, point)
            k = nearest_spot(search, at.u, at.v, tolerance, mark, 0.0)
            hits += k >= 0 and k != spots[0] and k != spots[1] and k != spots[2]
            tried += 1
    return hits, tried


@inline
def _faces_away(mark: ModelLandmark, rotation: Mat, point: Vec) -> bool:
    return mark.one_sided and dot(rotation @ vec(mark.normal), point) > EDGE_ON * norm(point)


@kernel
def count_moved_hits(track: Track, search: Search, pose: Pose, symmetry: int, needed: int) -> int:
    """How many landmarks a pose puts on spots after one of the target's symmetries.

    That pose is left in `search.moved`. The count stops once it cannot reach what is needed.
    """
    model, motion, moved = track.model, search.symmetries[symmetry], search.moved
    put(moved.position, rotation_of(pose) @ vec(motion.position) + vec(pose.position))
    put_quat(moved.quaternion, compose(quat(pose.quaternion), quat(motion.quaternion)))
    rotation, position, hits = rotation_of(moved), vec(moved.position), 0
    tolerance = SYMMETRY_LEEWAY * tolerance_px(model, track.lens, moved)
    for i, mark in enumerate(model.marks):
        if hits + model.count - i < needed:
            break
        search.work += 3
        point = rotation @ vec(mark.position) + position
        if in_field(track.lens, point):
            at = project(track.lens, point)
            hits += nearest_spot(search, at.u, at.v, tolerance, mark, 0.0) >= 0
    return hits


@kernel
def refine_hypothesis(
    track: Track, search: Search, tolerance: float, excess: float, task: int
) -> bool:
    """Pair and refit `search.trial` from its pose, for as long as that finds more landmarks."""
    fit, before = search.trial, 3
    for _ in range(MAX_ROUNDS):
        expect_landmarks(fit, track.model, track.lens, track.image, task != CHECKING)
        for hint in search.hints[: search.hint_count if task == HINTED else 0]:
            fit.matches[hint.landmark].visible = fit.matches[hint.landmark].in_field
        paired = pair_up(track, search, tolerance, excess, task != HINTED)
        search.work += track.model.count * (12 + track.model.count // 16)
        if paired < 4 or not refit(track, search):
            return False
        if paired <= before:
            break
        before = paired
    return True


@kernel
def refit(track: Track, search: Search) -> bool:
    solved = solve_free(search.trial, track.model, track.lens)
    search.work += 200 + 10 * track.model.count + 20 * search.trial.used
    return solved


@kernel
def pair_up(track: Track, search: Search, tolerance: float, excess: float, sized: bool) -> int:
    """Give each visible landmark the nearest fitting spot. Two never share one."""
    fit, found, paired = search.trial, search.detector.found, 0
    for k in range(found.count):
        search.owners[k] = -1
    for i in range(track.model.count):
        mark, match = track.model.marks[i], fit.matches[i]
        reach, radius_px = tolerance + 0.2 * match.radius_px, match.radius_px * sized
        k = nearest_spot(search, match.u, match.v, reach, mark, radius_px) if match.visible else -1
        match.used = match.fitted = False
        if k >= 0:
            owner, match.spot = search.owners[k], found.items[k]
            match.variance = spot_variance(fit, track.model, track.lens, i, excess)
            if owner < 0 or miss2(match) < miss2(fit.matches[owner]):
                fit.matches[i if owner < 0 else owner].used = False
                match.used, search.owners[k], paired = True, i, paired + (owner < 0)
    return paired
