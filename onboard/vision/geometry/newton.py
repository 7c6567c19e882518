"""The pose that best fits matched spots, by Newton's method."""

import math
from collections.abc import MutableSequence
from typing import Annotated

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Record
from onboard.kernels.six import (
    Matrix6,
    Vector6,
    add_outer,
    copy,
    fill,
    inner,
    invert,
    row_times,
    sandwich,
)
from onboard.kernels.vector import Vec, cross, dot, norm, vec
from onboard.vision.geometry.lens import Lens, Projection, depth_of, in_field, project, row_delay
from onboard.vision.geometry.model import (
    LANDMARKS,
    Model,
    apparent_centre,
    motion_of,
    sunward_shift,
)
from onboard.vision.geometry.pose import Pose, halves, move, put_halves, rotation_of
from onboard.vision.spots.spot import Spot, apart2

PLENTY = 8  # matches: enough to spare a doubtful one, and more than chance can imitate
MAX_ITERATIONS = 20
LONGEST_STEP = 0.35  # in radians, or as a share of the range
LAST_STEP = 3e-4  # after a step this short, what the linear model leaves is under 0.001 px


class Match(Record):
    """One landmark in one frame: where the pose puts it, and the spot that it was paired with."""

    in_field: bool
    u: float
    v: float
    depth: float
    delay: float  # from the frame's time to that of its row
    grad_u: Vector6  # with respect to the pose
    grad_v: Vector6
    visible: bool
    radius_px: float
    crowding: float  # the variance of the pull of its neighbours' light, px²
    used: bool
    spot: Spot
    fitted: bool  # the spot was measured as a sunlit ball
    variance: float  # of each of the spot's coordinates, every source of error included
    anisotropy: float  # added to that for u, and taken from it for v


class Fit(Record):
    pose: Pose
    matches: Annotated[MutableSequence[Match], LANDMARKS]
    prior: Matrix6  # information about the starting pose; zero for a free fit
    moved: Vector6  # from the starting pose
    information: Matrix6  # from the spots alone
    gradient: Vector6  # the spots' pull on the pose
    covariance: Matrix6
    step: Vector6
    used: int
    chi2: float


@kernel
def copy_fit(out: Fit, fit: Fit) -> None:
    """Its result, without the solver's working."""
    out.pose, out.used, out.chi2 = fit.pose, fit.used, fit.chi2
    copy(out.covariance, fit.covariance, 1.0)
    copy(out.information, fit.information, 1.0)
    for i in range(len(fit.matches)):
        out.matches[i] = fit.matches[i]


@inline
def miss2(match: Match) -> float:
    """The squared distance from a spot to where the pose puts its landmark."""
    return (match.spot.u - match.u) ** 2 + (match.spot.v - match.v) ** 2


@kernel
def project_landmarks(fit: Fit, model: Model, lens: Lens) -> None:
    rotation, position = rotation_of(fit.pose), vec(fit.pose.position)
    for i in range(model.count):
        mark, match = model.marks[i], fit.matches[i]
        arm = rotation @ vec(mark.position)
        match.depth = depth_of(lens, arm + position)
        match.in_field = in_field(lens, arm + position) and match.depth > 2.0 * mark.radius
        if match.in_field:
            point = apparent_centre(mark, rotation, arm + position, lens)
            if mark.sunlit:
                point = point + sunward_shift(mark, point, vec(model.sun))
            at = project(lens, point)
            if lens.row_s != 0.0:
                at = _at_own_row(match, lens, point, at, motion_of(model, arm))
            match.u, match.v = at.u, at.v
            put_halves(match.grad_u, at.grad_u, cross(arm, at.grad_u))
            put_halves(match.grad_v, at.grad_v, cross(arm, at.grad_v))


@kernel
def _at_own_row(match: Match, lens: Lens, point: Vec, at: Projection, velocity: Vec) -> Projection:
    """Where a rolling shutter catches a point that is moving."""
    outrun = min(lens.row_s * dot(at.grad_v, velocity), 0.5)  # its speed over the shutter's
    match.delay = row_delay(lens, at.v) / (1.0 - outrun)
    return project(lens, point + velocity * match.delay)


@kernel
def solve(fit: Fit, model: Model, lens: Lens) -> bool:
    """Minimise the weighted squared pixel errors plus the prior's cost, from `fit.pose`.

    The landmarks must have been projected from that pose, and are left so from the new one.
    """
    for i in range(6):
        fit.moved[i] = 0.0
    least = math.inf
    for _ in range(MAX_ITERATIONS):
        cost = _accumulate(fit, model) + sandwich(fit.prior, fit.moved, fit.moved)[0]
        if cost <= least:
            least = cost
            if cost == math.inf or not newton_step(fit):
                return False
            shift, rotation_vector = halves(fit.step)
            length = max(norm(rotation_vector), norm(shift) / norm(vec(fit.pose.position)))
            advance(fit, min(1.0, LONGEST_STEP / length))
            if length < LAST_STEP:
                _follow_step(fit, model)
                return True
        else:  # overshot: take back half of the last step
            advance(fit, -0.5)
            for i in range(6):
                fit.step[i] = -fit.step[i]
        project_landmarks(fit, model, lens)
    # Still creeping along a valley, which will do if the last step did not leave it.
    return _accumulate(fit, model) < least + 1.0


