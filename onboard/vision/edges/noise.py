"""How far a fit of edges can be believed.

Points on one straight edge have the same error, so it is groups of them that are counted, and their
scatter gives the scale of the errors. The covariance is then widened for errors that leave no miss.
"""

import math

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats
from onboard.kernels.six import Matrix6, Vector6, add_outer, copy, inner, invert, row_times
from onboard.kernels.vector import norm, vec
from onboard.vision.edges.edge import REGIONS, Edge, EdgeFit
from onboard.vision.edges.evidence import MEASURED
from onboard.vision.edges.fitting import fine_stride
from onboard.vision.edges.state import EdgeTrack
from onboard.vision.tracking.filter import ATTITUDE, SPIN, VELOCITY, deviation
from onboard.vision.tracking.track import Track

# Distances in pixels are for each pixel of stride.
LEAST_PX, USUAL_PX = 0.08, 0.2  # sigmas of a group
USUAL_FREEDOM = 1.5  # the usual sigma is believed as much as this many groups are
TOLERANCE_PX, TOLERANCE = 0.3, 0.002  # and more, in radii
ROUGHEST = 0.015  # radii. Unbounded, the tolerance would grow until any clutter passed.
GROSS_PX = 0.4  # the error of a group that nothing checks, since it may be on the wrong step
MISPLACED_PX = 0.7  # and of a part of the craft, since the mesh may be wrong
ABSENT_PX = 2.0  # by which an edge that did not show may be from where it was looked for
ABSENT_GROUP = 12  # such points weigh as much as one group
FACETS = 0.04  # radii: the lever that a point has on a round part's spin, only by its facet
SHEAR = 0.5  # of the unknown motion while a rolling shutter crosses the radius
UNKNOWN = 1.0  # in radians or ranges: the sigma of a freedom that the edges do not fix
WEIGHT, SQUARES, GRADIENT = range(3)  # columns of a group's sums


@kernel
def set_tolerance(edge_track: EdgeTrack, radius_px: float) -> None:
    """From the roughness of the mesh, as it is stated or as the misses have shown it."""
    edges, stated_px = edge_track.edges, edge_track.stated_sigma / edge_track.radius * radius_px
    edges.radius_px = radius_px
    least = max(LEAST_PX * fine_stride(edges), stated_px)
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
    copy(single, narrow, 0.0)
    chi2, freedom = _weigh_groups(edges, single, narrow)
    _weigh_parts(edges, single, narrow)
    _weigh_absences(edges, single, narrow)
    usual2 = USUAL_FREEDOM * (USUAL_PX * stride) ** 2
    scatter = (chi2 + usual2 / edges.sigma_px**2) / (freedom + USUAL_FREEDOM)
    gain = max(1.0 / (edge_track.frames + 1.0), 0.2)
    edge_track.sigma_px = edges.sigma_px * math.sqrt(1.0 + gain * (scatter - 1.0))
    scale = max(scatter + (_shear_px(edge_track, track) / edges.sigma_px) ** 2, 1.0)
    scarcity = 1.0 + 4.0 / ((freedom + USUAL_FREEDOM) * (edge_track.frames + 1.0))
    for i in range(6):
        for j in range(6):
            single[i, j] = scarcity * (single[i, j] + scale * narrow[i, j])
    return scatter


@inline
def net_gradient(edges: EdgeFit, edge: Edge, i: int) -> float:
    """Less what a common offset would take up."""
    step = edge.steps[edge.chosen]
    return edge.gradient[i] - step.sensitivity * edges.couplings[step.offset_kind, i]


@inline
def _weigh_groups(edges: EdgeFit, single: Matrix6, narrow: Matrix6) -> tuple[float, float]:
    """Widen for the groups on which the pose hinges. Returns their χ², and its freedom."""
    effect, chi2, freedom, weight = edges.rows6[0], 0.0, 0.0, 0.0
    _clear(edges.group_sums)
    for edge in edges.edges[: edges.count]:
        if edge.belief > 0.0:
            _add_found(edges.group_sums[edge.group], edges, edge, 1.0)
    for sums in edges.group_sums:
        if sums[WEIGHT] > 0.0:
            leverage = _put_effect(effect, narrow, sums)
            add_outer(single, effect, (GROSS_PX * fine_stride(edges) * leverage) ** 2, effect, 0.0)
            telling = min(4.0 * sums[WEIGHT] * edges.sigma_px**2, 1.0)  # a weak group says little
            chi2, weight = chi2 + telling * sums[SQUARES], weight + sums[WEIGHT]
            freedom += telling * (1.2 - min(leverage, 1.0))  # its slope is tested too
    _discount_facets(single, narrow, weight * (FACETS * edges.radius_px) ** 2)
    return chi2, freedom


