"""When a lock on edges must be put in question again."""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.vision.edges.state import EdgeTrack
from onboard.vision.tracking.correspondence import UNSEEN_SPIN
from onboard.vision.tracking.estimate import TRACKING
from onboard.vision.tracking.filter import ATTITUDE, deviation
from onboard.vision.tracking.track import Track

TRUSTED = 0.55  # the share of the edges that should show, that must
SLIP, SCATTERED = 0.07, 2.0  # a fall in that share, or a rise in the variance, that is suspicious
NEW_FRAMES = 3  # in which the motion is still unknown
HARMLESS = math.radians(1.5)  # a turn that is too small to reach another fit
STALE_S = 2.0
CLAIMED, CONTRADICTED = 2, 6  # checks against its twins that a start must win; and after losing one
LEAST_REACH, VAGUEST = math.radians(12.0), math.radians(40.0)


@inline
def note_doubts(
    edge_track: EdgeTrack, track: Track, share: float, scatter: float, jump: float
) -> None:
    """After a jump, a gap or a fall in support, the lock may be on the wrong edges.

    It may also be so after a view that fixes the attitude poorly, since a flat view's two poses
    meet when it is face on, and the filter may leave along either.
    """
    unseen, vague = unseen_turn(edge_track, track), deviation(edge_track.single, ATTITUDE)
    coasted = deviation(track.kalman.covariance, ATTITUDE) * (track.previous_status != TRACKING)
    fell = share < max(edge_track.usual_share - SLIP, TRUSTED) or scatter > SCATTERED
    is_new = 0 < edge_track.frames < NEW_FRAMES
    if fell or is_new or max(jump, unseen, 0.5 * coasted, vague) > HARMLESS:
        unsettle(edge_track, 3.0 * jump + unseen + 2.0 * coasted + min(4.0 * vague, VAGUEST))


@inline
def may_be_anywhere(edge_track: EdgeTrack, track: Track) -> bool:
    """A lock that has long been in doubt may have drifted beyond the reach of its competitors."""
    return not edge_track.expected or track.t_s - edge_track.settled_s > STALE_S


@inline
def is_contradicted(edge_track: EdgeTrack) -> bool:
    return edge_track.twin_checks > CLAIMED


@inline
def unseen_turn(edge_track: EdgeTrack, track: Track) -> float:
    """By how much a target that is not in free flight may have turned since it was followed."""
    if track.kalman.process_noise.free_flying:
        return 0.0
    return UNSEEN_SPIN * max(track.t_s - edge_track.followed_s - track.correspondence.period_s, 0.0)


@kernel
def unsettle(edge_track: EdgeTrack, turn: float) -> None:
    """Let poses that are within this turn compete again."""
    if edge_track.settled:
        edge_track.settled = edge_track.contested = False
        edge_track.reach, edge_track.expected = LEAST_REACH, True
        edge_track.search.count = edge_track.search.swept = edge_track.streak = 0
    edge_track.reach = max(edge_track.reach, turn)
