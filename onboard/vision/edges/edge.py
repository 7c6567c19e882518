"""One point of the model's edges in one frame, and the set of them that a pose gives."""

from collections.abc import MutableSequence
from typing import Annotated

from onboard.kernels.record import Bytes, Floats, Record, Singles
from onboard.kernels.six import Vector6
from onboard.vision.geometry.newton import Fit

EDGES, SAMPLES, GROUPS = "edges", "edge_samples", "edge_groups"
REMEMBERED = "edge_contrasts"
MOST_STEPS = 3  # that are kept of one search line
MOST_HALF = 16  # samples on each side of a line's middle
TURNS, RINGS = 12, 8  # edges of one direction, at one distance from the middle, form a group
# Two offsets move many steps alike, towards their dark sides. One is overexposure's, and the other
# is what shading, narrow rims and a camera's curve do to the rest.
BLOOM, SHADING = range(2)


class Step(Record):
    """A change of brightness along a search line, or a ridge if a thin part is looked for."""

    offset: float  # along the normal, in pixels
    contrast: float  # positive if the inside, or the ridge, is the brighter
    merit: float  # from 0 to 1: how much it looks like the edge that is wanted
    spread2: float  # px²: the error that the shape of its profile suggests
    offset_kind: int  # which of the common offsets moves it
    sensitivity: float  # and how far outwards, for each pixel of that


class Edge(Record):
    point: int  # its number in the model
    side: float  # -1 if its normal is against that point's own
    slot: int  # its place in the view's list
    u: float
    v: float
    normal_u: float  # outwards, if it is a contour
    normal_v: float
    arm: Annotated[Floats, 3]  # from the target's origin, in camera axes
    gradient: Vector6  # of its place along the normal, with respect to the pose
    length_px: float  # of edge that it stands for
    group: int
    against_sky: bool
    is_line: bool
    is_round: bool
    is_faceted: bool  # the mesh only approximates a curve here
    shift_px: float  # by which it was moved, for a plain step, off the model's own edge
    gap_px: float  # to the next edge of the model
    spread2: float  # px²: the error that its neighbours and its own shape may give it
    inside_lit: float  # how likely it is to show as a step with that side the brighter
    outside_lit: float
    # What its search line showed.
    count: int  # of steps, or -1 if the line was out of the frame
    steps: Annotated[MutableSequence[Step], MOST_STEPS]
    outermost: float  # brightness
    darkest: float
    brightest: float
    clutter: float  # steps for each pixel of the line
    chance_of_none: float
    # What the fit made of it.
    chosen: int
    belief: float  # that the chosen step is this edge
    odds: float  # the likelihood of the line with this edge in it, over that without
    miss: float
    weight: float


class EdgeFit(Record):
    fit: Fit  # it has no spots
    nearest_view: int
    listed: int  # of its points, that were tried
    count: int
    edges: Annotated[MutableSequence[Edge], EDGES]
    radius_px: float  # of the sphere that holds the mesh
    work: int  # lines searched, each of which takes about 0.4 µs
    stride: int  # pixels between a search line's samples
    sigma_px: float  # of what all the points of a straight edge have wrong alike
    tolerance_px: float  # the sigma within which a step is taken for an edge
    sky: float  # the darkest background
    placed: Vector6  # `fit.moved` when the edges were placed
    offsets_px: Annotated[Floats, 2]
    couplings: Annotated[Floats, 2, 6]  # how a change of pose changes their best values
    offset_sums: Annotated[Floats, 2, 2]  # the weight of each, and the pull on it
    rows: Annotated[Singles, SAMPLES, 2 * MOST_HALF + 1]  # a search line, and its sum
    group_sizes: Annotated[Bytes, GROUPS]
    group_sums: Annotated[Floats, GROUPS, 14]
    remembers: bool  # steps should look as they did in the last frame
    contrasts: Annotated[Singles, REMEMBERED, 2]  # a point, and what it had then
    rows6: Annotated[Floats, 2, 6]  # for working
