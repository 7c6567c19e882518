"""A pose from named points that another detector found, with outliers and unknown noise.

Random triples give poses, scored by the product of their squared errors, which needs no
threshold. The best is refined under Student's t, whose scale is estimated along with it.
"""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from onboard.interface.camera import Camera
from onboard.interface.errors import InputError, require
from onboard.interface.target import WITHOUT_EDGES, Landmark, Target
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.entries import compiled
from onboard.kernels.random import RandomGenerator, uniform
from onboard.kernels.record import Floats, Ints, Record, handle, memory_of
from onboard.kernels.vector import Mat, cross, dot, put, vec
from onboard.vision.geometry.lens import Lens, bearing, load_lens
from onboard.vision.geometry.model import LANDMARKS, Model, corners, load_model, model_lengths
from onboard.vision.geometry.newton import (
    Fit,
    copy_fit,
    miss2,
    project_landmarks,
    solve,
    widest_triple,
)
from onboard.vision.geometry.p3p import Solutions, solve_p3p
from onboard.vision.geometry.pose import Pose, rotation_of, separation
from onboard.vision.geometry.support import count_off_line, student_factor
from onboard.vision.tracking.consider import (
    EDGE_SETS,
    Consider,
    add_biases,
    count_parameters,
    load_consider,
    update_biases,
)
from onboard.vision.tracking.estimate import (
    EDGE_SLOTS,
    SEARCHING,
    TRACKING,
    Estimate,
    Report,
    is_too_uncertain,
    report_matches,
)
from onboard.vision.tracking.filter import BIASES, Filter, start

# Each stage's draws, and the share of the points that it takes to be sound. A later stage runs
# only if the one before found no close fit to most of them.
STAGES = ((12, 0.5), (36, 0.5), (150, 0.25))
FREEDOM = 4.2  # of the t distribution
SCALE_OF_NORMAL = 0.7  # its squared scale, when it is fitted to errors of unit variance
REJECTED = 10.0  # in units of its scale
LEAST_NOISE_PX = 1e-4
LEAST_SQUARES = 0.002  # px²: however well a few points fit, their errors are taken to be this much
STATED_FREEDOM = 8  # a stated sigma is believed as much as this many residuals are
MOST_NOISE = 0.1  # of the points' spread: any more, and they are not this target
ROUNDS = 12
DISTINCT = 0.02  # in radians or ranges
DECISIVE = 7.0  # log-odds


class Problem(Record):
    lens: Lens
    model: Model
    pixels: Annotated[Floats, LANDMARKS, 2]  # NaN where a landmark was not seen
    variances: Annotated[Floats, LANDMARKS]  # each one's, over their geometric mean
    stated_noise2: float  # that mean, in px², or zero if only their ratios are known
    count: int
    seen: Annotated[Ints, LANDMARKS]
    rays: Annotated[Floats, LANDMARKS, 3]
    rng: RandomGenerator
    solutions: Solutions
    start: Pose
    fit: Fit
    best: Fit
    sound_share: float
    noise2: float  # the t distribution's squared scale, for `fit`
    best_noise2: float
    kalman: Filter  # which carries the stated uncertainty of the camera and the target
    consider: Consider
    report: Report


class PoseSolver:
    """Solves one frame's points at a time, each by itself."""

    def __init__(self, camera: Camera, target: Target) -> None:
        target = _as_points(target)
        lengths = model_lengths(target) | {BIASES: count_parameters(camera, target)}
        lengths |= {EDGE_SETS: 0, EDGE_SLOTS: 0}
        self._record = problem = Problem.new(**lengths)
        load_consider(problem.consider, camera, target)
        load_lens(problem.lens, replace(camera, readout_ms=None))  # one frame shows no motion
        load_model(problem.model, target)
        self._problem, self._report = handle(problem), memory_of(problem.report)
        self._pixels, self._variances = problem.pixels, problem.variances
        (self._solve,) = compiled(solve_points)

    def solve(
        self, pixels: Floats, *, sigma_px: Floats | None = None, confidence: Floats | None = None
    ) -> Estimate:
        """`pixels` has a row (u, v) for each of the target's landmarks, NaN for one not seen.

        Each point may have its standard deviation, or else a confidence from 0 to 1, by whose
        square it is weighed. The estimate's motion is NaN, and its status "searching" if no pose
        fits.
        """
        if np.shape(pixels) != self._pixels.shape:
            raise InputError(f"pixels must have the shape {self._pixels.shape}, a row a landmark")
        self._pixels[:] = pixels
        self._variances[:] = 1.0
        if sigma_px is not None or confidence is not None:
            self._weigh(sigma_px, confidence)
        self._solve(self._problem, sigma_px is not None)
        return Estimate(self._report.tobytes())

    def _weigh(self, sigma_px: Floats | None, confidence: Floats | None) -> None:
        require(sigma_px is None or confidence is None, "give sigma_px or confidence, not both")
        given = np.asarray(confidence if sigma_px is None else sigma_px, float)
        require(given.shape == self._variances.shape, "give a weight for each landmark")
        seen = given[np.isfinite(self._pixels).all(axis=1)]
        if sigma_px is None:
            require(((seen >= 0) & (seen <= 1)).all(), "a confidence must be from 0 to 1")
        else:
            require((seen > 0).all(), "sigma_px must be positive")
        with np.errstate(divide="ignore", over="ignore"):
            self._variances[:] = given ** (-2.0 if sigma_px is None else 2.0)


