"""Errors that leave little or no residual, such as a wrong focal length, as consider parameters.

They change no gain. The filter carries the bias that one standard deviation of each would give
its state, and the report adds those to its covariance.
"""

import math
from typing import Annotated

import numpy as np

from onboard.interface.camera import Camera
from onboard.interface.target import Target
from onboard.kernels.compiled import disjoint, inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.six import copy
from onboard.kernels.vector import Mat, Vec, cross, dot, norm, transpose, unit, vec
from onboard.vision.geometry.lens import Lens
from onboard.vision.geometry.model import Model
from onboard.vision.geometry.newton import Fit, Match
from onboard.vision.geometry.pose import halves, rotation_of
from onboard.vision.spots.kinds import has_direction
from onboard.vision.tracking.filter import BIASES, Filter, Matrix12, transform
from onboard.vision.tracking.shutter import put_gradient

# The first parameter of each kind. Each landmark has three more, if its position has a sigma.
FOCAL, CENTRE, DISTORTION, ALIGNMENT, SCALE, ORIGIN, TIPS, SUN = 0, 1, 3, 4, 7, 8, 11, 12
SHARED = 15
EDGE_PARAMETERS = 6  # come last: the error of a fit of edges
EDGE_SETS = "edge_sets"

END_SHAPE = 0.2  # of a rod's half-width: how far bloom and the shape of its end move a tip
# How far a sunlit ball's light may be from where it is taken to be, in radii on each axis.
UNKNOWN_SUN = 0.35
ROUGHLY_LIT = 0.1  # by its centroid, which clipping moves
FITTED = 0.015


class Consider(Record):
    sigmas: Annotated[Floats, SHARED]
    pulls: Annotated[Floats, BIASES, 12]  # of each parameter on the state, through the spots
    information: Matrix12  # from the last frame's spots
    edge_information: Annotated[Floats, EDGE_SETS, 12, 12]  # and its edges, if the target has any
    gradients: Annotated[Floats, 2, 12]


def count_parameters(camera: Camera, target: Target) -> int:
    """None, so that they cost nothing, unless something is stated or some landmark needs them."""
    marks, of_edges = target.landmark, EDGE_PARAMETERS if target.edges else 0
    if target.landmark_sigma_mm or any(each.sigma_mm for each in marks):
        return SHARED + 3 * len(marks) + of_edges
    biased = any(each.kind == "tip" or each.is_sunlit_ball for each in marks)
    return (SHARED if biased or _shared_sigmas(camera, target).any() else 0) + of_edges


def load_consider(consider: Consider, camera: Camera, target: Target) -> None:
    consider.sigmas[:] = _shared_sigmas(camera, target)


def _shared_sigmas(camera: Camera, target: Target) -> Floats:
    sigmas = np.zeros(SHARED)
    sigmas[FOCAL] = 0.01 * (camera.focal_sigma_percent or 0.0)
    sigmas[CENTRE:DISTORTION] = camera.center_sigma_px or 0.0
    sigmas[DISTORTION] = camera.distortion_sigma or 0.0
    sigmas[ALIGNMENT:SCALE] = math.radians(camera.alignment_sigma_deg or 0.0)
    sigmas[SCALE] = 0.01 * (target.scale_sigma_percent or 0.0)
    sigmas[ORIGIN:TIPS] = 1e-3 * (target.center_of_mass_sigma_mm or 0.0)
    sigmas[TIPS] = 1e-3 * (target.tip_sigma_mm or 0.0)
    return sigmas


@kernel
def update_biases(kalman: Filter, consider: Consider, fit: Fit, model: Model, lens: Lens) -> None:
    """Once the filter has taken up a fit of spots."""
    if len(kalman.biases) == 0 and lens.row_s == 0.0:
        copy(consider.information, fit.information, 1.0)
        return
    _sum_pulls(consider, fit, model, lens)
    carry_biases(kalman, consider, consider.information)


@kernel
def carry_biases(kalman: Filter, consider: Consider, information: Matrix12) -> None:
    """After the filter's own update: bias += covariance × (pull − information × bias)."""
    change = kalman.product[0]
    for k, bias in enumerate(kalman.biases):
        pull = consider.pulls[k]
        transform(change, bias, information)
        for i in range(12):
            pull[i] -= change[i]
        transform(change, pull, kalman.covariance)
        for i in range(12):
            bias[i] += change[i]


@kernel
def add_biases(covariance: Matrix12, kalman: Filter) -> None:
    for bias in kalman.biases:
        add_square(covariance, bias, 1.0)


