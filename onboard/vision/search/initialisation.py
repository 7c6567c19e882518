"""Starting the track again from a pose that the search found."""

import math

from onboard.kernels.compiled import inline
from onboard.kernels.six import copy
from onboard.kernels.vector import Vec, norm, put, transpose, vec
from onboard.vision.geometry.newton import Fit, copy_fit, project_landmarks, typical_variance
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
)
from onboard.vision.tracking.process_noise import reset_process_noise
from onboard.vision.tracking.publish import publish
from onboard.vision.tracking.shutter import start_by_rows
from onboard.vision.tracking.step import foresee_motion
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import guess_appearances

SAME_LOCK = 0.3  # a pose this near the prediction, in radians or ranges, has the same landmarks
CONFIRMS = 0.01  # and one this near, beyond its own noise, tells a tracking filter nothing new


def initialise_track(track: Track, search: Search, hinted: bool) -> None:
    fit, kalman = search.best, track.kalman
    gap = separation(fit.pose, kalman.motion.pose) if track.status != SEARCHING else 1.0
    leeway = 4.0 * _deviation(fit) + (0.0 if fit.used > track.fit.used >= 4 else CONFIRMS)
    if track.status == TRACKING and gap < leeway and not hinted:
        return
    _guess_motion(track, search, gap < SAME_LOCK)
    if gap >= SAME_LOCK:
        reset_process_noise(kalman.process_noise, norm(vec(fit.pose.position)))
    copy_fit(track.fit, fit)
    _reopen_correspondence(track, hinted)
    track.status = TRACKING if fit.used else COASTING
    track.age, track.log_odds, track.gyros.turn_variance = 0, 0.0, 0.0
    _learn_noise(track)
    start(kalman, track.fit)
    guess_appearances(track)
    if track.status == TRACKING:
        if track.lens.row_s != 0.0:
            foresee_motion(track)
            project_landmarks(track.fit, track.model, track.lens)
            start_by_rows(kalman, track.fit)
        note_fit(track)
    publish(track)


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
    freedom, excess, rows2 = 2 * fit.used - 6, LEAST_EXCESS, 0.0
    if fit.used:
        inflation = max(fit.chi2 / freedom * (1.0 + 2.0 / freedom), 1.0)
        typical = typical_variance(fit, model.count)
        for match in fit.matches:
            if match.used:
                excess = match.variance - match.spot.variance - match.crowding
                rows2 = max(
                    rows2, (match.v - fit.matches[0].v) ** 2 if fit.matches[0].in_field else 0.0
                )
        # What a rolling shutter's shear could explain is for the filter to learn, as motion.
        shear2 = (0.3 * SWEEP * lens.fx * lens.row_s) ** 2 * rows2
        excess = max(
            excess + (inflation - 1.0) * typical - shear2, min(excess, 0.1**2), LEAST_EXCESS
        )
        copy(fit.covariance, fit.covariance, inflation)
        copy(fit.information, fit.information, 1.0 / inflation)
        for i, match in enumerate(fit.matches):
            match.variance = (
                spot_variance(fit, model, lens, i, excess) if shear2 else match.variance * inflation
            )
    reset_measurement_noise(track.measurement_noise, excess)
    copy(track.measurement_noise.single, fit.covariance, 1.0)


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
