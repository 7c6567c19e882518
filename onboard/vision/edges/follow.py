"""One frame of a target that is already known, by its edges: search, fit, correct and judge."""

import math

from onboard.interface.edges import LISTED
from onboard.interface.messages import FOUND, REJECTED, UNTRIED
from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.six import copy, invert, sandwich
from onboard.kernels.vector import clamp, norm
from onboard.vision.edges.doubt import HARMLESS, note_doubts
from onboard.vision.edges.edge import Edge
from onboard.vision.edges.evidence import MEASURED, NO_SUPPORT, Support, support_of
from onboard.vision.edges.fitting import hold_near, refine
from onboard.vision.edges.lines import remember_contrast
from onboard.vision.edges.noise import learn_noise_of_fit, set_tolerance
from onboard.vision.edges.placing import place_edges
from onboard.vision.edges.shape import Shape, middle_of
from onboard.vision.edges.state import EdgeTrack
from onboard.vision.edges.update import correct_by_edges_alone, update_filter, weigh_fit
from onboard.vision.geometry.pose import halves
from onboard.vision.spots.image import Image, learn_noise, light, note_level
from onboard.vision.tracking.estimate import TRACKING
from onboard.vision.tracking.frozen import can_freeze, remember_place, remember_strips
from onboard.vision.tracking.track import Track

GATE = 2.2  # standard deviations
WIDEST = 0.3  # radii: a prediction that is less sure than this may need a search
RETRY = 0.17  # radii, within which a lost lock is looked for again
LEAST_FOUND, ENOUGH = 14, 112  # edges. More than enough would add time, and no accuracy.
HELD = 0.35  # the share of the edges that should show, that must
FALL = 0.75  # of the usual share: any less, and the target may have been jerked
STRAINED = 6.0  # χ² of a fit about its prior, which may then have held it back on the wrong steps
SURPRISING = 20.0  # χ² of a pose
SLACK = 0.003  # in radians or ranges: steps are chosen this much more freely than the filter would


@kernel
def follow(edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels) -> None:
    """Correct the prediction, or what the spots have made of it, if the edges are there."""
    edges, usual = edge_track.edges, FALL * edge_track.usual_share
    edges.fit.pose = track.kalman.motion.pose
    place_edges(edges, shape, track.model, track.lens, 12)
    set_tolerance(edge_track, edges.radius_px)
    gate_px, retry_px = _gate_px(edge_track, track), RETRY * edges.radius_px
    is_vague, gate_px = gate_px > WIDEST * edges.radius_px, min(gate_px, retry_px)
    if track.roughly or (is_vague and track.previous_status != TRACKING):
        return
    support = _try(edge_track, track, shape, pixels, gate_px, False)
    is_strained = sandwich(edges.fit.prior, edges.fit.moved, edges.fit.moved)[0] > STRAINED
    if not track.has_spots and (is_strained or not (_is_held(support) and support.share > usual)):
        first, support = support, _try(edge_track, track, shape, pixels, retry_px, True)
        if not support.evidence > first.evidence + 0.1 * first.gain:
            # Fitting again is rare, and saves the memory that a copy of the first fit would need.
            support = _try(edge_track, track, shape, pixels, gate_px, False)
    if _is_held(support) and (support.share > usual or not is_vague):
        take_up(edge_track, track, shape, pixels, support)


@kernel
def take_up(
    edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels, support: Support
) -> bool:
    """Give the filter the fit. False if it is at odds with the spots, which are the surer."""
    scatter = learn_noise_of_fit(edge_track, track)
    is_surprising = weigh_fit(edge_track, track) > SURPRISING
    if track.has_spots:
        if is_surprising:
            return False
        update_filter(edge_track, track)
    else:
        jump = norm(halves(track.free_step)[1]) * is_surprising
        note_doubts(edge_track, track, support.share, scatter, jump)
        correct_by_edges_alone(edge_track, track, is_surprising and not track.roughly)
        track.jolted = track.lens.row_s != 0.0 and jump > HARMLESS
        _remember_pixels(edge_track, track, pixels)
    edge_track.fitted, edge_track.frames = True, edge_track.frames + 1
    gain = max(1.0 / edge_track.frames, 0.1)
    edge_track.usual_share += gain * (support.share - edge_track.usual_share)
    edge_track.followed_s = track.correspondence.followed_s = track.t_s
    wanted = ENOUGH * edge_track.edges.listed // max(support.found, 1)
    edge_track.tried = min(max(wanted, ENOUGH), LISTED)
    _report_edges(edge_track, track, support)
    return True


