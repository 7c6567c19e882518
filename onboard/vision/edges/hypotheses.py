"""The few best poses that the search has found, and trying others against them."""

import math

from onboard.interface.edges import LISTED
from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.rotation import compose, from_rotvec, put_quat, quat, rotate
from onboard.kernels.vector import Mat, Vec, cross, dot, norm, put, unit, vec
from onboard.vision.edges.evidence import MEASURED, support_of
from onboard.vision.edges.fitting import fit_edges, hold_near, refine
from onboard.vision.edges.noise import set_tolerance
from onboard.vision.edges.outline import explain_outline
from onboard.vision.edges.placing import radius_px
from onboard.vision.edges.shape import Shape, is_symmetric, middle_of
from onboard.vision.edges.state import EdgeSearch, EdgeTrack
from onboard.vision.geometry.pose import Pose, turn_between
from onboard.vision.tracking.track import Track

DISTINCT_TURN = math.radians(2.5)
DISTINCT_RANGE, DISTINCT_ASIDE = 0.017, 0.05  # of the range, and of the radius
GLANCE = 48  # points, for a first look
UNEXPLAINED, STRAY = 0.7, 3.0  # log-odds against each pixel of such an outline
PROMISING = 0.55  # of the best gain, after a first look
ROUGH, NEAR = 0.17, 0.11  # radii: the first search from a template, and from another fit
TURNED = 7  # poses that are tried about an origin: its mirror, and a nudge each way on each axis
NUDGE, NUDGE_RANGE = math.radians(3.5), 0.035  # to a neighbour; the second is a share of the range


@kernel
def judge(
    edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels, reach: float, least: float
) -> bool:
    """Refine `search.trial` from within `reach` radii, unless a first look shows less gain."""
    edges, trial, outline = edge_track.edges, edge_track.search.trial, edge_track.search.outline
    edges.fit.pose = trial.pose
    size_px = edges.radius_px = radius_px(shape, track.lens, middle_of(shape, trial.pose))
    set_tolerance(edge_track, size_px)
    trial.evidence = -math.inf
    hold_near(edges, shape, 0.06, 0.12)
    if not refine(edges, track, shape, pixels, reach * size_px, GLANCE * (1 + (least <= 0.0))):
        return False
    if support_of(edges, track.image).gain < least:
        return False
    hold_near(edges, shape, 0.03, 0.06)
    if not (
        refine(edges, track, shape, pixels, 0.04 * size_px, 2 * GLANCE)
        and fit_edges(edges, track, shape, pixels, 0.0, LISTED)
    ):
        return False
    trial.pose = edges.fit.pose
    trial.evidence, trial.gain, trial.found, trial.share, trial.misfit = support_of(
        edges, track.image
    )
    trial.net, trial.explained, trial.stray = trial.evidence / (trial.gain + 1e-9), 1.0, 0.0
    if outline.count:
        explain_outline(trial, outline, edges, track.lens, shape)
        cost = UNEXPLAINED * (1.0 - trial.explained) + STRAY * trial.stray
        trial.evidence -= cost * outline.count * outline.length_px
        trial.misfit += cost * outline.count * outline.length_px
    return trial.evidence > -0.6 * trial.gain


@kernel
def try_pose(
    edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels, reach: float
) -> None:
    """Refine `search.trial`, and keep it if it is among the best."""
    search = edge_track.search
    least = PROMISING * search.hypotheses[0].gain if search.count else 1e-9
    if judge(edge_track, track, shape, pixels, reach, least):
        search.trial.explored = False
        keep(search, shape)


@kernel
def keep(search: EdgeSearch, shape: Shape) -> None:
    """Put the trial in its place by evidence. Of two that are the same pose, the better stays."""
    trial, kept = search.trial, search.hypotheses
    k = min(search.count, len(kept) - 1)  # the place that it would take
    for i in range(search.count - 1, -1, -1):
        if not are_distinct(shape, trial.pose, kept[i].pose):
            k, trial.explored = i, trial.explored or kept[i].explored
    if k < search.count and kept[k].evidence >= trial.evidence:
        return
    search.count = max(search.count, k + 1)
    while k > 0 and kept[k - 1].evidence < trial.evidence:
        kept[k] = kept[k - 1]
        k -= 1
    kept[k] = trial


