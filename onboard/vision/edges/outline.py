"""The outline of a craft that is lit against the sky, and how much of it a pose explains."""

import math

from onboard.kernels.compiled import Pixels, Scratch, inline, kernel
from onboard.kernels.record import Singles
from onboard.kernels.vector import dot, transpose
from onboard.vision.edges.blobs import CRAFT, find_craft, size_of_blob, whole_frame
from onboard.vision.edges.edge import BLOOM, MOST_HALF, Edge, EdgeFit
from onboard.vision.edges.lines import read_line
from onboard.vision.edges.shape import Shape, eye_of, in_view, is_covered
from onboard.vision.edges.state import Hypothesis, Outline
from onboard.vision.edges.steps import MARGIN, find_steps
from onboard.vision.geometry.lens import Lens, bearing
from onboard.vision.geometry.pose import rotation_of
from onboard.vision.spots.image import Image, light

LEAST_SIZE_PX, LEAST_POINTS = 20, 16
SCAN_LINES = 34  # from each side, across the longer one
ABOVE_NOISE = 4.0  # sigmas, for a step
COMPARISONS_A_LINE = 200  # of a point with an edge, which take as long as a search line
SHARP = 0.04  # of the range of brightness in a line: a lesser step is part of a halo
SQUARELY = 0.68  # a cosine: a scan from another side will cross it better if this one does worse
ALIGNED = 0.8  # likewise, between an edge's normal and the outline's


@kernel
def trace_outline(
    outline: Outline, edges: EdgeFit, image: Image, pixels: Pixels, scratch: Scratch
) -> None:
    """By scans from the four sides, so that what lies within the outline is left out."""
    find_craft(outline, image, pixels, scratch)
    craft, line, cell = outline.craft, outline.line, whole_frame(image).cell
    size_px, outline.count = cell * size_of_blob(craft) * (craft.area > 0), 0
    pitch = size_px / SCAN_LINES
    outline.length_px, edges.stride = 1.1 * pitch, 1 + size_px // 380 + cell // 10
    line.is_line, line.against_sky = False, True
    for k in range(4 * SCAN_LINES if size_px >= LEAST_SIZE_PX else 0):
        flat, outwards = k % 4 < 2, 2.0 * (k % 2) - 1.0
        line.normal_u, line.normal_v = (outwards, 0.0) if flat else (0.0, outwards)
        first, last = (craft.top, craft.bottom) if flat else (craft.left, craft.right)
        across = int(cell * first + (k // 4 + 0.5 - 0.25 * outwards) * pitch)
        if across < cell * (last + 1) and _scan(line, edges, image, pixels, scratch, across):
            _add_point(outline, image, pixels, edges.stride)
    outline.count *= outline.count >= LEAST_POINTS


@inline
def _scan(
    line: Edge, edges: EdgeFit, image: Image, pixels: Pixels, cells: Scratch, across: int
) -> bool:
    """Bring the line in to the first sharp step, which may be well inside a halo of glare."""
    grid, flat, outwards = whole_frame(image), line.normal_v == 0.0, line.normal_u + line.normal_v
    length, lane = grid.columns if flat else grid.rows, across // grid.cell
    reach, passed = (MOST_HALF - MARGIN) * edges.stride, 0
    for k in range(length):
        place = k if outwards < 0.0 else length - 1 - k
        column, row = (place, lane) if flat else (lane, place)
        if k >= passed and cells[row * grid.columns + column] == CRAFT:
            along = (place + 0.5) * grid.cell - outwards * (reach - grid.cell - 2)
            line.u, line.v = (along, 1.0 * across) if flat else (1.0 * across, along)
            if not read_line(edges.rows, image, pixels, line, MOST_HALF, edges.stride, False):
                return False
            if _move_to_step(line, edges, image):
                return True
            passed = k + max(2 * reach // grid.cell - 1, 1)
    return False


@inline
def _move_to_step(line: Edge, edges: EdgeFit, image: Image) -> bool:
    """By the middle of its three rows alone, since the outline may cross them at any angle."""
    for i in range(2 * MOST_HALF + 1):
        edges.rows[0, i] = edges.rows[2, i] = edges.rows[1, i]
    find_steps(line, edges.rows, image, MOST_HALF, edges.stride, ABOVE_NOISE * image.noise)
    offset = -math.inf
    for step in line.steps[: line.count]:
        if step.contrast > SHARP * (line.brightest - line.darkest):
            offset = max(offset, step.offset)
    if offset > -math.inf:
        line.u, line.v = line.u + offset * line.normal_u, line.v + offset * line.normal_v
    return offset > -math.inf


@inline
def _add_point(outline: Outline, image: Image, pixels: Pixels, stride: int) -> None:
    line, du, dv = outline.line, 0.0, 0.0
    x, y = int(line.u + 0.5), int(line.v + 0.5)
    if min(x, y, image.width - 1 - x, image.height - 1 - y) < 2 * stride:
        return
    for k in range(-2, 3):
        for side in (-1, 1):
            weight = -side * (3 - abs(k))
            du += weight * light(image, pixels, x + side * stride, y + k * stride)
            dv += weight * light(image, pixels, x + k * stride, y + side * stride)
    size = math.hypot(du, dv)
    if du * line.normal_u + dv * line.normal_v > SQUARELY * size > 0.0:
        point = outline.points[outline.count]
        point[0], point[1], point[2], point[3] = line.u, line.v, du / size, dv / size
        outline.count += 1


@kernel
def explain_outline(
    hypothesis: Hypothesis, outline: Outline, edges: EdgeFit, lens: Lens, shape: Shape
) -> None:
    """`edges` has been fitted to it."""
    eye, to_target = eye_of(shape, hypothesis.pose), transpose(rotation_of(hypothesis.pose))
    view, explained, stray = shape.views[edges.nearest_view], 0, 0
    for point in outline.points[: outline.count]:
        if _is_on_an_edge(point, edges):
            explained += 1
        else:
            ray = to_target @ bearing(lens, 1.0 * point[0], 1.0 * point[1])
            x, y = in_view(view, eye - ray * (dot(eye, eye) / dot(ray, eye)))
            stray += not is_covered(view, x, y)
    edges.work += outline.count * edges.count // COMPARISONS_A_LINE
    hypothesis.explained, hypothesis.stray = explained / outline.count, stray / outline.count


@inline
def _is_on_an_edge(point: Singles, edges: EdgeFit) -> bool:
    aside_px = 1.2 * edges.stride + 2.0 * edges.tolerance_px + abs(edges.offsets_px[BLOOM])
    for edge in edges.edges[: edges.count]:
        du, dv = point[0] - edge.u, point[1] - edge.v
        if (
            abs(du) + abs(dv) < 3.0 + 2.5 * edge.length_px
            and abs(du * edge.normal_u + dv * edge.normal_v) < aside_px + edge.is_line
            and abs(point[2] * edge.normal_u + point[3] * edge.normal_v) > ALIGNED
        ):
            return True
    return False
