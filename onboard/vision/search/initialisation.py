"""Starting the track again from a pose that the search found."""

import math

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.six import copy
from onboard.kernels.vector import Vec, norm, put, transpose, vec
from onboard.vision.geometry.newton import (
    Fit,
    copy_fit,
    project_landmarks,
    solve_free,
    typical_variance,
)
from onboard.vision.geometry.pose import change_between, rotation_of, separation
from onboard.vision.geometry.visibility import SWEEP
from onboard.vision.search.state import Search
from onboard.vision.tracking.correct import note_fit
from onboard.vision.tracking.correspondence import Move, reopen
from onboard.vision.tracking.doubt import follow_correspondence
from onboard.vision.tracking.estimate import COASTING, SEARCHING, TRACKING
from onboard.vision.tracking.filter import start
from onboard.vision.tracking.measurement_noise import (
    LEAST_EXCESS,
    reset_measurement_noise,
    spot_variance,
    unmeasured_pull,
)
from onboard.vision.tracking.process_noise import note_jump, reset_process_noise
from onboard.vision.tracking.publish import publish
from onboard.vision.tracking.refinement import allow_for_shadows, measure_as_ball
from onboard.vision.tracking.shutter import start_by_rows
from onboard.vision.tracking.step import predict_motion
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import guess_appearances

SAME_LOCK = 0.3  # a pose this near the prediction, in radians or ranges, has the same landmarks
SHEARED_EXCESS = 0.05**2  # px², to start with, where shear hides what it really is
CONFIRMS = 0.01  # and one this near, beyond its own noise, tells a tracking filter nothing new


@kernel
def initialise_track(track: Track, search: Search, pixels: Pixels, hinted: bool) -> None:
    fit, kalman = search.best, track.kalman
    gap = separation(fit.pose, kalman.motion.pose) if track.status != SEARCHING else 1.0
    leeway = 4.0 * _deviation(fit) + (0.0 if fit.used > track.fit.used >= 4 else CONFIRMS)
    if track.status == TRACKING and gap < leeway and not hinted:
        return
    _guess_motion(track, search, gap < SAME_LOCK)
    if gap >= SAME_LOCK:
        reset_process_noise(kalman.process_noise, norm(vec(fit.pose.position)))
    elif track.previous_status == TRACKING:  # it was jerked out of its windows, and may be again
        shift, turn = change_between(track.correspondence.predicted, fit.pose)
        note_jump(kalman.process_noise, norm(shift), norm(turn), track.dt)
    copy_fit(track.fit, fit)
    _reopen_correspondence(track, hinted)
    track.status = TRACKING if fit.used else COASTING
    track.has_spots = track.roughly = False
    track.age, track.log_odds, track.gyros.turn_variance = 0, 0.0, 0.0
    if track.status == TRACKING:
        _learn_noise(track)
        _measure_balls(track, pixels)
    else:
        reset_measurement_noise(track.measurement_noise, LEAST_EXCESS)
    start(kalman, track.fit)
    guess_appearances(track)
    if track.status == TRACKING:
        if track.lens.row_s != 0.0:
            predict_motion(track)
            project_landmarks(track.fit, track.model, track.lens)
            start_by_rows(kalman, track.fit, track.innovation)
            track.jolted = track.previous_status == TRACKING
        note_fit(track)
    publish(track)


@inline
def _measure_balls(track: Track, pixels: Pixels) -> None:
    """The search had only the centroids of sunlit balls."""
    fitted = False
    for i, match in enumerate(track.fit.matches):
        match.fitted = match.used and measure_as_ball(track, pixels, i)
        fitted |= match.fitted
    if fitted:
        allow_for_shadows(track)
        solve_free(track.fit, track.model, track.lens)


@inline
def _reopen_correspondence(track: Track, hinted: bool) -> None:
    """Even hints leave it open, for the spots to bear them out."""
    correspondence = track.correspondence
    if hinted or track.status == SEARCHING:
        correspondence.settled, move = True, 0.0 if hinted else math.inf
        reopen(correspondence, Move(move, move))
        correspondence.predicted, correspondence.followed_s = track.fit.pose, track.t_s
        correspondence.shift_sigma = correspondence.turn_sigma = 0.0
    else:
        follow_correspondence(track, True)
    correspondence.crowded = False


@inline
def _learn_noise(track: Track) -> None:
    """Noise may hide in a fit with few spots to spare, so its variance is taken generously."""
    fit, model, lens = track.fit, track.model, track.lens
    freedom, excess, top, bottom = 2 * fit.used - 6, 0.0, math.inf, 0.0
    inflation = max(fit.chi2 / freedom * (1.0 + 2.0 / freedom), 1.0)
    for match in fit.matches:
        if match.used:
            excess = match.variance - match.spot.variance - unmeasured_pull(match)
            top, bottom = min(top, match.v), max(bottom, match.v)
    excess += (inflation - 1.0) * typical_variance(fit, model.count)
    # What a rolling shutter's shear could explain is for the filter to learn, as motion.
    shear2 = (0.5 * SWEEP * lens.fx * lens.row_s * (bottom - top)) ** 2
    excess = max(excess - shear2, min(excess, SHEARED_EXCESS))
    for i, match in enumerate(fit.matches):
        as_sheared = spot_variance(fit, model, lens, i, excess)
        match.variance = as_sheared if shear2 else match.variance * inflation
    copy(fit.covariance, fit.covariance, inflation)
    copy(fit.information, fit.information, 1.0 / inflation)
    copy(track.measurement_noise.single, fit.covariance, 1.0)
    reset_measurement_noise(track.measurement_noise, excess)


@inline
def _deviation(fit: Fit) -> float:
    return math.sqrt(fit.covariance[3, 3] + fit.covariance[4, 4] + fit.covariance[5, 5])


@inline
def _guess_motion(track: Track, search: Search, same_lock: bool) -> None:
    """Two poses in a row give the motion, however fast. Otherwise keep the old one, or none."""
    motion, pose = track.kalman.motion, search.best.pose
    if track.previous_status == TRACKING and track.status != TRACKING:
        shift, rotation_vector = change_between(track.previous_pose, pose)
        put(motion.velocity, shift * (1.0 / track.dt))
        put(motion.spin, transpose(rotation_of(pose)) @ rotation_vector * (1.0 / track.dt))
    elif not same_lock:
        put(motion.velocity, Vec(0.0, 0.0, 0.0))
        put(motion.spin, Vec(0.0, 0.0, 0.0))
