"""Telling a jump from an outlier, and correcting the prediction with the spots that remain."""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.six import invert, row_times
from onboard.kernels.vector import norm, vec
from onboard.vision.geometry.newton import (
    Match,
    miss2,
    normalised_innovation,
    project_landmarks,
    solve,
    solve_free,
    worst_match,
)
from onboard.vision.geometry.pose import change_between
from onboard.vision.geometry.visibility import distant_match, pixels_per_metre, tolerance_px
from onboard.vision.tracking.consider import update_biases
from onboard.vision.tracking.doubt import count_vanished, judge_support
from onboard.vision.tracking.estimate import TRACKING
from onboard.vision.tracking.filter import allow_jump, update
from onboard.vision.tracking.gyros import correct_walk
from onboard.vision.tracking.measurement_noise import (
    adapt_measurement_noise,
    spot_variance,
    weigh_persistence,
)
from onboard.vision.tracking.process_noise import adapt_process_noise, allow_for_sweep, note_jump
from onboard.vision.tracking.shutter import (
    mean_delay,
    motion_variance,
    refer_to_rows,
    update_by_rows,
)
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import remember_appearances

OUTLIER = 18.0  # χ² with two degrees of freedom passes this once in 8,000 spots
SURPRISING = 20.0  # and with the six of a pose, this once in 400 frames
JOLT_PX = 3.0  # a longer jump may have bent a rolling shutter's picture
SLIGHT_PX = 0.15  # a miss this small is noise that has yet to be learnt, whatever its χ²


@inline
def correct(track: Track, covered: bool) -> bool:
    """Update the filter from the measured spots, if enough of them can be believed.

    `covered` says that each was looked for throughout its gate.
    """
    fit = track.fit
    weigh_spots(track, True)
    found, outside = _count_outside_gate(track)
    free_flying = track.kalman.process_noise.free_flying
    # One stray spot is far likelier than a jump of a craft in free flight.
    jumped = found >= 4 and outside > (1 if free_flying else 0) and _allow_for_jump(track)
    if outside and not jumped:
        for match in fit.matches:
            match.used = match.used and not _is_outside_gate(track, match)
    if found == 0 or not _fit_without_outliers(track):
        return False
    surprise = _compare_with_prediction(track)
    # The start of a jerk moves no spot far, but it moves them all together.
    white_share = 1.0 - track.measurement_noise.steady_share
    if surprise > SURPRISING * max(white_share, 0.2) and not (jumped or free_flying):
        _allow_for_jump(track)
        if not _fit_without_outliers(track):
            return False
        surprise = _compare_with_prediction(track)
    count_vanished(track)
    if not _is_credible(track, found, covered):
        return False
    if surprise >= 0.0:
        _learn_measurement_noise(track)
    is_loose = track.kalman.pose_covariance[0, 0] > track.measurement_noise.single[0, 0]
    correct_walk(track.gyros, track.kalman.pose_covariance, fit)
    if track.lens.row_s == 0.0:
        update(track.kalman, fit)
    else:
        weigh_spots(track, False)
        update_by_rows(track.kalman, fit, track.innovation)
    if surprise >= 0.0:
        _learn_process_noise(track, is_loose)
    note_fit(track)
    return True


@kernel
def note_fit(track: Track) -> None:
    """Once the filter has taken up a fit."""
    fit, kalman = track.fit, track.kalman
    update_biases(kalman, track.consider, fit, track.model, track.lens)
    weigh_persistence(track.measurement_noise, fit, track.model, track.lens, kalman.covariance)
    remember_appearances(track)
    judge_support(track)
    track.previous_count, track.has_spots = track.fit.used, True


@kernel
def weigh_spots(track: Track, as_one_pose: bool) -> None:
    """Give each spot its variance. To a fit of one pose, a rolling shutter's shear is an error."""
    fit, rolling = track.fit, track.lens.row_s != 0.0
    mean = mean_delay(fit) if rolling else 0.0
    for i, match in enumerate(fit.matches):
        if match.used:
            excess = track.measurement_noise.excess
            match.variance = spot_variance(fit, track.model, track.lens, i, excess)
            if rolling:
                match.variance += motion_variance(track.kalman, match, mean, as_one_pose)


@inline
def _count_outside_gate(track: Track) -> tuple[int, int]:
    found = outside = 0
    for i in range(track.model.count):
        match = track.fit.matches[i]
        if match.used:
            found += 1
            outside += _is_outside_gate(track, match)
    return found, outside


@kernel
def _is_outside_gate(track: Track, match: Match) -> bool:
    return (
        miss2(match) > SLIGHT_PX**2
        and normalised_innovation(match, track.kalman.pose_covariance, 1.0) >= OUTLIER
    )


@kernel
def _allow_for_jump(track: Track) -> bool:
    """If the spots agree with each other though not with the prediction, widen the prediction."""
    fit, kalman = track.fit, track.kalman
    solved = solve_free(fit, track.model, track.lens)
    jumped = solved and worst_match(fit, track.model, SLIGHT_PX)[1] < OUTLIER
    if jumped:
        shift, rotation_vector = change_between(kalman.motion.pose, fit.pose)
        allow_jump(kalman, norm(shift), norm(rotation_vector), track.dt)
        note_jump(kalman.process_noise, norm(shift), norm(rotation_vector), track.dt)
        if track.lens.row_s != 0.0:
            refer_to_rows(kalman, fit)
            weigh_spots(track, True)
            moved_m = norm(shift) + 0.5 * track.model.span * norm(rotation_vector)
            track.jolted = moved_m * pixels_per_metre(track.model, track.lens, fit.pose) > JOLT_PX
    _return_to_prediction(track)
    return jumped


@kernel
def _fit_without_outliers(track: Track) -> bool:
    fit = track.fit
    if not invert(fit.prior, track.kalman.pose_covariance):
        return False
    while solve(fit, track.model, track.lens) and fit.used:
        worst, share = worst_match(fit, track.model, SLIGHT_PX)
        if share < OUTLIER:
            worst = distant_match(fit, track.model, track.lens)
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
        match, contrast = fit.matches[i], track.appearances[i].contrast
        familiar += match.used and 0.5 * contrast < match.spot.contrast < 2.0 * contrast
    return 2 * familiar > fit.used


@kernel
def _compare_with_prediction(track: Track) -> float:
    """The χ² of the frame's own pose about the prediction, or -1 if its spots fix no pose."""
    fit, noise, chi2 = track.fit, track.measurement_noise, 0.0
    if fit.used < 4 or not invert(noise.single, fit.information):
        return -1.0
    for i in range(6):
        track.free_step[i] = row_times(noise.single, i, fit.gradient)
        spread = math.sqrt(noise.single[i, i] + track.kalman.pose_covariance[i, i])
        track.innovation[i] = (fit.moved[i] + track.free_step[i]) / spread
        chi2 += track.innovation[i] ** 2
    return chi2


@inline
def _learn_measurement_noise(track: Track) -> None:
    fit, noise = track.fit, track.measurement_noise
    adapt_measurement_noise(noise, fit, track.free_step)
    # Unbounded, this would grow until any four stars passed for the target.
    noise.excess = min(noise.excess, (0.6 * tolerance_px(track.model, track.lens, fit.pose)) ** 2)


@inline
def _learn_process_noise(track: Track, is_loose: bool) -> None:
    process_noise, range_m = track.kalman.process_noise, norm(vec(track.fit.pose.position))
    adapt_process_noise(process_noise, track.innovation, range_m, is_loose)
    if track.lens.row_s != 0.0:  # a wrong rate then skews the pose, and so hides its own error
        allow_for_sweep(process_noise, range_m)
