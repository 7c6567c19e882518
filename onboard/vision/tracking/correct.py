"""Telling a jump from an outlier, and correcting the prediction with the spots that remain."""

import math

from onboard.compiled import inline, kernel
from onboard.maths.six import invert, row_times
from onboard.maths.vector import norm, vec
from onboard.vision.estimate import TRACKING
from onboard.vision.geometry.newton import (
    Match,
    miss2,
    project_landmarks,
    solve,
    solve_free,
    surprise,
    worst_match,
)
from onboard.vision.geometry.pose import change_between
from onboard.vision.geometry.sight import stray_match, tolerance_px
from onboard.vision.tracking.agility import learn_agility, note_jump
from onboard.vision.tracking.filter import (
    allow_jump,
    update,
)
from onboard.vision.tracking.scatter import learn_scatter
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import remember_looks

OUTLIER = 18.0  # χ² with two degrees of freedom passes this once in 8,000 spots
SLIGHT_PX = 0.15  # a miss this small is noise that has yet to be learnt, whatever its χ²


@inline
def correct(track: Track, covered: bool) -> bool:
    """Update the filter from the measured spots, if enough of them can be believed.

    `covered` says that each was looked for throughout its gate.
    """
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
    track.previous_count = fit.used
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
    solved = solve_free(fit, track.model, track.lens)
    jumped = solved and worst_match(fit, track.model, SLIGHT_PX)[1] < OUTLIER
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
        worst, share = worst_match(fit, track.model, SLIGHT_PX)
        if share < OUTLIER:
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
