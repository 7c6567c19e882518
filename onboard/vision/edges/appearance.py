"""How an edge that has been placed should look: if it shows, where its step is, and how surely."""

import math
from typing import NamedTuple

from onboard.interface.edges import CHORD, CONCAVE, CONTOUR, ROUND, SKY, THIN
from onboard.kernels.compiled import inline, signed
from onboard.kernels.vector import Mat, Vec, clamp, cross, dot, norm, put, vec
from onboard.vision.edges.edge import Edge
from onboard.vision.edges.shape import (
    View,
    width_of,
)
from onboard.vision.geometry.pose import halves, put_halves

MERGED_PX = 2.0  # two steps that are closer than this make one
LARGE, APART = 0.06, 0.014  # radii: across a face, and between two edges that a view lists
LINE_PX = 3.0  # a part that is narrower than this shows as a ridge
CLEAR_PX = 3.5  # an edge is pulled by any other within this
CROWDED_PX = 0.35  # by about this much
GRAZING = 0.06  # the cosine of the Sun's angle, below which a face is as good as unlit
LIMB_PX = 0.2  # a round surface darkens towards its contour, which moves the step inwards
LIKELY, EVEN, UNLIKELY = 0.8, 0.45, 0.08  # that an edge shows


class Face(NamedTuple):
    width_px: float  # as it is seen
    shade: float
    across: Vec  # from the edge to its far side


NO_FACE = Face(0.0, 0.0, Vec(0.0, 0.0, 0.0))


@inline
def predict_look(
    edge: Edge, view: View, axes: Mat, faces: tuple[Vec, Vec], sun: Vec, scale: float, radius: float
) -> bool:
    """From its two faces as they are seen now, which is not quite as the view has them.

    `axes` are along it, outwards and away from the camera. False if it has gone out of sight.
    """
    kind, first, second = signed(view.kinds[edge.slot]), axes @ faces[0], axes @ faces[1]
    if first.y > second.y:
        first, second, faces = second, first, (faces[1], faces[0])
    is_crease = second.y > 0.0
    bulge = first.z * abs(second.y) + second.z * abs(first.y)  # positive if it points this way
    hidden = (bulge > 0.0 or not is_crease) if kind & CONCAVE else (bulge < 0.0 and is_crease)
    # If a narrow face has just hidden it, then the far side of that face stands for it.
    narrower = 0 if kind & CONTOUR == 0 and -first.y < second.y else 1
    hider_px = scale * (second.y if narrower else first.y)
    if (hidden and abs(hider_px) > MERGED_PX) or first.y > 0.0:
        return False
    shown = 0 if is_crease or first.z * second.y > second.z * first.y else 1
    inside_px = -scale * (second.y if shown else first.y)
    inside, outside = Face(inside_px, _shade(axes, faces[shown], sun), faces[shown]), NO_FACE
    if is_crease:
        outside = Face(scale * second.y, _shade(axes, faces[1], sun), faces[1])
    clearance = width_of(view.clearances[edge.slot])
    # The near side of a large face that has turned edge on is listed too, and must count only once.
    is_far_side = (hidden or inside.width_px < MERGED_PX) and kind & (CONTOUR | ROUND) == CONTOUR
    is_large = norm(faces[narrower if hidden else shown]) > LARGE * radius
    if is_far_side and is_large and clearance > APART:
        return False
    width_px = scale * radius * width_of(view.widths[edge.slot])
    edge.gap_px = scale * radius * clearance
    edge.is_line, edge.is_round = kind & THIN != 0 and width_px < LINE_PX, kind & ROUND != 0
    edge.is_faceted = kind & (ROUND | CHORD) != 0
    edge.against_sky = kind & SKY != 0 and outside.width_px < MERGED_PX
    if edge.is_line:
        _predict_line(edge, width_px)
    elif edge.is_round:
        slide_px = max(outside.width_px, _slide(second) * 0.5 * width_px)
        edge.shift_px, edge.spread2 = slide_px - LIMB_PX, _crowding2(edge.gap_px) + LIMB_PX**2
        _light_contour(edge, _shade(axes, axes.z + axes.y * 0.3, sun))
    elif hidden:
        edge.shift_px, edge.spread2 = hider_px, _crowding2(edge.gap_px) + (0.2 * hider_px) ** 2
        _move_over(edge, faces[narrower])
        _light_contour(edge, math.nan)
    else:
        _predict_corner(edge, inside, outside, kind & CONTOUR != 0)
    edge.u += edge.shift_px * edge.normal_u
    edge.v += edge.shift_px * edge.normal_v
    return True


