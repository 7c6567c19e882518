"""How far a fit of edges can be believed.

Points on one straight edge have the same error, so it is groups of them that are counted. The
covariance is that of the normal equations, scaled by the misses. It is then widened by how far the
pose would move if a group were left out, were on the step beside it, or had not been missed.

The weights of those terms were fitted to the true errors of some hundreds of rendered sequences.
"""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats
from onboard.kernels.six import Matrix6, Vector6, add_outer, copy, fill, inner, invert, row_times
from onboard.kernels.vector import norm, vec
from onboard.vision.edges.edge import Edge, EdgeFit
from onboard.vision.edges.evidence import MEASURED
from onboard.vision.edges.fitting import fine_stride
from onboard.vision.edges.state import EdgeTrack
from onboard.vision.tracking.filter import ATTITUDE, SPIN, VELOCITY, deviation
from onboard.vision.tracking.track import Track

# Distances in pixels are for each pixel of stride.
LEAST_PX, USUAL_PX = 0.08, 0.1  # sigmas of a group
USUAL_FREEDOM = 1.5  # the usual sigma is believed as much as this many groups are
TOLERANCE_PX, TOLERANCE = 0.3, 0.0013  # and more, in radii
STATED_SHARE = 0.25  # of a mesh's stated sigma: what is allowed for before the misses show it
ROUGHEST = 0.015  # radii. Unbounded, the tolerance would grow until any clutter passed.
USUAL_MISS_PX, LEAST_MISS_PX = 0.25, 0.09  # RMS. At the first, the normal equations are right.
FEW_GROUPS = 2.0  # of freedom: with fewer, the misses are taken to be at least the usual ones
UNCHECKED_PX = 0.12  # the error of a group that nothing checks, since it leaves no miss
MISMATCHED = 1.7  # the weight of the steps beside those that were chosen
ABSENT_PX = 3.5  # by which an edge that did not show may be from where it was looked for
ABSENT_GROUP, ABSENT_SIGMA_PX = 12.0, 0.2  # so many such points weigh as much as a group with this
FACETS = 0.04  # radii: the lever that a point has on a round part's spin, only by its facet
SHEAR = 0.5  # of the unknown motion while a rolling shutter crosses the radius
UNKNOWN = 1.0  # in radians or ranges: the sigma of a freedom that the edges do not fix
WEIGHT, SQUARES, GRADIENT, PULL = 0, 1, 2, 8  # columns of a group's sums


@kernel
def set_tolerance(edge_track: EdgeTrack, radius_px: float) -> None:
    """From the roughness of the mesh, as it is stated or as the misses have shown it."""
    edges = edge_track.edges
    edges.radius_px = radius_px
    least = max(LEAST_PX * fine_stride(edges), STATED_SHARE * _stated_px(edge_track))
    seen = edge_track.sigma_px or USUAL_PX * fine_stride(edges)
    edges.sigma_px = max(min(seen, TOLERANCE_PX + ROUGHEST * radius_px), least)
    edges.tolerance_px = max(TOLERANCE_PX + TOLERANCE * radius_px, 1.3 * edges.sigma_px)


@kernel
def learn_noise_of_fit(edge_track: EdgeTrack, track: Track) -> float:
    """Update the sigma, and give `single` the covariance of the pose from this frame alone.

    Returns the variance of the misses, over what was expected.
    """
    edges, single, narrow = edge_track.edges, edge_track.single, edge_track.narrow
    range_m, stride = norm(vec(edges.fit.pose.position)), fine_stride(edges)
    copy(narrow, edges.fit.information, 1.0)
    for i in range(6):
        narrow[i, i] += 1.0 / (UNKNOWN * (range_m if i < 3 else 1.0)) ** 2
    invert(narrow, narrow)
    miss2, faceted = _sum_groups(edges)
    fill(single, 0.0)
    chi2, freedom = _leave_groups_out(edges, single, narrow, _stated_px(edge_track))
    # A few groups can be fitted exactly whatever their errors, so their small misses prove little.
    least2 = max(LEAST_MISS_PX**2, (USUAL_MISS_PX * stride * FEW_GROUPS / (freedom + 0.5)) ** 2)
    miss2 = max(miss2, least2) + _shear_px(edge_track, track) ** 2
    scale = miss2 / (USUAL_MISS_PX * stride) ** 2
    for i in range(6):
        for j in range(6):
            single[i, j] += scale * narrow[i, j]
    _discount_facets(single, narrow, faceted * (FACETS * edges.radius_px) ** 2)
    _weigh_neighbours(edges, single, narrow, MISMATCHED * scale)
    _weigh_absences(edges, single, narrow)
    usual2 = USUAL_FREEDOM * (USUAL_PX * stride) ** 2
    scatter = (chi2 + usual2 / edges.sigma_px**2) / (freedom + USUAL_FREEDOM)
    gain = max(1.0 / (edge_track.frames + 1.0), 0.2)
    edge_track.sigma_px = edges.sigma_px * math.sqrt(1.0 + gain * (scatter - 1.0))
    return scatter


@inline
def net_gradient(edges: EdgeFit, edge: Edge, i: int) -> float:
    """Less what a common offset would take up."""
    step = edge.steps[edge.chosen]
    return edge.gradient[i] - step.sensitivity * edges.couplings[step.offset_kind, i]


@inline
def _stated_px(edge_track: EdgeTrack) -> float:
    return edge_track.stated_sigma / edge_track.radius * edge_track.edges.radius_px


