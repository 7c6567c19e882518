"""A rough pose from hints on named points, of which a few may be quite wrong."""

import math
from collections.abc import MutableSequence

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.random import uniform
from onboard.kernels.six import add_outer, fill
from onboard.kernels.vector import Mat, Vec, cross, vec
from onboard.vision.edges.fitting import hold_near
from onboard.vision.edges.shape import Shape
from onboard.vision.edges.state import EdgeTrack
from onboard.vision.geometry.lens import Lens, bearing, in_field, project
from onboard.vision.geometry.newton import advance, newton_step
from onboard.vision.geometry.p3p import Solutions, solve_p3p
from onboard.vision.geometry.pose import Pose, put_halves, rotation_of
from onboard.vision.search.state import LandmarkHint

Hints = MutableSequence[LandmarkHint]

DRAWS = 60
LOOSE = 0.03  # of the hints' spread: the scale of their errors
AGREEING = 0.6  # of them, within three times that


@kernel
def fit_keypoints(
    edge_track: EdgeTrack, shape: Shape, lens: Lens, hints: Hints, solutions: Solutions
) -> bool:
    """The result is the pose of the edges' fit. False if too few of them agree on one."""
    fit, least = edge_track.edges.fit, math.inf
    scale2 = max(LOOSE * _spread_px(hints), 2.0) ** 2
    for _ in range(DRAWS):
        a, b = _draw(edge_track, lens, hints), _draw(edge_track, lens, hints)
        c = _draw(edge_track, lens, hints)
        solve_p3p(solutions, Mat(a[0], b[0], c[0]), Mat(a[1], b[1], c[1]))
        for pose in solutions.poses[: solutions.count]:
            cost = _accumulate(edge_track, lens, hints, pose, scale2)[0]
            if cost < least:
                fit.pose, least = pose, cost
    if least == math.inf:
        return False
    hold_near(edge_track.edges, shape, 0.3, 0.5)
    for _ in range(8):
        _accumulate(edge_track, lens, hints, fit.pose, scale2)
        if not newton_step(fit):
            return False
        advance(fit, 1.0)
    agreeing = _accumulate(edge_track, lens, hints, fit.pose, scale2)[1]
    return agreeing >= max(4.0, AGREEING * len(hints))


@kernel
def _draw(edge_track: EdgeTrack, lens: Lens, hints: Hints) -> tuple[Vec, Vec]:
    """A hint's point and its ray. Three that are not distinct give no pose."""
    hint = hints[int(uniform(edge_track.search.rng) * len(hints))]
    return vec(edge_track.named[hint.landmark]), bearing(lens, hint.u, hint.v)


@inline
def _spread_px(hints: Hints) -> float:
    most = 0.0
    for hint in hints:
        most = max(most, math.hypot(hint.u - hints[0].u, hint.v - hints[0].v))
    return most


@kernel
def _accumulate(
    edge_track: EdgeTrack, lens: Lens, hints: Hints, pose: Pose, scale2: float
) -> tuple[float, int]:
    """The normal equations under Cauchy's loss. Returns the loss, and how many hints agree."""
    fit, match, cost, agreeing = edge_track.edges.fit, edge_track.match, 0.0, 0
    fill(fit.information, 0.0)
    for i in range(6):
        fit.gradient[i] = 0.0
    for hint in hints:
        arm = rotation_of(pose) @ vec(edge_track.named[hint.landmark])
        if not in_field(lens, arm + vec(pose.position)):
            return math.inf, 0
        at = project(lens, arm + vec(pose.position))
        du, dv = hint.u - at.u, hint.v - at.v
        weight = 1.0 / (scale2 + du * du + dv * dv)
        cost, agreeing = cost - math.log(weight), agreeing + (10.0 * scale2 * weight > 1.0)
        put_halves(match.grad_u, at.grad_u, cross(arm, at.grad_u))
        put_halves(match.grad_v, at.grad_v, cross(arm, at.grad_v))
        add_outer(fit.information, match.grad_u, weight, match.grad_v, weight)
        for i in range(6):
            fit.gradient[i] += weight * (du * match.grad_u[i] + dv * match.grad_v[i])
    return cost, agreeing
