"""Starting the track again from a pose that the search found."""

import math

from onboard.kernels.compiled import inline
from onboard.kernels.six import copy
from onboard.kernels.vector import Vec, norm, put, transpose, vec
from onboard.vision.geometry.newton import Fit, typical_variance
from onboard.vision.geometry.pose import change_between, rotation_of, separation
from onboard.vision.search.state import Search
from onboard.vision.tracking.estimate import SEARCHING, TRACKING
from onboard.vision.tracking.filter import start
from onboard.vision.tracking.measurement_noise import reset_measurement_noise
from onboard.vision.tracking.process_noise import reset_process_noise
from onboard.vision.tracking.publish import publish
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import guess_appearances, remember_appearances

SAME_LOCK = 0.3  # a pose this near the prediction, in radians or ranges, has the same landmarks
CONFIRMS = 0.01  # and one this near, beyond its own noise, tells a tracking filter nothing new


def initialise_track(track: Track, search: Search, hinted: bool) -> None:
    fit, kalman = search.best, track.kalman
    gap = separation(fit.pose, kalman.motion.pose) if track.status != SEARCHING else 1.0
    leeway = 4.0 * _deviation(fit) + (0.0 if fit.used > track.fit.used >= 4 else CONFIRMS)
    if track.status == TRACKING and gap < leeway and not hinted:
        return
    # Noise may hide in a fit with few spots to spare, so its variance is taken generously.
    freedom, excess = 2 * fit.used - 6, 0.0
    for i in range(track.model.count):
        match = fit.matches[i]
        if match.used:
            excess = match.variance - match.spot.variance
    inflation = max(fit.chi2 / freedom * (1.0 + 2.0 / freedom), 1.0)
    reset_measurement_noise(
        track.measurement_noise,
        excess + (inflation - 1.0) * typical_variance(fit, track.model.count),
    )
    copy(fit.covariance, fit.covariance, inflation)

    _guess_motion(track, search, gap < SAME_LOCK)
    if gap >= SAME_LOCK:
        reset_process_noise(kalman.process_noise, norm(vec(fit.pose.position)))
    start(kalman, fit)
    track.fit, track.gyros.turn_variance = fit, 0.0
    guess_appearances(track)
    remember_appearances(track)
    track.hinted = hinted or (track.hinted and gap < SAME_LOCK)
    track.status, track.previous_count, track.age, track.log_odds = TRACKING, fit.used, 0, 0.0
    publish(track)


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
