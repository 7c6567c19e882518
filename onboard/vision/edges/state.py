"""What the edge tracker remembers from one frame to the next, and its search's working memory."""

from collections.abc import MutableSequence
from typing import Annotated

from onboard.interface.edges import LISTED
from onboard.interface.target import Target
from onboard.kernels.random import RandomGenerator
from onboard.kernels.record import Floats, Ints, Record, Singles, Words
from onboard.kernels.six import Matrix6, Vector6
from onboard.vision.edges.edge import (
    EDGES,
    GROUPS,
    REMEMBERED,
    RINGS,
    SAMPLES,
    TURNS,
    Edge,
    EdgeFit,
)
from onboard.vision.geometry.newton import Match
from onboard.vision.geometry.pose import Pose
from onboard.vision.spots.image import LANES

HYPOTHESES, PEAKS, OUTLINE, BLOBS = "hypotheses", "peaks", "outline", "blobs"
SEARCH_PERCENT = 25
NAMED, PROBES = "named_points", "probes"


class Hypothesis(Record):
    pose: Pose
    evidence: float
    gain: float
    net: float  # the evidence of its edges alone, over their gain
    share: float
    found: int
    misfit: float  # px of edge that it lacks, or that the frame does
    explained: float  # the share of the lit outline that lies along its edges
    stray: float  # and that which is outside its silhouette
    explored: bool  # its twins, its mirror and its neighbours have been tried


class Peak(Record):
    """A good score of a template, and where it was."""

    score: int
    template: int
    x: int
    y: int


class Blob(Record):
    area: int
    label: int
    left: int  # in cells, as are the rest
    top: int
    right: int
    bottom: int
    border: int  # of its cells, those at the side of the frame


class Outline(Record):
    """Where the lit parts of a craft meet the sky."""

    count: int
    points: Annotated[Singles, OUTLINE, 4]  # a pixel, and the outward normal there
    length_px: float  # for each
    blobs: Annotated[MutableSequence[Blob], BLOBS]
    craft: Blob  # those of them that are taken to be its parts
    line: Edge


class EdgeSearch(Record):
    count: int
    hypotheses: Annotated[MutableSequence[Hypothesis], HYPOTHESES]
    trial: Hypothesis
    origin: Hypothesis  # from which others are being tried
    tracked_evidence: float  # in this frame, of the pose that is being tracked
    peak_count: int
    peaks: Annotated[MutableSequence[Peak], PEAKS]
    probes: Annotated[Ints, PROBES]  # places in a map, which a template adds up
    rays: Annotated[Singles, OUTLINE, 3]  # the outline as a pinhole would see it, and its direction
    scores: Annotated[Words, LANES]
    outline: Outline
    next_view: int
    frames: int  # in which it has run
    most_work: int  # after which no more templates are refined, in this frame
    swept: int  # views, since the tracked pose was found
    rng: RandomGenerator


class EdgeTrack(Record):
    edges: EdgeFit
    search: EdgeSearch
    fitted: bool  # `edges` holds this frame's fit, and the filter has taken it up
    sigma_px: float  # as the residuals have shown it
    frames: int  # since the target was found
    tried: int  # of the points of a view, in a frame that is followed
    usual_share: float
    settled: bool  # every competitor has been beaten
    reach: float  # in radians: how far a competitor may be turned from the tracked pose
    expected: bool  # the tracked pose was found where it was expected
    unaided: bool  # nothing but its edges has ever said which way round it is
    twin_checks: int  # that it must still win, if the user has said so
    contested: bool  # another has run it close
    failures: int  # frames in a row in which no pose has explained the outline
    streak: int  # frames in a row in which it has led
    followed_s: float
    settled_s: float
    checked_s: float  # when it last looked for a better fit
    centre: Annotated[Floats, 3]  # of the mesh
    radius: float
    search_share: float  # of each frame period
    stated_sigma: float  # of the mesh, in metres
    single: Matrix6  # the covariance of the pose from this frame alone
    narrow: Matrix6  # the same, as the normal equations have it
    rows: Matrix6  # a square root of its information
    residuals: Vector6
    match: Match
    named: Annotated[Floats, NAMED, 3]  # the points that a hint can name


def edge_lengths(target: Target) -> dict[str, int]:
    lengths = {
        EDGES: LISTED,
        SAMPLES: 4,
        GROUPS: TURNS * RINGS,
        REMEMBERED: 512,
        HYPOTHESES: 10,
        PEAKS: 64,
    }
    lengths |= {OUTLINE: 160, BLOBS: 24, PROBES: 96, NAMED: len(target.names)}
    return {name: length if target.edges else 0 for name, length in lengths.items()}


def load_edge_track(edge_track: EdgeTrack, target: Target) -> None:
    if target.edges:
        edge_track.centre[:], edge_track.radius = target.edges.center_m, target.edges.radius_m
        edge_track.tried = LISTED
        edge_track.search_share = 0.01 * (target.search_percent or SEARCH_PERCENT)
        edge_track.named[:] = target.named_points_m
        edge_track.stated_sigma = 1e-3 * (target.mesh_sigma_mm or 0.0)
