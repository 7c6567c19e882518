"""Which hypothesis to follow, and when no other can compete with it any longer."""

import math

from onboard.interface.edges import LISTED
from onboard.kernels.compiled import Pixels, inline
from onboard.kernels.vector import norm
from onboard.vision.edges.doubt import LEAST_REACH, TRUSTED, is_contradicted
from onboard.vision.edges.evidence import support_of
from onboard.vision.edges.fitting import fit_edges, hold_near
from onboard.vision.edges.follow import LEAST_FOUND, take_up
from onboard.vision.edges.hypotheses import are_distinct
from onboard.vision.edges.noise import learn_noise_of_fit, set_tolerance
from onboard.vision.edges.shape import Shape, eye_of
from onboard.vision.edges.state import EdgeTrack, Hypothesis
from onboard.vision.geometry.pose import turn_between
from onboard.vision.tracking.estimate import SEARCHING
from onboard.vision.tracking.filter import ATTITUDE, deviation
from onboard.vision.tracking.rough import start_roughly
from onboard.vision.tracking.track import Track

NEAR_TURN = math.radians(25.0)  # a prediction that is less sure than this is no place to look
WRONG_TURN = math.radians(3.0)
PLAUSIBLE, WHOLE = 0.38, 0.65  # shares of its edges: for a pose that was expected, and any other
EXPLAINED, STRAY = 0.72, 0.04  # shares of the outline, for one that was not
NET_EVIDENCE = 0.45  # of its gain: a pose with less has too much against it to be trusted
NEAREST = 2.5  # radii: from any nearer, parts are hidden that the model's views show
MOST_FAILURES = 4  # frames
MARGIN, FAR_BEHIND = 0.07, 0.25  # leads in evidence, over the leader's gain
SURE_TURN, SURE_MARGIN = math.radians(1.0), 0.2  # a filter's sigma, and the lead that overrules it
MISFIT_MARGIN = 0.4  # radii of edge
STREAK, CONTESTED = 3, 8  # frames for which it must lead; and if another has run it close


@inline
def decide(edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels) -> None:
    search, best = edge_track.search, _first_in_reach(edge_track, track)
    if edge_track.fitted and not edge_track.expected and search.outline.count:
        is_poor = best < 0 or not _is_whole(search.hypotheses[best])
        edge_track.failures = (edge_track.failures + 1) * is_poor
        if edge_track.failures > MOST_FAILURES:
            track.status, edge_track.fitted, track.report.edge_count = SEARCHING, False, 0
    streak, edge_track.streak = edge_track.streak, 0
    if best < 0:
        return
    leader, tracked = search.hypotheses[best], track.kalman.motion.pose
    is_better = _beats_tracked(edge_track, track, leader)
    # A better fit close by must not vouch for the tracked pose, which may be drifting away from it.
    is_beside = is_better and turn_between(leader.pose, tracked) > SURE_TURN
    if not edge_track.fitted or is_beside or are_distinct(shape, leader.pose, tracked):
        streak = 0
        if not (is_better and _start(edge_track, track, shape, pixels, leader)):
            return
    is_enough = _is_sound(leader) and (edge_track.expected or _is_whole(leader))
    if is_enough and _beats_all(edge_track, best):
        edge_track.streak = streak + 1
        edge_track.settled = _has_led_long_enough(edge_track, shape, leader)


@inline
def has_twin_in_reach(edge_track: EdgeTrack, shape: Shape) -> bool:
    return min(edge_track.reach, math.pi) >= shape.symmetry_turn


@inline
def _has_led_long_enough(edge_track: EdgeTrack, shape: Shape, leader: Hypothesis) -> bool:
    search = edge_track.search
    least = CONTESTED if edge_track.contested else 1 if edge_track.reach < NEAR_TURN else STREAK
    is_swept = search.swept >= len(shape.views) and search.outline.count > 0
    is_swept &= norm(eye_of(shape, leader.pose)) > NEAREST
    is_alone = (edge_track.expected or is_swept) and not has_twin_in_reach(edge_track, shape)
    return is_alone and not is_contradicted(edge_track) and edge_track.streak >= least