@kernel
def solve_free(fit: Fit, model: Model, lens: Lens) -> bool:
    """`solve` with no prior, from a pose that need not have been projected."""
    fill(fit.prior, 0.0)
    project_landmarks(fit, model, lens)
    return solve(fit, model, lens)


@kernel
def normalised_innovation(match: Match, covariance: Matrix6, sign: float) -> float:
    """A spot's squared error over its variance, which is χ² with two degrees of freedom.

    The pose's own covariance counts with `sign` 1 if the spot took no part in it, -1 if it did.
    """
    uu, uv, vv = sandwich(covariance, match.grad_u, match.grad_v)
    own = match.variance * 1.001  # a spot that alone fixes part of the pose would leave 0/0
    uu, uv, vv = own + sign * uu, sign * uv, own + sign * vv
    du, dv = match.spot.u - match.u, match.spot.v - match.v
    return (du * du * vv - 2.0 * du * dv * uv + dv * dv * uu) / (uu * vv - uv * uv)


@kernel
def worst_match(fit: Fit, model: Model, least_px: float) -> tuple[int, float]:
    """Of the matches that miss by `least_px` or more, that which adds most to χ², and how much."""
    worst, most = 0, -1.0
    for i in range(model.count):
        match = fit.matches[i]
        if match.used and not miss2(match) < least_px**2:
            # It is never less than the plain error, unless the solve failed to converge.
            plain = miss2(match) / match.variance
            share = normalised_innovation(match, fit.covariance, -1.0)
            share = share if share > plain else plain
            if share > most:
                worst, most = i, share
    return worst, most


@kernel
def typical_variance(fit: Fit, count: int) -> float:
    """The harmonic mean over the matches, so the precise ones count for most."""
    used = weight = 0.0
    for i in range(count):
        if fit.matches[i].used:
            used, weight = used + 1.0, weight + 1.0 / fit.matches[i].variance
    return used / weight


@kernel
def widest_triple(fit: Fit, count: int) -> tuple[int, int, int]:
    """Three of a fit's landmarks whose spots make a large triangle."""
    a = b = c = 0
    while not fit.matches[a].used:
        a += 1
    for _ in range(2):
        most = -1.0
        for i in range(count):
            far = apart2(fit.matches[i].spot, fit.matches[a].spot)
            if fit.matches[i].used and far > most:
                b, most = i, far
        a, b = b, a
    first, second, most = fit.matches[a].spot, fit.matches[b].spot, -1.0
    for i in range(count):
        du, dv = fit.matches[i].spot.u - first.u, fit.matches[i].spot.v - first.v
        area = abs(du * (second.v - first.v) - dv * (second.u - first.u))
        if fit.matches[i].used and area > most:
            c, most = i, area
    return a, b, c


@kernel
def _accumulate(fit: Fit, model: Model) -> float:
    """Sum the normal equations. Returns χ², infinite if a landmark has left the field."""
    fill(fit.information, 0.0)
    for i in range(6):
        fit.gradient[i] = 0.0
    fit.used, fit.chi2 = 0, 0.0
    for k in range(model.count):
        match = fit.matches[k]
        if not match.used:
            continue
        if not match.in_field:
            return math.inf
        weight_u, weight_v = _weights(match)
        du, dv = match.spot.u - match.u, match.spot.v - match.v
        fit.used += 1
        fit.chi2 += weight_u * du * du + weight_v * dv * dv
        add_outer(fit.information, match.grad_u, weight_u, match.grad_v, weight_v)
        for i in range(6):
            fit.gradient[i] += weight_u * du * match.grad_u[i] + weight_v * dv * match.grad_v[i]
    return fit.chi2


@inline
def _weights(match: Match) -> tuple[float, float]:
    return 1.0 / (match.variance + match.anisotropy), 1.0 / (match.variance - match.anisotropy)


@inline
def newton_step(fit: Fit) -> bool:
    """From the normal equations and the prior. False if they fix no pose."""
    for i in range(6):
        for j in range(6):
            fit.covariance[i, j] = fit.information[i, j] + fit.prior[i, j]
        fit.step[i] = 0.0
    if not invert(fit.covariance, fit.covariance):
        return False
    for j in range(6):
        pull = fit.gradient[j] - row_times(fit.prior, j, fit.moved)
        for i in range(6):
            fit.step[i] += fit.covariance[j, i] * pull
    return True


@kernel
def advance(fit: Fit, scale: float) -> None:
    for i in range(6):
        fit.step[i] *= scale
        fit.moved[i] += fit.step[i]
    shift, rotation_vector = halves(fit.step)
    move(fit.pose, shift, rotation_vector)


@inline
def _follow_step(fit: Fit, model: Model) -> None:
    """Carry the projections along a short step, which is cheaper than making them again."""
    fit.chi2 = 0.0
    for k in range(model.count):
        match = fit.matches[k]
        match.u += inner(match.grad_u, fit.step)
        match.v += inner(match.grad_v, fit.step)
        if match.used:
            weight_u, weight_v = _weights(match)
            du, dv = match.spot.u - match.u, match.spot.v - match.v
            fit.chi2 += weight_u * du * du + weight_v * dv * dv
    for i in range(6):
        fit.gradient[i] -= row_times(fit.information, i, fit.step)