@inline
def _predict_line(edge: Edge, width_px: float) -> None:
    edge.shift_px, edge.spread2 = -0.5 * width_px, 0.1**2 + (0.15 * width_px) ** 2
    edge.inside_lit = EVEN * min(width_px, 1.0)
    edge.outside_lit = 0.5 * edge.inside_lit


@inline
def _predict_corner(edge: Edge, inside: Face, outside: Face, was_contour: bool) -> None:
    """A face that is too narrow to resolve moves the step by some of its width: all, if unlit."""
    edge.shift_px = edge.spread2 = 0.0
    for face, side in ((inside, -1.0), (outside, 1.0)):
        if face.width_px < MERGED_PX:
            # Outside a contour it is the other way round: the sky is as dark as an unlit face.
            lit = 0.5 if math.isnan(face.shade) else 1.0 * (face.shade > GRAZING)
            share = 0.95 - 0.7 * lit if side < 0.0 else 0.07 + 0.7 * lit
            edge.shift_px += side * share * face.width_px
            edge.spread2 += ((0.4 if lit == 0.5 else 0.25) * face.width_px) ** 2
    edge.spread2 += _crowding2(
        edge.gap_px if edge.gap_px > -1.5 * edge.shift_px else CLEAR_PX - 0.5
    )
    for face in (inside, outside):
        if face.width_px >= MERGED_PX:
            edge.spread2 = max(edge.spread2, _crowding2(face.width_px))
            edge.gap_px = min(edge.gap_px, face.width_px)
    if inside.width_px < MERGED_PX:
        _move_over(edge, inside.across)
        edge.gap_px = (
            inside.width_px if edge.gap_px > CLEAR_PX else max(edge.gap_px, inside.width_px)
        )
    if outside.width_px == 0.0 or (was_contour and outside.width_px < MERGED_PX):
        _light_contour(edge, inside.shade if inside.width_px >= MERGED_PX else math.nan)
    else:
        is_plain = min(inside.width_px, outside.width_px) >= MERGED_PX
        _light_crease(edge, inside.shade if is_plain else math.nan, outside.shade)


@inline
def _move_over(edge: Edge, offset: Vec) -> None:
    """Make its gradient that of the far side of a narrow face.

    A face that is edge on may be unlit, so its own depth must not be taken to fix the attitude.
    """
    arm, across = vec(edge.arm) + offset, halves(edge.gradient)[0]
    put(edge.arm, arm)
    put_halves(edge.gradient, across, cross(arm, across))


@inline
def _slide(outer_face: Vec) -> float:
    """How far outside a point a round surface's contour is, in radii of its curve."""
    out2 = max(outer_face.y, 0.0) ** 2
    return 0.5 * min(out2 / (out2 + outer_face.z**2 + 1e-300), 0.1)


@inline
def _crowding2(gap_px: float) -> float:
    return (CROWDED_PX * clamp(CLEAR_PX - gap_px, 0.0, 1.5) / 1.5) ** 2


@inline
def _shade(axes: Mat, face: Vec, sun: Vec) -> float:
    """The cosine of the Sun's angle on the side of a face that the camera sees, or NaN."""
    if dot(sun, sun) == 0.0:
        return math.nan
    normal = cross(axes.x, face)
    return -dot(normal, sun) / math.copysign(norm(normal) + 1e-300, dot(normal, axes.z))


@inline
def _light_contour(edge: Edge, shade: float) -> None:
    edge.inside_lit = UNLIKELY if shade < GRAZING else LIKELY if shade >= GRAZING else EVEN
    edge.outside_lit = EVEN


@inline
def _light_crease(edge: Edge, inside: float, outside: float) -> None:
    """Faces differ in their finish too, so only an unlit one is surely the darker."""
    edge.inside_lit = edge.outside_lit = EVEN
    if not math.isnan(inside) and min(inside, outside) < GRAZING:
        edge.inside_lit = UNLIKELY if inside < GRAZING else LIKELY
        edge.outside_lit = UNLIKELY if outside < GRAZING else LIKELY
