"""Finding the target by its edges, within a fixed amount of work a frame."""

import math

from onboard.kernels.compiled import Pixels, Scratch, inline, kernel
from onboard.kernels.vector import clamp, norm, put, vec
from onboard.vision.edges import nearby, sweep
from onboard.vision.edges.decision import NEAR_TURN, decide
from onboard.vision.edges.doubt import is_contradicted, may_be_anywhere, unseen_turn, unsettle
from onboard.vision.edges.hypotheses import explore, judge, keep, turn_about
from onboard.vision.edges.nearby import search_nearby
from onboard.vision.edges.outline import trace_outline
from onboard.vision.edges.shape import Shape, middle_of
from onboard.vision.edges.state import EdgeSearch, EdgeTrack
from onboard.vision.edges.sweep import sweep_views
from onboard.vision.edges.twins import are_twins_open, check_twins
from onboard.vision.geometry.pose import change_between
from onboard.vision.tracking.correspondence import UNSEEN_SPEED
from onboard.vision.tracking.estimate import COASTING, SEARCHING
from onboard.vision.tracking.filter import ATTITUDE, deviation
from onboard.vision.tracking.track import Track

SCRATCH_SIZE = max(nearby.MAP_SIZE, sweep.MAP_SIZE)
WORK_A_SECOND = 2.2e6  # of a desktop core, in `EdgeFit.work`
FINDING_SHARE = 0.75  # of a budget: the rest is for exploring about what has been found
SHORTEST_S, LONGEST_S = 0.01, 0.1  # of the frame periods that a budget is worked out for
PATIENCE_S = 0.25  # after which a target that is not where it was expected is sought everywhere
SWEEPS = 2  # after which it is swept for only in one frame of
SWEEP_PERIOD = 8
EXPLORE_PERIOD = 4  # frames, after which a competitor's own neighbours are tried again
MOST_EXPLORED = 5  # in one frame


@kernel
def acquire_by_edges(
    edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels, scratch: Scratch
) -> None:
    search, is_held = edge_track.search, edge_track.fitted
    is_lost = track.status == SEARCHING or track.t_s - edge_track.followed_s > PATIENCE_S
    period_s = LONGEST_S if track.roughly and not is_lost else track.correspondence.period_s
    budget = int(WORK_A_SECOND * edge_track.search_share * clamp(period_s, SHORTEST_S, LONGEST_S))
    edge_track.edges.work = search.outline.count = 0
    search.frames, edge_track.checked_s = search.frames + 1, track.t_s
    if not is_held:
        _open_doubts(edge_track, track)
    if is_lost or may_be_anywhere(edge_track, track):
        trace_outline(search.outline, edge_track.edges, track.image, pixels, scratch)
    _carry_hypotheses(edge_track, track, shape, pixels)
    is_near = track.status == COASTING and deviation(track.kalman.covariance, ATTITUDE) < NEAR_TURN
    is_swept = search.swept >= SWEEPS * len(shape.views) and not (is_lost or edge_track.expected)
    is_due = not is_swept or track.age % SWEEP_PERIOD == 0
    search.most_work = int(FINDING_SHARE * budget)
    if search.outline.count and is_due and not (is_near and search.frames % 3 == 0):
        sweep_views(edge_track, track, shape, pixels, scratch)
    elif is_near:
        search_nearby(edge_track, track, shape, pixels, scratch, _sky_reach(edge_track, track))
    for turn in range(MOST_EXPLORED):
        k = _next_to_explore(search, 3 if track.roughly else 1 if is_held else 2)
        if k < 0 or (turn and edge_track.edges.work > budget):
            break
        search.hypotheses[k].explored, search.origin = True, search.hypotheses[k]
        explore(edge_track, track, shape, pixels, math.inf if is_lost else edge_track.reach)
    decide(edge_track, track, shape, pixels)
    matters = edge_track.settled or is_contradicted(edge_track)
    if edge_track.fitted and matters and are_twins_open(edge_track, shape):
        check_twins(edge_track, track, shape, pixels, scratch)


@inline
def _open_doubts(edge_track: EdgeTrack, track: Track) -> None:
    turn = 2.0 * deviation(track.kalman.covariance, ATTITUDE) + unseen_turn(edge_track, track)
    unsettle(edge_track, math.inf if track.status == SEARCHING else turn)
    edge_track.expected &= track.status != SEARCHING
    edge_track.streak = 0


@inline
def _sky_reach(edge_track: EdgeTrack, track: Track) -> float:
    """How far across the sky the target may be from its prediction, in radians."""
    covariance, range_m = track.kalman.covariance, norm(vec(track.kalman.motion.pose.position))
    reach = 2.5 * math.sqrt(max(covariance[0, 0], covariance[1, 1])) / range_m
    if not track.kalman.process_noise.free_flying:
        reach = max(reach, UNSEEN_SPEED * (PATIENCE_S + track.t_s - edge_track.followed_s))
    return max(reach, 0.3 * edge_track.radius / range_m)


@inline
def _carry_hypotheses(edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels) -> None:
    """Fit them all to this frame. If a pose is being tracked, they move as that has."""
    search, before, now = edge_track.search, track.previous_pose, track.kalman.motion.pose
    trial, count, search.count = search.trial, search.count, 0
    for k in range(count):
        search.trial = search.hypotheses[k]
        if edge_track.fitted and track.previous_status != SEARCHING:
            turn_about(trial.pose, middle_of(shape, before), change_between(before, now)[1])
            shift = middle_of(shape, now) - middle_of(shape, before)
            put(trial.pose.position, vec(trial.pose.position) + shift)
        trial.explored &= k > 0 and search.frames % EXPLORE_PERIOD != 0
        if judge(edge_track, track, shape, pixels, 0.05, 0.0):
            keep(search, shape)
    if edge_track.fitted:
        trial.pose, trial.explored = now, False
        is_plausible = judge(edge_track, track, shape, pixels, 0.0, 0.0)
        search.tracked_evidence = trial.evidence
        if is_plausible:
            keep(search, shape)


@inline
def _next_to_explore(search: EdgeSearch, among: int) -> int:
    for k in range(min(search.count, among)):
        if not search.hypotheses[k].explored:
            return k
    return -1
