"""One frame of a target that is already known: predict, measure, correct."""

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.vector import dot, mat, norm, unit, vec
from onboard.vision.geometry.pose import rotation_of
from onboard.vision.geometry.visibility import expect_landmarks
from onboard.vision.tracking.correct import correct
from onboard.vision.tracking.estimate import COASTING, SEARCHING, TRACKING
from onboard.vision.tracking.filter import (
    ATTITUDE,
    POSITION,
    deviation,
    predict,
)
from onboard.vision.tracking.frozen import is_frozen, remember_frame
from onboard.vision.tracking.publish import DECISIVE, publish
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import measure_windows

# What a frame still needs after `track_frame`.
NOTHING, AMBIGUITY_CHECK, SEARCH = 0, 1, 2

USELESS = 0.5  # a prediction this uncertain, in radians or ranges, is given up
FACE_ON = 6.0  # standard deviations of tilt, within which a flat target's two poses may swap
WEAK_TILT = 25.0  # its variance over that of roll, as for a flat target within 15° of face on
EAGER_FRAMES = 30  # a new lock in doubt is checked for ambiguity in each of these
CHECK_PERIOD = 8  # and after them, in one frame of this many


def track_frame(track: Track, pixels: Pixels, deep: bool, t_s: float) -> int:
    """Carry the track into a new frame, and say what more the frame needs.

    A frame with no rows is one that never came.
    """
    if not track.predicted:
        predict_frame(track, t_s)
    track.image.deep, track.predicted = deep, False
    blind = len(pixels) == 0 or is_frozen(track.frozen_detector, track.image, pixels)
    if track.status == COASTING and not blind:
        covered = measure_windows(track, pixels)
        if correct(track, covered):
            track.status, track.age = TRACKING, track.age + 1
            if _may_have_flipped(track):
                track.log_odds, track.age = min(track.log_odds, 0.0), track.age % CHECK_PERIOD
            remember_frame(track.frozen_detector, track.image, pixels, track.fit, track.kalman)
    publish(track)
    return NOTHING if blind else _next_need(track)


@kernel
def predict_frame(track: Track, t_s: float) -> None:
    """The part that needs no pixels: predict the pose, and where its landmarks will be."""
    track.dt, track.t_s, track.predicted = t_s - track.t_s, t_s, True
    track.previous_status, track.previous_pose = track.status, track.kalman.motion.pose
    if track.status != SEARCHING:
        predict(track.kalman, track.dt)
        track.gyros.turn_variance += track.gyros.walk * track.dt
        track.status = COASTING if track.status == TRACKING or _is_useful(track) else SEARCHING
    if track.status == COASTING:
        track.fit.pose = track.kalman.motion.pose
        expect_landmarks(track.fit, track.model, track.lens, track.image, True)


@inline
def _is_useful(track: Track) -> bool:
    covariance, range_m = track.kalman.covariance, norm(vec(track.kalman.motion.pose.position))
    angle, shift = deviation(covariance, ATTITUDE), deviation(covariance, POSITION)
    return angle < USELESS and shift < USELESS * range_m


@inline
def _next_need(track: Track) -> int:
    if track.status != TRACKING:
        return SEARCH
    # After a jerk, the spots that happen to suit the prediction can outvote those that do not.
    if track.vanished > (1 if track.kalman.process_noise.free_flying else 0):
        return SEARCH
    due = track.age % CHECK_PERIOD == 0
    if track.fit.used < 4:  # too few to check each other, so look for better now and then
        return SEARCH if due else NOTHING
    in_doubt = track.log_odds < DECISIVE
    return AMBIGUITY_CHECK if in_doubt and (due or track.age < EAGER_FRAMES) else NOTHING


@inline
def _may_have_flipped(track: Track) -> bool:
    """Face on, the two poses of flat landmarks meet, and the filter may leave along either."""
    pose, single = track.fit.pose, track.measurement_noise.single
    sight = unit(vec(pose.position))
    facing = dot(rotation_of(pose) @ vec(track.model.plane), sight)
    near = FACE_ON * deviation(track.kalman.covariance, ATTITUDE)
    if facing != 0.0 and 1.0 - facing * facing < near * near:
        return True
    # One jerk can cross from further out, and it is enough that the landmarks in sight are flat.
    roll2 = dot(sight, mat(single[3:, 3:]) @ sight)
    weak_tilt = single[3, 3] + single[4, 4] + single[5, 5] > WEAK_TILT * roll2
    return weak_tilt and not track.kalman.process_noise.free_flying
