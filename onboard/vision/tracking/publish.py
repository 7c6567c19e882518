"""Writing down what the track says of the frame just seen."""

import math

from onboard.kernels.compiled import kernel
from onboard.kernels.vector import norm, put, vec
from onboard.vision.tracking.estimate import SEARCHING, TRACKING, is_too_uncertain, report_matches
from onboard.vision.tracking.gyros import report_gyros
from onboard.vision.tracking.measurement_noise import persistent_share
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
    persistent = persistent_share(track.measurement_noise)
    for i in range(6):
        for j in range(6):
            report.covariance[i, j] += persistent * track.measurement_noise.single[i, j]
    if track.gyros.walk > 0.0:
        report_gyros(report, track.gyros, vec(kalman.dynamics.camera_rate))
    report.aliased = norm(rate) * track.dt > ALIASING_TURN
    report.ambiguous = track.log_odds < DECISIVE
    if track.status == TRACKING:
        report.ambiguous |= is_too_uncertain(report)
        report_matches(report, track.fit, track.model.count)
