"""Where a pose puts the model's edges in the frame."""

import math

from onboard.interface.edges import BACKWARDS
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Shorts
from onboard.kernels.vector import Mat, Vec, clamp, cross, dot, norm, put, unit, vec
from onboard.vision.edges.appearance import predict_look
from onboard.vision.edges.edge import RINGS, TURNS, Edge, EdgeFit
from onboard.vision.edges.shape import (
    FACES,
    POSITION,
    TANGENT,
    Shape,
    eye_of,
    middle_of,
    nearest_view,
    part_of,
    width_of,
)
from onboard.vision.geometry.lens import Lens, depth_of, in_field, project, row_delay
from onboard.vision.geometry.model import Model, motion_of
from onboard.vision.geometry.pose import put_halves, rotation_of


@kernel
def place_edges(edges: EdgeFit, shape: Shape, model: Model, lens: Lens, most: int) -> None:
    """Those of the first `most` points of the nearest view that can be seen from the fit's pose."""
    pose = edges.fit.pose
    eye, middle, rotation = eye_of(shape, pose), middle_of(shape, pose), rotation_of(pose)
    origin, sun = vec(pose.position), vec(model.sun)
    edges.nearest_view, edges.count = nearest_view(shape, eye), 0
    view = shape.views[edges.nearest_view]
    edges.radius_px = radius_px(shape, lens, middle)
    edges.listed = listed = min(most, view.count)
    share = edges.radius_px * view.count / max(listed, 1)
    for i in range(6):
        edges.placed[i] = edges.fit.moved[i]
    for slot in range(listed):
        edge, point = edges.edges[edges.count], shape.points[view.points[slot]]
        place, tangent = part_of(point, POSITION), rotation @ part_of(point, TANGENT)
        arm = rotation @ (vec(shape.centre) + place * shape.radius)
        side = -1.0 if view.kinds[slot] & BACKWARDS else 1.0
        scale = _project(edge, model, lens, arm, origin, tangent * side)
        sight = unit(arm + origin)
        axes = Mat(tangent, unit(cross(tangent, sight)) * side, sight)
        faces = _face(shape, rotation, point, 0), _face(shape, rotation, point, 1)
        edge.point, edge.side = view.points[slot], side
        edge.slot, edge.length_px = slot, share * width_of(view.lengths[slot])
        if scale > 0.0 and predict_look(edge, view, axes, faces, sun, scale, shape.radius):
            edge.group = _group_of(edge, dot(axes.y, rotation @ place))
            edges.count += 1


@inline
def _face(shape: Shape, rotation: Mat, point: Shorts, which: int) -> Vec:
    return rotation @ part_of(point, FACES + 3 * which) * shape.radius


@inline
def radius_px(shape: Shape, lens: Lens, middle: Vec) -> float:
    return lens.fx * shape.radius / max(depth_of(lens, middle), shape.radius)


@inline
def _project(edge: Edge, model: Model, lens: Lens, arm: Vec, origin: Vec, tangent: Vec) -> float:
    """Returns the pixels that a metre spans across it, or 0 if the lens cannot see it."""
    if not in_field(lens, arm + origin):
        return 0.0
    at = project(lens, arm + origin)
    du, dv = dot(at.grad_u, tangent), dot(at.grad_v, tangent)
    shrink = 1.0 / math.sqrt(du * du + dv * dv + 1e-300)
    edge.u, edge.v, edge.normal_u, edge.normal_v = at.u, at.v, dv * shrink, -du * shrink
    if lens.row_s != 0.0:
        moved = motion_of(model, arm) * row_delay(lens, at.v)
        edge.u, edge.v = at.u + dot(at.grad_u, moved), at.v + dot(at.grad_v, moved)
    across = at.grad_u * edge.normal_u + at.grad_v * edge.normal_v
    put(edge.arm, arm)
    put_halves(edge.gradient, across, cross(arm, across))
    return norm(across)


@inline
def _group_of(edge: Edge, distance: float) -> int:
    """Points that lie on one line share their errors, and so do those on lines close beside it."""
    side = math.copysign(1.0, edge.normal_v)
    across = side * edge.normal_u / (abs(edge.normal_u) + abs(edge.normal_v) + 1e-300)
    turn = int(clamp(0.5 * TURNS * (across + 1.0) + 0.5, 0.0, 1.0 * TURNS))
    side = -side if turn == TURNS else side
    ring = int(clamp(0.5 * RINGS * (side * distance + 1.0), 0.0, RINGS - 1.0))
    return RINGS * (turn % TURNS) + ring
