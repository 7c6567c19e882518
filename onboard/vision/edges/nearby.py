"""Finding the target near a rough pose, whatever is behind it.

The part of the frame where it may be becomes a map of edges by their direction, and the model's
edges are slid over that. A place with edges of every direction, as in cloud, scores no more than a
plain one.
"""

import math

from onboard.kernels.compiled import Pixels, Scratch, inline, kernel, signed, unsigned
from onboard.kernels.vector import Vec, clamp, norm, put, unit, vec
from onboard.vision.edges.binning import Grid, bin_frame, survey_levels
from onboard.vision.edges.hypotheses import NUDGE, ROUGH, try_pose, turn_about
from onboard.vision.edges.placing import place_edges
from onboard.vision.edges.shape import Shape, middle_of
from onboard.vision.edges.state import EdgeSearch, EdgeTrack, Peak
from onboard.vision.edges.templates import add_peak, best_in_row
from onboard.vision.geometry.lens import bearing, in_field, project
from onboard.vision.spots.image import LANES
from onboard.vision.tracking.track import Track

SIDE, DIRECTIONS = 128, 8  # of the map, in cells, and over half a turn
PLANE, HALF = SIDE * SIDE, SIDE // 2 - 3
MAP_SIZE = (DIRECTIONS + 4) * PLANE + LANES
FINEST, COARSEST = 26.0, 10.0  # cells in the target's radius
PLAIN = 8  # the score where there is no edge
ROLL, GROWTH = math.radians(4.0), 0.04  # from one template to the next
TEMPLATES = 9
MOST_PLACES, LIKELY_PLACES = 24, 3  # that are refined; and from four tilts besides


