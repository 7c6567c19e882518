"""Writing down what the track says of the frame just seen."""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.vector import norm, put, vec
from onboard.vision.tracking.consider import add_biases
from onboard.vision.tracking.estimate import SEARCHING, TRACKING, is_too_uncertain, report_matches
from onboard.vision.tracking.filter import remove_noise
from onboard.vision.tracking.gyros import report_gyros
from onboard.vision.tracking.measurement_noise import add_persistent_errors
from onboard.vision.tracking.motion import relative_rate
from onboard.vision.tracking.track import Track

DECISIVE = 14.0  # log-odds: a million to one
ALIASING_TURN = math.radians(60.0)  # between two frames


@kernel
def publish(track: Track) -> None:
    report, kalman = track.report, track.kalman
    report.t_s, report.status, report.count = track.t_s, track.status, 0
    report.ambiguous = report.aliased = False
    if track.status == SEARCHING:
        return
    rate = relative_rate(kalman.motion, kalman.dynamics)
    report.pose = kalman.motion.pose
    put(report.velocity, vec(kalman.motion.velocity))
    put(report.rate, rate)
    for i in range(12):
        for j in range(12):
            report.covariance[i, j] = kalman.covariance[i, j]
    _allow_for_persistence(track)
    add_biases(report.covariance, kalman)
    if track.gyros.walk > 0.0:
        report_gyros(report, track.gyros, vec(kalman.dynamics.camera_rate))
    report.aliased = norm(rate) * track.dt > ALIASING_TURN
    report.ambiguous = not (spots_vouch(track) or track.edges_vouch)
    if track.status == TRACKING:
        report.ambiguous |= track.jolted or is_too_uncertain(report)
        report.rms_px = track.edges_rms_px
    if track.has_spots:
        report_matches(report, track.fit)


@inline
def spots_vouch(track: Track) -> bool:
    unsupported = track.status == TRACKING and track.unsupported
    return track.log_odds >= DECISIVE and track.correspondence.settled and not unsupported


@inline
def _allow_for_persistence(track: Track) -> None:
    """The filter takes every error for noise. Take out those that persist, and add them whole."""
    noise, covariance = track.measurement_noise, track.report.covariance
    if noise.steady_share > 0.1 and track.has_spots:
        remove_noise(covariance, track.kalman, track.consider.information, noise.steady_share)
    for information in track.consider.edge_information[: int(track.edges_persist > 0.0)]:
        remove_noise(covariance, track.kalman, information, track.edges_persist)
    add_persistent_errors(covariance, noise, track.kalman.product[0])