@kernel
def are_distinct(shape: Shape, one: Pose, other: Pose) -> bool:
    here, there = middle_of(shape, one), middle_of(shape, other)
    return (
        turn_between(one, other) > DISTINCT_TURN
        or abs(norm(there) / norm(here) - 1.0) > DISTINCT_RANGE
        or norm(cross(unit(here), there)) > DISTINCT_ASIDE * shape.radius
    )


@kernel
def turn_about(pose: Pose, pivot: Vec, turn: Vec) -> None:
    rotation = from_rotvec(turn)
    put(pose.position, pivot + rotate(rotation, vec(pose.position) - pivot))
    put_quat(pose.quaternion, compose(rotation, quat(pose.quaternion)))


@kernel
def put_twin(out: Pose, pose: Pose, twin: Pose) -> None:
    put(out.position, rotate(quat(pose.quaternion), vec(twin.position)) + vec(pose.position))
    put_quat(out.quaternion, compose(quat(pose.quaternion), quat(twin.quaternion)))


@kernel
def explore(
    edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels, reach: float
) -> None:
    """Try what could be mistaken for `search.origin`, within a turn of `reach`."""
    search = edge_track.search
    origin, trial = search.origin.pose, search.trial.pose
    search.trial.pose = origin
    judge(edge_track, track, shape, pixels, 0.0, 0.0)
    pivot, normal = _plane_of(edge_track)
    sight = unit(pivot)
    sideways = unit(cross(sight, normal + Vec(1e-9, 2e-9, 0.0)))
    tilt = math.acos(min(abs(dot(sight, normal)), 1.0)) * math.copysign(1.0, dot(sight, normal))
    for k in range(TURNED):
        search.trial.pose = origin
        axis = sight if k > 4 else sideways if k < 3 else cross(sight, sideways)
        angle = -2.0 * tilt if k == 0 else NUDGE * (1 - 2 * (k % 2))
        turn_about(trial, pivot, axis * angle)
        if abs(angle) < reach:
            try_pose(edge_track, track, shape, pixels, NEAR if k else ROUGH)
    for side in (-1.0, 1.0):
        search.trial.pose = origin
        put(trial.position, vec(origin.position) + pivot * (side * NUDGE_RANGE))
        try_pose(edge_track, track, shape, pixels, 0.03)
    # A later view may show that an unaided lock is on a shape's near twin.
    may_be_mistaken = edge_track.unaided and not is_symmetric(shape)
    for twin in shape.twins:
        put_twin(trial, origin, twin)
        if may_be_mistaken or turn_between(origin, trial) < reach:
            try_pose(edge_track, track, shape, pixels, NEAR)


@inline
def _plane_of(edge_track: EdgeTrack) -> tuple[Vec, Vec]:
    """The middle of the edges that were found, and the normal of the plane nearest to them."""
    edges, middle, count = edge_track.edges, Vec(0.0, 0.0, 0.0), 1e-9
    for edge in edges.edges[: edges.count]:
        if edge.belief > MEASURED:
            middle, count = middle + vec(edge.arm), count + 1.0
    middle = middle * (1.0 / count)
    x, y, z = Vec(1e-12, 0.0, 0.0), Vec(0.0, 1e-12, 0.0), Vec(0.0, 0.0, 1e-12)
    for edge in edges.edges[: edges.count]:
        if edge.belief > MEASURED:
            out = vec(edge.arm) - middle
            x, y, z = x + out * out.x, y + out * out.y, z + out * out.z
    inverse, normal = Mat(cross(y, z), cross(z, x), cross(x, y)), Vec(0.3, 0.2, 1.0)
    for _ in range(6):
        normal = unit(inverse @ normal)
    return middle + vec(edges.fit.pose.position), normal
