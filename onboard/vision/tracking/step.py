"""One frame of a target that is already known: predict, measure, correct."""

import math

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.six import inner
from onboard.kernels.vector import dot, mat, norm, put, unit, vec
from onboard.vision.geometry.lens import in_field, project
from onboard.vision.geometry.model import USUAL_BLOOM_PX
from onboard.vision.geometry.newton import Fit
from onboard.vision.geometry.pose import Pose, change_between, put_halves, rotation_of
from onboard.vision.geometry.visibility import (
    count_absent,
    count_off_line,
    expect_landmarks,
    pixels_per_metre,
)
from onboard.vision.tracking.correct import correct
from onboard.vision.tracking.correspondence import is_harmless, reopen, unseen_move_px
from onboard.vision.tracking.estimate import COASTING, SEARCHING, TRACKING
from onboard.vision.tracking.filter import ATTITUDE, POSITION, deviation, predict
from onboard.vision.tracking.frozen import is_frozen, remember_frame
from onboard.vision.tracking.motion import relative_rate
from onboard.vision.tracking.publish import DECISIVE, publish
from onboard.vision.tracking.shutter import refer_to_rows
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import GATE, measure_windows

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
            follow_correspondence(track, _has_lost_landmarks(track))
            if _may_have_flipped(track):
                track.log_odds, track.age = min(track.log_odds, 0.0), track.age % CHECK_PERIOD
            remember_frame(track.frozen_detector, track.image, pixels, track.fit, track.kalman)
    publish(track)
    return NOTHING if blind else _next_need(track)


@kernel
def predict_frame(track: Track, t_s: float) -> None:
    """The part that needs no pixels: predict the pose, and where its landmarks will be."""
    track.correspondence.period_s = min(track.dt, t_s - track.t_s)
    track.dt, track.t_s, track.predicted = t_s - track.t_s, t_s, True
    track.previous_status, track.previous_pose = track.status, track.kalman.motion.pose
    if track.status != SEARCHING:
        predict(track.kalman, track.dt)
        track.gyros.turn_variance += track.gyros.walk * track.dt
        track.status = COASTING if track.status == TRACKING or _is_useful(track) else SEARCHING
    foresee_motion(track)
    if track.status == COASTING:
        track.fit.pose = track.predicted_pose = track.kalman.motion.pose
        expect_landmarks(track.fit, track.model, track.lens, track.image, True)
        if track.lens.row_s != 0.0:
            refer_to_rows(track.kalman, track.fit)
    else:
        track.model.bloom_px = USUAL_BLOOM_PX


@kernel
def foresee_motion(track: Track) -> None:
    """Tell the model how it moves during the frame, as far as the filter knows."""
    motion, known = track.kalman.motion, 1.0 * (track.status != SEARCHING)
    rate = rotation_of(motion.pose) @ relative_rate(motion, track.kalman.dynamics)
    put(track.model.velocity, vec(motion.velocity) * known)
    put(track.model.rate, rate * known)


@kernel
def follow_correspondence(track: Track, in_question: bool) -> None:
    """After a fit, open the correspondence again if the landmarks may have changed places."""
    fit, model, correspondence = track.fit, track.model, track.correspondence
    scale = pixels_per_metre(model, track.lens, fit.pose)
    slip_px = max(_innovation_px(track), track.widest_gate_px / GATE)
    if not track.kalman.process_noise.free_flying:
        slip_px += unseen_move_px(correspondence, track.t_s, model.span * scale, track.lens.fx)
    track.on_one_line = fit.used < model.count and count_off_line(fit, model) == 0
    if fit.used >= 4 and not track.on_one_line:
        correspondence.followed_s = track.t_s
    if in_question or not is_harmless(slip_px, model, scale):
        track.age = 0 if correspondence.settled else track.age
        reopen(correspondence, slip_px)


@inline
def _innovation_px(track: Track) -> float:
    """The furthest that the fit has moved a measured landmark from its prediction."""
    shift, turn = change_between(track.predicted_pose, track.fit.pose)
    if dot(turn, turn) > 0.01 or norm(shift) > 0.1 * norm(vec(track.fit.pose.position)):
        return distance_px(track, track.fit, track.predicted_pose)
    most = 0.0
    put_halves(track.free_step, shift, turn)
    for match in track.fit.matches:
        if match.used:
            du, dv = inner(match.grad_u, track.free_step), inner(match.grad_v, track.free_step)
            most = max(most, du * du + dv * dv)
    return math.sqrt(most)


@kernel
def distance_px(track: Track, fit: Fit, pose: Pose) -> float:
    """The furthest that another pose would put one of a fit's landmarks from its spot."""
    rotation, position, most = rotation_of(pose), vec(pose.position), 1.0
    for i, match in enumerate(fit.matches):
        if match.used:
            point = rotation @ vec(track.model.marks[i].position) + position
            if not in_field(track.lens, point):
                return 1e6
            at = project(track.lens, point)
            most = max(most, (match.spot.u - at.u) ** 2 + (match.spot.v - at.v) ** 2)
    return math.sqrt(most)


@inline
def _has_lost_landmarks(track: Track) -> bool:
    """After a jerk, the spots that happen to suit the prediction can outvote those that do not."""
    return track.vanished > (1 if track.kalman.process_noise.free_flying else 0)


@inline
def _is_useful(track: Track) -> bool:
    covariance, range_m = track.kalman.covariance, norm(vec(track.kalman.motion.pose.position))
    angle, shift = deviation(covariance, ATTITUDE), deviation(covariance, POSITION)
    return angle < USELESS and shift < USELESS * range_m


@inline
def _next_need(track: Track) -> int:
    if track.status != TRACKING or _has_lost_landmarks(track):
        return SEARCH
    due, correspondence = track.age % CHECK_PERIOD == 0, track.correspondence
    if track.fit.used < 4 or track.on_one_line:  # they cannot check each other, so look for more
        return SEARCH if due else NOTHING
    if due and not correspondence.settled and (correspondence.crowded or count_absent(track.fit)):
        return SEARCH
    in_doubt = track.log_odds < DECISIVE or not correspondence.settled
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
