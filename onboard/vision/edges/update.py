"""Correcting the filter with a fit of edges.

Most of what such a fit has wrong is still wrong in the next frame. So its error is also carried as
six consider parameters, and averaging over frames does not shrink the reported covariance.
"""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.six import copy, factor, invert, row_times
from onboard.kernels.vector import Vec, norm, transpose, vec
from onboard.vision.edges.noise import net_gradient
from onboard.vision.edges.state import EdgeTrack
from onboard.vision.geometry.lens import project, row_delay
from onboard.vision.geometry.pose import change_between, halves, put_halves, rotation_of
from onboard.vision.tracking.consider import (
    EDGE_PARAMETERS,
    SHARED,
    add_square,
    carry_biases,
    clear_pulls,
    has_stated_sigmas,
    pull_of_body,
    pull_of_lens,
)
from onboard.vision.tracking.estimate import TRACKING
from onboard.vision.tracking.filter import allow_jump
from onboard.vision.tracking.gyros import correct_walk
from onboard.vision.tracking.motion import relative_rate
from onboard.vision.tracking.process_noise import adapt_process_noise, allow_for_sweep, note_jump
from onboard.vision.tracking.shutter import put_gradient, update_by_information
from onboard.vision.tracking.track import Track

PERSISTENT = 0.85  # of the variance of a frame's pose
FORGETTING_TURN, FORGETTING_S = math.radians(15.0), 20.0  # over which that error becomes another


@kernel
def weigh_fit(edge_track: EdgeTrack, track: Track) -> float:
    """Find what the frame alone says of the pose. Returns its χ² about the prediction."""
    fit, single, step, chi2 = edge_track.edges.fit, edge_track.single, edge_track.residuals, 0.0
    for i in range(6):
        fit.gradient[i] -= row_times(fit.information, i, fit.step)
    for i in range(6):
        step[i] = row_times(edge_track.narrow, i, fit.gradient)
    invert(fit.information, single)
    shift, turn = change_between(track.kalman.motion.pose, fit.pose)
    put_halves(track.free_step, shift, turn)
    for i in range(6):
        fit.gradient[i] = row_times(fit.information, i, step)
        track.free_step[i] += step[i]
        spread = math.sqrt(single[i, i] + track.kalman.covariance[i, i])
        track.innovation[i] = track.free_step[i] / spread
        chi2 += track.innovation[i] ** 2
    return chi2


@inline
def correct_by_edges_alone(edge_track: EdgeTrack, track: Track, has_jumped: bool) -> None:
    """With all that the spots would otherwise see to."""
    kalman, fit = track.kalman, edge_track.edges.fit
    if has_jumped:
        shift, turn = halves(track.free_step)
        allow_jump(kalman, norm(shift), norm(turn), track.dt)
        note_jump(kalman.process_noise, norm(shift), norm(turn), track.dt)
    is_loose = kalman.covariance[0, 0] > edge_track.single[0, 0]
    update_filter(edge_track, track)
    copy(fit.covariance, kalman.covariance, 1.0)
    if not track.roughly:  # or else there was no prediction
        correct_walk(track.gyros, kalman.pose_covariance, fit)
    range_m = norm(vec(kalman.motion.pose.position))
    adapt_process_noise(kalman.process_noise, track.innovation, range_m, is_loose)
    if track.lens.row_s != 0.0:
        allow_for_sweep(kalman.process_noise, range_m)
    track.status, track.fit.used, track.unsupported = TRACKING, 0, True
    track.age += 1


@inline
def _forget_errors(track: Track) -> None:
    """What is left in the state of an error that has passed is now part of its own covariance."""
    kalman = track.kalman
    turn = norm(relative_rate(kalman.motion, kalman.dynamics)) * track.dt
    kept = 1.0 / (1.0 + turn / FORGETTING_TURN + track.dt / FORGETTING_S)
    for bias in kalman.biases[-EDGE_PARAMETERS:]:
        add_square(kalman.covariance, bias, 1.0 - kept * kept)
        for i in range(12):
            bias[i] *= kept


@kernel
def update_filter(edge_track: EdgeTrack, track: Track) -> None:
    """After `weigh_fit`."""
    edges, consider, rows = edge_track.edges, track.consider, edge_track.rows
    delay, to_target = _mean_delay(edge_track, track), transpose(rotation_of(edges.fit.pose))
    for i in range(6):
        edge_track.residuals[i] = edges.fit.gradient[i]
    _forget_errors(track)
    factor(rows, edge_track.residuals, edges.fit.information)
    update_by_information(track.kalman, edges.fit.pose, rows, edge_track.residuals, delay)
    clear_pulls(consider, consider.edge_information[0])
    for k, pull in enumerate(consider.pulls[-EDGE_PARAMETERS:]):
        put_gradient(pull, rows[k], delay, to_target)
        add_square(consider.edge_information[0], pull, 1.0)
        for i in range(12):
            pull[i] *= math.sqrt(PERSISTENT)
    if has_stated_sigmas(consider):
        _sum_pulls(edge_track, track, delay)
    track.edges_persist = PERSISTENT
    carry_biases(track.kalman, consider, consider.edge_information[0])


@inline
def _mean_delay(edge_track: EdgeTrack, track: Track) -> float:
    total, weight = 0.0, 1e-300
    for edge in edge_track.edges.edges[: edge_track.edges.count if track.lens.row_s else 0]:
        total, weight = total + edge.belief * edge.v, weight + edge.belief
    return row_delay(track.lens, total / weight)


@inline
def _sum_pulls(edge_track: EdgeTrack, track: Track, delay: float) -> None:
    """First how each parameter would move this frame's own pose, and then its pull on the state."""
    edges, consider, match = edge_track.edges, track.consider, edge_track.match
    rotation, origin = rotation_of(edges.fit.pose), vec(edges.fit.pose.position)
    for edge in edges.edges[: edges.count]:
        if edge.belief > 0.0:
            at, none = project(track.lens, vec(edge.arm) + origin), Vec(0.0, 0.0, 0.0)
            match.u, match.v, match.variance = at.u, at.v, 1.0 / edge.weight
            put_halves(match.grad_u, at.grad_u, none)
            put_halves(match.grad_v, at.grad_v, none)
            for i in range(6):  # an edge feels only the part of a shift that is along its normal
                gradient = net_gradient(edges, edge, i)
                consider.gradients[0, i] = gradient * edge.normal_u
                consider.gradients[1, i] = gradient * edge.normal_v
            pull_of_lens(consider, match, track.lens)
            pull_of_body(consider, match, vec(edge.arm), origin, rotation)
    moved, pulled = edges.rows6[0], edges.rows6[1]
    for pull in consider.pulls[:SHARED]:
        for i in range(6):
            moved[i] = row_times(edge_track.narrow, i, pull)
        for i in range(6):
            pulled[i] = row_times(edges.fit.information, i, moved)
        put_gradient(pull, pulled, delay, transpose(rotation))