@inline
def _discount_facets(single: Matrix6, narrow: Matrix6, false_information: float) -> None:
    """A turn that is known little better than the facets alone would give it is not known."""
    share = min(false_information * deviation(narrow, ATTITUDE) ** 2, 1.5)
    for row in narrow[ATTITUDE:]:
        add_outer(single, row, false_information * (1.0 + 100.0 * share**3), row, 0.0)


@inline
def _weigh_parts(edges: EdgeFit, single: Matrix6, narrow: Matrix6) -> None:
    """Each region has two rows: for a shift of all its edges across the frame, and down it."""
    rows, effect = edges.group_sums[: 2 * REGIONS**2], edges.rows6[0]
    _clear(rows)
    for edge in edges.edges[: edges.count]:
        if edge.belief > 0.0:
            _add_found(rows[2 * edge.region], edges, edge, edge.normal_u)
            _add_found(rows[2 * edge.region + 1], edges, edge, edge.normal_v)
    for sums in rows:
        if sums[WEIGHT] > 0.0:
            error_px = MISPLACED_PX * fine_stride(edges) * _put_effect(effect, narrow, sums)
            add_outer(single, effect, error_px**2, effect, 0.0)


@inline
def _weigh_absences(edges: EdgeFit, single: Matrix6, narrow: Matrix6) -> None:
    """Widen by how far the edges that should have shown could have moved the pose."""
    effect = edges.rows6[0]
    _clear(edges.group_sums)
    for edge in edges.edges[: edges.count]:
        if edge.belief < MEASURED and edge.chance_of_none < 0.7:
            sums, sure = edges.group_sums[edge.group], 1.0 - edge.chance_of_none
            sure *= 1.0 if edge.count else 0.25  # a step that is left over may well be the edge
            weight = sure / (ABSENT_GROUP * (edges.sigma_px**2 + edge.spread2 + USUAL_PX**2))
            sums[WEIGHT] += weight
            for i in range(6):
                sums[GRADIENT + i] += weight * edge.gradient[i]
    for sums in edges.group_sums:
        if sums[WEIGHT] > 0.0:
            pull_px = ABSENT_PX * fine_stride(edges) / (1.0 + _put_effect(effect, narrow, sums))
            add_outer(single, effect, pull_px**2, effect, 0.0)


@inline
def _clear(rows: Floats) -> None:
    for sums in rows:
        for i in range(GRADIENT + 6):
            sums[i] = 0.0


@inline
def _add_found(sums: Floats, edges: EdgeFit, edge: Edge, share: float) -> None:
    """`share` is how far the edge moves for each pixel of the group's error."""
    sums[WEIGHT] += edge.weight * share * share
    sums[SQUARES] += edge.weight * edge.miss**2
    for i in range(6):
        sums[GRADIENT + i] += edge.weight * share * net_gradient(edges, edge, i)


@kernel
def _put_effect(effect: Vector6, covariance: Matrix6, sums: Floats) -> float:
    """On the pose, of a pixel's error in a whole group. Returns the group's leverage."""
    for i in range(6):
        effect[i] = row_times(covariance, i, sums[GRADIENT:])
    return inner(effect, sums[GRADIENT:]) / sums[WEIGHT]


@inline
def _shear_px(edge_track: EdgeTrack, track: Track) -> float:
    covariance, radius_px = track.kalman.covariance, edge_track.edges.radius_px
    speed = math.sqrt(covariance[VELOCITY, VELOCITY] + covariance[VELOCITY + 1, VELOCITY + 1])
    radii_s = min(speed / edge_track.radius, 1.0) + min(deviation(covariance, SPIN), 0.5)
    return SHEAR * track.lens.row_s * radius_px**2 * radii_s