def _as_points(target: Target) -> Target:
    """Another detector finds a keypoint just as it does a landmark."""
    require(len(target.names) >= 4, "a pose from points needs four landmarks or keypoints")
    more = (Landmark(each.name, each.position_m) for each in target.keypoint or ())
    return replace(target, landmark=(*target.landmark, *more), **WITHOUT_EDGES)


def solve_points(problem: Problem, stated: bool) -> None:
    problem.report.status, problem.report.count, problem.rng.state = SEARCHING, 0, 20120125
    spread2 = _gather(problem)
    if problem.count < 4:
        return
    problem.stated_noise2, least = _scale_variances(problem) * stated, math.inf
    for draws, problem.sound_share in STAGES:
        least = _draw_poses(problem, draws, least)
        cost = _refine(problem, problem.start) if least < math.inf else math.inf
        plausible = cost < math.inf and problem.noise2 < MOST_NOISE**2 * spread2
        if plausible and problem.fit.used > 0.6 * problem.count and problem.noise2 < 1e-3 * spread2:
            break
    if plausible:
        _report(problem, _weigh_mirror(problem, cost))


@inline
def _gather(problem: Problem) -> float:
    """List the points that can be used. Returns their mean squared distance from their middle."""
    problem.count = 0
    u1 = v1 = squares = 0.0
    for i in range(problem.model.count):
        u, v, match = problem.pixels[i, 0], problem.pixels[i, 1], problem.fit.matches[i]
        match.spot.u, match.spot.v, match.used = u, v, False
        if abs(u) + abs(v) < 1e6 and problem.variances[i] < 1e12:
            put(problem.rays[i], bearing(problem.lens, u, v))
            if dot(vec(problem.rays[i]), vec(problem.rays[i])) > 0.0:
                problem.seen[problem.count] = i
                problem.count += 1
                u1, v1, squares = u1 + u, v1 + v, squares + u * u + v * v
    return (squares - (u1 * u1 + v1 * v1) / problem.count) / problem.count


@inline
def _scale_variances(problem: Problem) -> float:
    """Divide them by their geometric mean, and return that."""
    total = 0.0
    for i in problem.seen[: problem.count]:
        problem.variances[i] = max(problem.variances[i], LEAST_NOISE_PX**2)
        total += math.log(problem.variances[i]) if problem.variances[i] != 1.0 else 0.0
    mean = math.exp(total / problem.count)
    for i in problem.seen[: problem.count]:
        problem.variances[i] /= mean
    return mean


@kernel
def _guess(problem: Problem, a: int, b: int, c: int) -> None:
    points, rays = corners(problem.model, (a, b, c)), problem.rays
    solve_p3p(problem.solutions, points, Mat(vec(rays[a]), vec(rays[b]), vec(rays[c])))


@inline
def _draw_poses(problem: Problem, draws: int, least: float) -> float:
    seen = problem.seen
    for _ in range(draws):
        for k in range(3):  # the start of a shuffle
            other = k + int(uniform(problem.rng) * (problem.count - k))
            seen[k], seen[other] = seen[other], seen[k]
        _guess(problem, seen[0], seen[1], seen[2])
        for n in range(problem.solutions.count):
            score = _score(problem, problem.solutions.poses[n])
            if score < least:
                problem.start, least = problem.solutions.poses[n], score
    return least


@kernel
def _score(problem: Problem, pose: Pose) -> float:
    """The log of the product of squared errors, each plus a little so that none can zero it."""
    rotation, position, product = rotation_of(pose), vec(pose.position), 1.0
    middle = rotation @ vec(problem.model.marks[problem.seen[0]].position) + position
    scale2 = problem.lens.fx**2 / dot(middle, middle)  # to about pixels
    total = 0.0
    for k in range(problem.count):
        i = problem.seen[k]
        off = cross(
            vec(problem.rays[i]), rotation @ vec(problem.model.marks[i].position) + position
        )
        error2 = dot(off, off) * scale2
        product *= min(error2 / problem.variances[i], 1e6) + 1.0
        if product > 1e300:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel
def _refine(problem: Problem, start: Pose) -> float:
    """Reweight and solve until the pose settles. Returns minus the log-likelihood."""
    fit = problem.fit
    fit.pose = start
    project_landmarks(fit, problem.model, problem.lens)
    problem.noise2 = _first_noise2(problem)
    for _ in range(ROUNDS):
        before = problem.noise2
        if _reweight(problem) < 4 or not solve(fit, problem.model, problem.lens):
            return math.inf
        problem.noise2 = max(before * fit.chi2 / (2 * fit.used - 6), LEAST_NOISE_PX**2)
        if abs(problem.noise2 - before) < 0.05 * before:
            break
    return _cost(problem, problem.noise2)


@inline
def _first_noise2(problem: Problem) -> float:
    """From the worst of the points taken as sound, beyond the three that any pose can fit."""
    wanted, worst = 3 + math.ceil(problem.sound_share * (problem.count - 3)), math.inf
    for k in range(problem.count):
        candidate, rank = _error2(problem, k), 0
        for other in range(problem.count):
            rank += _error2(problem, other) <= candidate
        if rank >= wanted:
            worst = min(worst, candidate)
    return max(0.5 * worst, LEAST_NOISE_PX**2)


@inline
def _error2(problem: Problem, k: int) -> float:
    match = problem.fit.matches[problem.seen[k]]
    return miss2(match) / problem.variances[problem.seen[k]] if match.in_field else math.inf


@inline
def _reweight(problem: Problem) -> int:
    kept = 0
    for k in range(problem.count):
        match, error2 = problem.fit.matches[problem.seen[k]], _error2(problem, k)
        match.used = error2 < REJECTED**2 * problem.noise2
        own = problem.variances[problem.seen[k]]
        match.variance = own * (FREEDOM * problem.noise2 + error2) / (FREEDOM + 2.0)
        # Some detectors err in both coordinates at once and some in one, so each weight heeds both.
        match.anisotropy = ((match.spot.u - match.u) ** 2 - 0.5 * own * error2) / (FREEDOM + 2.0)
        kept += match.used
    return kept


@kernel
def _cost(problem: Problem, noise2: float) -> float:
    product = 1.0
    for k in range(problem.count):  # a root of each, so that the product of them all is finite
        product *= math.sqrt(1.0 + min(_error2(problem, k) / noise2, REJECTED**2) / FREEDOM)
    return (2.0 + FREEDOM) * math.log(product) + (problem.count - 3) * math.log(noise2)


@inline
def _weigh_mirror(problem: Problem, cost: float) -> bool:
    """Leave in `best` the likeliest pose of these points. True if another is about as likely."""
    copy_fit(problem.best, problem.fit)
    noise2, competitor_cost = problem.noise2, math.inf
    problem.best_noise2 = noise2
    a, b, c = widest_triple(problem.fit, problem.model.count)
    _guess(problem, a, b, c)
    own_score = _score(problem, problem.best.pose)
    for n in range(problem.solutions.count):
        pose = problem.solutions.poses[n]
        if separation(problem.best.pose, pose) < 3.0 * DISTINCT:
            continue
        # One whose typical squared error is a hundred times as great cannot be refined to match.
        worse = math.exp((_score(problem, pose) - own_score) / (problem.best.used - 3))
        if worse > 100.0 + 100.0 * noise2:
            continue
        other = _refine(problem, pose)
        if other < math.inf and separation(problem.best.pose, problem.fit.pose) > DISTINCT:
            competitor_cost = min(competitor_cost, max(other, cost))
            if other < cost:
                copy_fit(problem.best, problem.fit)
                cost, problem.best_noise2 = other, problem.noise2
    return competitor_cost - cost < DECISIVE


@inline
def _noise_doubt(problem: Problem) -> float:
    """Few residuals may be small by luck. The variance is multiplied by this."""
    freedom, noise2 = 2.0 * problem.best.used - 6.0, problem.best_noise2
    squares = freedom * noise2 + LEAST_SQUARES
    if problem.stated_noise2 > 0.0:
        squares = freedom * noise2 + STATED_FREEDOM * problem.stated_noise2 * SCALE_OF_NORMAL
        freedom += STATED_FREEDOM
    return squares / (freedom * noise2) * student_factor(freedom)


@inline
def _report(problem: Problem, ambiguous: bool) -> None:
    report, best = problem.report, problem.best
    report.status, report.pose = TRACKING, best.pose
    # The weights overstate the information of a t distribution by this much.
    inflation = (FREEDOM + 4.0) / (FREEDOM + 2.0) * _noise_doubt(problem)
    for i in range(12):
        for j in range(12):
            report.covariance[i, j] = (
                inflation * best.covariance[i, j] if max(i, j) < 6 else math.nan
            )
    start(problem.kalman, best)
    update_biases(problem.kalman, problem.consider, best, problem.model, problem.lens)
    add_biases(report.covariance, problem.kalman)
    for k in range(3):
        report.velocity[k] = report.rate[k] = math.nan
    on_one_line = count_off_line(best, problem.model) == 0
    report.ambiguous = ambiguous or on_one_line or is_too_uncertain(report)
    report_matches(report, best)
