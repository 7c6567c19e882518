"""What the tracker and the pilot tell each other. The tracking camera has the body's axes."""

from onboard.attitude.pilot import Pilot
from onboard.maths.rotation import inverse, quat, rotate
from onboard.maths.vector import cross, norm, put, vec
from onboard.vision.estimate import SEARCHING
from onboard.vision.tracking.track import Track


def tell_tracker(pilot: Pilot, track: Track) -> None:
    """Before a frame: how the camera has turned in the last cycle, and which way is up."""
    dynamics, motion, rate = track.kalman.dynamics, track.kalman.motion, vec(pilot.estimator.rate)
    # The same true motion has another velocity in axes that turn at another rate.
    change = cross(vec(dynamics.camera_rate) - rate, vec(motion.pose.position))
    put(motion.velocity, vec(motion.velocity) + change)
    put(dynamics.camera_rate, rate)
    if pilot.orders.known:
        position = vec(pilot.navigation.position)
        put(
            dynamics.up,
            rotate(inverse(quat(pilot.orders.attitude)), position) * (1.0 / norm(position)),
        )
        dynamics.tide = pilot.globe.mu / norm(position) ** 3


def tell_pilot(pilot: Pilot, track: Track) -> None:
    """After a frame: where the other craft is, if that is known."""
    if track.status == SEARCHING or not pilot.orders.known:
        return
    motion, attitude = track.kalman.motion, quat(pilot.orders.attitude)
    position, sighting = vec(motion.pose.position), pilot.sequencer.sighting
    drift = vec(motion.velocity) + cross(vec(track.kalman.dynamics.camera_rate), position)
    sighting.t_s = track.t_s
    put(sighting.offset, rotate(attitude, position))
    put(sighting.drift, rotate(attitude, drift))
