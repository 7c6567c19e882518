"""Finding the target unaided: the lit outline is tried against each view, at every roll and size.

A view becomes a map of how well a point of outline, of each direction, would suit each place: best
on one of its edges, less inside its silhouette, where a shadow could fall, and not at all outside.
"""

import math

from onboard.interface.edges import BACKWARDS, SKY, THIN
from onboard.kernels.compiled import Pixels, Scratch, inline, kernel, unsigned
from onboard.kernels.rotation import put_quat, quat_of
from onboard.kernels.vector import Mat, Vec, cross, mat, put, transpose, unit, vec
from onboard.vision.edges.hypotheses import ROUGH, try_pose
from onboard.vision.edges.shape import POSITION, TANGENT, Shape, View, in_view, is_covered, part_of
from onboard.vision.edges.state import EdgeSearch, EdgeTrack, Peak
from onboard.vision.edges.templates import add_peak, best_in_row
from onboard.vision.geometry.lens import Lens, bearing
from onboard.vision.geometry.pose import Pose, rotation_of
from onboard.vision.spots.image import LANES
from onboard.vision.tracking.track import Track

RADIUS, SIDE, DIRECTIONS = 16.0, 56, 16  # of a view in its map, and of the map, in cells
PLANE = SIDE * SIDE
MAP_SIZE = DIRECTIONS * PLANE
ROLLS, SIZES = 36, 10
LEAST_SIZE, SIZE_STEP = 0.93, 1.12  # of the whole view, over that of the lit part
PROBES = 40
INSIDE, ON_CREASE, ON_CONTOUR = 10, 24, 28  # scores
SIZE_COST = 20  # for each step, since a small outline fits a large view by chance
SHUFFLE = 0.381966  # of the list of views, from one to the next
VIEW_WORK, VIEWS_SHARE = 450, 0.7  # of the work, the rest being for refinement


