"""The pose that lays the model's edges on the steps that were found.

Each iteration chooses the likeliest step for every edge, and takes one Newton step. The tolerance
starts as wide as the search, and is halved each time. The two common offsets are unknowns too,
and are eliminated from the normal equations.
"""

import math

from onboard.kernels.compiled import Pixels, disjoint, inline, kernel
from onboard.kernels.six import Matrix6, Vector6, add_outer, fill, inner
from onboard.kernels.vector import Vec, cross, norm, vec
from onboard.vision.edges.appearance import EVEN, UNLIKELY
from onboard.vision.edges.edge import BLOOM, MOST_HALF, SHADING, Edge, EdgeFit
from onboard.vision.edges.lines import is_sky, search_lines
from onboard.vision.edges.placing import place_edges, radius_px
from onboard.vision.edges.shape import Shape, middle_of
from onboard.vision.edges.steps import MARGIN
from onboard.vision.geometry.newton import advance, newton_step
from onboard.vision.geometry.pose import put_halves
from onboard.vision.spots.image import Image
from onboard.vision.tracking.track import Track

NOISE_PX = 0.1  # of one step's place, for each pixel of stride
SHARED = 0.7  # of a group's points, since a line has an error at each end
OFFSET_PX = 0.6  # the sigma of each common offset
USUAL_BLOOM_PX = 0.8
FREEDOM = 2.0  # of the Student's t by which misses are weighed
LEAST_CLUTTER = 0.025  # steps a pixel
GATE2 = 9.0  # the square of the standard deviations at which a step stops counting
RADIUS_A_STRIDE = 270.0  # px
DOUBLED_RADIUS_PX = 100.0  # beyond which an edge is long enough for more rows across it
LEAST_RADIUS_PX = 8.0  # of a target whose edges would all find the same few steps
FEW = 72  # points, for a search that another will follow
COARSE_HALF = 10  # samples, beyond which a search takes longer strides
FINE_REACH = 2.4  # strides: of the shortest search
LAST_REACH = 4.5  # and of the longest that needs no other after it
SPREAD2 = 2.5  # the true variance that a step's surroundings give it, over its `spread2`
LONE_PX = 1.0  # a step that no other bears out is more often the wrong one


