"""The two entries that take a frame on from the spots, for a target that has an edge model."""

import math

from onboard.kernels.compiled import Scratch, inline, kernel
from onboard.kernels.primitives import as_rows
from onboard.kernels.record import Bytes
from onboard.vision.edges.acquisition import acquire_by_edges
from onboard.vision.edges.decision import has_twin_in_reach
from onboard.vision.edges.doubt import CLAIMED, LEAST_REACH, TRUSTED, may_be_anywhere, unsettle
from onboard.vision.edges.follow import follow
from onboard.vision.edges.keypoints import fit_keypoints
from onboard.vision.edges.shape import Shape
from onboard.vision.edges.twins import are_twins_open
from onboard.vision.estimators.state import TrackerState, row_bytes
from onboard.vision.tracking.estimate import SEARCHING, is_too_uncertain
from onboard.vision.tracking.publish import publish, spots_vouch
from onboard.vision.tracking.rough import start_roughly
from onboard.vision.tracking.step import AMBIGUITY_CHECK, NOTHING, SEARCH

CHECK_PERIOD_S = 1.15  # between looks for a better fit, when nothing suggests that there is one


def follow_edges(state: TrackerState, shape: Shape, pixels: Bytes) -> int:
    """Returns what the frame still needs from `search_edges`. Only a `SEARCH` reads all of it."""
    track, edge_track = state.track, state.edges
    edge_track.fitted = False
    if state.frame.posed:
        _vouch(state)
    if track.has_spots:
        _learn_from_spots(state)
    if track.status != SEARCHING and not (track.blind or state.frame.posed or state.hinted):
        follow(edge_track, track, shape, as_rows(pixels, row_bytes(state)))
    _publish(state)
    if track.blind or (track.has_spots and not state.hinted):
        return NOTHING
    if not edge_track.fitted:
        return SEARCH
    is_due = track.t_s - edge_track.checked_s > CHECK_PERIOD_S
    if is_due:
        unsettle(edge_track, 0.0)
    has_twin = has_twin_in_reach(edge_track, shape)
    is_hopeless = has_twin and edge_track.search.swept >= len(shape.views)
    is_sweeping = edge_track.search.outline.count > 0 and edge_track.search.swept < len(shape.views)
    is_urgent = is_due or is_sweeping or not edge_track.expected
    can_wait = is_too_uncertain(track.report) and not is_urgent  # it is not trusted in any case
    if edge_track.settled or is_hopeless or can_wait:
        return NOTHING
    needs_outline = may_be_anywhere(edge_track, track) or are_twins_open(edge_track, shape)
    return SEARCH if needs_outline else AMBIGUITY_CHECK


def search_edges(state: TrackerState, shape: Shape, pixels: Bytes, scratch: Scratch) -> None:
    track, edge_track, search = state.track, state.edges, state.search
    hints = search.hints[: search.hint_count]
    if state.hinted and fit_keypoints(edge_track, shape, track.lens, hints, search.solutions):
        start_roughly(track, edge_track.edges.fit.pose, False)
        _vouch(state)
        edge_track.reach *= 1.5
    state.hinted = False
    acquire_by_edges(edge_track, track, shape, as_rows(pixels, row_bytes(state)), scratch)
    _publish(state)


@kernel
def _vouch(state: TrackerState) -> None:
    """The user has said roughly where the target is, so only poses near there compete."""
    state.edges.settled, state.edges.unaided, state.edges.twin_checks = True, False, CLAIMED
    state.edges.followed_s = state.edges.settled_s = state.track.t_s
    unsettle(state.edges, LEAST_REACH)


@inline
def _learn_from_spots(state: TrackerState) -> None:
    track, edge_track = state.track, state.edges
    edge_track.followed_s = track.t_s
    if spots_vouch(track):
        edge_track.settled, edge_track.unaided, edge_track.twin_checks = True, False, 0
    elif track.age == 0:  # the spots have started it afresh
        unsettle(edge_track, math.inf)
        edge_track.expected = False


@kernel
def _publish(state: TrackerState) -> None:
    track, edge_track = state.track, state.edges
    if edge_track.settled:
        edge_track.settled_s = track.t_s
    is_supported = edge_track.fitted and edge_track.usual_share > TRUSTED
    track.edges_vouch = edge_track.settled and (is_supported or not track.has_spots)
    track.roughly &= not (edge_track.fitted or track.has_spots)
    publish(track)
