"""The whole tracker as one block of memory, and the two entries that take it through a frame."""

import math
from typing import Annotated

from onboard.interface.messages import Configure
from onboard.kernels.compiled import Scratch, inline, kernel
from onboard.kernels.primitives import as_rows
from onboard.kernels.record import Bytes, Floats, Record
from onboard.kernels.vector import Vec, dot, put, vec
from onboard.vision.edges.acquisition import SCRATCH_SIZE
from onboard.vision.edges.state import EdgeTrack, edge_lengths, load_edge_track
from onboard.vision.geometry.pose import Pose
from onboard.vision.search.acquisition import acquire
from onboard.vision.search.ambiguity import check_ambiguity
from onboard.vision.search.candidates import scan
from onboard.vision.search.hints import take_hints
from onboard.vision.search.initialisation import initialise_track
from onboard.vision.search.patterns import patterns_of
from onboard.vision.search.state import Search, load_search, search_lengths
from onboard.vision.spots.detect import pyramid_size
from onboard.vision.tracking.rough import take_rough_pose
from onboard.vision.tracking.step import SEARCH, track_frame
from onboard.vision.tracking.track import Track, load_track, track_lengths

SCAN = SEARCH + 1  # in place of what a frame needs: only list its spots
MAX_SWITCHES = 2  # to a competing pose, in one frame


class FrameHeader(Record):
    number: int
    t_s: float  # by the camera's clock
    stamp_s: float  # by that of the readings, which is the same unless the camera is its own
    deep: bool  # 16 bits a pixel
    sun: Annotated[Floats, 3]  # zero if the frame does not say
    posed: bool  # it says roughly where the target is
    pose: Pose


class TrackerState(Record):
    frame: FrameHeader  # of the one in hand
    hinted: bool  # `search.hints` are for it
    usual_sun: Annotated[Floats, 3]
    search: Search
    edges: EdgeTrack
    track: Track


def new_tracker_state(setup: Configure) -> TrackerState:
    patterns = patterns_of(setup.target)
    lengths = track_lengths(setup) | search_lengths(setup, patterns) | edge_lengths(setup.target)
    state = TrackerState.new(**lengths)
    state.usual_sun[:] = 0.0 if setup.sun is None else setup.sun
    load_track(state.track, setup)
    load_search(state.search, patterns)
    load_edge_track(state.edges, setup.target)
    return state


def scratch_size(setup: Configure) -> int:
    """Of the search's working memory, in words."""
    camera, target = setup.camera, setup.target
    pyramid = pyramid_size(camera.width, camera.height) if target.landmark else 0
    return max(pyramid, SCRATCH_SIZE if target.edges else 0)


def follow_frame(state: TrackerState, pixels: Bytes) -> int:
    """Returns what the frame still needs from `search_frame`. One with no pixels never came."""
    take_sun(state)
    rows = as_rows(pixels, row_bytes(state))
    if state.frame.posed:
        take_rough_pose(state.track, state.frame.pose, state.frame.t_s)
    need = track_frame(state.track, rows, state.frame.deep, state.frame.t_s)
    return SEARCH if state.hinted and _are_on_landmarks(state) else need


def search_frame(state: TrackerState, pixels: Bytes, pyramid: Scratch, need: int) -> None:
    track, search, rows, found = state.track, state.search, as_rows(pixels, row_bytes(state)), False
    if need >= SEARCH:
        scan(track, search, rows, pyramid)
    if need == SCAN:
        return
    hinted = state.hinted and _are_on_landmarks(state)
    if need == SEARCH:
        found = take_hints(track, search, rows) if hinted else acquire(track, search)
    for switches in range(MAX_SWITCHES + 1):
        if found:
            initialise_track(track, search, rows, hinted and switches == 0)
        found = switches < MAX_SWITCHES and check_ambiguity(track, search)
        if not found:
            break
    state.hinted &= not (hinted and track.has_spots)  # or else the edges may make something of them


@inline
def _are_on_landmarks(state: TrackerState) -> bool:
    for hint in state.search.hints[: state.search.hint_count]:
        if hint.landmark >= state.track.model.count:
            return False
    return True


@inline
def row_bytes(state: TrackerState) -> int:
    return state.track.image.width * (1 + state.frame.deep)


@kernel
def take_sun(state: TrackerState) -> None:
    sun = vec(state.frame.sun) if is_given(vec(state.frame.sun)) else vec(state.usual_sun)
    put(state.track.model.sun, sun * (1.0 / math.sqrt(dot(sun, sun))) if is_given(sun) else sun)


@inline
def is_given(direction: Vec) -> bool:
    return dot(direction, direction) > 0.0
