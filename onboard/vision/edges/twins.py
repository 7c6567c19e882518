"""Checking a start that the user gave against the shape's near twins.

A network that finds keypoints often mistakes a craft's two ends, and so does a person. But the mesh
may be what is wrong, so a twin that fits better only puts the pose in doubt.
"""

from onboard.kernels.compiled import Pixels, Scratch, inline
from onboard.vision.edges.decision import FAR_BEHIND, MARGIN, MISFIT_MARGIN
from onboard.vision.edges.doubt import CONTRADICTED, is_contradicted, unsettle
from onboard.vision.edges.hypotheses import PROMISING, judge, put_twin
from onboard.vision.edges.outline import trace_outline
from onboard.vision.edges.shape import Shape, is_symmetric
from onboard.vision.edges.state import EdgeTrack, Hypothesis
from onboard.vision.tracking.track import Track

SUSPICIOUS = 0.4  # of the margins: doubt needs less than certainty does
REACH = 0.24  # radii: a rough twin is listed only roughly
OWN_OUTLINE = 0.5  # the share of an outline that the pose explains, if it is the craft's


@inline
def are_twins_open(edge_track: EdgeTrack, shape: Shape) -> bool:
    return edge_track.twin_checks > 0 and len(shape.twins) > 0 and not is_symmetric(shape)


@inline
def check_twins(
    edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels, scratch: Scratch
) -> None:
    outline, was_traced = edge_track.search.outline, edge_track.search.outline.count
    if not was_traced:
        trace_outline(outline, edge_track.edges, track.image, pixels, scratch)
    if _judge_tracked(edge_track, track, shape, pixels):
        _judge_twins(edge_track, track, shape, pixels)
    outline.count = was_traced


@inline
def _judge_tracked(edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels) -> bool:
    """Into `search.origin`. An outline that is mostly not the craft's, as in cloud, is dropped."""
    search = edge_track.search
    for _ in range(2):
        search.trial.pose = track.kalman.motion.pose
        is_plausible = judge(edge_track, track, shape, pixels, 0.0, 0.0)
        if search.outline.count == 0 or (is_plausible and search.trial.explained > OWN_OUTLINE):
            break
        search.outline.count = 0
    search.origin = search.trial
    return is_plausible


@inline
def _judge_twins(edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels) -> None:
    tracked, trial = edge_track.search.origin, edge_track.search.trial
    radius_px, beats_all, any_fits = edge_track.edges.radius_px, True, False
    for twin in shape.twins:
        put_twin(trial.pose, tracked.pose, twin)
        if judge(edge_track, track, shape, pixels, REACH, PROMISING * tracked.gain):
            any_fits = True
            beats_all &= _leads(tracked, trial, radius_px, 1.0)
            if _leads(trial, tracked, radius_px, SUSPICIOUS):
                edge_track.twin_checks = CONTRADICTED
                unsettle(edge_track, 0.0)
    # If none fits, then one that fitted better before may only have been started from too far off.
    edge_track.twin_checks -= beats_all and (any_fits or not is_contradicted(edge_track))


@inline
def _leads(one: Hypothesis, other: Hypothesis, radius_px: float, share: float) -> bool:
    """By that share of the margins that settle a search."""
    lead = (one.evidence - other.evidence) / (one.gain + 1e-9)
    has_less_wrong = other.misfit - one.misfit > share * MISFIT_MARGIN * radius_px
    return lead > (share * MARGIN if has_less_wrong else FAR_BEHIND)
