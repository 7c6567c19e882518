"""What each frame's fit says of how far it can be trusted."""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.vector import dot, mat, unit, vec
from onboard.vision.geometry.newton import PLENTY
from onboard.vision.geometry.pose import rotation_of
from onboard.vision.geometry.support import count_off_line, greatest_reliance
from onboard.vision.tracking.correspondence import follow
from onboard.vision.tracking.filter import ATTITUDE, deviation
from onboard.vision.tracking.track import Track

FACE_ON = 6.0  # standard deviations of tilt, within which a flat target's two poses may swap
WEAK_TILT = 25.0  # its variance over that of roll, as for a flat target within 15° of face on
HINGE = math.radians(1.0)  # what the loss of one spot may add to the attitude's sigma
FAINT = 8.0  # times the noise: a landmark with less contrast comes and goes by chance
SPARE_SPOTS = 0.55  # beyond the fourth, that are needed for each landmark which has never shown


@kernel
def follow_correspondence(track: Track, in_question: bool) -> None:
    correspondence, unseen_s = track.correspondence, 0.0
    if not track.kalman.process_noise.free_flying:
        unseen_s = max(track.t_s - correspondence.followed_s - correspondence.period_s, 0.0)
    follow(correspondence, track.model, track.fit.pose, unseen_s, in_question)


@kernel
def judge_support(track: Track) -> None:
    """A fit is `unsupported` if its landmarks cannot check each other, or too many are absent."""
    fit = track.fit
    on_one_line = fit.used < track.model.count and count_off_line(fit, track.model) == 0
    track.unsupported = on_one_line or (
        fit.used < min(PLENTY, track.model.count) and _is_thin(track)
    )


@inline
def _is_thin(track: Track) -> bool:
    """Landmarks that have never shown where they should suggest that a spot is misnamed."""
    fit, single, unknown = track.fit, track.measurement_noise.single, 0
    for i, match in enumerate(fit.matches):
        unknown += match.visible and track.appearances[i].contrast == 0.0
    if unknown == 0:
        return False
    reliance = greatest_reliance(fit, single)
    hinges = reliance > max(HINGE**2, 3.0 * (single[3, 3] + single[4, 4] + single[5, 5]))
    return hinges or fit.used - 4 < SPARE_SPOTS * unknown


@inline
def count_vanished(track: Track) -> None:
    track.vanished = track.faded = 0
    for i, match in enumerate(track.fit.matches):
        appearance = track.appearances[i]
        if match.visible and appearance.recent and not match.used:
            track.vanished += 1
            track.faded += appearance.contrast < FAINT * track.image.noise


@inline
def has_lost_landmarks(track: Track) -> bool:
    """After a jerk, the spots that happen to suit the prediction can outvote those that do not."""
    return track.vanished > (1 + track.faded if track.kalman.process_noise.free_flying else 0)


@inline
def may_have_flipped(track: Track) -> bool:
    """Face on, the two poses of flat landmarks meet, and the filter may leave along either."""
    pose, single = track.fit.pose, track.measurement_noise.single
    sight = unit(vec(pose.position))
    facing = dot(rotation_of(pose) @ vec(track.model.plane), sight)
    near = FACE_ON * deviation(track.kalman.covariance, ATTITUDE)
    if facing != 0.0 and 1.0 - facing * facing < near * near:
        return True
    # One jerk can cross from further out, and it is enough that the landmarks in sight are flat.
    roll2 = dot(sight, mat(single[3:, 3:]) @ sight)
    weak_tilt = single[3, 3] + single[4, 4] + single[5, 5] > WEAK_TILT * roll2
    return weak_tilt and not track.kalman.process_noise.free_flying