@inline
def _beats_all(edge_track: EdgeTrack, best: int) -> bool:
    """Another view has other points, so unless it is far behind, it must also have more wrong."""
    search = edge_track.search
    leader, least_px = search.hypotheses[best], MISFIT_MARGIN * edge_track.edges.radius_px
    for other in search.hypotheses[best + 1 : search.count]:
        turn = turn_between(leader.pose, other.pose)
        lead = (leader.evidence - other.evidence) / leader.gain
        is_alike = turn > WRONG_TURN and other.misfit < leader.misfit + least_px
        if turn < edge_track.reach and lead < (FAR_BEHIND if is_alike else MARGIN):
            edge_track.contested |= turn > WRONG_TURN
            # A mirror pose moves away, and must not get out of reach unbeaten.
            edge_track.reach = max(edge_track.reach, turn + 0.3 * LEAST_REACH)
            return False
    return True


@inline
def _is_sound(leader: Hypothesis) -> bool:
    is_supported = leader.found >= 2 * LEAST_FOUND and leader.share > TRUSTED
    return is_supported and leader.net > NET_EVIDENCE and leader.explored


@inline
def _is_whole(hypothesis: Hypothesis) -> bool:
    explains = hypothesis.explained > EXPLAINED and hypothesis.stray < STRAY
    return explains and hypothesis.share > WHOLE


@inline
def _first_in_reach(edge_track: EdgeTrack, track: Track) -> int:
    """Or one from anywhere that has nothing against it, and leaves the tracked pose far behind."""
    search, tracked = edge_track.search, track.kalman.motion.pose
    for k, each in enumerate(search.hypotheses[: search.count]):
        if track.status == SEARCHING or turn_between(tracked, each.pose) < edge_track.reach:
            return k
        is_ahead = each.evidence - search.tracked_evidence > FAR_BEHIND * each.gain
        if edge_track.fitted and is_ahead and _is_whole(each):
            return k
    return -1


@inline
def _beats_tracked(edge_track: EdgeTrack, track: Track, leader: Hypothesis) -> bool:
    """A pose that the filter is sure of has the frames before this one on its side."""
    least = max(SURE_TURN, 0.5 * deviation(edge_track.single, ATTITUDE))
    is_sure = deviation(track.kalman.covariance, ATTITUDE) < least
    margin = SURE_MARGIN if is_sure and edge_track.frames > CONTESTED else 0.5 * MARGIN
    lead = leader.evidence - edge_track.search.tracked_evidence
    return not edge_track.fitted or lead > margin * leader.gain


@inline
def _start(
    edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels, leader: Hypothesis
) -> bool:
    """Have the filter take up a hypothesis, if it is good enough to follow."""
    edges, kalman = edge_track.edges, track.kalman
    near = max(LEAST_REACH, min(2.0 * deviation(kalman.covariance, ATTITUDE), NEAR_TURN))
    expected = track.status != SEARCHING and turn_between(kalman.motion.pose, leader.pose) < near
    if leader.found < LEAST_FOUND or not (
        leader.share > PLAUSIBLE if expected else _is_whole(leader)
    ):
        return False
    edges.fit.pose, edge_track.frames, edge_track.sigma_px = leader.pose, 0, edges.tolerance_px
    for again in range(3):  # each finds the scale of the errors better
        if again:
            learn_noise_of_fit(edge_track, track)
        set_tolerance(edge_track, edges.radius_px)
        hold_near(edges, shape, 0.02, 0.04)
        if not fit_edges(edges, track, shape, pixels, 0.0, LISTED):
            return False
    if edge_track.fitted or track.roughly or not expected:
        start_roughly(track, edges.fit.pose, expected)
    if not expected:
        edge_track.expected, edge_track.contested, edge_track.unaided = False, False, True
        edge_track.reach, edge_track.failures, edge_track.twin_checks = math.inf, 0, 0
        edge_track.search.swept *= edge_track.fitted
    edge_track.followed_s, edge_track.usual_share = track.t_s, 0.0
    return take_up(edge_track, track, shape, pixels, support_of(edges, track.image))
