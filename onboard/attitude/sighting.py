"""What passes between the tracker and the control cycle. The camera has the body's axes."""

from onboard.attitude.pilot import Pilot
from onboard.attitude.sequencer import STALE_S
from onboard.kernels.rotation import compose, from_rotvec, inverse, quat, rotate
from onboard.kernels.vector import clamp, cross, norm, put, vec
from onboard.vision.estimators.state import TrackerState, is_given
from onboard.vision.tracking.estimate import SEARCHING


def pass_to_tracker(pilot: Pilot, tracker: TrackerState) -> None:
    """Before a frame: how the camera has turned and is turning, and where up and the Sun are."""
    state, track = pilot.control, tracker.track
    if not is_given(vec(tracker.frame.sun)):
        put(tracker.frame.sun, vec(state.sensors.sun))
    dynamics, motion, rate = track.kalman.dynamics, track.kalman.motion, vec(state.estimator.rate)
    # The same true motion has another velocity in axes that turn at another rate.
    change = cross(vec(dynamics.camera_rate) - rate, vec(motion.pose.position))
    put(motion.velocity, vec(motion.velocity) + change)
    put(dynamics.camera_rate, rate)
    track.gyros.walk = state.estimator.walk
    put(track.gyros.rate, vec(state.rate_estimator.rate))
    put(track.gyros.rate_variance, vec(state.rate_estimator.variance))
    if state.output.known:
        position = vec(state.orbit_estimator.position)
        put(
            dynamics.up,
            rotate(inverse(quat(state.output.attitude)), position) * (1.0 / norm(position)),
        )
        dynamics.tide = state.planet.mu / norm(position) ** 3


def pass_to_control(pilot: Pilot, tracker: TrackerState) -> None:
    """After a frame: where the other craft is, if known."""
    state, track, t_s = pilot.control, tracker.track, tracker.frame.stamp_s
    if track.status == SEARCHING or not state.output.known:
        return
    # A real camera's frames fall between the readings, and the carrier turns meanwhile.
    turn = vec(state.output.rate) * clamp(t_s - state.output.t_s, -STALE_S, STALE_S)
    motion, attitude = track.kalman.motion, compose(quat(state.output.attitude), from_rotvec(turn))
    position, sighting = vec(motion.pose.position), state.sequencer.sighting
    drift = vec(motion.velocity) + cross(vec(track.kalman.dynamics.camera_rate), position)
    sighting.t_s = t_s
    put(sighting.offset, rotate(attitude, position))
    put(sighting.drift, rotate(attitude, drift))
