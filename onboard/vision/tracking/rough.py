"""Starting the filter from a pose that is known only roughly."""

import math

from onboard.kernels.compiled import kernel
from onboard.kernels.rotation import put_quat, quat
from onboard.kernels.six import fill
from onboard.kernels.vector import Vec, norm, put, vec
from onboard.vision.geometry.pose import Pose
from onboard.vision.geometry.visibility import expect_landmarks
from onboard.vision.tracking.correspondence import Move, note_prediction, reopen
from onboard.vision.tracking.estimate import COASTING
from onboard.vision.tracking.filter import start
from onboard.vision.tracking.measurement_noise import LEAST_EXCESS, reset_measurement_noise
from onboard.vision.tracking.process_noise import reset_process_noise
from onboard.vision.tracking.step import predict_frame, predict_motion
from onboard.vision.tracking.track import Track
from onboard.vision.tracking.windows import guess_appearances

SHIFT, TURN = 0.025, math.radians(2.5)  # sigmas on each axis; the first is a share of the range


@kernel
def start_roughly(track: Track, pose: Pose, keep_motion: bool) -> None:
    """It then coasts, with no spots and with their correspondence open."""
    fit, kalman, range_m = track.fit, track.kalman, norm(vec(pose.position))
    fit.pose, fit.used = pose, 0
    fill(fit.covariance, 0.0)
    for k in range(3):
        fit.covariance[k, k], fit.covariance[3 + k, 3 + k] = (SHIFT * range_m) ** 2, TURN**2
    if not keep_motion:
        put(kalman.motion.velocity, Vec(0.0, 0.0, 0.0))
        put(kalman.motion.spin, Vec(0.0, 0.0, 0.0))
    start(kalman, fit)
    reset_process_noise(kalman.process_noise, range_m)
    reset_measurement_noise(track.measurement_noise, LEAST_EXCESS)
    for match in fit.matches:
        match.used = False
    expect_landmarks(fit, track.model, track.lens, track.image, True)
    guess_appearances(track)
    reopen(track.correspondence, Move(math.inf, math.inf))
    note_prediction(track.correspondence, kalman)
    track.status, track.has_spots, track.roughly = COASTING, False, True
    track.age, track.log_odds, track.gyros.turn_variance = 0, 0.0, 0.0
    predict_motion(track)


@kernel
def take_rough_pose(track: Track, pose: Pose, t_s: float) -> None:
    """The user vouches for it, so a competitor has its distance from there against it."""
    if not track.predicted:
        predict_frame(track, t_s)
    put_quat(pose.quaternion, quat(pose.quaternion))
    start_roughly(track, pose, False)
    correspondence = track.correspondence
    correspondence.shift, correspondence.turn, correspondence.followed_s = 2 * SHIFT, 2 * TURN, t_s