@kernel
def search_nearby(
    edge_track: EdgeTrack,
    track: Track,
    shape: Shape,
    pixels: Pixels,
    scratch: Scratch,
    reach: float,
) -> None:
    """`reach` is in radians across the sky, from the filter's prediction."""
    edges, search, predicted = edge_track.edges, edge_track.search, track.kalman.motion.pose
    edges.fit.pose, middle = predicted, middle_of(shape, predicted)
    place_edges(edges, shape, track.model, track.lens, len(search.probes))
    if edges.count == 0 or not in_field(track.lens, middle):
        return
    at, radius_px = project(track.lens, middle), edges.radius_px
    if not max(abs(at.u - track.lens.cx), abs(at.v - track.lens.cy)) < 1e5:
        return
    size_px, reach_px = 1.1 * radius_px, min(reach * track.lens.fx, 1e4)
    wanted = clamp((size_px + reach_px) / HALF, radius_px / FINEST, radius_px / COARSEST)
    cell = 2 * math.ceil(0.5 * min(wanted, 0.2 * min(track.image.width, track.image.height)))
    slack = int(clamp(min(reach_px / cell + 1.0, HALF - size_px / cell), 1.0, HALF - 6.0))
    used = min(2 * (slack + int(size_px / cell) + 3), SIDE)
    grid = Grid(int(at.u) - cell * used // 2, int(at.v) - cell * used // 2, cell, used, used)
    fine = Grid(grid.left, grid.top, cell // 2, 2 * used, 2 * used)
    cells, gain = scratch[DIRECTIONS * PLANE + LANES :], survey_levels(track.image, pixels, fine)
    bin_frame(track.image, pixels, fine, cells, gain)
    _draw_map(scratch, cells, used, 2.5 * gain * track.image.noise)
    search.peak_count, edges.work = 0, edges.work + used * used // 4
    for template in range(TEMPLATES):
        count = _set_probes(edge_track, grid, at.u, at.v, template, slack)
        for y in range(-slack, slack + 1):
            for x in range(-slack, slack + 1, LANES):
                score, lane = best_in_row(search, scratch, count, y * SIDE + x)
                if score > PLAIN * count and x + lane <= slack:
                    _add_apart(search, score - PLAIN * count, template, x + lane, y)
    search.trial.pose = predicted
    try_pose(edge_track, track, shape, pixels, ROUGH)
    for rank, peak in enumerate(search.peaks[: min(search.peak_count, MOST_PLACES)]):
        if rank and edges.work > search.most_work:
            break
        sight = bearing(track.lens, at.u + cell * peak.x, at.v + cell * peak.y)
        for tilt in range(5 if rank < LIKELY_PLACES else 1):
            search.trial.pose = predicted
            _move_to(search, peak, middle, sight, tilt)
            try_pose(edge_track, track, shape, pixels, ROUGH)


@inline
def _draw_map(scores: Scratch, cells: Scratch, used: int, noise: float) -> None:
    """`cells` are half as wide as the map's, so that rods show, and cloud's directions cancel."""
    for k in range(DIRECTIONS * PLANE + LANES):
        scores[k] = PLAIN
    for row in range(1, used - 2):
        for column in range(1, used - 2):
            cosine = sine = strength = 0.0  # of twice the angle
            for k in range(9):
                at = (2 * row - 1 + k // 3) * 2 * used + 2 * column - 1 + k % 3
                du, dv, level = _gradient(cells, at, 2 * used)
                weight = 1.0 / (du * du + dv * dv + (noise + 0.15 * level) ** 2)
                cosine, sine = cosine + (du * du - dv * dv) * weight, sine + 2.0 * du * dv * weight
                strength += (du * du + dv * dv) * weight
            cosine, sine = cosine / (strength + 1.0), sine / (strength + 1.0)
            for plane in range(DIRECTIONS if strength > 0.2 else 0):
                score = PLAIN + 0.5 + (8.0 + 8.0 * max(cosine, 0.0)) * cosine
                scores[plane * PLANE + row * SIDE + column] = int(score)
                cosine, sine = math.sqrt(0.5) * (cosine + sine), math.sqrt(0.5) * (sine - cosine)


@inline
def _gradient(cells: Scratch, at: int, width: int) -> tuple[float, float, float]:
    """Over two cells each way, and their mean."""
    a, b = signed(cells[unsigned(at)]), signed(cells[unsigned(at + 1)])
    c, d = signed(cells[unsigned(at + width)]), signed(cells[unsigned(at + width + 1)])
    return 0.5 * (b + d - a - c), 0.5 * (c + d - a - b), 0.25 * (a + b + c + d)


@inline
def _set_probes(
    edge_track: EdgeTrack, grid: Grid, u: float, v: float, template: int, slack: int
) -> int:
    """Those that stay on the map however far they are slid."""
    edges, count = edge_track.edges, 0
    roll, scale = ROLL * (template % 3 - 1), (1.0 + GROWTH * (template // 3 - 1)) / grid.cell
    for edge in edges.edges[: edges.count]:
        x = scale * (edge.u - u - roll * (edge.v - v)) + (u - grid.left + 0.5) / grid.cell
        y = scale * (edge.v - v + roll * (edge.u - u)) + (v - grid.top + 0.5) / grid.cell
        plane = int(
            DIRECTIONS * (2.0 + (math.atan2(edge.normal_v, edge.normal_u) + roll) / math.pi) + 0.5
        )
        if slack <= min(x, y) and max(x, y) < grid.rows - slack:
            edge_track.search.probes[count] = plane % DIRECTIONS * PLANE + int(y) * SIDE + int(x)
            count += 1
    return count


@inline
def _add_apart(search: EdgeSearch, score: int, template: int, x: int, y: int) -> None:
    """Of two peaks that are side by side, only the higher is kept."""
    for k in range(search.peak_count):
        if max(abs(search.peaks[k].x - x), abs(search.peaks[k].y - y)) <= 1:
            if search.peaks[k].score >= score:
                return
            search.peak_count -= 1
            for i in range(k, search.peak_count):
                search.peaks[i] = search.peaks[i + 1]
            break
    add_peak(search, score, template, x, y)


@inline
def _move_to(search: EdgeSearch, peak: Peak, middle: Vec, sight: Vec, tilt: int) -> None:
    pose, angle = search.trial.pose, NUDGE * (1 - 2 * (tilt % 2))
    turn_about(pose, middle, Vec(angle * (0 < tilt < 3), angle * (tilt >= 3), 0.0))
    turn_about(pose, middle, unit(middle) * (ROLL * (peak.template % 3 - 1)))
    range_m = norm(middle) / (1.0 + GROWTH * (peak.template // 3 - 1))
    put(pose.position, vec(pose.position) + sight * range_m - middle)