@inline
def _sum_groups(edges: EdgeFit) -> tuple[float, float]:
    """Returns the mean square of the misses, and the weight of the edges that are faceted."""
    weight, squares, faceted = 1e-300, 0.0, 0.0
    _clear(edges.group_sums)
    for edge in edges.edges[: edges.count]:
        if edge.belief > 0.0:
            sums = edges.group_sums[edge.group]
            sums[WEIGHT] += edge.weight
            sums[SQUARES] += edge.weight * edge.miss**2
            for i in range(6):
                pull = edge.weight * net_gradient(edges, edge, i)
                sums[GRADIENT + i] += pull
                sums[PULL + i] += pull * edge.miss
            weight, squares = weight + edge.weight, squares + edge.weight * edge.miss**2
            faceted += edge.weight * edge.is_faceted
    return squares / weight, faceted


@inline
def _leave_groups_out(
    edges: EdgeFit, single: Matrix6, narrow: Matrix6, stated_px: float
) -> tuple[float, float]:
    """Add the jackknife's covariance and the stated one. Returns the groups' χ² and its freedom."""
    effect, change, chi2, freedom = edges.rows6[0], edges.rows6[1], 0.0, 0.0
    for sums in edges.group_sums:
        if sums[WEIGHT] > 0.0:
            _put_change(effect, narrow, sums[GRADIENT:])
            _put_change(change, narrow, sums[PULL:])
            leverage = min(inner(effect, sums[GRADIENT:]) / sums[WEIGHT], 1.0)
            unseen2 = (UNCHECKED_PX * fine_stride(edges) * leverage) ** 2 + stated_px**2
            add_outer(single, effect, unseen2, change, 1.0 / (1.05 - leverage) ** 2)
            telling = min(4.0 * sums[WEIGHT] * edges.sigma_px**2, 1.0)  # a weak group says little
            chi2 += telling * sums[SQUARES]
            freedom += telling * (1.2 - leverage)  # its slope is tested too
    return chi2, freedom


@inline
def _discount_facets(single: Matrix6, narrow: Matrix6, false_information: float) -> None:
    """A turn that is known little better than the facets alone would give it is not known."""
    share = min(false_information * deviation(narrow, ATTITUDE) ** 2, 1.5)
    for row in narrow[ATTITUDE:]:
        add_outer(single, row, false_information * 100.0 * share**3, row, 0.0)


@inline
def _weigh_neighbours(edges: EdgeFit, single: Matrix6, narrow: Matrix6, weight: float) -> None:
    """A group may be on the wrong one of two steps, such as a panel's rim and its cells'."""
    change = edges.rows6[0]
    _clear(edges.group_sums)
    for edge in edges.edges[: edges.count]:
        if edge.belief > 0.0 and edge.count > 1:
            sums, pull = edges.group_sums[edge.group], edge.weight * _neighbours_px(edge)
            sums[WEIGHT] += edge.weight
            for i in range(6):
                sums[PULL + i] += pull * net_gradient(edges, edge, i)
    for sums in edges.group_sums:
        if sums[WEIGHT] > 0.0:
            _put_change(change, narrow, sums[PULL:])
            add_outer(single, change, weight, change, 0.0)


@inline
def _neighbours_px(edge: Edge) -> float:
    """From the chosen step to the mean of them all, in which even a poor one counts."""
    moment = total = 0.0
    for step in edge.steps[: edge.count]:
        moment, total = moment + (step.merit + 0.1) * step.offset, total + step.merit + 0.1
    return moment / total - edge.steps[edge.chosen].offset


@inline
def _weigh_absences(edges: EdgeFit, single: Matrix6, narrow: Matrix6) -> None:
    """An edge that was not found may be a step that was passed over, by that step's merit."""
    effect = edges.rows6[0]
    _clear(edges.group_sums)
    for edge in edges.edges[: edges.count]:
        if edge.belief < MEASURED and edge.count > 0:
            sums, merit = edges.group_sums[edge.group], 0.0
            for step in edge.steps[: edge.count]:
                merit = max(merit, step.merit)
            variance = edges.sigma_px**2 + edge.spread2 + ABSENT_SIGMA_PX**2
            sums[WEIGHT] += merit / (ABSENT_GROUP * variance)
            for i in range(6):
                sums[GRADIENT + i] += merit / (ABSENT_GROUP * variance) * edge.gradient[i]
    for sums in edges.group_sums:
        if sums[WEIGHT] > 0.0:
            _put_change(effect, narrow, sums[GRADIENT:])
            leverage = inner(effect, sums[GRADIENT:]) / sums[WEIGHT]
            pull_px = ABSENT_PX * fine_stride(edges) / (1.0 + leverage)
            add_outer(single, effect, pull_px**2, effect, 0.0)


@inline
def _clear(groups: Floats) -> None:
    for sums in groups:
        if sums[WEIGHT] != 0.0:
            for i in range(PULL + 6):
                sums[i] = 0.0


@inline
def _put_change(change: Vector6, covariance: Matrix6, pull: Floats) -> None:
    for i in range(6):
        change[i] = row_times(covariance, i, pull)


@inline
def _shear_px(edge_track: EdgeTrack, track: Track) -> float:
    covariance, radius_px = track.kalman.covariance, edge_track.edges.radius_px
    speed = math.sqrt(covariance[VELOCITY, VELOCITY] + covariance[VELOCITY + 1, VELOCITY + 1])
    radii_s = min(speed / edge_track.radius, 1.0) + min(deviation(covariance, SPIN), 0.5)
    return SHEAR * track.lens.row_s * radius_px**2 * radii_s