@kernel
def sweep_views(
    edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels, scratch: Scratch
) -> None:
    """Try the next few views, and refine the best matches."""
    search, edges, count = edge_track.search, edge_track.edges, len(shape.views)
    axes, radius = _flatten(search, track.lens)
    if not 0.0 < radius < math.inf:  # part of it is beyond what the lens model covers
        return
    views = max(int(VIEWS_SHARE * search.most_work) // VIEW_WORK, 1)
    search.peak_count, stride = 0, _coprime(int(SHUFFLE * count), count)
    for _ in range(views):
        search.next_view = (search.next_view + stride) % count
        _draw_map(shape, shape.views[search.next_view], scratch)
        _match_view(search, scratch, search.next_view)
    search.swept, edges.work = search.swept + views, edges.work + views * VIEW_WORK
    for rank, peak in enumerate(search.peaks[: search.peak_count]):
        if rank > views // 4 and edges.work > search.most_work:
            break
        _pose_of(search.trial.pose, peak, shape, axes, radius)
        try_pose(edge_track, track, shape, pixels, ROUGH)


@inline
def _coprime(number: int, other: int) -> int:
    while math.gcd(number, other) != 1:
        number += 1
    return number


@inline
def _flatten(search: EdgeSearch, lens: Lens) -> tuple[Mat, float]:
    """The outline as a pinhole would see it that looked at its middle; its axes; and its radius."""
    points, count = search.outline.points, search.outline.count
    left = top = math.inf
    right = bottom = radius = 0.0
    for point in points[:count]:
        left, right = min(left, point[0]), max(right, point[0])
        top, bottom = min(top, point[1]), max(bottom, point[1])
    ahead = bearing(lens, 0.5 * (left + right), 0.5 * (top + bottom))
    across = unit(cross(Vec(0.0, 1.0, 1e-6), ahead))
    axes = Mat(across, cross(ahead, across), ahead)
    for k in range(min(count, PROBES)):
        point = points[k * count // min(count, PROBES)]
        here = axes @ bearing(lens, 1.0 * point[0], 1.0 * point[1])
        out = axes @ bearing(lens, 1.0 * point[0] + point[2], 1.0 * point[1] + point[3]) - here
        search.rays[k, 0], search.rays[k, 1] = here.x / here.z, here.y / here.z
        search.rays[k, 2] = _direction(out.x, out.y)
        radius = max(radius, math.hypot(here.x, here.y) / here.z) if here.z > 0.1 else math.inf
    for k in range(min(count, PROBES)):
        for axis in range(2):
            search.rays[k, axis] /= radius
    return axes, radius


@inline
def _direction(x: float, y: float) -> float:
    return DIRECTIONS * (1.0 + math.atan2(y, x) / math.tau)


@kernel
def _extent(shape: Shape, view: View) -> tuple[float, float, float]:
    """The middle of a view's points, and their radius about it."""
    left = top = math.inf
    right = bottom = -math.inf
    radius2 = 0.01
    for again in range(2):
        for slot in range(min(view.count, 96)):
            x, y = in_view(view, part_of(shape.points[view.points[slot]], POSITION))
            left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
            if again:
                radius2 = max(
                    radius2, (x - 0.5 * (left + right)) ** 2 + (y - 0.5 * (top + bottom)) ** 2
                )
    if view.count == 0:
        return 0.0, 0.0, 1.0
    return 0.5 * (left + right), 0.5 * (top + bottom), math.sqrt(radius2)


@inline
def _draw_map(shape: Shape, view: View, scores: Scratch) -> None:
    middle_x, middle_y, radius = _extent(shape, view)
    cell = radius / RADIUS
    for k in range(PLANE):
        x, y = middle_x + (k % SIDE - SIDE // 2) * cell, middle_y + (k // SIDE - SIDE // 2) * cell
        scores[k] = INSIDE if is_covered(view, x, y) else 0
    for plane in range(1, DIRECTIONS):
        _copy(scores[plane * PLANE :], scores)
    for slot in range(view.count):
        point, kind = shape.points[view.points[slot]], view.kinds[slot]
        x, y = in_view(view, part_of(point, POSITION))
        along = mat(view.axes) @ part_of(point, TANGENT) * (-1.0 if kind & BACKWARDS else 1.0)
        x, y = (x - middle_x) / cell + SIDE // 2, (y - middle_y) / cell + SIDE // 2
        normal, top = unit(Vec(along.y, -along.x, 0.0)), ON_CONTOUR if kind & SKY else ON_CREASE
        for side in range(1 if kind & SKY and not kind & THIN else 2):  # on which the light may be
            _stamp(
                scores, x, y, normal, _direction(normal.x, normal.y) + side * DIRECTIONS / 2, top
            )


@inline
def _copy(out: Scratch, plane: Scratch) -> None:
    for k in range(PLANE):
        out[unsigned(k)] = plane[unsigned(k)]


@kernel
def _stamp(scores: Scratch, x: float, y: float, normal: Vec, direction: float, top: int) -> None:
    if not (2.0 <= x < SIDE - 3.0 and 2.0 <= y < SIDE - 3.0 and direction >= 0.0):
        return
    for row in range(int(y) - 1, int(y) + 3):
        for column in range(int(x) - 1, int(x) + 3):
            aside = (column - x) * normal.x + (row - y) * normal.y
            for k in range(int(direction + 0.5) - 1, int(direction + 0.5) + 2):
                score = int(top - 4.5 * aside * aside - 4.0 * (k - direction) ** 2)
                at = unsigned((k & (DIRECTIONS - 1)) * PLANE + row * SIDE + column)
                scores[at] = max(score, int(scores[at]))


@inline
def _match_view(search: EdgeSearch, scores: Scratch, view: int) -> None:
    """Add a peak for each roll that does better than those on either side of it."""
    before, best = 0, (0, 0, 0, 0)
    for roll in range(ROLLS + 1):
        now = _match_roll(search, scores, roll) if roll < ROLLS else (0, 0, 0, 0)
        score, size, x, y = best
        if before <= score > now[0]:
            add_peak(search, score, (view * ROLLS + roll - 1) * SIZES + size, x, y)
        before, best = score, now


@inline
def _match_roll(search: EdgeSearch, scores: Scratch, roll: int) -> tuple[int, int, int, int]:
    """The best score, with its size and its shift."""
    count, best, scale = min(search.outline.count, PROBES), (0, 0, 0, 0), RADIUS / LEAST_SIZE
    cosine, sine = math.cos(roll * math.tau / ROLLS), math.sin(roll * math.tau / ROLLS)
    for size in range(SIZES):
        for k in range(count):
            x, y, direction = search.rays[k, 0], search.rays[k, 1], search.rays[k, 2]
            column = int(scale * (cosine * x - sine * y) + (SIDE + 1) / 2)
            row = int(scale * (sine * x + cosine * y) + (SIDE + 1) / 2)
            plane = int(direction + roll * DIRECTIONS / ROLLS + 0.5) & (DIRECTIONS - 1)
            search.probes[k] = plane * PLANE + row * SIDE + column
        slack = min(int(RADIUS - scale) + 4, LANES // 2)
        for shift in range(-slack, slack + 1):
            score, lane = best_in_row(search, scores, count, shift * SIDE - LANES // 2)
            score -= size * SIZE_COST * count // PROBES
            best = (score, size, lane - LANES // 2, shift) if score > best[0] else best
        scale /= SIZE_STEP
    return best


@inline
def _pose_of(pose: Pose, peak: Peak, shape: Shape, axes: Mat, radius: float) -> None:
    view = shape.views[peak.template // (ROLLS * SIZES)]
    roll, size = peak.template // SIZES % ROLLS * math.tau / ROLLS, peak.template % SIZES
    middle_x, middle_y, extent = _extent(shape, view)
    cosine, sine = math.cos(roll), math.sin(roll)
    unroll = Mat(Vec(cosine, sine, 0.0), Vec(-sine, cosine, 0.0), Vec(0.0, 0.0, 1.0))
    columns, back = transpose(mat(view.axes)), transpose(axes)
    rotation = transpose(
        Mat(back @ (unroll @ columns.x), back @ (unroll @ columns.y), back @ (unroll @ columns.z))
    )
    put_quat(pose.quaternion, quat_of(rotation))
    x, y = middle_x + peak.x * extent / RADIUS, middle_y + peak.y * extent / RADIUS
    middle = back @ (unroll @ Vec(-x, -y, extent / (radius * LEAST_SIZE * SIZE_STEP**size)))
    put(pose.position, middle * shape.radius - rotation_of(pose) @ vec(shape.centre))
