"""One frame of a target that is already known: predict, measure, correct."""

import math

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.vector import norm, put, vec
from onboard.vision.geometry.model import USUAL_BLOOM_PX
from onboard.vision.geometry.pose import rotation_of
from onboard.vision.geometry.support import count_absent
from onboard.vision.geometry.visibility import expect_landmarks
from onboard.vision.tracking.correct import correct
from onboard.vision.tracking.correspondence import note_prediction
from onboard.vision.tracking.doubt import (
    follow_correspondence,
    has_lost_landmarks,
    may_have_flipped,
)
from onboard.vision.tracking.estimate import COASTING, SEARCHING, TRACKING
from onboard.vision.tracking.filter import ATTITUDE, POSITION, deviation, predict
from onboard.vision.tracking.frozen import is_frozen, remember_frame
from onboard.vision.tracking.motion import relative_rate
from onboard.vision.tracking.publish import DECISIVE, publish
from onboard.vision.tracking.shutter import refer_to_rows
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import measure_windows

# What a frame still needs after `track_frame`.
NOTHING, AMBIGUITY_CHECK, SEARCH = 0, 1, 2

USELESS = 0.5  # a prediction this uncertain, in radians or ranges, is given up
EAGER_FRAMES = 30  # a new lock in doubt is checked for ambiguity in each of these
CHECK_PERIOD = 8  # and after them, in one frame of this many


@kernel
def track_frame(track: Track, pixels: Pixels, deep: bool, t_s: float) -> int:
    """Carry the track into a new frame, and say what more the frame needs.

    A frame with no rows is one that never came.
    """
    if not track.predicted:
        predict_frame(track, t_s)
    track.image.deep, track.predicted = deep, False
    track.blind = len(pixels) == 0 or is_frozen(track.frozen_detector, track.image, pixels)
    if track.model.count == 0:  # it has only edges
        return NOTHING
    if track.status == COASTING and not (track.blind or track.roughly):
        covered = measure_windows(track, pixels)
        if correct(track, covered):
            track.status, track.age = TRACKING, track.age + 1
            was_settled = track.correspondence.settled
            follow_correspondence(track, has_lost_landmarks(track))
            if was_settled and not track.correspondence.settled:
                track.age %= CHECK_PERIOD  # so that it is checked eagerly
            if may_have_flipped(track):
                track.log_odds, track.age = min(track.log_odds, 0.0), track.age % CHECK_PERIOD
            remember_frame(track.frozen_detector, track.image, pixels, track.fit, track.kalman)
    publish(track)
    return NOTHING if track.blind else _next_need(track)


@kernel
def predict_frame(track: Track, t_s: float) -> None:
    """The part that needs no pixels: predict the pose, and where its landmarks will be."""
    if track.status == TRACKING and track.fit.used >= 4 and not track.unsupported:
        track.correspondence.followed_s = track.t_s
    track.correspondence.period_s = min(track.dt if track.dt > 0.0 else math.inf, t_s - track.t_s)
    track.dt, track.t_s, track.predicted = t_s - track.t_s, t_s, True
    track.previous_status, track.previous_pose = track.status, track.kalman.motion.pose
    if track.status != SEARCHING:
        predict(track.kalman, track.dt)
        track.gyros.turn_variance += track.gyros.walk * track.dt
        track.status = COASTING if track.status == TRACKING or _is_useful(track) else SEARCHING
    track.jolted = track.has_spots = False
    track.edges_persist, track.report.edge_count = 0.0, 0
    predict_motion(track)
    if track.status == COASTING:
        track.fit.pose = track.kalman.motion.pose
        note_prediction(track.correspondence, track.kalman)
        expect_landmarks(track.fit, track.model, track.lens, track.image, True)
        if track.lens.row_s != 0.0:
            refer_to_rows(track.kalman, track.fit)
    else:
        track.model.bloom_px = USUAL_BLOOM_PX


@kernel
def predict_motion(track: Track) -> None:
    """Tell the model how it moves during the frame, as far as the filter knows."""
    motion, known = track.kalman.motion, 1.0 * (track.status != SEARCHING)
    rate = rotation_of(motion.pose) @ relative_rate(motion, track.kalman.dynamics)
    put(track.model.velocity, vec(motion.velocity) * known)
    put(track.model.rate, rate * known)


@inline
def _is_useful(track: Track) -> bool:
    covariance, range_m = track.kalman.covariance, norm(vec(track.kalman.motion.pose.position))
    angle, shift = deviation(covariance, ATTITUDE), deviation(covariance, POSITION)
    return angle < USELESS and shift < USELESS * range_m


@inline
def _next_need(track: Track) -> int:
    if track.status != TRACKING or has_lost_landmarks(track):
        return SEARCH
    due, correspondence = track.age % CHECK_PERIOD == 0, track.correspondence
    if due and (track.fit.used < 4 or track.unsupported):  # so look for better now and then
        return SEARCH
    if due and not correspondence.settled and (correspondence.crowded or count_absent(track.fit)):
        return SEARCH
    in_doubt = track.fit.used >= 4 and (track.log_odds < DECISIVE or not correspondence.settled)
    return AMBIGUITY_CHECK if in_doubt and (due or track.age < EAGER_FRAMES) else NOTHING