@inline
def has_stated_sigmas(consider: Consider) -> bool:
    return len(consider.pulls) > EDGE_PARAMETERS


@inline
def clear_pulls(consider: Consider, information: Matrix12) -> None:
    for i in range(12):
        for j in range(12):
            information[i, j] = 0.0
    for pull in consider.pulls:
        for i in range(12):
            pull[i] = 0.0


@inline
def _sum_pulls(consider: Consider, fit: Fit, model: Model, lens: Lens) -> None:
    clear_pulls(consider, consider.information)
    rotation = rotation_of(fit.pose)
    for i, match in enumerate(fit.matches):
        if match.used:
            put_gradient(consider.gradients[0], match.grad_u, match.delay, transpose(rotation))
            put_gradient(consider.gradients[1], match.grad_v, match.delay, transpose(rotation))
            for gradient in consider.gradients:
                add_square(consider.information, gradient, 1.0 / match.variance)
            if has_stated_sigmas(consider):
                pull_of_lens(consider, match, lens)
                _pull_of_shape(consider, fit, model, i, rotation)


@inline
def pull_of_lens(consider: Consider, match: Match, lens: Lens) -> None:
    sigmas, du, dv = consider.sigmas, match.u - lens.cx, match.v - lens.cy
    bent = sigmas[DISTORTION] * ((du / lens.fx) ** 2 + (dv / lens.fy) ** 2)
    _add_shift(consider, FOCAL, match, sigmas[FOCAL] * du, sigmas[FOCAL] * dv)
    _add_shift(consider, CENTRE, match, sigmas[CENTRE], 0.0)
    _add_shift(consider, CENTRE + 1, match, 0.0, sigmas[CENTRE + 1])
    _add_shift(consider, DISTORTION, match, bent * du, bent * dv)


@inline
def pull_of_body(consider: Consider, match: Match, arm: Vec, origin: Vec, rotation: Mat) -> None:
    """Of the errors that move or scale the whole target."""
    _add_move(consider, SCALE, match, arm * consider.sigmas[SCALE])
    for k in range(3):
        axis = Vec(1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
        swing = cross(axis, arm + origin)
        _add_move(consider, ALIGNMENT + k, match, swing * consider.sigmas[ALIGNMENT + k])
        _add_move(consider, ORIGIN + k, match, rotation @ axis * consider.sigmas[ORIGIN + k])


@inline
def _pull_of_shape(consider: Consider, fit: Fit, model: Model, index: int, rotation: Mat) -> None:
    mark, match, sigmas = model.marks[index], fit.matches[index], consider.sigmas
    pull_of_body(consider, match, rotation @ vec(mark.position), vec(fit.pose.position), rotation)
    for k in range(3):
        axis = Vec(1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
        if mark.sunlit:  # along the sight too, since each ball is seen at its own phase angle
            offset = _light_sigma(model, match) * (2.0 if k == 2 else 1.0)
            radius = mark.radius or match.spot.radius / norm(halves(match.grad_u)[0])
            _add_move(consider, SUN + k, match, axis * (offset * radius))
        if mark.sigma > 0.0:
            _add_move(consider, SHARED + 3 * index + k, match, rotation @ axis * mark.sigma)
    if has_direction(mark.kind):
        bloom, rod = END_SHAPE * match.spot.radius, unit(vec(mark.position) - vec(mark.root))
        _add_shift(consider, TIPS, match, bloom * match.spot.along_u, bloom * match.spot.along_v)
        _add_move(consider, TIPS, match, rotation @ rod * sigmas[TIPS])


@inline
def _light_sigma(model: Model, match: Match) -> float:
    if dot(vec(model.sun), vec(model.sun)) == 0.0:
        return UNKNOWN_SUN
    return FITTED if match.fitted else ROUGHLY_LIT


@kernel
def _add_move(consider: Consider, parameter: int, match: Match, move: Vec) -> None:
    """For a parameter that moves a landmark by this much, in camera axes."""
    du, dv = dot(halves(match.grad_u)[0], move), dot(halves(match.grad_v)[0], move)
    _add_shift(consider, parameter, match, du, dv)


@kernel
def _add_shift(consider: Consider, parameter: int, match: Match, du: float, dv: float) -> None:
    """For one that moves its spot by this much."""
    du, dv, pull = du / match.variance, dv / match.variance, consider.pulls[parameter]
    for i in range(12):
        pull[i] += du * consider.gradients[0, i] + dv * consider.gradients[1, i]


@disjoint
def add_square(out: Matrix12, vector: Floats, weight: float) -> None:
    for i in range(12):
        for j in range(12):
            out[i, j] += weight * (vector[i] * vector[j])