@inline
def _is_held(support: Support) -> bool:
    return support.found >= LEAST_FOUND and support.share > HELD


@kernel
def _try(
    edge_track: EdgeTrack, track: Track, shape: Shape, pixels: Pixels, reach_px: float, free: bool
) -> Support:
    """From the prediction; and if `free`, as though the target may have been jerked."""
    edges = edge_track.edges
    edges.fit.pose = track.kalman.motion.pose
    if free:
        hold_near(edges, shape, 0.03, 0.08)
    else:
        _hold_to_prediction(edge_track, track, shape)
    edges.remembers = track.previous_status == TRACKING
    solved = refine(edges, track, shape, pixels, reach_px, edge_track.tried)
    edges.remembers = False
    if not solved:
        return NO_SUPPORT
    _learn_levels(edge_track, track, pixels)
    return support_of(edges, track.image)


@inline
def _gate_px(edge_track: EdgeTrack, track: Track) -> float:
    most = 0.0
    for edge in edge_track.edges.edges[: edge_track.edges.count]:
        most = max(most, sandwich(track.kalman.covariance, edge.gradient, edge.gradient)[0])
    return GATE * math.sqrt(most)


@inline
def _hold_to_prediction(edge_track: EdgeTrack, track: Track, shape: Shape) -> None:
    fit = edge_track.edges.fit
    range_m = norm(middle_of(shape, fit.pose))
    copy(fit.prior, track.kalman.covariance, 1.0)
    for i in range(6):
        fit.prior[i, i] += (SLACK * (shape.radius if i < 2 else range_m if i == 2 else 1.0)) ** 2
        fit.moved[i] = 0.0
    invert(fit.prior, fit.prior)


@inline
def _learn_levels(edge_track: EdgeTrack, track: Track, pixels: Pixels) -> None:
    """The noise from beside the contours, and how bright a pixel can be."""
    image, edges = track.image, edge_track.edges
    for edge in edges.edges[: min(edges.count, 32)]:
        if edge.count >= 0:
            x, y = _beside(image, edge, -2.0 * edges.stride)
            note_level(image, pixels, x, y)
            if edge.against_sky and not track.has_spots:
                x, y = _beside(image, edge, 4.0 * edges.stride)
                learn_noise(
                    image, light(image, pixels, x, y) - light(image, pixels, x + 1, y), 0.015
                )


@inline
def _beside(image: Image, edge: Edge, offset_px: float) -> tuple[int, int]:
    x = clamp(edge.u + offset_px * edge.normal_u, 0.0, image.width - 2.0)
    return int(x), int(clamp(edge.v + offset_px * edge.normal_v, 0.0, image.height - 1.0))


@inline
def _remember_pixels(edge_track: EdgeTrack, track: Track, pixels: Pixels) -> None:
    detector, edges = track.frozen_detector, edge_track.edges
    if can_freeze(track.image, track.kalman):
        for edge in edges.edges[: edges.count]:
            if edge.belief > MEASURED:
                remember_place(detector, track.image, edge.u, edge.v)
        remember_strips(detector, track.image, pixels)


@inline
def _report_edges(edge_track: EdgeTrack, track: Track, support: Support) -> None:
    edges, report = edge_track.edges, track.report
    report.edge_view, report.edge_count, squares = edges.nearest_view, support.found, 0.0
    for k in range(len(edges.contrasts)):
        edges.contrasts[k, 1] = 0.0
    for k in range(len(report.edges)):
        report.edges[k] = UNTRIED
    for edge in edges.edges[: edges.count]:
        if edge.count >= 0:
            report.edges[edge.slot] = FOUND if edge.belief > MEASURED else REJECTED
        if edge.belief > MEASURED:
            remember_contrast(edges, edge)
            squares += edge.miss**2
    track.edges_rms_px = math.sqrt(squares / max(support.found, 1))
