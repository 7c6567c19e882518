"""One frame of a target that is already known: predict, measure, correct."""

import math

from onboard.compiled import Pixels, inline, kernel
from onboard.maths.six import invert, row_times
from onboard.maths.vector import dot, norm, unit, vec
from onboard.vision.estimate import COASTING, SEARCHING, TRACKING
from onboard.vision.geometry.newton import (
    Match,
    miss2,
    project_landmarks,
    solve,
    solve_free,
    surprise,
    worst_match,
)
from onboard.vision.geometry.pose import change_between, rotation_of
from onboard.vision.geometry.sight import expect_landmarks, stray_match, tolerance_px
from onboard.vision.tracking.agility import learn_agility, note_jump
from onboard.vision.tracking.filter import (
    ATTITUDE,
    POSITION,
    allow_jump,
    deviation,
    predict,
    update,
)
from onboard.vision.tracking.publish import DECISIVE, publish
from onboard.vision.tracking.scatter import learn_scatter
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import measure_windows, remember_looks

# What a frame still needs after `follow`.
NOTHING, AUDIT, SEARCH = 0, 1, 2

OUTLIER = 18.0  # χ² with two degrees of freedom passes this once in 8,000 spots
SLIGHT_PX = 0.15  # a miss this small is noise that has yet to be learnt, whatever its χ²
USELESS = 0.5  # a prediction this uncertain, in radians or ranges, is given up
FACE_ON = 6.0  # standard deviations of tilt, within which a flat target's two poses may swap
ONE_JERK = 0.25  # radians more, for a target that may move anyhow
EAGER_FRAMES = 30  # a new lock is audited in each of these, and a lasting doubt in one of
AUDIT_PERIOD = 8


def follow(track: Track, pixels: Pixels, deep: bool, t_s: float) -> int:
    """Carry the track into a new frame, and say what more the frame needs."""
    track.image.deep, track.dt, track.t_s = deep, t_s - track.t_s, t_s
    track.previous_status, track.previous_pose = track.status, track.kalman.motion.pose
    if track.status != SEARCHING:
        predict(track.kalman, track.dt)
        track.status = COASTING if track.status == TRACKING or _is_useful(track) else SEARCHING
    if track.status == COASTING:
        track.fit.pose = track.kalman.motion.pose
        expect_landmarks(track.fit, track.model, track.lens, track.image, True)
        covered = measure_windows(track, pixels)
        if _correct(track, covered):
            track.status = TRACKING
    publish(track)
    return _next_need(track)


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
    if track.vanished > (1 if track.kalman.agility.coasts else 0):
        return SEARCH
    due = track.age % AUDIT_PERIOD == 0
    if track.fit.used < 4:  # too few to check each other, so look for better now and then
        return SEARCH if due else NOTHING
    return AUDIT if track.margin < DECISIVE and (due or track.age < EAGER_FRAMES) else NOTHING


@inline
def _correct(track: Track, covered: bool) -> bool:
    fit = track.fit
    found, surprising = _count_surprises(track)
    # One stray spot is far likelier than a jump of a craft that coasts.
    suspect_jump = found >= 4 and surprising > (1 if track.kalman.agility.coasts else 0)
    if surprising and not (suspect_jump and _allow_for_jump(track)):
        for i in range(track.model.count):
            match = fit.matches[i]
            match.used = match.used and not _is_surprising(track, match)
    if found == 0 or not _fit_without_outliers(track):
        return False
    track.vanished = 0
    for i in range(track.model.count):
        match = fit.matches[i]
        track.vanished += match.visible and track.looks[i].recent and not match.used
    if not _is_credible(track, found, covered):
        return False
    _learn(track)
    update(track.kalman, fit)
    remember_looks(track)
    _watch_flat_target(track)
    track.previous_count = fit.used
    track.age += 1
    return True


@inline
def _count_surprises(track: Track) -> tuple[int, int]:
    found = surprising = 0
    for i in range(track.model.count):
        match = track.fit.matches[i]
        if match.used:
            found += 1
            surprising += _is_surprising(track, match)
    return found, surprising


