"""Everything that the tracker remembers from one frame to the next."""

from collections.abc import MutableSequence
from typing import Annotated

from onboard.interface.edges import LISTED
from onboard.interface.messages import Configure
from onboard.kernels.record import Record
from onboard.kernels.six import Vector6
from onboard.vision.geometry.lens import Lens, load_lens
from onboard.vision.geometry.model import LANDMARKS, Model, load_model, model_lengths
from onboard.vision.geometry.newton import Fit
from onboard.vision.geometry.pose import Pose
from onboard.vision.spots.image import (
    MASK_CELLS,
    MASK_ROWS,
    PATCH,
    Image,
    load_image,
    most_half,
    patch_size,
    usual_radius_px,
)
from onboard.vision.spots.sunlit import PICTURE, BallPicture
from onboard.vision.spots.transfer import STEPS, curve_steps
from onboard.vision.tracking.consider import EDGE_SETS, Consider, count_parameters, load_consider
from onboard.vision.tracking.correspondence import Correspondence
from onboard.vision.tracking.estimate import EDGE_SLOTS, Report
from onboard.vision.tracking.filter import BIASES, Filter
from onboard.vision.tracking.frozen import FrozenFrameDetector
from onboard.vision.tracking.gyros import Gyros
from onboard.vision.tracking.measurement_noise import MeasurementNoise
from onboard.vision.tracking.motion import load_dynamics
from onboard.vision.tracking.process_noise import load_process_noise


class Appearance(Record):
    """How a landmark appeared when it was last seen."""

    size_m: float  # its spot's radius, blur included, at its own depth
    contrast: float  # zero if it has not been seen since the target was found
    recent: bool  # it was seen in the last frame that was tracked


class Track(Record):
    lens: Lens
    model: Model
    image: Image
    ball_picture: BallPicture
    kalman: Filter
    consider: Consider
    measurement_noise: MeasurementNoise
    appearances: Annotated[MutableSequence[Appearance], LANDMARKS]
    fit: Fit
    free_step: Vector6  # from its pose to the one that its spots alone would give
    innovation: Vector6  # and from the prediction to that, in standard deviations
    t_s: float
    dt: float  # since the frame before
    status: int
    previous_status: int
    previous_pose: Pose
    previous_count: int  # of landmarks, in the last frame that was tracked
    vanished: int  # of those, how many should still be in sight in this one and were not used
    faded: int  # and of those, how many were barely there before
    unsupported: bool  # by the landmarks that were measured
    jolted: bool  # during a rolling shutter's readout, so that no steady motion describes it
    blind: bool  # this frame never came, or is a copy of the last
    has_spots: bool  # they have corrected the pose in this frame
    roughly: bool  # nothing has, since a rough pose was given
    edges_persist: float  # the share of their error that does, if edges have corrected it
    edges_vouch: bool  # they have settled that the pose is the right one
    edges_rms_px: float
    age: int  # frames since the target was found
    correspondence: Correspondence
    log_odds: float  # of this pose against the best other of the same landmarks on the same spots
    predicted: bool  # it has been carried to the time of a frame whose pixels are still to come
    gyros: Gyros
    frozen_detector: FrozenFrameDetector
    report: Report


def track_lengths(setup: Configure) -> dict[str, int]:
    camera, target = setup.camera, setup.target
    radius_px = usual_radius_px(camera, target)
    half = most_half(radius_px)
    sunlit = any(each.is_sunlit_ball for each in target.landmark)
    return model_lengths(target) | {
        MASK_ROWS: MASK_CELLS if setup.mask else 0,
        PATCH: patch_size(half if target.landmark else 0),
        STEPS: curve_steps(camera.transfer),
        PICTURE: patch_size(int(min(4.0 * radius_px + 2.0, half))) if sunlit else 0,
        BIASES: count_parameters(camera, target),
        EDGE_SETS: 1 if target.edges else 0,
        EDGE_SLOTS: LISTED if target.edges else 0,
    }


def load_track(track: Track, setup: Configure) -> None:
    camera, target = setup.camera, setup.target
    track.ball_picture.blur2 = 0.5
    load_consider(track.consider, camera, target)
    load_lens(track.lens, setup.camera)
    load_model(track.model, setup.target)
    load_image(track.image, setup.camera, setup.mask)
    load_dynamics(track.kalman.dynamics, setup.target, setup.orbit)
    load_process_noise(track.kalman.process_noise, target, setup.orbit is not None)