@kernel
def hold_near(edges: EdgeFit, shape: Shape, shift: float, turn: float) -> None:
    """Make the prior one of these sigmas, about the fit's pose. `shift` is a share of the range."""
    fit, middle = edges.fit, middle_of(shape, edges.fit.pose)
    of_shift, of_turn = edges.rows6[0], edges.rows6[1]
    arm = middle - vec(fit.pose.position)
    fill(fit.prior, 0.0)
    for k in range(3):
        axis = Vec(1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
        put_halves(of_shift, axis, cross(arm, axis))
        put_halves(of_turn, axis * 0.0, axis)
        add_outer(fit.prior, of_shift, 1.0 / (shift * norm(middle)) ** 2, of_turn, 1.0 / turn**2)
        fit.moved[k] = fit.moved[k + 3] = 0.0


@inline
def fine_stride(edges: EdgeFit) -> int:
    return 1 + int(edges.radius_px / RADIUS_A_STRIDE)


@inline
def _fine_reach_px(edges: EdgeFit) -> float:
    return FINE_REACH * fine_stride(edges) + 2.0 * edges.tolerance_px


@inline
def _is_fine(edges: EdgeFit, reach_px: float) -> bool:
    return reach_px <= max(LAST_REACH * fine_stride(edges), _fine_reach_px(edges))


@kernel
def fit_edges(
    edges: EdgeFit, track: Track, shape: Shape, pixels: Pixels, reach_px: float, most: int
) -> bool:
    """One search from the fit's pose, with `most` points, and the iterations that follow it."""
    place_edges(edges, shape, track.model, track.lens, most)
    if edges.radius_px < LEAST_RADIUS_PX:
        return False
    reach_px = max(reach_px, _fine_reach_px(edges))
    loose, is_last = 0.45 * reach_px, _is_fine(edges, reach_px)
    longest = COARSE_HALF if reach_px > 2.0 * MOST_HALF - 2 * MARGIN else MOST_HALF - MARGIN
    edges.stride = max(fine_stride(edges), 1 + int(1.2 * min(reach_px, 200.0) / longest))
    doubled = is_last and most > FEW and edges.radius_px > DOUBLED_RADIUS_PX
    search_lines(edges, track.image, pixels, reach_px, doubled)
    _count_groups(edges, track.image)
    edges.work += edges.listed * (2 + doubled) // 2
    edges.offsets_px[BLOOM], edges.offsets_px[SHADING] = USUAL_BLOOM_PX, 0.0
    for _ in range(8):
        settled = loose < (1.2 * edges.tolerance_px if is_last else 0.06 * reach_px)
        _accumulate(edges, 0.0 if settled and is_last else loose)
        if not newton_step(edges.fit):
            return False
        advance(edges.fit, 1.0)
        for k in range(2):
            edges.offsets_px[k] -= inner(edges.couplings[k], edges.fit.step)
        if settled:
            break
        loose *= 0.5
    return True


@kernel
def refine(
    edges: EdgeFit, track: Track, shape: Shape, pixels: Pixels, reach_px: float, most: int
) -> bool:
    """Searches that narrow from this reach. The last has `most` points, and the others fewer."""
    edges.radius_px = radius_px(shape, track.lens, middle_of(shape, edges.fit.pose))
    for _ in range(5):
        if _is_fine(edges, reach_px):
            break
        if not fit_edges(edges, track, shape, pixels, reach_px, min(most, FEW)):
            return False
        reach_px *= 0.52
    return fit_edges(edges, track, shape, pixels, reach_px, most)


@inline
def _count_groups(edges: EdgeFit, image: Image) -> None:
    for k in range(len(edges.group_sizes)):
        edges.group_sizes[k] = 0
    for edge in edges.edges[: edges.count]:
        edges.group_sizes[edge.group] += edge.count > 0
        edge.belief, edge.chance_of_none = 0.0, _chance_of_none(edges, image, edge)
        edge.odds = edge.chance_of_none


@kernel
def _accumulate(edges: EdgeFit, loose: float) -> None:
    """Sum the normal equations, with the common offsets at their best for the present pose."""
    fit, since, sums = edges.fit, edges.rows6[0], edges.offset_sums
    fill(fit.information, 0.0)
    for i in range(6):
        fit.gradient[i] = edges.couplings[BLOOM, i] = edges.couplings[SHADING, i] = 0.0
        since[i] = fit.moved[i] - edges.placed[i]
    for k in range(2):
        sums[k, 0] = 1.0 / (OFFSET_PX * fine_stride(edges)) ** 2
        sums[k, 1] = (USUAL_BLOOM_PX * (k == BLOOM) - edges.offsets_px[k]) * sums[k, 0]
    white2, lone2 = (NOISE_PX * edges.stride) ** 2, (LONE_PX * edges.stride) ** 2
    tolerance2 = edges.tolerance_px**2 + loose * loose
    for edge in edges.edges[: edges.count]:
        if edge.count <= 0:
            continue
        _choose(edge, edges, inner(edge.gradient, since), tolerance2 + 0.7 * edge.spread2)
        if edge.belief > 0.0:
            step, size = edge.steps[edge.chosen], 1.0 * edges.group_sizes[edge.group]
            shared2 = (
                edges.sigma_px**2 + SPREAD2 * (edge.spread2 + step.spread2) + 0.25 * loose * loose
            )
            shared2 *= (FREEDOM + edge.miss**2 / (shared2 + white2)) / (FREEDOM + 1.0)
            edge.weight = edge.belief * size / (size * (white2 + SHARED * size * shared2) + lone2)
            coupling, weight = edges.couplings[step.offset_kind], edge.weight * step.sensitivity
            _add_edge(
                fit.information,
                fit.gradient,
                coupling,
                edge.gradient,
                (edge.weight, edge.miss, weight),
            )
            sums[step.offset_kind, 0] += weight * step.sensitivity
            sums[step.offset_kind, 1] += weight * edge.miss
    bloom, shading = edges.couplings[BLOOM], edges.couplings[SHADING]
    add_outer(fit.information, bloom, -1.0 / sums[BLOOM, 0], shading, -1.0 / sums[SHADING, 0])
    for k in range(2):
        edges.offsets_px[k] += sums[k, 1] / sums[k, 0]
        for i in range(6):
            edges.couplings[k, i] /= sums[k, 0]
            fit.gradient[i] -= edges.couplings[k, i] * sums[k, 1]


@disjoint
def _add_edge(
    information: Matrix6,
    pull: Vector6,
    coupling: Vector6,
    gradient: Vector6,
    terms: tuple[float, float, float],
) -> None:
    weight, miss, coupled = terms
    for i in range(6):
        pull[i] += weight * miss * gradient[i]
        coupling[i] += coupled * gradient[i]
        for j in range(6):
            information[i, j] += weight * gradient[i] * gradient[j]


@inline
def _chance_of_none(edges: EdgeFit, image: Image, edge: Edge) -> float:
    """That an edge which is there shows no step. In the dark, it is likely in a shadow."""
    if edge.count < 0:
        return 1.0
    if is_sky(edges, image, edge.brightest):
        return 0.7 if edge.inside_lit > EVEN else 0.85 if edge.inside_lit > UNLIKELY else 1.0
    if edge.against_sky and not edge.is_line:
        if is_sky(edges, image, edge.outermost):
            return 0.2 if edge.inside_lit > EVEN else 0.6
        return 0.3 if edge.count else 0.5  # it may be as bright as what is behind it
    return 1.0 - 0.9 * max(edge.inside_lit, edge.outside_lit)


@inline
def _choose(edge: Edge, edges: EdgeFit, moved: float, variance: float) -> None:
    """Each step is weighed as the edge, against all the steps being clutter."""
    density = 0.37 / (math.sqrt(variance) * (LEAST_CLUTTER + 0.4 * edge.clutter))
    best, edge.odds = 0.0, edge.chance_of_none
    for k in range(edge.count):
        step = edge.steps[k]
        miss = step.offset - moved - step.sensitivity * edges.offsets_px[step.offset_kind]
        nearness = max(1.0 - miss * miss / (GATE2 * (variance + step.spread2)), 0.0)
        odds = step.merit * density * nearness**4
        edge.odds += odds
        if odds > best:
            best, edge.chosen, edge.miss = odds, k, miss
    edge.belief = best / edge.odds