@kernel
def _is_surprising(track: Track, match: Match) -> bool:
    return (
        miss2(match) > SLIGHT_PX**2
        and surprise(match, track.kalman.pose_covariance, 1.0) >= OUTLIER
    )


@inline
def _allow_for_jump(track: Track) -> bool:
    """If the spots agree with each other though not with the prediction, widen the prediction."""
    fit, kalman = track.fit, track.kalman
    jumped = solve_free(fit, track.model, track.lens) and worst_match(fit, track.model)[1] < OUTLIER
    if jumped:
        shift, rotation_vector = change_between(kalman.motion.pose, fit.pose)
        allow_jump(kalman, norm(shift), norm(rotation_vector), track.dt)
        note_jump(kalman.agility, norm(shift), norm(rotation_vector), track.dt)
    _return_to_prediction(track)
    return jumped


@inline
def _fit_without_outliers(track: Track) -> bool:
    fit = track.fit
    if not invert(fit.prior, track.kalman.pose_covariance):
        return False
    while solve(fit, track.model, track.lens) and fit.used:
        worst, share = worst_match(fit, track.model) if fit.chi2 > 0.5 * OUTLIER else (0, 0.0)
        if share < OUTLIER or miss2(fit.matches[worst]) < SLIGHT_PX**2:
            worst = stray_match(fit, track.model, track.lens)
        if worst < 0:
            return True
        fit.matches[worst].used = False
        _return_to_prediction(track)
    return False


@kernel
def _return_to_prediction(track: Track) -> None:
    track.fit.pose = track.kalman.motion.pose
    project_landmarks(track.fit, track.model, track.lens)


@inline
def _is_credible(track: Track, found: int, covered: bool) -> bool:
    """Four spots vouch for each other. Fewer must be just where and what they were expected."""
    fit = track.fit
    if fit.used >= 4:
        return covered or 2 * fit.used > track.previous_count
    sudden = track.previous_status == TRACKING and track.vanished > fit.used
    if not covered or sudden or 2 * fit.used <= found:
        return False
    if track.previous_status != TRACKING and fit.used < 3:
        return False
    familiar = 0
    for i in range(track.model.count):
        match, contrast = fit.matches[i], track.looks[i].contrast
        familiar += match.used and 0.5 * contrast < match.spot.contrast < 2.0 * contrast
    return 2 * familiar > fit.used


@inline
def _learn(track: Track) -> None:
    """Compare the frame's own pose with the prediction, and its spots with that pose."""
    fit, kalman, single = track.fit, track.kalman, track.scatter.single
    if fit.used < 4 or not invert(single, fit.information):
        return
    for i in range(6):
        track.free_step[i] = row_times(single, i, fit.gradient)
    learn_scatter(track.scatter, fit, track.model.count, track.free_step)
    # Unbounded, this would grow until any four stars passed for the target.
    most = (0.6 * tolerance_px(track.model, track.lens, fit.pose)) ** 2
    track.scatter.excess = min(track.scatter.excess, most)
    for i in range(6):
        spread = math.sqrt(single[i, i] + kalman.pose_covariance[i, i])
        track.free_step[i] = (fit.moved[i] + track.free_step[i]) / spread
    learn_agility(kalman.agility, track.free_step, norm(vec(fit.pose.position)))


@inline
def _watch_flat_target(track: Track) -> None:
    """Face on, a flat target's two poses meet, and the filter may leave along either."""
    pose = track.fit.pose
    facing = dot(rotation_of(pose) @ vec(track.model.plane), unit(vec(pose.position)))
    near = FACE_ON * deviation(track.kalman.covariance, ATTITUDE)
    near += 0.0 if track.kalman.agility.coasts else ONE_JERK
    if facing != 0.0 and 1.0 - facing * facing < near * near:
        track.margin = min(track.margin, 0.0)
        track.age %= AUDIT_PERIOD
